import re
import warnings

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure

from pymoo_rdex.study import Results, StudyWarning
from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.report.difference_plot import indistinct_groups
from pymoo_rdex.study.report.findings import Findings
from pymoo_rdex.study.report.fonts import Fonts
from pymoo_rdex.study.report.front_plot import front_plots
from pymoo_rdex.study.report.layout import line_style
from pymoo_rdex.study.report.plots import _draw_convergence, all_plots
from tests.study.samples import entry, point_entry


def test_algorithms_differ_without_colour():
    assert len({line_style(k)[1:] for k in range(50)}) == 50
    assert len({line_style(k).marker for k in range(11)}) == 11


def test_each_algorithm_has_a_panel_that_counts_its_infeasible_runs():
    front = np.linspace((0, 1), (1, 0), 5)
    entries = [
        point_entry("near", "P", [front] * 5, front),
        point_entry("far", "P", [front + 100] * 5, front),
        point_entry("unsure", "P", [front] * 5, front, violations=[0, 1, 0, 1, 0]),
        point_entry("failed", "P", [front] * 5, front, violations=[1] * 5),
    ]
    results = Results(entries)
    (plot,) = front_plots(runs_by_problem(results), results.algorithms, Fonts([]))
    assert re.findall(r"<!-- (P: .*|.* infeasible) -->", plot.images["svg"].decode()) == [
        *("P: near", "P: far", "P: unsure", "2 of 5 runs infeasible"),
        *("P: failed", "5 of 5 runs infeasible"),
    ]


def test_figures_have_a_papers_size_and_go_on_in_further_files():
    front = np.eye(2)
    entries = (point_entry(a, f"P{k}", [front], front) for a in "ABC" for k in range(4))
    plots = all_plots(Findings(Results(entries), "paper", "median"))
    assert [plot.name for plot in plots[-2:]] == ["fronts", "fronts-2"]
    for plot in plots:
        box = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+) \]", plot.images["pdf"])
        assert float(box[1]) / 72 == 7
        assert float(box[2]) / 72 < 9
        assert b"/Type3" not in plot.images["pdf"]


def test_the_line_of_an_even_number_of_runs_is_their_median():
    igd = [[1, 1, 1], [2, 2, 2], [np.nan, 4, 6], [np.nan, np.nan, 9]]
    axes = Figure().add_subplot()
    _draw_convergence(axes, *runs_by_problem(Results([entry("A", "P", igd)])))
    assert axes.lines[0].get_ydata().tolist() == [np.inf, 3, 4]


def test_bars_join_the_largest_groups_within_the_critical_difference():
    assert indistinct_groups(np.array([2.5, 1, 1.5, 2, 9]), 1.2) == [(1, 2), (1.5, 2.5)]


def test_a_character_that_no_font_has_is_replaced_with_a_warning(monkeypatch):
    with warnings.catch_warnings(action="error"):
        assert Fonts(["ε-é"])("ε-é") == "ε-é"
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with pytest.warns(StudyWarning, match="no installed font has 算"):
        assert Fonts(["A算"])("A算") == "A[U+7B97]"
