"""The pages on simulators, and the op-amp in real ngspice."""

import os
import shutil
import subprocess
import sys

import pytest
from matplotlib.image import imread

from tests.design.samples import rows_of, save
from tests.design.test_workers import wait_until
from tests.docs.pages import ROOT, Page
from tests.helpers import python

pytestmark = pytest.mark.filterwarnings("ignore:a simulation failed", "ignore:.*evaluations failed")
needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def test_the_page_on_simulators(tmp_path):
    names = Page("docs/simulator.md").replacing({'"n_eval", 60': '"n_eval", 24'}).run(tmp_path)
    rows = rows_of(tmp_path / "runs.csv")
    assert len(rows) == 24
    assert f"`{list(rows[0])[-1]}`" in Page("docs/log-file.md").text
    assert names["mixture"].table()["feasible"].tolist() == [True] * 15
    assert [row["status"] for row in rows_of(tmp_path / "blends.csv")] == ["planned"] * 6
    assert names["problem"].table()["front"].sum() == len(names["res"].F)


@pytest.fixture
def recipe(tmp_path):
    def run(title):
        page, names = Page("docs/recipes.md"), {}
        exec(page.blocks("python")[0].code, names)
        return page.section(title).run(tmp_path, names=names)

    return run


def test_choosing_a_design(recipe):
    names = recipe("Choose one design from the front")
    masses = names["res"].F[:, 0]
    for design in names["by_weights"], names["by_asf"]:
        assert names["beam"](design)["mass"] < (masses.min() + masses.max()) / 2


def test_a_region_of_interest(recipe):
    F = recipe("Search only a region of interest")["res"].F
    assert len(F) >= 5
    assert (F <= [8, 1]).all()


def test_an_ordering(recipe):
    assert recipe("Find an ordering")["best_order"] == "drill paint cut weld pack"


def test_idle_variables(recipe):
    table = recipe("Use a variable that counts only under one choice")["problem"].table()
    assert set(table.query("shape == 'solid'")["wall"]) == {1}
    assert not table.duplicated(["shape", "diameter", "wall"]).any()


def test_noise(recipe):
    names = recipe("Allow for noise")
    assert len(names["confirmed"]) > 10
    assert max(names["beam"](design)["stress"] for design in names["confirmed"]) <= names["limit"]


def test_earlier_designs(recipe):
    table = recipe("Start from earlier designs")["problem"].table()
    assert (len(table), table["seconds"].count(), table["source"][1]) == (20, 18, "Mark II")


def test_ask_and_tell(recipe):
    result = recipe("Ask and tell")["res"]
    assert len(result.pop) == 20
    assert (result.G <= 0).all()


@needs_ngspice
def test_the_op_amp_example(tmp_path):
    finished = python(ROOT / "examples" / "opamp.py", "--evals", 12, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert len(rows_of(tmp_path / "opamp.csv")) == 12
    assert imread(tmp_path / "opamp.png").std() > 0


@needs_ngspice
def test_the_tutorial_through_a_kill_and_a_changed_specification(tmp_path, monkeypatch, capsys):
    budgets = {'"n_eval", 200': '"n_eval", 80', '"n_eval", 300': '"n_eval", 120'}
    easier = {'"gain_db": 90': '"gain_db": 85', '"area_um2": 1500': '"area_um2": 3000'}
    page, log = (
        Page("docs/tutorial-simulator.md").replacing(budgets | easier),
        tmp_path / "opamp.csv",
    )
    shutil.copy(ROOT / "examples" / "opamp.py", tmp_path)
    (script,) = page.section("2. State the problem and run it").blocks("python")
    (tmp_path / "size.py").write_text(script.code)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, "size.py"], cwd=tmp_path, env=environment) as process:
        try:
            wait_until(lambda: log.exists() and len(rows_of(log)) >= 10)
        finally:
            process.kill()
    before = rows_of(log)[:8]
    save(log, before)  # two whole batches, so that what follows is the same each time
    monkeypatch.syspath_prepend(tmp_path)
    names = page.run(tmp_path)
    assert "simulations in opamp.csv, which count for the budget." in capsys.readouterr().out
    assert rows_of(log)[: len(before)] == before
    table = names["stricter"].table()
    assert len(table.drop_duplicates(list(names["VARIABLES"]))) == len(table) == 120
    for design in names["res"].X:
        outputs = names["simulate"](design)
        assert outputs["gain_db"] >= 85
        assert outputs["area_um2"] <= 3000
    assert names["chosen"]["power_mw"] <= 1
