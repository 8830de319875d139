"""Named points, arrays and numbers as plain arrays, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import Individual

from pymoo_rdex.core.checkpoint import plain
from pymoo_rdex.core.describe import ORIGIN
from pymoo_rdex.core.proposals import TAG
from pymoo_rdex.core.space import Space
from pymoo_rdex.points import Points

Arrays = dict[str, NDArray[Any]]

_DERIVATIVES = ("dF", "dG", "dH", "ddF", "ddG", "ddH")  # outputs that pymoo keeps outside `data`
_BOOKKEEPING = ("fitness", "n_gen", "n_iter", TAG, ORIGIN)


def to_arrays(values: Mapping[str, Any], space: Space) -> tuple[Arrays, set[str]]:
    """The arrays, and the names of the problem's outputs that are not plain data."""
    arrays: Arrays = {}
    unsaved: set[str] = set()
    for name, value in values.items():
        if isinstance(value, Points):
            parts = _parts(value, space, unsaved)
            arrays |= {f"{name}.{part}": array for part, array in parts.items()}
        else:
            arrays[name] = np.asarray(value)
    for name in (name for name, array in arrays.items() if array.dtype.hasobject):
        raise TypeError(f"the field {name!r} holds objects, which a checkpoint cannot")
    return arrays, unsaved


def from_arrays(arrays: Arrays, names_of_points: Iterable[str], space: Space) -> dict[str, Any]:
    values: dict[str, Any] = {}
    rest = dict(arrays)
    for name in names_of_points:
        keys = [key for key in rest if key.startswith(f"{name}.")]
        values[name] = _points({key[len(name) + 1 :]: rest.pop(key) for key in keys}, space)
    return values | {key: array if array.ndim else array.item() for key, array in rest.items()}


def _parts(points: Points, space: Space, unsaved: set[str]) -> Arrays:
    parts: Arrays = {
        "X": points.X,
        "F": points.F,
        "G": points.G,
        "H": points.H,
        "born": points.born,
    }
    if points.fitness is not None:
        parts["fitness"] = points.fitness
    if points.individuals is None or len(points) == 0:
        return parts

    # Individuals know more: a repair's type, what a failed evaluation returned, extra outputs.
    pop = space.population_of(points)
    if space.is_plain and (X := pop.get("X")).dtype.kind in "biu":
        parts["X"] = X.reshape(points.X.shape)
    parts["F"] = pop.get("F").reshape(points.F.shape).astype(float)
    if any("CV" in individual.evaluated for individual in pop):  # the problem's own
        parts["CV"] = points.CV
    outputs = [_outputs(individual) for individual in pop]
    for name in list(outputs[0]):
        if name.isidentifier() and _stackable([output.get(name) for output in outputs]):
            parts[f"data.{name}"] = np.array([output.pop(name) for output in outputs])
    if any(outputs):
        parts["outputs"] = plain.to_bytes([_packed(output, unsaved) for output in outputs])
    return parts


def _outputs(individual: Individual) -> dict[str, Any]:
    derivatives = {name: individual.get(name) for name in _DERIVATIVES}
    named = {str(key): value for key, value in individual.data.items() if key not in _BOOKKEEPING}
    return named | {k: v for k, v in derivatives.items() if v is not None and np.size(v)}


def _stackable(values: list[Any]) -> bool:
    if not all(type(value) is np.ndarray or isinstance(value, np.generic) for value in values):
        return False
    return len({(value.dtype, value.shape) for value in values}) == 1 and (
        values[0].dtype.kind in "biufc"
    )


def _packed(outputs: dict[str, Any], unsaved: set[str]) -> dict[str, Any]:
    packed = {}
    for name, value in outputs.items():
        try:
            packed[name] = plain.pack(value)
        except plain.NotPlain:
            unsaved.add(name)
    return packed


def _points(parts: Arrays, space: Space) -> Points:
    X, F, G, H = (parts[name] for name in "XFGH")
    outputs = plain.from_bytes(parts.pop("outputs")) if "outputs" in parts else []
    if len({len(array) for array in parts.values()}) != 1:
        raise ValueError("its arrays differ in length")
    points = Points.from_values(
        X.astype(float), F, G, H, parts["born"], None, space.decode, parts.get("CV")
    )
    if "CV" in parts:
        space.population_of(points).apply(lambda individual: individual.evaluated.add("CV"))
    points.fitness = parts.get("fitness")
    columns = {key.removeprefix("data."): parts[key] for key in parts if key.startswith("data.")}
    if space.is_plain and X.dtype != float:
        columns["X"] = X
    if columns or outputs:
        pop = space.population_of(points)
        for name, column in columns.items():
            pop.set(name, column)
        for individual, output in zip(pop, outputs, strict=False):
            for name, packed in output.items():
                individual.set(name, plain.unpack(packed))
    return points
