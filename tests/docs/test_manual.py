"""The README, the index and the reference agree with the package."""

import inspect
import re
from importlib import import_module

import pandas as pd
import pytest

from tests.docs.pages import ROOT, Page


def links_in(path):
    return re.findall(r"\]\((?!http)([^)#]+)", Page(path).text)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in links_in(page):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_index_and_the_readme_lead_to_every_page():
    pages = {page.name for page in ROOT.glob("docs/*.md")} - {"index.md"}
    assert pages - set(links_in("docs/index.md")) == set()
    assert {f"docs/{page}" for page in pages} - set(links_in("README.md")) == set()


@pytest.mark.parametrize("name", ["pymoo_rdex", "pymoo_rdex.rivals", "pymoo_rdex.study"])
def test_the_reference_links_every_public_name_to_its_source(name):
    module, listed = import_module(name), {}
    for section in Page("docs/reference.md").text.split("\n## "):
        if f"names are in `{name}`" in section:
            listed |= re.findall(r"^\| \[`(\w+)`\]\(\.\./(.*?)\)", section, re.MULTILINE)
    assert set(listed) == set(module.__all__) - {"__version__"}
    for public, path in listed.items():
        value = inspect.unwrap(getattr(module, public))
        assert value.__doc__, public
        assert inspect.getsourcefile(value).replace("\\", "/").endswith(path), public


def test_the_papers_figure_is_quoted_correctly():
    table = (ROOT / "benchmarks/data/paper_results.csv").read_text(encoding="utf-8")
    mean, deviation = re.search(r"^igd,3,RDEx-CMOP,(.*?),(.*?),", table, re.MULTILINE).groups()
    assert f"= {mean}, {deviation}\n" in Page("examples/quick_start.py").text
    assert mean in Page("README.md").text


def test_the_readmes_simulator_gives_designs_within_the_limit(tmp_path):
    page = Page("README.md").section("From a simulator to a design")
    names = page.replacing({"workers=4": "workers=1", "40)": "20)"}).run(tmp_path)
    front = names["problem"].table().query("front")
    assert len(front) > 3
    assert front["stress"].max() <= 200
    assert front["mass"].max() > 2 * front["mass"].min()
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 20
    assert (tmp_path / "designs.png").exists()


@pytest.mark.filterwarnings("ignore:no feasible point")
def test_the_code_of_the_page_on_rdex_cmop(tmp_path):
    names = Page("docs/rdex.md").replacing({"200000)": "500)", "10050": "1050"}).run(tmp_path)
    assert names["res"].algorithm.evaluator.n_eval == 1050
