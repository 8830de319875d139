"""A new folder for each simulation, which is kept afterwards."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


class Folders:
    """Makes the folders `00001`, `00002` and so on in `parent`.

    It goes on after those that are there, and after those that earlier results have `named`.
    """

    def __init__(self, parent: Path, named: Iterable[Any]) -> None:
        self._parent = parent
        parent.mkdir(parents=True, exist_ok=True)
        names = [Path(str(path)).name for path in [*parent.iterdir(), *named]]
        self._number = max((int(name) for name in names if name.isdecimal()), default=0)

    def new(self) -> Path:
        """Only one process can make a folder, so runs that share `parent` never share a number."""
        while True:
            self._number += 1
            folder = self._parent / f"{self._number:05}"
            try:
                folder.mkdir(parents=True)
            except FileExistsError:
                continue
            return folder


def check_takes_folder(simulate: Callable[..., Any]) -> None:
    """Raise `TypeError` if `simulate(design, folder)` is no valid call."""
    try:
        signature = inspect.signature(simulate, follow_wrapped=False)
    except ValueError:  # a compiled function may not tell
        return
    try:
        signature.bind("design", "folder")
    except TypeError:
        raise TypeError(
            f"with folder=, the simulator is called as simulate(design, folder), but it takes "
            f"{signature}"
        ) from None
