"""The command from end to end."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from pymoo_rdex import __version__
from pymoo_rdex.cli import build_parser, main
from pymoo_rdex.study import load
from pymoo_rdex.study.analysis.scoring import RULES
from tests.helpers import DATA, python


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


def test_a_front_without_its_problem_is_taken_only_where_it_is_clear(command, tmp_path):
    np.savetxt(tmp_path / "front.txt", np.eye(2) + 0.5)
    run = "run --algorithms nsga2(10) --problems zdt1,zdt2 --runs 1 --evals 20 --out TMP/s"
    named = "--front zdt1=TMP/front.txt"
    assert "say which problem" in command(f"{run} --front TMP/front.txt", 2).err
    command(f"{run} --front pooled {named}")
    assert "front of zdt2 is not" in command(f"score TMP/s --front pooled {named}").err
    command("score TMP/s --problems zdt1 --front TMP/front.txt")
    for doubtful in f"--front TMP/front.txt {named}", "--front pooled --front TMP/front.txt":
        assert "say which problem" in command(f"score TMP/s --problems zdt1 {doubtful}", 2).err


def test_without_pandas_the_algorithm_runs_and_the_command_says_what_to_install():
    script = (
        "import sys; sys.modules.update(pandas=None, tqdm=None, threadpoolctl=None);"
        "sys.modules.update(cloudpickle=None, joblib=None);"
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


def test_a_file_in_the_way_of_the_output_is_named(command, tmp_path):
    (tmp_path / "notes").write_text("keep")
    study = DATA / "study-v2"
    lines = "run --algorithms rdex --problems sdc2", f"report {study}"
    for line in *lines, f"export {study} --format cec2025":
        for out in "notes", "notes/inside":
            (message,) = command(f"{line} --out TMP/{out}", 2).err.splitlines()
            assert "notes is a file, but the output needs a folder" in message
    assert (tmp_path / "notes").read_text() == "keep"


def test_the_command_takes_every_rule_and_tells_its_version(command, capsys):
    for rule in RULES:
        assert f"rule {rule}" in command(f"score {DATA / 'study-v2'} --rule {rule}").out
    with pytest.raises(SystemExit):
        build_parser().parse_args(["--version"])
    assert capsys.readouterr().out == f"{__version__}\n"
