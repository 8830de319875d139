"""Saving and resuming, for every algorithm."""

import shutil

import pytest

import pymoo_rdex
from pymoo_rdex import Checkpoint, rivals
from tests.helpers import (
    DATA,
    PUBLISHED,
    Mixed,
    Toy,
    assert_same_run,
    assert_sound,
    crash_at,
    solve,
)


def test_a_crashed_run_goes_on_bit_for_bit(generational, path):
    algorithm = generational(20, checkpoint=Checkpoint(path, every=3))
    crash_at(8, Toy(), algorithm, 1000)
    problem = Toy()
    assert_same_run(solve(problem, algorithm, 1000), solve(Toy(), generational(20), 1000))
    assert len(problem.seen) <= 1000 - 6 * 20


def test_a_finished_run_is_not_repeated_and_can_be_extended(make, path):
    first, problem = solve(Toy(), make(20, checkpoint=path), 60), Toy()
    assert_same_run(solve(problem, make(20, checkpoint=path), 60), first)
    assert len(problem.seen) == 0
    assert_sound(solve(problem, make(20, checkpoint=path), 90))
    assert len(problem.seen) == 30


@pytest.mark.parametrize(
    "file", sorted(DATA.glob("checkpoints-v*/*.npz")), ids=lambda f: f"{f.parent.name}/{f.stem}"
)
def test_every_stored_file_opens_and_goes_on(file, path):
    """tests/data/README.md says how the files were made."""
    name, _, kind = file.stem.partition("-")
    make = getattr(pymoo_rdex, name, None) or getattr(rivals, name)
    problem = {"": Toy, "mixed": Mixed}[kind]()
    result = solve(problem, make(8, checkpoint=shutil.copy(file, path)), 240)
    assert result.algorithm.evaluator.n_eval == 240
    assert 0 < len(problem.seen) <= 160
    assert (problem.evaluate(result.X)[0] == result.F).all()


# The sum of the final population's variables when release 0.1.0 goes on from its own file.
ENDINGS = {
    "RDExCMOP": 6.059635399,
    "CCEMT": 6.695401023,
    "CCPTEA": 7.029878192,
    "DESDE": 6.266256726,
    "IMTCMO": 6.578102742,
    "MTCMMO": 6.649161056,
    "RDE26": 6.043891172,
}


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("make", PUBLISHED)
def test_a_published_algorithm_goes_on_as_it_always_did(make, version, path):
    shutil.copy(DATA / f"checkpoints-v{version}" / f"{make.__name__}.npz", path)
    result = solve(Toy(), make(8, checkpoint=path), 240)
    assert result.pop.get("X").sum() == pytest.approx(ENDINGS[make.__name__], abs=1e-7)
