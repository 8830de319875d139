"""Whose run a checkpoint holds."""

from typing import Any

from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import describe, describe_problem, difference

_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")
_VARIABLES = "the kind of variables"  # no attribute of a problem has this name
_ALWAYS_COMPARED = (*_SHAPE, _VARIABLES, "problem_id")


class Identity:
    """A run's problem and settings, as plain data."""

    def __init__(
        self, problem: Problem, variables: Any, problem_id: str | None, settings: dict[str, Any]
    ) -> None:
        self._fixed = {"problem_id": problem_id, _VARIABLES: variables}
        self._problem, self._settings = self._described(problem), settings

    def _described(self, problem: Problem) -> dict[str, Any]:
        shape = {name: describe(getattr(problem, name)) for name in _SHAPE}
        named = describe_problem(problem) if self._fixed["problem_id"] is None else {}
        return self._fixed | shape | named

    def mismatch(self, header: dict[str, Any], is_current: bool) -> str | None:
        """How a file's run differs. What an earlier release did not record is not compared."""
        for name, stored in header["problem"].items():
            if change := difference(stored, self._problem.get(name), name, new_names=False):
                decisive = name in _ALWAYS_COMPARED or name.endswith("class")
                hint = "" if decisive else " (Checkpoint(problem_id=...) ignores attributes)"
                return f"another problem: {change}{hint}"
        names = header["settings"] | self._settings if is_current else header["settings"]
        for name in names:
            stored, now = header["settings"].get(name), self._settings.get(name)
            if change := difference(stored, now, name, new_names=False):
                return f"other settings: {change}"
        return None

    def adopt(self, header: dict[str, Any]) -> None:
        """Leave out the attributes that the file does, since they may have changed in its run."""
        self._problem = {
            name: value
            for name, value in self._problem.items()
            if name in header["problem"] or name in _ALWAYS_COMPARED or name.endswith("class")
        }

    def recorded(self, problem: Problem) -> dict[str, Any]:
        """An attribute that changes during the run, such as a counter, does not identify it."""
        now = self._described(problem)
        self._problem = {k: v for k, v in self._problem.items() if now.get(k) == v}
        return {"settings": self._settings, "problem": self._problem}
