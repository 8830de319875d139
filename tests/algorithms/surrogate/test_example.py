"""The example that drives an external program."""

import os
import subprocess
import sys

import numpy as np

from tests.helpers import ROOT, python


def test_the_example_survives_a_kill(tmp_path):
    arguments = [ROOT / "examples" / "external_program.py", "--evals", "40"]
    env = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments, "--seconds", "0.1"]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE) as process:
        for _ in range(9):  # the table's header, and six tells
            process.stdout.readline()
        process.kill()
    with np.load(tmp_path / "external_program.npz") as file:
        finished, running = file["evaluated.X"], file["pending.X"]
    assert 6 <= len(finished) < 40

    resumed = python(*arguments, cwd=tmp_path, env=env)
    assert "from 40 runs" in resumed.stdout, resumed.stderr
    with np.load(tmp_path / "external_program.npz") as file:
        X = file["evaluated.X"]
    np.testing.assert_array_equal(X[: len(finished)], finished)
    assert all((X == x).all(axis=1).sum() == 1 for x in running)
    assert (X[:, 0] <= X[:, 3]).all()
    assert (tmp_path / "external_program.png").exists()
