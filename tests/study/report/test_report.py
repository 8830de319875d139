"""The report, and the command from end to end."""

import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pymoo.problems import get_problem

from pymoo_rdex.cli import main
from pymoo_rdex.study import Results, load, run_study, write_report
from tests.helpers import python
from tests.study.samples import SMALL, entry, random_results

NAMES = ("a_b&<c>", "=1+1", "_$\\x$|{%}")
TABLES = {"uscore", "ranks", "pairwise", "friedman", "scores", "q", "ttt", "igd", "mcv"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return write_report(random_results(1, NAMES), tmp_path_factory.mktemp("report")).parent


def test_every_table_comes_in_three_forms(report):
    found = {file.name for file in (report / "tables").iterdir()}
    assert found == {f"{name}.{ending}" for name in TABLES for ending in ("md", "tex", "csv")}


def test_the_page_is_self_contained_and_starts_with_the_verdict(report):
    page = Page(report / "index.html")
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.tags.index("h1") < page.tags.index("table")
    winner = pd.read_csv(report / "tables/uscore.csv")["algorithm"][0].removeprefix("'")
    assert f"{winner} ranks first" in page.texts


def test_names_stay_text(report):
    page = Page(report / "index.html")
    assert "c" not in page.tags
    assert set(NAMES) <= set(page.texts)
    tex = (report / "tables/uscore.tex").read_text()
    assert r"a\_b\&\textless{}c\textgreater{}" in tex
    assert r"\_\$\textbackslash{}x\$\textbar{}\{\%\}" in tex
    rows = (report / "tables/uscore.md").read_text().splitlines()[2:7]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    for name in TABLES:
        assert not re.search(r'(^|,)"?=', (report / f"tables/{name}.csv").read_text(), re.MULTILINE)


def test_tables_use_the_papers_sd_and_mark_reconstructions(tmp_path):
    igd = [[np.nan, 1], [np.nan, 3], [np.nan, np.nan]]
    rivals = entry("A", "SDC1", igd), entry("B", "SDC1", igd, is_reconstruction=True)
    write_report(Results(rivals), tmp_path, "cec2026")
    assert r"2.00e+00 (1.00e+00) \[1\] =" in (tmp_path / "tables/igd.md").read_text()
    for file in (tmp_path / "tables").iterdir():
        assert "reconstruction" in file.read_text()


def test_a_lone_algorithm_that_is_never_feasible(tmp_path):
    page = Page(write_report(Results([entry("A", "SDC1", np.full((2, 3), np.nan))]), tmp_path))
    assert "Runs that end with no feasible point: A 2." in page.texts


def test_fronts_of_two_three_and_more_objectives_are_drawn(tmp_path):
    problems = {"sdc2": "sdc2", "sdc15": "sdc15", "five": get_problem("dtlz2", n_obj=5)}
    run_study("rdex", problems, tmp_path, fronts={"five": np.eye(5)}, **SMALL)
    write_report(load(tmp_path), tmp_path / "report")
    for name in "fronts", "convergence", "rank-plot":
        pixels = imread(tmp_path / f"report/figures/{name}.png")
        assert (pixels[..., 2] - pixels[..., 0] > 0.3).sum() > 50  # the first algorithm is blue


def test_the_four_commands(tmp_path, capsys):
    def command(line, status=0):
        assert main([word.replace("TMP", str(tmp_path)) for word in line.split()]) == status
        return capsys.readouterr()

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
        "from pymoo.optimize import minimize; from pymoo_rdex import SDC, RDExPlus;"
        "from pymoo_rdex.study import TraceRecorder; from pymoo_rdex.cli import main;"
        "minimize(SDC(2), RDExPlus(), ('n_eval', 300), seed=1, callback=TraceRecorder());"
        "sys.exit(main(['score', '.']))"
    )
    finished = python("-c", script)
    assert finished.returncode == 2
    assert 'pip install ".[study]"' in finished.stderr
