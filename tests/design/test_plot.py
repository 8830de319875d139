import io
import math

import numpy as np
import pytest
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_rdex import DesignProblem, LogReal

pytestmark = pytest.mark.filterwarnings("error", "ignore:a simulation failed")


def texts_in(problem):
    figure = problem.plot()
    figure.savefig(io.BytesIO(), dpi=20)
    return [text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text"))]


@pytest.mark.parametrize(
    ("n_designs", "objectives", "limit", "words"),
    [
        (20, "a", 0.5, ["a (minimise)", "best a", "$c^ ≥ 0.5", "of the best designs"]),
        (20, "ab", 0.5, ["b (minimise)", "hypervolume", "bind or block", "along the front"]),
        (20, "abdex", 0.5, ["e\n(minimise)", "hypervolume"]),
        (20, "ab", 2, ["no design is feasible yet", "least violation", "100%", "of the closest"]),
        (2, "abd", 0.01, ["1 on the front, 1 failed"]),
        (1, "ab", 0.5, ["No simulation has given results yet"]),
    ],
)
def test_the_plot_names_what_it_shows(n_designs, objectives, limit, words):
    def simulate(design):
        x = design["x"] or math.nan
        return {"a": 1e4**x, "b": 1 - x, "$c^": x, "d": 1, "e": math.sin(9 * x)}

    question = {"minimize": list(objectives), "at_least": {"$c^": limit}}
    problem = DesignProblem(simulate, {"x": Real(bounds=(0, 1))}, **question)
    problem.evaluate([{"x": k / 20} for k in range(n_designs)])
    texts = " ".join(texts_in(problem))
    assert [word for word in words if word not in texts] == []


def test_only_numbers_with_a_range_are_at_a_bound_and_planned_rows_do_not_count(log):
    variables = {
        "ohms": LogReal(bounds=(1, 1e6)),
        "n": Integer(bounds=(0, 1000)),
        "fixed": Real(bounds=(2, 2)),
        "on": Binary(),
        "$kind^": Choice(options=[f"$type^{k}" for k in range(30)]),
    }
    rows = ["1,999,2,True,$type^0,4", "2,1000,2,True,$type^1,3", "9,1000,2,True,$type^1,2"]
    rows += ["1e3,1000,2,True,$type^29,1", "5,5,2,True,$type^5,"]
    log.write_text("\n".join([",".join([*variables, "y"]), *rows]))
    texts = texts_in(DesignProblem(None, variables, minimize=["ohms", "y"], log=log))
    assert [text for text in texts if "bound" in text] == [
        "25% at lower bound",
        "75% at upper bound",
    ]
    assert {text for text in texts if "type" in text} == {"$type^1"}
    assert "4 simulations: 4 feasible, 4 on the front, 0 failed; 1 more planned" in texts


def test_of_many_limits_and_variables_the_ten_that_matter_most_are_shown_in_order():
    def simulate(design):
        limited = {f"p{k}": 1 if k == 7 else design["x12"] * k / 30 for k in range(31)}
        return limited | {"a": design["x12"], "b": 1 - design["x12"]}

    X = np.random.default_rng(1).random((60, 14))
    X[:, 5], X[:, 9] = 0.7 - 0.4 * X[:, 12], 1
    problem = DesignProblem(
        simulate,
        {f"x{k}": Real(bounds=(0, 1)) for k in range(14)},
        minimize=["a", "b"],
        at_most={f"p{k}": 1 if k == 7 else 0.6 for k in range(31)},
    )
    problem.evaluate(X)
    _, _, limits, *variables = problem.plot().axes
    assert [axes.get_title() for axes in variables][:3] == ["x12", "x5", "x9"]
    shown = [label.get_text().split()[0] for label in limits.get_yticklabels()]
    assert (shown[0], len(shown), len(variables)) == ("p7", 10, 10)
    assert all(int(name[1:]) > 20 for name in shown[1:])


def test_partial_results_show_what_blocks():
    def simulate(design):
        return {"gap": design["x"], "cost": math.nan}

    variables = {"x": Real(bounds=(0, 1))}
    problem = DesignProblem(simulate, variables, minimize="cost", at_most={"gap": 0.1})
    problem.evaluate([{"x": 0.5}, {"x": 0.3}])
    expected = {"No simulation has given all its results yet.", "gap ≤ 0.1", "100%"}
    assert expected <= {*texts_in(problem)}
