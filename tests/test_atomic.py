import os

import pytest

from pymoo_rdex.atomic import write_atomically


@pytest.mark.parametrize("holds_lock", [False, True])
def test_a_file_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, holds_lock):
    def full(descriptor):
        raise OSError("No space left on device")

    path = tmp_path / "file"
    write_atomically(path, b"first", holds_lock=holds_lock)
    path.chmod(0o640)
    mode = path.stat().st_mode
    write_atomically(path, b"second", holds_lock=holds_lock)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_atomically(path, b"third", holds_lock=holds_lock)
    assert (path.read_bytes(), path.stat().st_mode) == (b"second", mode)
    assert list(tmp_path.iterdir()) == [path]


def test_the_holder_of_the_lock_clears_away_what_a_kill_has_left(tmp_path):
    (tmp_path / "file.partial").write_bytes(b"half")
    write_atomically(tmp_path / "file", b"whole", holds_lock=True)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
