"""Replace a file in one step."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def write_atomically(path: Path, content: bytes, *, holds_lock: bool = False) -> None:
    """Put `content` at `path`. After a kill or on a full disk, `path` is as it was.

    The content goes to a temporary file beside `path`, which a kill may leave behind. Its name is
    random, so that several writers do not meet. A caller that `holds_lock` on `path` always gets
    `<name>.partial`, and so its next call clears away what a kill has left.
    """
    name = f"{path.name}.partial" if holds_lock else f".{secrets.token_hex(8)}.tmp"
    temporary = path.with_name(name)
    try:
        with open(temporary, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # the file is new, or its file system has no permissions
            shutil.copymode(path, temporary)
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()
