import warnings

import numpy as np
import pytest
from matplotlib import font_manager

from pymoo_rdex.study import Results, StudyWarning
from pymoo_rdex.study.analysis.by_problem import runs_by_problem
from pymoo_rdex.study.report.canvas import look
from pymoo_rdex.study.report.difference_plot import indistinct_groups
from pymoo_rdex.study.report.fonts import Lettering
from pymoo_rdex.study.report.front_plot import front_plot
from tests.study.samples import point_entry


def test_algorithms_differ_without_colour():
    assert len({look(k)[1:] for k in range(50)}) == 50
    assert len({look(k).marker for k in range(11)}) == 11


def test_points_that_are_not_drawn_are_counted():
    front = np.linspace((0, 1), (1, 0), 5)
    entries = [
        point_entry("near", "P", [front], front),
        point_entry("far", "P", [front + 100], front),
        point_entry("close", "P", [front + 0.01], front),
        point_entry("failed", "P", [front], front, violations=[1]),
    ]
    results = Results(entries)
    plot = front_plot(runs_by_problem(results), results.algorithms, Lettering([]))
    assert "on P, 5 of 5 of far, failed (infeasible)" in plot.note
    assert b"points outside the view: 5; infeasible runs: 1" in plot.images["svg"]


def test_bars_join_the_largest_groups_within_the_critical_difference():
    assert indistinct_groups(np.array([2.5, 1, 1.5, 2, 9]), 1.2) == [(1, 2), (1.5, 2.5)]


def test_a_character_that_no_font_has_is_replaced_with_a_warning(monkeypatch):
    with warnings.catch_warnings(action="error"):
        assert Lettering(["ε-é"])("ε-é") == "ε-é"
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with pytest.warns(StudyWarning, match="no installed font has 算"):
        assert Lettering(["A算"])("A算") == "A[U+7B97]"
