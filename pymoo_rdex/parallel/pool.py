"""What all pools have in common."""

import math
import warnings
from abc import ABC, abstractmethod
from collections import deque
from typing import Any, NamedTuple

Ended = tuple[int, Any]  # the number of a call, and its result or a `NoResult`


class NoResult(NamedTuple):
    """Stands for the result of a call whose process died, or that ran out of time."""

    reason: str
    seconds: float
    timed_out: bool = False

    @classmethod
    def after_timeout(cls, timeout: float, seconds: float) -> "NoResult":
        return cls(f"timeout after {timeout:g} s", seconds, timed_out=True)


class Pool(ABC):
    """Calls one function, which takes one argument and must catch its own exceptions.

    Args:
        timeout: The seconds that one call may run. Its wait for a worker does not count.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout = timeout or math.inf
        self._waiting: deque[tuple[int, Any]] = deque()

    def submit(self, number: int, argument: Any, first: bool = False) -> None:
        """Start a call, or queue it. With `first` it goes to the front of the queue."""
        self._waiting.insert(0 if first else len(self._waiting), (number, argument))
        self._hand_out()

    def waiting(self) -> list[int]:
        """The numbers of the calls that no worker has got yet."""
        return [number for number, _ in self._waiting]

    @abstractmethod
    def next_result(self, block: bool = True) -> Ended | None:
        """A call that has ended. None if there is no call, or without `block` if none has ended."""

    @abstractmethod
    def stop(self) -> list[Ended]:
        """End all calls, and return those that had ended by themselves."""

    def _hand_out(self) -> None:  # noqa: B027
        """Give waiting calls to the workers, if there are any."""


def warn_of_held_workers(n_held: int, n_workers: int | None) -> None:
    if n_held == n_workers:
        warnings.warn(
            "every worker of the executor is held by a call that ran out of time, and the run "
            "waits for one of them to end",
            stacklevel=2,
        )
