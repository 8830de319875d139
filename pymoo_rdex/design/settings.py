"""The arguments of a `DesignProblem`, checked."""

import copy
import math
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_rdex.arguments import function, number, whole_number
from pymoo_rdex.design.cheap import Cheap, CheapFunction
from pymoo_rdex.design.folders import check_takes_folder
from pymoo_rdex.design.simulation import RESERVED_NAMES, Simulator
from pymoo_rdex.design.specification import Specification, checked_limits, checked_names
from pymoo_rdex.design.variables import Variables

_FUNCTIONS = ("simulate", "cheap")
_LIMITS = ("at_least", "at_most", "equal_to")


@dataclass
class Settings:
    """The problem shares the lists and dicts, so a change in place is obeyed."""

    simulate: Simulator | None
    vars: Mapping[str, Any]
    cheap: CheapFunction | None
    minimize: Any
    maximize: Any
    at_least: Any
    at_most: Any
    equal_to: Any
    workers: Any
    timeout: float | None
    log: Any
    folder: Any

    def __post_init__(self) -> None:
        for name in _FUNCTIONS:
            if getattr(self, name) is not None:
                function(name, getattr(self, name))
        for name in "minimize", "maximize":
            setattr(self, name, checked_names(name, getattr(self, name)))
        for name in _LIMITS:
            setattr(self, name, checked_limits(name, getattr(self, name)))
        self.workers = _checked_workers(self.workers)
        self.timeout = None if self.timeout is None else number("timeout", self.timeout, 0.001)
        given = self.log
        self.log, self.folder = _absolute("log", self.log), _absolute("folder", self.folder)
        self.log_name = None if given is None else os.fspath(given)
        if self.simulate is None and (self.workers or self.timeout or self.folder):
            raise ValueError("workers, timeout and folder need a simulator, but simulate is None")
        if self.simulate is not None and self.folder:
            check_takes_folder(self.simulate)
        variables = Variables(self.vars)
        variables.check_option_names()
        self.vars = dict(self.vars)
        self._cheap = Cheap(self.cheap, _some_design(variables))
        self._stamp = b""  # of the question for which `_specification` was made
        self._check_names(variables)

    def specification(self) -> Specification:
        question = self.minimize, self.maximize, self.at_least, self.at_most, self.equal_to
        if (stamp := pickle.dumps(question)) != self._stamp:
            given = zip("≥≤=", _LIMITS, strict=True)
            limits = {sign: checked_limits(name, getattr(self, name)) for sign, name in given}
            self._specification = Specification(*question[:2], limits, [*self.vars], self._cheap)
            self._stamp = stamp
        return self._specification

    def _check_names(self, variables: Variables) -> None:
        cheap_names = checked_names("the outputs of cheap", self._cheap.names)
        for name in set(cheap_names).intersection(variables.names):
            raise ValueError(f"{name!r} is a variable and an output of cheap: choose another name")
        asked_for = self.specification().columns
        for name in checked_names("the keys of vars", variables.names) + asked_for + cheap_names:
            if name in RESERVED_NAMES or (name == "folder" and self.folder):
                raise ValueError(f"the table has its own column {name!r}: choose another name")
            if not name or name != name.strip().lstrip("'") or not name.isprintable():
                raise ValueError(f"{name!r} cannot be the name of a column: choose another name")
        for name in variables.options.keys() & asked_for:
            if not all(isinstance(option, Real) for option in variables.options[name]):
                raise ValueError(f"{name!r} is an objective or has a limit, but not only numbers")

    def __deepcopy__(self, memo: dict[int, Any]) -> "Settings":
        """A copy shares the functions and the executor, which may hold connections."""
        for shared in self.simulate, self.cheap, self.workers:
            memo[id(shared)] = shared
        twin = object.__new__(Settings)
        twin.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """An executor cannot be pickled, so the pickle runs its simulations itself."""
        from pymoo_rdex.parallel.packing import packed

        workers = self.workers if isinstance(self.workers, int) else None
        functions = {name: packed(getattr(self, name)) for name in (*_FUNCTIONS, "_cheap")}
        return (
            self.__dict__ | functions | {"workers": workers, "_specification": None, "_stamp": b""}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        functions = {name: pickle.loads(state[name]) for name in (*_FUNCTIONS, "_cheap")}
        self.__dict__.update(state | functions)


def _checked_workers(workers: Any) -> Any:
    from pymoo_rdex.parallel.executors import is_executor

    if workers is None or is_executor(workers):
        return workers
    if not isinstance(workers, Real):
        raise TypeError(
            f"workers must be a number, an Executor or a Dask Client, got {workers!r:.80}"
        )
    return whole_number("workers", workers, 1)


def _absolute(name: str, path: Any) -> Path | None:
    """A simulator may change the working directory."""
    if not isinstance(path, str | os.PathLike | None):
        raise TypeError(f"{name} must be a path, got {path!r:.80}")
    return None if path is None else Path(path).expanduser().resolve()


def _some_design(variables: Variables) -> dict[str, Any]:
    """One within the bounds. It is off centre, since formulas often have a pole there."""
    shares = 0.3 + 0.4 * (np.arange(1, len(variables.names) + 1) * math.sqrt(2) % 1)
    row = variables.lower + shares * (variables.upper - variables.lower)
    return variables.design_of(np.where(variables.discrete, np.ceil(row), row).tolist())
