import warnings

import pytest
from pymoo.problems import get_problem
from pymoo.problems.multi import ZDT1

from pymoo_rdex import SDC
from pymoo_rdex.study import StudyWarning, load, run_study
from pymoo_rdex.study.running.own_front import UnusableFront, own_front
from tests.helpers import Toy
from tests.study.samples import SMALL


class CutZDT1(ZDT1):
    def __init__(self):
        super().__init__(n_ieq_constr=1)

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["G"] = X[:, 0] - 0.5


@pytest.mark.parametrize(
    "name", ["dc1dtlz1", "dc1dtlz3", "dc3dtlz1", "dc3dtlz3", "c3dtlz1", "mine"]
)
def test_the_front_of_the_unconstrained_parent_is_not_used(name):
    with pytest.raises(UnusableFront, match=f"{name} inherits the front of .*ignores its"):
        own_front(CutZDT1() if name == "mine" else get_problem(name), name)


def test_a_front_that_may_still_hold_is_used_with_a_word():
    with pytest.warns(StudyWarning, match="inherits from DTLZ1"):
        assert len(own_front(get_problem("dc2dtlz1"), "dc2dtlz1"))


def test_a_problems_own_front_is_used_in_silence():
    with warnings.catch_warnings(action="error"):
        for problem in (
            SDC(2),
            Toy(),
            *map(get_problem, ("c2dtlz2", "c1dtlz1", "g4", "zdt1", "bnh")),
        ):
            assert len(own_front(problem, problem.name()))


def test_a_study_pools_instead(tmp_path):
    with pytest.warns(StudyWarning, match="dc1dtlz1 inherits.*pooled"):
        run_study("rdex", "dc1dtlz1", tmp_path, **SMALL)
    assert load(tmp_path).front("dc1dtlz1").sum(axis=1).min() > 0.51


def test_dtlz_has_a_front_with_many_objectives():
    front = own_front(get_problem("dtlz2", n_obj=5), "dtlz2")
    assert len(front) > 1000
    assert (front**2).sum(axis=1) == pytest.approx(1)
