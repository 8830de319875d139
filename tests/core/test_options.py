"""No keyword of `minimize` is swallowed."""

import pytest
from pymoo.operators.repair.rounding import RoundingRepair

from pymoo_rdex import RDExCMOP, RDExPlus
from tests.helpers import Toy, solve


@pytest.mark.filterwarnings("error")
def test_shared_options_take_effect(path):
    problem = Toy(xu=9, G=None)
    options = {"pop_size": 10, "max_evals": 35, "repair": RoundingRepair(), "checkpoint": path}
    result = solve(problem, RDExPlus(), None, callback=None, eliminate_duplicates=False, **options)
    assert (len(result.pop), len(problem.seen), problem.seen.dtype) == (10, 35, float)
    assert result.X.dtype == int
    assert path.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variant": "paper"}, r"give variant= to RDExCMOP\(...\)"),
        ({"f_pool": [0.5]}, "give f_pool="),
        ({"repair": round}, "repair must be"),
        ({"max_evals": 0}, "max_evals must be"),
        ({"x0": [0, 0, 0], "sampling": [[1, 1, 1]]}, "give only one"),
    ],
)
def test_what_cannot_take_effect_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(Toy(), RDExCMOP(20), **options)


@pytest.mark.parametrize("name", ["sead", "n_gen", "random_state", "eliminate_duplicates"])
def test_an_unknown_keyword_gets_a_warning(name):
    with pytest.warns(UserWarning, match=f"does not use the argument '{name}'"):
        solve(Toy(), RDExCMOP(20), 40, **{name: 1})
