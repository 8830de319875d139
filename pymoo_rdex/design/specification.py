"""The objectives and limits of a design problem, and pymoo's F, G and H that follow from them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymoo.core.individual import default_config

from pymoo_rdex.arguments import number
from pymoo_rdex.kernels.jit import Floats


class Limit(NamedTuple):
    name: str
    relation: str  # "≥", "≤" or "="
    value: float


class Specification:
    """What is asked of a design. `names` are the outputs and variables that it depends on."""

    def __init__(
        self,
        minimize: list[str],
        maximize: list[str],
        at_least: Mapping[str, float],
        at_most: Mapping[str, float],
        equal_to: Mapping[str, float],
    ) -> None:
        self.objectives = [*minimize, *maximize]
        self.signs = np.array([1.0] * len(minimize) + [-1.0] * len(maximize))
        if not self.objectives:
            raise ValueError("name at least one objective, in minimize= or maximize=")
        for name in self.objectives:
            if self.objectives.count(name) > 1:
                raise ValueError(f"{name!r} is named twice in minimize= and maximize=")
        for name in at_least.keys() & at_most.keys():
            if at_least[name] > at_most[name]:
                raise ValueError(
                    f"{name!r} cannot be at least {at_least[name]} and at most {at_most[name]}"
                )
        groups = {"≥": at_least, "≤": at_most, "=": equal_to}
        self.limits = [
            Limit(name, relation, value)
            for relation, group in groups.items()
            for name, value in group.items()
        ]
        self.n_inequalities = len(at_least) + len(at_most)
        self.names = list(dict.fromkeys(self.objectives + [limit.name for limit in self.limits]))

    def scores(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """F, G and H for rows of the values of `names`."""
        F = values[:, [self.names.index(name) for name in self.objectives]] * self.signs
        excess = self.excess(values)
        return F, excess[:, : self.n_inequalities], excess[:, self.n_inequalities :]

    def excess(self, values: Floats) -> Floats:
        """By how much each limit is passed, as a share of it, so that units do not matter."""
        columns = [self.names.index(limit.name) for limit in self.limits]
        bounds = np.array([limit.value for limit in self.limits])
        signs = np.array([-1.0 if limit.relation == "≥" else 1.0 for limit in self.limits])
        return signs * (values[:, columns] - bounds) / np.where(bounds == 0, 1, abs(bounds))

    def meets_limits(self, values: Floats) -> NDArray[np.bool_]:
        """For each row and limit. An equality has pymoo's tolerance."""
        _, G, H = self.scores(values)
        return np.hstack([G <= 0, abs(H) <= default_config()["cv_eq"]["eps"]])


def checked_names(argument: str, names: Any) -> list[str]:
    names = [] if names is None else [names] if isinstance(names, str) else names
    listed = list(names) if isinstance(names, Iterable) else [names]
    if isinstance(names, set | frozenset) or not all(isinstance(name, str) for name in listed):
        raise TypeError(f"{argument} must be a list of names, got {names!r:.80}")
    return listed


def checked_limits(argument: str, limits: Any) -> dict[str, float]:
    if not isinstance(limits, Mapping | None):
        raise TypeError(f"{argument} must be a dict of names and numbers, got {limits!r:.80}")
    checked_names(f"the keys of {argument}", limits)
    return {k: number(f"{argument}[{k!r}]", v, -math.inf) for k, v in (limits or {}).items()}
