"""Whose run a checkpoint holds."""

from typing import Any

from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import ProblemDescription, describe, difference
from pymoo_rdex.core.space import Space

VARIABLES = "the kind of variables"  # no attribute of a problem has this name
_SHAPE = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "xl", "xu")


class Identity:
    """A run's problem and settings, as plain data."""

    def __init__(
        self, problem: Problem, space: Space, problem_id: str | None, settings: dict[str, Any]
    ) -> None:
        self._fixed = {"problem_id": problem_id, VARIABLES: space.description()}
        self._fixed |= {name: describe(getattr(problem, name)) for name in _SHAPE}
        self._attributes = ProblemDescription(problem) if problem_id is None else None
        self._settings = settings

    def problem_change(self, header: dict[str, Any]) -> str | None:
        """How a file's problem differs. What an earlier release did not record is not compared."""
        stored, is_complete = header["problem"], header["version"] >= 3
        for name in (name for name in self._fixed if name in stored):
            if change := difference(stored[name], self._fixed[name], name, new_names=is_complete):
                return change
        if self._attributes is None:
            return None
        return self._attributes.difference(self._own(stored), is_complete)

    def settings_change(self, header: dict[str, Any], is_current: bool) -> str | None:
        names = header["settings"] | self._settings if is_current else header["settings"]
        for name in names:
            stored, now = header["settings"].get(name), self._settings.get(name)
            if change := difference(stored, now, name, new_names=False):
                return change
        return None

    def adopt(self, header: dict[str, Any]) -> None:
        """An attribute that changed in the file's run may change in this one too."""
        if self._attributes and header["version"] >= 3:
            self._attributes.adopt_marks(self._own(header["problem"]))

    def _own(self, described: dict[str, Any]) -> dict[str, Any]:
        """The problem's own attributes, without what is always compared."""
        return {name: value for name, value in described.items() if name not in self._fixed}

    def recorded(self, problem: Problem) -> dict[str, Any]:
        attributes = self._attributes.updated(problem) if self._attributes else {}
        fixed = {  # a problem may move its own bounds
            name: value
            for name, value in self._fixed.items()
            if name not in _SHAPE or describe(getattr(problem, name)) == value
        }
        return {"settings": self._settings, "problem": fixed | self._own(attributes)}
