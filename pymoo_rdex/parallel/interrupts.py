"""Notice a Ctrl-C that Python does not see."""

import os
import signal
from contextlib import suppress
from subprocess import PIPE, Popen


class InterruptWatch:
    """While `os.system` waits for a program, Ctrl-C ends that program and this process ignores it.

    The call would then seem to have failed. So an idle `cat` runs beside the calls, and its death
    by the same signal shows what happened.
    """

    def __init__(self) -> None:
        self._cat: Popen[bytes] | None = None

    def start(self) -> None:
        """Watch from now on, unless the user's program treats Ctrl-C in its own way."""
        if self._cat is not None and self._cat.poll() is None:
            return
        self.stop()
        if os.name == "posix" and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with suppress(OSError):
                self._cat = Popen(["cat"], bufsize=0, stdin=PIPE, stdout=PIPE)

    def check(self) -> None:
        """Raise `KeyboardInterrupt` if there was a Ctrl-C."""
        if self._cat is None or not self._cat.stdin or not self._cat.stdout:
            return
        with suppress(BrokenPipeError):  # unlike `poll`, an echo cannot overtake the signal
            if self._cat.stdin.write(b".") and self._cat.stdout.read(1):
                return
        if self._cat.wait() == -signal.SIGINT:
            raise KeyboardInterrupt

    def stop(self) -> None:
        if self._cat is not None:
            with self._cat:
                self._cat.kill()
            self._cat = None

    __del__ = stop
