"""The page on workers, and the recipes about variables."""

from pathlib import Path

import numpy as np

from tests.docs.pages import Page


def recipe(title, folder):
    page, names = Page("docs/recipes.md"), {}
    exec(page.blocks("python")[0].code, names)
    return page.section(title).run(folder, names=names)


def test_files_and_arrays(tmp_path):
    best = Page("docs/workers.md").run(tmp_path)["problem"].table().query("front").iloc[0]
    assert 3 <= best["height"] < 3.3
    assert float(Path(best["folder"], "input").read_text()) == best["height"]


def test_steps_of_a_half(tmp_path):
    table = recipe("Give a variable steps of 0.5", tmp_path)["problem"].table()
    assert set(table["height"]) <= set(np.arange(1, 5.1, 0.5))


def test_many_variables_of_one_kind(tmp_path):
    res = recipe("Use many variables of one kind", tmp_path)["res"]
    lightest = np.sqrt(2 * np.arange(1, 7)).sum()
    assert lightest <= res.F.item() < 1.05 * lightest
