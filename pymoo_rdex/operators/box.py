"""The bounds of a problem, checked."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from pymoo.core.problem import Problem

from pymoo_rdex.arguments import whole_number
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.kernels.variation import clip_in_place


class Box(NamedTuple):
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, problem: Problem, default: tuple[float, float] | None = None) -> Self:
        """The problem's bounds, or an error that names the first unusable variable."""
        if getattr(problem, "vars", None) is not None:
            raise ValueError(
                f"mixed-variable problems (vars={list(problem.vars)}) are not supported here: "
                "use RDExPlus, which takes them, or pymoo's MixedVariableGA"
            )
        n_var = whole_number("the problem's n_var", problem.n_var, 1)
        least, most = default or (None, None)
        lower, upper = _bound(problem, "xl", n_var, least), _bound(problem, "xu", n_var, most)
        with np.errstate(over="ignore"):
            width = upper - lower
        for i in np.flatnonzero((width < 0) | np.isinf(width)):
            fault, remedy = ("swapped", "exchange") if width[i] < 0 else ("too wide", "narrow")
            raise ValueError(
                f"the bounds of variable {i} are {fault}: xl[{i}] = {lower[i]} and "
                f"xu[{i}] = {upper[i]}; {remedy} them"
            )
        return cls(lower, upper)

    def clip(self, X: Floats) -> Floats:
        """`X` itself, moved into the box."""
        return clip_in_place(X, self.lower, self.upper)

    def sample(self, n: int, rng: Generator) -> Floats:
        return self.clip(self.lower + rng.random((n, len(self.lower))) * (self.upper - self.lower))


def _bound(problem: Problem, name: str, n_var: int, default: float | None) -> Floats:
    remedy = "give the problem finite bounds xl and xu for every variable"
    given = default if getattr(problem, name) is None else getattr(problem, name)
    if given is None:
        raise ValueError(f"the problem's bound {name} is None: {remedy}")
    values = np.array(given, dtype=float).ravel()
    if len(values) not in (1, n_var):
        raise ValueError(f"{name} has {len(values)} bounds for n_var = {n_var}: {remedy}")
    for i in np.flatnonzero(~np.isfinite(values)):
        raise ValueError(f"variable {i} has the bound {name}[{i}] = {values[i]}: {remedy}")
    return np.resize(values, n_var)
