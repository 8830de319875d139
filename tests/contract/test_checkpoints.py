"""Saving and resuming, for every algorithm."""

import shutil

import pytest

from pymoo_rdex import Checkpoint
from tests.helpers import DATA, Toy, assert_same_run, assert_sound, solve


class Crash(Exception):
    pass


def crash_at_generation_8(algorithm):
    if algorithm.n_gen == 8:
        raise Crash


def test_a_crashed_run_goes_on_bit_for_bit(make, path):
    algorithm = make(20, checkpoint=Checkpoint(path, every=3))
    with pytest.raises(Crash):
        solve(Toy(), algorithm, 1000, callback=crash_at_generation_8)
    problem = Toy()
    assert_same_run(solve(problem, algorithm, 1000), solve(Toy(), make(20), 1000))
    assert len(problem.seen) <= 1000 - 6 * 20


def test_a_finished_run_is_not_repeated_and_can_be_extended(make, path):
    first, problem = solve(Toy(), make(20, checkpoint=path), 400), Toy()
    assert_same_run(solve(problem, make(20, checkpoint=path), 400), first)
    assert len(problem.seen) == 0
    assert_sound(solve(problem, make(20, checkpoint=path), 500))
    assert len(problem.seen) == 100


def test_format_1_still_opens(make, path):
    """The files are of `make(8)` on `Toy()`, seed 1, stopped halfway through 240 evaluations."""
    shutil.copy(DATA / "checkpoints-v1" / f"{make.__name__}.npz", path)
    problem = Toy()
    assert_sound(solve(problem, make(8, checkpoint=path), 240))
    assert 0 < len(problem.seen) <= 120
