"""Predictions and the importance of the variables."""

import math

import numpy as np
import pandas as pd
import pytest
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_rdex import DesignProblem, LogReal
from pymoo_rdex.core.space import NamedSpace
from tests.docs.pages import Page

UNIT = Real(bounds=(0, 1))
MIXED = {
    "size": LogReal(bounds=(1, 1e4)),
    "count": Integer(bounds=(0, 4)),
    "metal": Choice(options=["steel", "tin", "lead"]),
    "coated": Binary(),
    "idle": UNIT,
    "fixed": LogReal(bounds=(3, 3)),
}


def designs_of(variables, n, seed):
    space = NamedSpace(variables)
    return space.decode(space.sample(n, np.random.default_rng(seed))).tolist()


def simulated(simulate, variables, n, **options):
    problem = DesignProblem(simulate, variables, **{"minimize": ["y"]} | options)
    problem.evaluate(designs_of(variables, n, 1))
    return problem


def logged(tmp_path, text, variables=None, **options):
    (tmp_path / "log.csv").write_text(text)
    variables = variables or {"x": UNIT}
    return DesignProblem(None, variables, minimize=["y"], log=tmp_path / "log.csv", **options)


def part(design):
    y = math.log10(design["size"]) + design["count"] + 3 * (design["metal"] == "tin")
    half_known = design["idle"] if design["coated"] else math.nan
    return {
        "y": y,
        "p": [design["count"], 2.0 * design["coated"]],
        "half": half_known,
        "note": "hi",
    }


@pytest.fixture(scope="module")
def mixed():
    return simulated(part, MIXED, 50, cheap=lambda d: {"price": d["count"] + 4 * d["idle"]})


def test_the_indices_of_every_kind_of_variable(mixed):
    found = mixed.importance()
    assert list(found.index) == ["y", "p[0]", "p[1]", "half", "price"]
    assert list(found.columns) == [*MIXED, "r2"]
    assert found.loc["y"].tolist() == pytest.approx([0.25, 0.375, 0.375, 0, 0, 0, 1], abs=0.03)
    assert found.loc["p[1]"].tolist() == pytest.approx([0, 0, 0, 1, 0, 0, 1], abs=0.02)
    assert found.loc["price"].tolist() == pytest.approx([0, 0.6, 0, 0, 0.4, 0, 1], abs=0.01)
    pd.testing.assert_frame_equal(found, mixed.importance())


def test_predictions_of_every_kind_of_output(mixed):
    designs = pd.DataFrame(designs_of(MIXED, 20, 2), index=range(100, 120)).assign(other="text")
    found, truth = mixed.predict(designs), pd.DataFrame(map(part, designs.to_dict("records")))
    names = "y", "p[0]", "p[1]", "half", "price"
    assert list(found.columns) == [name + end for name in names for end in ("", "_error")]
    assert found.index.equals(designs.index)
    assert found["y"].tolist() == pytest.approx(truth["y"], abs=0.05)
    assert found["half"].tolist() == pytest.approx(designs["idle"].tolist(), abs=0.05)
    assert found["price"].equals(designs["count"] + 4 * designs["idle"])
    assert (found["price_error"] == 0).all()
    for one in designs.iloc[0], designs.iloc[0].to_dict(), [designs.iloc[0].to_dict()]:
        assert mixed.predict(one)["y"].tolist() == pytest.approx([found["y"].iloc[0]])
    assert mixed.predict([]).shape == (0, 10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metal": "gold"}, "design 1, variable 'metal'"),
        ({"size": 0}, "design 1: 0.0 is no value of 'size'"),
        ({"idle": math.nan}, "design 1: nan is no value of 'idle'"),
        ({"count": "many"}, "design 1, variable 'count'"),
    ],
)
def test_a_bad_design_is_named(mixed, change, message):
    (good,) = designs_of(MIXED, 1, 2)
    with pytest.raises(ValueError, match=message):
        mixed.predict([good, good | change])


def test_other_bad_input_is_named(mixed):
    with pytest.raises(ValueError, match="lacks the variable 'count'"):
        mixed.predict({"size": 1})
    with pytest.raises(TypeError, match="a dict, dicts or a DataFrame"):
        mixed.predict(None)
    with pytest.warns(UserWarning, match="1 of the designs lie outside"):
        mixed.predict(designs_of(MIXED, 1, 2)[0] | {"idle": 1.5})


def test_errors_cover_two_thirds_and_noise_has_no_indices():
    rng = np.random.default_rng(1)

    def noisy(design):
        return {"y": math.sin(5 * design["x"]) + rng.normal(0, 0.1), "noise": rng.normal(), "c": 2}

    problem, designs = simulated(noisy, {"x": UNIT}, 100), designs_of({"x": UNIT}, 500, 2)
    found, truth = problem.predict(designs), pd.DataFrame(map(noisy, designs))
    for name in "y", "noise":
        assert 0.55 < np.mean(abs(found[name] - truth[name]) <= found[f"{name}_error"]) < 0.8
    assert found["c"].tolist() == pytest.approx([2] * 500)
    importance = problem.importance()
    assert importance["x"].tolist() == pytest.approx([1, math.nan, math.nan], 0.01, nan_ok=True)
    assert importance.loc["noise", "r2"] < 0.04


def test_repeats_are_averaged_and_useless_rows_are_left_out(tmp_path):
    rows = [f"{x},{2 * x + gap},ok" for x in (0, 0.3, 0.6, 1, 1.2) for gap in (-1, 1)]
    rows += ["0.5,,planned", "0.4,99,failed", "50,0,ok", ",7,ok"]
    found = logged(tmp_path, "\n".join(["x,y,status", *rows])).predict({"x": 0.5})
    assert found.iloc[0].tolist() == pytest.approx([1, 0], abs=1e-3)


def test_too_few_rows(tmp_path):
    with pytest.raises(ValueError, match="at least 3 designs, and there are 0"):
        DesignProblem(None, {"x": UNIT}, minimize=["y"]).importance()
    with pytest.raises(ValueError, match="there are 2"):
        logged(tmp_path, "x,y\n0,1\n0,1\n1,2\n").predict({"x": 0.5})
    problem = logged(tmp_path, "x,y,z\n0,1,5\n0.5,2,\n1,3,\n")
    with pytest.warns(UserWarning, match=r"get NaN: \['z'\]"):
        assert problem.predict({"x": 0.5}).isna().iloc[0].tolist() == [False, False, True, True]


def test_new_results_make_new_models():
    problem = simulated(lambda design: {"y": float(design["x"] == 1)}, {"x": UNIT}, 5)
    assert problem.predict({"x": 1})["y"].item() == 0
    problem.evaluate([{"x": 1}])
    assert problem.predict({"x": 1})["y"].item() > 0


def test_the_users_names_keep_their_meaning():
    problem = simulated(lambda d: {"y": d["r2"], "y_error": 5 + d["r2"]}, {"r2": UNIT}, 10)
    with pytest.warns(UserWarning, match="'y_error' is taken"):
        found = problem.predict({"r2": 0.5}).iloc[0].to_dict()
    expected = {"y": 0.5, "y_error_": 0, "y_error": 5.5, "y_error_error": 0}
    assert found == pytest.approx(expected, abs=1e-3)
    with pytest.warns(UserWarning, match="that column is 'r2_'"):
        assert list(problem.importance().columns) == ["r2", "r2_"]


def test_the_code_of_the_manual(tmp_path):
    problem = Page("docs/insight.md").replacing({"30)": "12)"}).run(tmp_path)["problem"]
    assert problem.predict({"w": 2, "h": 3})["sag"].item() == pytest.approx(100 / 54, rel=0.1)
