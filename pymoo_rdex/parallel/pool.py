"""What all pools have in common."""

import math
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


class Pool:
    """Calls one function, which takes one argument and must catch its own exceptions.

    Args:
        timeout: The seconds that one call may run. Its wait for a worker does not count.
    """

    def __init__(self, timeout: float | None = None) -> None:
        self._timeout = timeout or math.inf
        self._waiting: deque[tuple[int, Any]] = deque()
        self._ended: deque[Ended] = deque()

    def submit(self, number: int, argument: Any, first: bool = False) -> None:
        """Start a call, or queue it. With `first` it goes to the front of the queue."""
        self._waiting.insert(0 if first else len(self._waiting), (number, argument))
        self._hand_out()

    def waiting(self) -> list[int]:
        """The numbers of the calls that no worker has got yet."""
        return [number for number, _ in self._waiting]

    def next_result(self, block: bool = True) -> Ended | None:
        """A call that has ended. None if there is no call, or without `block` if none has ended."""
        while not self._ended and (self._waiting or self._is_busy()):
            self._collect()
            if not block:
                break
            self._hand_out()  # the workers need not wait while the caller stores a result
            if not self._ended:
                self._wait()
        return self._ended.popleft() if self._ended else None

    def stop(self) -> list[Ended]:
        """End all calls, and return those that had ended by themselves."""
        self._waiting.clear()
        self._end_calls()
        ended, self._ended = self._ended, deque()
        return list(ended)

    def _is_busy(self) -> bool:
        """Whether a worker has a call whose result is still wanted."""
        return False

    def _hand_out(self) -> None:
        """Give waiting calls to the workers."""

    def _wait(self) -> None:
        """Return when a call may have ended."""

    def _collect(self) -> None:
        """Add the calls that have ended to `_ended`."""

    def _end_calls(self) -> None:
        """Collect for the last time, and end the rest."""
