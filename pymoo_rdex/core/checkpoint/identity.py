"""Whose run a checkpoint holds."""

from typing import Any

from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import ProblemDescription, settings_difference
from pymoo_rdex.core.space import Space

VARIABLES = "the kind of variables"  # no attribute of a problem has this name


class Identity:
    """A run's problem and settings, as plain data."""

    def __init__(
        self, problem: Problem, space: Space, problem_id: str | None, settings: dict[str, Any]
    ) -> None:
        facts = {"problem_id": problem_id, VARIABLES: space.description()}
        self._problem, self._settings = ProblemDescription(problem, facts), settings

    def problem_change(self, header: dict[str, Any]) -> str | None:
        """How a file's problem differs. What an earlier release did not record is not compared."""
        return self._problem.difference(header["problem"], header["version"])

    def settings_change(self, header: dict[str, Any], is_current: bool) -> str | None:
        stored, now = header["settings"], self._settings
        return settings_difference(stored, now, is_revised=not is_current, new_names=False)

    def adopt(self, header: dict[str, Any]) -> None:
        self._problem.adopt_marks(header["problem"])

    def recorded(self, problem: Problem) -> dict[str, Any]:
        return {"settings": self._settings, "problem": self._problem.updated(problem)}
