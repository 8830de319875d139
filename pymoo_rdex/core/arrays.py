"""Named points, arrays and numbers as plain arrays, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pymoo_rdex.points import Points


def to_arrays(values: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {}
    for name, value in values.items():
        if isinstance(value, Points):
            arrays |= {f"{name}.{part}": array for part, array in _parts(value).items()}
        else:
            arrays[name] = np.asarray(value)
    return arrays


def from_arrays(arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    groups: dict[str, dict[str, NDArray[Any]]] = {}
    for key, array in arrays.items():
        name, _, part = key.partition(".")
        if part:
            groups.setdefault(name, {})[part] = array
        else:
            values[name] = array.item() if array.ndim == 0 else array
    return values | {name: _points(parts) for name, parts in groups.items()}


def _parts(points: Points) -> dict[str, NDArray[Any]]:
    parts = {"X": points.X, "F": points.F, "G": points.G, "H": points.H, "born": points.born}
    if points.fitness is not None:
        parts["fitness"] = points.fitness
    if points.individuals is None:
        return parts

    # Individuals know more: integer variables, what a failed evaluation returned, extra outputs.
    pop = points.to_population()
    parts["X"] = pop.get("X").reshape(points.X.shape)
    parts["F"] = pop.get("F").reshape(points.F.shape).astype(float)
    names = {name for one in pop for name in one.data if isinstance(name, str)}
    for name in sorted(names - {"fitness", "n_gen", "n_iter"}):
        values = [np.asarray(individual.data.get(name), dtype=object) for individual in pop]
        if len({value.shape for value in values}) == 1:
            stacked = np.array([value.tolist() for value in values])
            if stacked.dtype.kind in "biufU":
                parts[f"data.{name}"] = stacked
    return parts


def _points(parts: dict[str, NDArray[Any]]) -> Points:
    X = parts["X"]
    if len({len(array) for array in parts.values()}) != 1:
        raise ValueError("its arrays differ in length")
    points = Points.from_values(X.astype(float), parts["F"], parts["G"], parts["H"], parts["born"])
    points.fitness = parts.get("fitness")
    extras = {key.removeprefix("data."): parts[key] for key in parts if key.startswith("data.")}
    if extras or X.dtype != float:
        points.to_population().set(X=X, **extras)
    return points
