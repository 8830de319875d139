"""The command from end to end."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from pymoo_rdex.cli import main
from pymoo_rdex.study import load
from tests.helpers import python


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def command(line, status=0):
        assert main([word.replace("TMP", str(tmp_path)) for word in line.split()]) == status
        return capsys.readouterr()

    return command


def test_the_four_commands(command):
    run = "run --problems sdc2,sdc8 --runs 2 --evals 600 --out TMP/study --algorithms"
    assert "8/8" in command(f"{run} rdex,ccptea").err
    assert "4 files" in command("export TMP/study --format cec2025 --out TMP/files").out
    csv = command("score TMP/study --format csv").out
    assert csv == command("score TMP/files --format csv").out
    assert csv.startswith("problem,algorithm,score,")
    assert pd.read_csv(io.StringIO(csv))["score"].sum() == 2 * 10
    assert "ccptea (reconstruction)" in command("score TMP/study --rule cec2024").out
    assert "index.html" in command("report TMP/files --out TMP/report").out

    assert "simulator broke" in command(f"{run} mine=tests.study.samples:raising", 1).err
    assert "mine is missing SDC2" in command("score TMP/study TMP/files", 2).err
    assert "mine" in command("score TMP/study TMP/files --problems sdc8").out
    assert "no such file" in command("score TMP/nowhere", 2).err


def test_without_the_extra_the_algorithm_runs_and_the_command_says_what_to_install():
    script = (
        "import sys; sys.modules.update(pandas=None, tqdm=None, threadpoolctl=None);"
        "sys.modules.update(cloudpickle=None, filelock=None, joblib=None);"
        "from pymoo.optimize import minimize; from pymoo_rdex import SDC, RDExPlus;"
        "from pymoo_rdex.study import TraceRecorder; from pymoo_rdex.cli import main;"
        "minimize(SDC(2), RDExPlus(), ('n_eval', 300), seed=1, callback=TraceRecorder());"
        "sys.exit(main(['score', '.']))"
    )
    finished = python("-c", script)
    assert finished.returncode == 2
    assert 'pip install ".[study]"' in finished.stderr


def test_numbers_files_and_arguments_as_a_newcomer_writes_them(command, tmp_path):
    for folder, size in ("a", 20), ("b", 30):
        (tmp_path / folder).mkdir()
        code = f"from pymoo_rdex import RDExCMOP\nmake = lambda extra=0: RDExCMOP({size} + extra)"
        (tmp_path / folder / "my_own.py").write_text(code)
    np.savetxt(tmp_path / "front.txt", np.eye(4))
    many = "dtlz2(n_var=7,n_obj=4)"
    command(
        "run --algorithms a=TMP/a/my_own.py:make,TMP/b/my_own.py:make(extra=1),nsga2(10) "
        f"--problems {many} --front {many}=TMP/front.txt --runs 1 --evals 1e2 --out TMP/study"
    )
    results = load(tmp_path / "study")
    assert [results[name, many][0].X.shape for name in results.algorithms] == [
        (size, 7) for size in (20, 31, 10)
    ]
    assert results.algorithms[1] == "my_own.py:make(extra=1)"
    assert results.front(many).tolist() == np.eye(4).tolist()
    shown = command(f"score TMP/study --problems {many} --front pooled")
    assert many in shown.out
    assert "non-dominated union" in shown.err
    assert (
        "whole number"
        in command("run --algorithms rdex --problems sdc1 --evals 1.5 --out TMP/x", 2).err
    )


def test_a_duplicate_stops_the_command_only_if_it_is_selected(command):
    run = "run --problems sdc2 --runs 1 --evals 200 --quiet --algorithms"
    command(f"{run} rdex,desde --out TMP/a")
    command(f"{run} rde26,desde --seed 2 --evals 400 --out TMP/other")
    command(f"{run} rde26,desde --seed 2 --out TMP/b")
    assert "desde on SDC2 is in both" in command("score TMP/a TMP/other", 2).err
    assert "rde26" in command("score TMP/a TMP/b --algorithms rdex,rde26").out
