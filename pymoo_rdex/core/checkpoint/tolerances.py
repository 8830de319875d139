"""What pymoo's terminations have learnt in a run, so that a resumed one ends at the same place."""

import contextlib
from collections.abc import Iterator
from typing import Any

from pymoo.core.termination import Termination

from pymoo_rdex.core.checkpoint import plain
from pymoo_rdex.operators.termination import parts_of

_LEARNT = ("perc", "counter", "data", "history", "initial_cv")


def memory_of(termination: Termination) -> list[dict[str, Any]] | None:
    """None if the user's own code stopped the run: that may be a pause, so it is asked again."""
    parts = list(_all_parts(termination))
    if any(part.force_termination or (_is_users(part) and part.perc >= 1) for part in parts):
        return None
    return [{} if _is_users(part) else _learnt(part) for part in parts]


def recall(termination: Termination, memory: list[dict[str, Any]]) -> None:
    for part, learnt in zip(_all_parts(termination), memory, strict=True):
        for name in learnt.keys() & _LEARNT:
            value = plain.unpack(learnt[name])
            if name == "history":  # a list with a size of its own
                part.history[:] = value
            else:
                setattr(part, name, value)


def _all_parts(termination: Termination) -> Iterator[Termination]:
    yield termination
    for part in parts_of(termination):
        yield from _all_parts(part)


def _is_users(termination: Termination) -> bool:
    return not type(termination)._update.__module__.startswith(("pymoo.", "pymoo_rdex."))


def _learnt(termination: Termination) -> dict[str, Any]:
    learnt = {}
    for name in _LEARNT:
        if name in vars(termination):
            value = vars(termination)[name]
            with contextlib.suppress(plain.NotPlain):  # points that hold a user's objects
                learnt[name] = plain.pack(list(value) if name == "history" else value)
    return learnt
