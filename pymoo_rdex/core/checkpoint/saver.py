"""Saves a run to its checkpoint, and takes it up again."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pymoo_rdex.core.budget import limits_of
from pymoo_rdex.core.checkpoint import plain, tolerances
from pymoo_rdex.core.checkpoint.arrays import from_arrays, to_arrays
from pymoo_rdex.core.checkpoint.file import Checkpoint, CheckpointFile
from pymoo_rdex.core.describe import (
    ProblemDescription,
    describe,
    difference,
    settings_difference,
    signature,
)
from pymoo_rdex.core.host import Host
from pymoo_rdex.core.record import ResultRecord
from pymoo_rdex.core.rules import CheapRules
from pymoo_rdex.core.space import Space
from pymoo_rdex.core.state import Record, UnfitState
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.points import Points

VARIABLES = "the kind of variables"  # no attribute of a problem has this name
_ARCHIVE, _TERMINATION = "pymoo.archive", "pymoo.termination"

Restore = Callable[[dict[str, Any], int], None]  # takes a file's named values and its revision


class Saver:
    """Made for an algorithm that is set up and has not drawn a random number yet."""

    def __init__(self, algorithm: Host, space: Space, longest_wait_seconds: float) -> None:
        given = algorithm.checkpoint
        checkpoint = given if isinstance(given, Checkpoint) else Checkpoint(given)
        algorithm.checkpoint = checkpoint
        self._file, self._every = CheckpointFile(checkpoint.path), checkpoint.every
        self._file.check_writable()
        self._space, self._longest_wait_seconds = space, longest_wait_seconds
        # A generator or a SeedSequence is told from another only by the state that it gives.
        first_state = algorithm.random_state.bit_generator.state
        seeded = None if algorithm.seed is None else signature(first_state)
        seed = {"seed": describe(algorithm.seed), "seed_state": seeded}
        self._settings = algorithm.settings() | seed
        facts = {"problem_id": checkpoint.problem_id, VARIABLES: space.description()}
        self._problem = ProblemDescription(algorithm.problem, facts)
        self._first_termination = algorithm.termination
        self._termination = signature([algorithm.termination, algorithm.max_evals])
        self._unsaved: set[str] = set()
        self._saved_at = time.time()

    def hold(self) -> None:
        """Refuse to go on while another process uses the file."""
        self._file.hold()

    def release(self) -> None:
        self._file.release()

    def is_due(self, generation: int | None = None) -> bool:
        """Whether to save after this generation or, without one, in the middle of a generation."""
        if generation is not None and (generation == 1 or generation % self._every == 0):
            return True
        return time.time() - self._saved_at >= self._longest_wait_seconds

    def resume(
        self, algorithm: Host, restore: Restore, record: ResultRecord, rules: CheapRules
    ) -> bool:
        """Whether there was a run to go on with. `restore` sets the algorithm's own state."""
        self.hold()
        if not self._file.path.exists():
            return False
        with self._file.blamed():
            header, arrays = self._file.read()
        self._check(algorithm, header)
        if algorithm.is_initialized:  # it is set up again, and goes on from where it is
            return False
        self._problem.adopt_marks(header["problem"])
        with self._file.blamed():
            values = from_arrays(arrays, header["points"], self._space)
            algorithm.random_state.bit_generator.state = header["random_state"]
            memory = plain.from_bytes(values.pop(_TERMINATION)) if _TERMINATION in values else None
            if header["version"] == 1 and self._space.has_discrete:
                self._warn_of_fractions(values["population"].X)
        if header["version"] < 4:
            values["n_free_rows"] = record.complete([values[name] for name in header["points"]])
        for name in header["points"]:
            self._check_logged(values[name], record, rules)
            values[name] = rules.rescored(record.judged(values[name]))
        archive = values.pop(_ARCHIVE, None)
        algorithm.start_time = time.time() - header["seconds"]
        with self._file.blamed(UnfitState):
            restore(values, header["revision"])
        if memory is not None and header["termination"] == self._termination:
            tolerances.recall(algorithm.termination, memory)
        elif algorithm.is_initialized:
            algorithm.termination.update(algorithm)
        if algorithm.archive is not None:
            self._refill_archive(algorithm, archive)
        return True

    def _check_logged(self, points: Points, record: ResultRecord, rules: CheapRules) -> None:
        """A failure may be missing from the log: the user may delete it, to try it again."""
        if not record.is_log:
            return
        X = points.X[np.isfinite(points.CV)]
        if (rules.violations(X[~record.holds(X)]) == 0).any():
            raise self._file.refusal(
                "has results that the problem's log lacks, so they may be stale. If you have "
                "started a new log, start a new checkpoint too; to simulate its best designs "
                f"again, pass sampling={str(self._file.path)!r}. If the results still hold, resume "
                "once without log=, and give res.pop as sampling= to a run with the log"
            )

    def _check(self, algorithm: Host, header: dict[str, Any]) -> None:
        is_revised = header["version"] == 1 or header["revision"] != algorithm.revision
        if change := self._problem.difference(header["problem"], header["version"]):
            raise self._file.refusal(
                f"is from a run with another problem: {change}. So its stored values are stale. To "
                f"evaluate its best designs again, pass sampling={str(self._file.path)!r} together "
                "with another checkpoint path"
            )
        if change := settings_difference(
            header["settings"], self._settings, is_revised=is_revised, new_names=False
        ):
            raise self._file.refusal(f"is from a run with other settings: {change}")
        if header["revision"] > algorithm.revision:
            raise self._file.refusal(
                f"is from revision {header['revision']} of the algorithm, and this release has "
                f"revision {algorithm.revision}: upgrade pymoo-rdex"
            )
        for name in ("evaluations", "generations"):
            with self._file.blamed():
                stored = float(header["limits"][name])
            now = getattr(limits_of(algorithm), name)
            if now < stored:
                raise self._file.refusal(
                    f"is from a run with other settings: the limit on {name} was {stored:g} and "
                    f"is now {now:g}; a budget may grow but not shrink"
                )

    def _warn_of_fractions(self, X: Floats) -> None:
        if (self._space.snap(X) != X).any():
            warnings.warn(
                f"checkpoint {self._file.path} is from a release that did not round integers: its "
                "points stay as they were evaluated, and new ones are whole",
                stacklevel=2,
            )

    def _refill_archive(self, algorithm: Host, saved: Points | None) -> None:
        if saved is not None:
            members = self._space.population_of(saved)
            algorithm.archive = algorithm.archive.add(members)
        elif algorithm.is_initialized:
            warnings.warn(
                f"checkpoint {self._file.path} holds no archive, so archive= lacks the points "
                "from before the resume",
                stacklevel=2,
            )

    def save(self, algorithm: Host, *records: Record) -> None:
        values = {name: value for record in records for name, value in record.flattened().items()}
        if isinstance(algorithm.archive, Population) and len(algorithm.archive):
            # Copies, since `points_of` would reset a violation that the algorithm has added.
            members = Population([member.copy(deep=False) for member in algorithm.archive])
            values[_ARCHIVE] = self._space.points_of(algorithm.problem, members)
        memory = tolerances.memory_of(algorithm.termination)
        if memory is not None and algorithm.termination is self._first_termination:
            values[_TERMINATION] = plain.to_bytes(memory)
        arrays, unsaved = to_arrays(values, self._space)
        header = {
            "revision": algorithm.revision,
            "settings": self._settings,
            "problem": self._problem.updated(algorithm.problem),
            "limits": describe(limits_of(algorithm)._asdict()),
            "termination": self._termination,
            "random_state": algorithm.random_state.bit_generator.state,
            "seconds": time.time() - algorithm.start_time,
            "points": [name for name, value in values.items() if isinstance(value, Points)],
        }
        self._file.write(header, arrays)
        self._saved_at = time.time()
        if names := sorted(unsaved - self._unsaved):
            self._unsaved |= unsaved
            warnings.warn(
                f"checkpoint {self._file.path} holds only plain data, so a resumed run will lack "
                f"the output {', '.join(map(repr, names))} of its earlier points",
                stacklevel=2,
            )


def best_designs(path: Path, space: Space) -> Any:
    """The non-dominated points of a checkpoint as the problem takes them, without their values."""
    if not path.is_file():
        raise ValueError(f"sampling {path} cannot be read: there is no such file")
    file = CheckpointFile(path)
    with file.blamed():
        header, arrays = file.read()
        stored = {key: header["problem"].get(key) for key in ("n_var", VARIABLES)}
        if isinstance(stored[VARIABLES], dict):
            stored[VARIABLES].pop("bounds", None)  # they may have changed
        now = {"n_var": len(space.kinds), VARIABLES: space.description()}
        if change := difference(stored, now, new_names=False):
            raise file.refusal(f"has designs with other variables: {change}")
        values = from_arrays(arrays, header["points"], space)
    # Every algorithm keeps its best points under one of these names.
    names = ("population", "reserve", "evaluated", "pending.results")
    if not (sets := [values[name] for name in names if values.get(name)]):
        return []
    points = sum(sets[1:], sets[0])
    return space.decode(points.X[points.non_dominated()])
