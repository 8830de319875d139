"""The objectives and limits of a design problem, and pymoo's F, G and H that follow from them."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import default_config

from pymoo_rdex.arguments import number
from pymoo_rdex.design.cheap import Cheap
from pymoo_rdex.kernels.jit import Bools, Floats

Limits = dict[str, float | list[float]]

_STAND_INS = 1e30, 1e6  # for an objective and an excess that were not simulated


class Limit(NamedTuple):
    name: str
    relation: str  # "≥", "≤" or "="
    value: float

    def __str__(self) -> str:
        return f"{self.name} {self.relation} {self.value:g}"

    @property
    def unit(self) -> float:
        """The change of the output for an excess of 1, which is the whole value of the limit."""
        return (abs(self.value) or 1.0) * (-1 if self.relation == "≥" else 1)

    def excess(self, values: Floats) -> Floats:
        """For rows of an output's elements, that of the worst element."""
        excess = (values - self.value) / self.unit
        worst = (abs(excess) if self.relation == "=" else excess).argmax(axis=1)
        return excess[np.arange(len(excess)), worst]


class Specification:
    """What is asked of a design. Its scores are the columns of F, then G, then H.

    Attributes:
        limits: One for each column of G and H. A list of values gives one to each element.
        columns: The name of the output or variable behind each score.
        is_cheap: The scores that need no simulation.
        simulated: The names behind the other scores, each once.
    """

    def __init__(
        self,
        minimize: list[str],
        maximize: list[str],
        limits: Mapping[str, Limits],
        variables: list[str],
        cheap: Cheap,
    ) -> None:
        """`limits` has the limits of each relation, with the equalities last."""
        self.cheap, self.objectives = cheap, [*minimize, *maximize]
        self.signs = np.array([1.0] * len(minimize) + [-1.0] * len(maximize))
        self._lengths = [(name, 1) for name in self.objectives]
        self.limits: list[Limit] = []
        for relation, group in limits.items():
            for name, value in group.items():
                values = value if isinstance(value, list) else [value]
                self._lengths += [(name, len(values))] if isinstance(value, list) else []
                names = [f"{name}[{k}]" for k in range(len(values))] if values[1:] else [name]
                self.limits += [Limit(n, relation, v) for n, v in zip(names, values, strict=True)]
        self.n_inequalities = sum(limit.relation != "=" for limit in self.limits)
        self.columns = self.objectives + [limit.name for limit in self.limits]
        self.labels = [*self.objectives, *map(str, self.limits)]
        self.stand_ins = np.repeat(_STAND_INS, [len(self.objectives), len(self.limits)])
        self.named_variables = [name for name in variables if name in self.columns]
        known = {*variables, *cheap.names, *cheap.example}
        self.is_cheap = np.array([name in known for name in self.columns], dtype=bool)
        self.simulated = [name for name in dict.fromkeys(self.columns) if name not in known]
        asked_for = self.objectives + [name for group in limits.values() for name in group]
        self._needed = [name for name in dict.fromkeys(asked_for) if name not in known]
        self._check_consistency()
        self._check_lengths(dict.fromkeys(variables, 0.0) | cheap.example, "a design")

    def for_pymoo(self, scores: Floats, ranks_partial_results: bool) -> Floats:
        """Scores without NaN, which pymoo would take for non-dominated.

        pymoo tells what is feasible by G and H alone, so a failed design that breaks no known limit
        is infinitely bad in every column. One that breaks a cheap limit gets finite stand-ins, so
        that its violation still ranks it, behind the designs that were simulated.
        """
        is_missing = np.isnan(scores)
        breaks = ~self.meets_limits(scores) & ~is_missing[:, len(self.objectives) :]
        ranked: Any = (
            breaks.any(axis=1) if ranks_partial_results else self.breaks_cheap_limit(scores)
        )
        filled = np.where(is_missing, np.where(ranked[:, None], self.stand_ins, math.inf), scores)
        filled[is_missing.any(axis=1) & ~breaks.any(axis=1)] = math.inf
        return filled

    def scores(self, outputs: Mapping[str, Floats], cheap: Mapping[str, Floats], n: int) -> Floats:
        """Of `n` designs. What is not given is NaN.

        Args:
            outputs: The values of the `simulated` names, with a column for each element.
            cheap: The columns of the cheap outputs, and of the variables in `named_variables`.
        """
        scores, n_objectives = np.full((n, len(self.columns)), math.nan), len(self.objectives)
        for k, name in enumerate(self.columns):
            values = outputs.get(name)
            if self.is_cheap[k]:
                values = np.column_stack([cheap[column] for column in columns_of(name, cheap)])
            if values is not None and k >= n_objectives:
                scores[:, k] = self.limits[k - n_objectives].excess(values)
            elif values is not None and values.shape[1] == 1:
                scores[:, k] = self.signs[k] * values[:, 0]
        return scores

    def cheap_scores(self, designs: Sequence[Mapping[str, Any]]) -> Floats:
        """With NaN in the columns that need a simulation."""
        named = {
            n: np.array([design[n] for design in designs], float) for n in self.named_variables
        }
        return self.scores({}, self.cheap.columns(designs) | named, len(designs))

    def outputs_behind(self, scores: Floats) -> dict[str, float]:
        """The simulator's outputs that give one row of scores.

        If a lower and an upper limit see different values, these are the range of an array.
        """
        F, excess = np.split(scores, [len(self.objectives)])
        values = [*(F * self.signs)]
        values += [m.value + m.unit * e for m, e in zip(self.limits, excess, strict=True)]
        outputs = dict.fromkeys(self.simulated, math.nan)
        for name, value in zip(self.columns, values, strict=True):
            if math.isnan(outputs.get(name, 0)):
                outputs[name] = float(value)
        seen = {(m.name, m.relation): v for m, v in zip(self.limits, values[len(F) :], strict=True)}
        for name in outputs.keys() - self.objectives:
            least, most = seen.get((name, "≥"), math.nan), seen.get((name, "≤"), math.nan)
            if least < most and not math.isclose(least, most):
                outputs |= {f"{name}[min]": float(least), f"{name}[max]": float(most)}
        return outputs

    def split(self, scores: Floats) -> list[Floats]:
        """F, G and H."""
        n_objectives = len(self.objectives)
        return np.split(scores, [n_objectives, n_objectives + self.n_inequalities], axis=-1)

    def meets_limits(self, scores: Floats) -> Bools:
        """For each row and limit. An equality has pymoo's tolerance, and NaN meets nothing."""
        _, G, H = self.split(scores)
        return np.hstack([G <= 0, abs(H) <= default_config()["cv_eq"]["eps"]])

    def breaks_cheap_limit(self, scores: Floats) -> Bools:
        meets = self.meets_limits(scores)[:, self.is_cheap[len(self.objectives) :]]
        return ~np.asarray(meets.all(axis=1))

    def undefined_in(self, outputs: Mapping[str, Any], design: Any) -> list[str]:
        """The needed outputs that have NaN. Raises `ValueError` if one is missing or no number."""
        undefined = []
        for name in self._needed:
            cells = [outputs[c] for c in ([name] if name in outputs else columns_of(name, outputs))]
            if not cells and math.isnan(_number(outputs.get(name.rpartition("[")[0]))):
                cells = [math.nan]  # the whole array was skipped
            is_wide = name in self.objectives and len(cells) > 1
            if not cells or is_wide or not all(isinstance(cell, int | float) for cell in cells):
                raise ValueError(
                    f"the output {name!r} {'is no number' if cells else 'is missing'}: the "
                    f"simulator returned {outputs!s:.2000} for the design {design}. To mark a "
                    "design as failed, return NaN or raise an exception"
                )
            if any(map(math.isnan, cells)):
                undefined.append(name)
        return undefined

    def check_outputs(self, outputs: Mapping[str, Any], source: str) -> None:
        """Refuse outputs that have a cheap output's name, or an array of the wrong length."""
        for name in self.cheap.names:
            if columns_of(name, outputs):
                raise ValueError(
                    f"{name!r} is an output of cheap, and {source} has it too. Give one of them "
                    "another name. If the log has such a column, rename or delete it there too"
                )
        self._check_lengths(outputs, source)

    def _check_lengths(self, outputs: Mapping[str, Any], source: str) -> None:
        for name, length in self._lengths:
            found = len(columns_of(name, outputs))
            if name in outputs:  # a single number, or NaN for an array that was skipped
                found = 0 if math.isnan(_number(outputs[name])) else 1
            if found not in (0, length):
                wanted = "an objective" if name in self.objectives else "its list of limits"
                raise ValueError(
                    f"{name!r} has the length {found} in {source}, but {wanted} has the length "
                    f"{length}"
                )

    def _check_consistency(self) -> None:
        if not self.objectives:
            raise ValueError("name at least one objective, in minimize= or maximize=")
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is named twice in minimize= and maximize=")
        lengths = dict(self._lengths)
        for name, length in self._lengths:
            if length != lengths[name]:
                raise ValueError(f"{name!r} cannot have the lengths {length} and {lengths[name]}")
        least = {name: value for name, relation, value in self.limits if relation == "≥"}
        for name, relation, value in self.limits:
            if relation == "≤" and least.get(name, value) > value:
                raise ValueError(f"{name!r} cannot be at least {least[name]} and at most {value}")


def columns_of(name: str, columns: Container[str]) -> list[str]:
    """Those that hold an output: its own, and those of its elements if it is an array."""
    own = [name] if name in columns else []
    if f"{name}[0]" not in columns:
        return own
    return own + list(takewhile(columns.__contains__, (f"{name}[{k}]" for k in count())))


def _number(cell: Any) -> float:
    return cell if isinstance(cell, float) else 0.0


def checked_names(argument: str, names: Any) -> list[str]:
    names = [] if names is None else [names] if isinstance(names, str) else names
    listed = list(names) if isinstance(names, Iterable) else [names]
    if isinstance(names, set | frozenset) or not all(isinstance(name, str) for name in listed):
        raise TypeError(f"{argument} must be a list of names, got {names!r:.80}")
    return listed


def checked_limits(argument: str, limits: Any) -> Limits:
    if not isinstance(limits, Mapping | None):
        raise TypeError(f"{argument} must be a dict of names and numbers, got {limits!r:.80}")
    checked_names(f"the keys of {argument}", limits)
    checked: Limits = {}
    for name, value in (limits or {}).items():
        label, values = f"{argument}[{name!r}]", np.array(value, dtype=object)
        if values.ndim and values.size:
            checked[name] = [number(f"each of {label}", v, -math.inf) for v in values.flat]
        else:
            checked[name] = number(label, value, -math.inf)
    return checked
