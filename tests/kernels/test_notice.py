"""Who is told that a run waits for the compiler."""

import sys
from types import SimpleNamespace

import pytest

from pymoo_rdex.kernels import notice


@pytest.fixture
def lines_after(monkeypatch, capsys):
    def compile_kernels(seconds, terminal=True, saved=True):
        clock = SimpleNamespace(now=0.0)
        monkeypatch.setattr(notice, "time", SimpleNamespace(monotonic=lambda: clock.now))
        monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
        watcher = notice.Notice()
        for duration in seconds:
            clock.now += 60  # the run itself
            watcher.compiling()
            clock.now += duration
            watcher.compiled(saved)
        return capsys.readouterr().err.splitlines()

    return compile_kernels


def test_a_long_wait_is_explained_once(lines_after):
    (line,) = lines_after([1.5, 1.5, 5])
    assert "later runs will not wait" in line


def test_a_wait_that_will_recur_names_the_cure(lines_after):
    (line,) = lines_after([5], saved=False)
    assert "NUMBA_CACHE_DIR" in line


def test_short_waits_and_logs_get_no_line(lines_after):
    assert lines_after([0.3, 0.3, 0.3]) == []
    assert lines_after([5, 5], terminal=False) == []
