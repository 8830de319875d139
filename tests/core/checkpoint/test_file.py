import json

import numpy as np
import pytest

from pymoo_rdex import SDC, CheckpointError, RDExCMOP
from tests.helpers import Toy, assert_same_run, python, solve


@pytest.fixture
def saved(path):
    solve(SDC(2), RDExCMOP(20, checkpoint=path), 1000)
    return path


def test_a_killed_process_is_resumed_by_another(path):
    script = (
        "import os, sys; from pymoo_rdex import Checkpoint, RDExCMOP; from tests.helpers import *;"
        "algorithm = RDExCMOP(20, checkpoint=Checkpoint(sys.argv[1], every=5));"
        "solve(Toy(), algorithm, callback=lambda a: a.n_gen == 43 and os.kill(os.getpid(), 9))"
    )
    assert python("-c", script, path).returncode == -9
    problem = Toy()
    assert_same_run(solve(problem, RDExCMOP(20, checkpoint=path)), solve(Toy(), RDExCMOP(20)))
    assert len(problem.seen) == 2000 - 40 * 20


def test_the_file_is_plain_versioned_arrays(saved):
    with np.load(saved, allow_pickle=False) as file:
        assert json.loads(file["header"].item())["version"] == 4
        assert file["population.X"].shape == (20, 30)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:9000] + bytes([content[9000] ^ 1]) + content[9001:],
        lambda content: b"\x80\x04N.",  # a pickle
    ],
    ids=["empty", "truncated", "one bit", "pickle"],
)
def test_a_damaged_file_is_refused_and_left(saved, damage):
    saved.write_bytes(content := damage(saved.read_bytes()))
    with pytest.raises(CheckpointError, match=r"run\.npz is damaged"):
        solve(SDC(2), RDExCMOP(20, checkpoint=saved), 1000)
    assert saved.read_bytes() == content


@pytest.mark.parametrize(
    ("problem", "settings", "budget", "seed", "message"),
    [
        (SDC(3), {}, 1000, 1, "another problem: k was 2"),
        (SDC(2, 31), {}, 1000, 1, "another problem: n_var"),
        (SDC(2), {"variant": "paper"}, 1000, 1, "other settings: variant"),
        (SDC(2), {"f_pool": [0.5]}, 1000, 1, "other settings: mating.f_pool"),
        (SDC(2), {}, 1000, 2, "other settings: seed"),
        (SDC(2), {}, 500, 1, "may grow but not shrink"),
    ],
)
def test_another_runs_file_is_refused_and_left(saved, problem, settings, budget, seed, message):
    content = saved.read_bytes()
    with pytest.raises(CheckpointError, match=message):
        solve(problem, RDExCMOP(20, checkpoint=saved, **settings), budget, seed)
    assert saved.read_bytes() == content


def test_a_failed_save_keeps_the_last_file_and_the_run(saved):
    content = saved.read_bytes()
    saved.with_name("run.npz.partial").mkdir()
    with pytest.warns(UserWarning, match="was not updated"):
        result = solve(SDC(2), RDExCMOP(20, checkpoint=saved), 1200)
    assert result.algorithm.evaluator.n_eval == 1200
    assert saved.read_bytes() == content


def test_an_error_in_our_own_code_is_not_blamed_on_the_file(path, monkeypatch):
    solve(Toy(), RDExCMOP(8, checkpoint=path), 16)
    monkeypatch.setattr("pymoo_rdex.core.state._class_of", None)
    with pytest.raises(TypeError, match="not callable"):
        solve(Toy(), RDExCMOP(8, checkpoint=path), 16)
