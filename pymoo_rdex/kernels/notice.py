"""The one line that tells someone at a terminal why a first run waits."""

import multiprocessing
import sys
import time

_SILENT_SECONDS = 2.0  # a shorter wait needs no explanation


class Notice:
    """Adds up the time spent on compiling, and prints one line when that gets long."""

    def __init__(self) -> None:
        self._waited = self._since = 0.0

    def compiling(self) -> None:
        self._since = time.monotonic()

    def compiled(self, saved: bool) -> None:
        # The clock restarts, since a kernel may be compiled in the middle of its caller.
        before, now = self._waited, time.monotonic()
        self._waited, self._since = before + now - self._since, now
        if before <= _SILENT_SECONDS < self._waited and _is_at_terminal():
            outlook = (
                "later runs will not wait for this"
                if saved
                else "set NUMBA_CACHE_DIR to a folder that can be written, to do this only once"
            )
            print(f"pymoo-rdex is compiling for this machine; {outlook}.", file=sys.stderr)


def _is_at_terminal() -> bool:
    """Whether someone may be watching. Worker processes would each repeat the line."""
    return multiprocessing.parent_process() is None and getattr(sys.stderr, "isatty", bool)()


NOTICE = Notice()
