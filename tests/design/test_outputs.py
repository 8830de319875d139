"""What a simulator gives back: arrays, masked values, files and a program's complaint."""

import io
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pymoo_rdex.design.folders import Folders
from pymoo_rdex.design.progress import ProgressLine
from tests.design.samples import beam, beam_problem, designs, rows_of

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed")


def giving(**outputs):
    return lambda design: beam(design) | outputs


@pytest.mark.parametrize(
    "array",
    [
        [1, 2, 3, 4],
        (1, 2.0, 3, 4),
        np.array([[1, 2], [3, 4]], "f4"),
        pd.Series([1, 2, 3, 4], [*"dcba"]),
    ],
)
def test_an_array_becomes_one_column_for_each_element(log, array):
    problem = beam_problem(giving(p=array), at_most={"p": [2, 2, 2, 2]}, log=log)
    assert problem.evaluate(designs(1))[1].tolist() == [[-0.5, 0, 0.5, 1]]
    assert [float(rows_of(log)[0][f"p[{k}]"]) for k in range(4)] == [1, 2, 3, 4]


def test_what_is_no_array_of_numbers_stays_text():
    problem = beam_problem(giving(words=["a", "b"], ragged=[[1], [2, 3]], empty=[]))
    problem.evaluate(designs(1))
    cells = problem.table().loc[0, ["words", "ragged", "empty"]].tolist()
    assert cells == ["['a', 'b']", "[[1], [2, 3]]", "[]"]


@pytest.mark.parametrize(
    "stress",
    [
        np.ma.masked,
        np.ma.array([7], mask=True),
        np.ma.array([1, 2], mask=[0, 1]),
        [1, np.ma.masked],
    ],
)
@pytest.mark.filterwarnings("ignore:.*converting a masked element")
def test_a_masked_value_is_nan(stress):
    problem = beam_problem(giving(stress=stress))
    problem.evaluate(designs(1))
    assert problem.table().loc[0, ["error", "front"]].tolist() == ["NaN in stress", False]


@pytest.mark.filterwarnings("ignore:.*no value for 'wide'")
def test_an_array_past_the_limit_points_to_the_folder_and_its_row_is_kept(log):
    simulate = giving(field=np.zeros(1001), short=np.zeros(1000))
    with pytest.warns(UserWarning, match="'field' has more than 1000 elements.*folder="):
        beam_problem(simulate, log=log).evaluate(designs(1))
    with pytest.raises(ValueError, match=r"'wide' has more than 1000 elements.*folder="):
        beam_problem(giving(wide=[0] * 1001), at_most={"wide": 1}, log=log).evaluate(designs(3, 1))
    first, second = rows_of(log)
    assert (first["short[999]"], first["field"][:9]) == ("0.0", "[0.0, 0.0")
    assert float(second["mass"]) == beam(designs(1, 1)[0])["mass"]
    assert len(beam_problem(at_most={"wide": 1}, log=log).table()) == 2


@pytest.mark.parametrize("text", [True, False])
def test_the_last_lines_of_a_failed_program_are_in_the_error(text):
    program = "print(*range(100), sep='\\n'); exit('singular ' + 'matrix')"
    command = [sys.executable, "-c", program]
    problem = beam_problem(
        lambda _: subprocess.run(command, capture_output=True, check=True, text=text)
    )
    problem.evaluate(designs(1))
    lines = problem.table()["error"][0].split(" | ")
    assert lines[0].endswith("exit status 1.")
    assert lines[1:] == [*map(str, range(90, 100)), "singular matrix"]


def leaving_a_file(design, folder):
    assert not any(folder.iterdir())
    (folder / "ribs").write_text(str(design["ribs"]))
    return beam(design) | {"inverse": 1 / design["ribs"]}


@pytest.mark.parametrize("workers", [None, 2])
def test_each_simulation_keeps_a_folder_whose_number_is_new(tmp_path, log, workers, forks):
    parent = tmp_path / "files" / "runs"
    problem = beam_problem(leaving_a_file, folder=parent, log=log, workers=workers)
    problem.evaluate(designs(3))
    for row in problem.table().itertuples():  # the one that failed too
        assert Path(row.folder, "ribs").read_text() == str(row.ribs)
    shutil.rmtree(parent)
    problem.evaluate(designs(4))
    (parent / "00007").mkdir()  # as a kill leaves it
    problem.evaluate(designs(5))
    assert sorted(int(Path(name).name) for name in problem.table()["folder"]) == [1, 2, 3, 4, 8]


def test_two_runs_in_one_place_share_no_folder(tmp_path):
    one, other = Folders(tmp_path, []), Folders(tmp_path, [None, math.nan])
    assert len({folders.new() for folders in [one, other, other, one]}) == 4


def test_designs_that_never_started_leave_no_folder(tmp_path):
    with pytest.raises(RuntimeError, match="first 8"):
        beam_problem(lambda design, folder: 1 / 0, folder=tmp_path).evaluate(designs(30))
    assert len(list(tmp_path.iterdir())) == 8


def test_a_simulator_that_cannot_take_the_folder_is_refused(tmp_path):
    with pytest.raises(TypeError, match=r"simulate\(design, folder\), but it takes \(design\)"):
        beam_problem(folder=tmp_path / "runs")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_line_of_progress_shows_only_in_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    line = ProgressLine(60, 10)
    line.update(12, 1, 5, {"mass": 1.23456, "gain": -40})
    line.close()
    shown = r"12/60 done, [\d:]+ left, 1 failed, 5 feasible, best mass=1.235, gain=-40"
    assert re.search(shown, stream.getvalue()) if is_terminal else not stream.getvalue()
