"""The report, and the command from end to end."""

import re
import warnings
from html.parser import HTMLParser
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pymoo.problems import get_problem

from pymoo_rdex.study import Results, load, run_study, write_report
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.verdict import verdict
from tests.helpers import DATA
from tests.study.samples import SMALL, Frontless, entry, random_results

NAMES = ("a_b&<c>", "=1+1", "_$\\x$|{%}")
TABLES = {"uscore", "ranks", "pairwise", "friedman", "scores", "q", "ttt", "igd", "mcv"}
TABLES |= {"feasible", "protocol", "algorithms", "problems"}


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


def test_the_page_defines_each_term_once_and_links_to_it(report):
    text = (report / "index.html").read_text(encoding="utf-8")
    for definition in "Q is the final IGD", "IGD is the mean distance", "The sign + means":
        assert text.count(definition) == 1
    assert text.count('href="#term-igd"') > 3
    assert set(re.findall('href="#(.*?)"', text)) <= set(re.findall(' id="(.*?)"', text))
    assert "IGD is the mean distance" in (report / "tables/igd.md").read_text(encoding="utf-8")


def test_the_verdict_places_the_first_algorithm_even_if_it_is_last():
    levels, steps = {"mine": 3, "best": 1, "second": 2}, np.linspace((9, 0), (9, 0.1), 8)
    results = Results(entry(name, "P", level + steps) for name, level in levels.items())
    text = " ".join(verdict(Findings(results, "paper", "median")))
    assert "mine, which the tests compare with the others, is in place 3 of 3" in text
    assert "mine is significantly better than best on 0 problems and worse on 1" in text
    text = " ".join(verdict(Findings(results.select(runs=3), "paper", "median")))
    assert "The runs are too few to show a significant difference between mine and best" in text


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
        assert file.stem in ("protocol", "problems") or "reconstruction" in file.read_text()


def test_a_lone_algorithm_that_is_never_feasible(tmp_path):
    page = Page(write_report(Results([entry("A", "SDC1", np.full((2, 3), np.nan))]), tmp_path))
    assert "Runs that end with no feasible point: A 2." in page.texts


def test_a_study_is_reported_for_a_reader_who_was_not_there(tmp_path):
    problems = {"own": Frontless, "sdc15": "sdc15", "five": get_problem("dtlz2", n_obj=5)}
    run_study("rdex,nsga2", problems, tmp_path, fronts={"five": np.eye(5)}, seed=77, **SMALL)
    page = Page(write_report(load(tmp_path), tmp_path / "report"))
    text = " ".join(page.texts)
    for fact in (
        *("600 evaluations a run", "2 of each algorithm", "77", f"pymoo {version('pymoo')}"),
        *("RDExCMOP(pop_size=100", "SBX(", "The reference front of own is not a known one"),
        *("Q is the final IGD", "TTT, the time to target, is", "MCV is", "parallel coordinates"),
    ):
        assert fact in text
    for name in "hv", "igd_plus", "feasible", "seconds":
        assert len(pd.read_csv(tmp_path / f"report/tables/{name}.csv")) == 6
    figures = tmp_path / "report" / "figures"
    for name in "fronts", "convergence", "rank-plot", "critical-difference":
        assert imread(figures / f"{name}.png").std() > 0
        assert (figures / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "nsga2" in (figures / f"{name}.svg").read_text(encoding="utf-8")
    with warnings.catch_warnings(action="error"):  # the report is no skipped file
        load(tmp_path)


def test_final_values_of_version_1_are_reported_against_another_front(tmp_path):
    page = Page(write_report(load(DATA / "study-v1", fronts="pooled"), tmp_path))
    assert any(text.startswith("Left out: U-scores, TTT.") for text in page.texts)
    assert {"hv", "igd"} <= {file.stem for file in (tmp_path / "tables").iterdir()}
    assert not (tmp_path / "tables" / "uscore.csv").exists()
