"""Keeps a second process from writing to a checkpoint.

The lock is the operating system's, so it ends with its process, and a forked worker does not
inherit it. Runs within one process share it, so a script can be run again in a notebook.
"""

import contextlib
import errno
import os
import sys
import threading
import weakref
from pathlib import Path
from typing import Any

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        os.lseek(descriptor, 64, os.SEEK_SET)  # past the text, since locked bytes are unreadable
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Busy(Exception):
    """Another process has the lock."""


class _Claim:
    """An open lock file. It is given up on `close`, or when no run refers to it any more."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self.close = weakref.finalize(self, _give_up, path, descriptor, os.getpid())


_claims: weakref.WeakValueDictionary[tuple[int, Path], _Claim] = weakref.WeakValueDictionary()
_claiming = threading.Lock()


class Lock:
    def __init__(self, guarded: Path) -> None:
        self._path = Path(f"{os.path.realpath(guarded)}.lock")
        self._claim: _Claim | None = None
        self._pid: int | None = None  # of the process in which this run last held the lock

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_claim": None}

    def hold(self) -> bool:
        """Take the lock or raise `Busy`. False for a copy of a run in the process that has it."""
        pid = os.getpid()
        if self._claim is not None and self._pid == pid and self._claim.close.alive:
            return True
        with _claiming:
            claim = _claims.get((pid, self._path))
            try:
                if claim is None or not claim.close.alive:
                    claim = _claims[pid, self._path] = _claimed(self._path)
            except Busy as busy:
                if str(busy) == str(self._pid):  # a copy may go on while its original is alive
                    return False
                raise
        self._claim, self._pid = claim, pid
        return True

    def release(self) -> None:
        if self._claim is not None:
            self._claim.close()
            self._claim = None


def _claimed(path: Path) -> _Claim:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:  # any other error: this file system has no locks
            if error.errno in (errno.EACCES, errno.EAGAIN, errno.EDEADLK):
                os.lseek(descriptor, 0, os.SEEK_SET)
                holder = os.read(descriptor, 20).decode(errors="replace").strip()
                os.close(descriptor)
                raise Busy(holder) from None
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                break
        os.close(descriptor)  # its last holder removed it in the meantime
    with contextlib.suppress(OSError):
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, f"{os.getpid():<20}".encode())
    return _Claim(path, descriptor)


def _give_up(path: Path, descriptor: int, pid: int) -> None:
    if pid != os.getpid():  # a forked worker
        return
    if sys.platform == "win32":  # it removes no open file
        os.close(descriptor)
    with contextlib.suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
