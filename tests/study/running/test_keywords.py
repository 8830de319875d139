"""A misspelt argument is refused before any run, and one that has an effect never is."""

from functools import partial

import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems.functional import FunctionalProblem

from pymoo_rdex.study import StudyError, StudyWarning, run_study
from pymoo_rdex.study.running import plan
from pymoo_rdex.study.running.factories import algorithm_factories, problem_factories
from pymoo_rdex.study.running.keywords import ignored_keyword
from tests.helpers import Toy

TINY = {"runs": 1, "evals": 100, "progress": False}


def forwarding(**options):
    return NSGA2(**options)


def strict(size):
    return NSGA2(size)


def popping(**options):
    return NSGA2(pop_size=20 if options.pop("small", False) else options.pop("size", 100))


def with_a_closure(**options):
    scale = options.get("scale")
    return FunctionalProblem(2, [lambda x: scale * x[0], lambda x: x[1]])


class ReadsItsData(Toy):
    def _evaluate(self, X, out):
        super()._evaluate(X * self.data["scale"], out)


@pytest.mark.parametrize(
    ("algorithm", "problem", "message"),
    [
        ("nsga2(popsize=20)", "zdt1", r"NSGA2 ignores the argument 'popsize' \(.*'pop_size'"),
        ("nsga3(popsize=20)", "zdt1", "NSGA3 ignores the argument 'popsize'"),
        ("nsga2", "dtlz2(nobj=5)", r"DTLZ2 ignores the argument 'nobj' \(.*'n_obj'"),
        ("nsga2", "tests.helpers:Toy(nvar=5)", "Toy ignores the argument 'nvar'"),
        ("nsga2", "sdc3(nvar=5)", "'nvar'"),
        ("rdex(popsize=20)", "zdt1", "cannot use the algorithm rdex.*popsize"),
        ("rdex(pop_size=-1)", "zdt1", "cannot use the algorithm rdex.*pop_size"),
        (f"{__name__}:forwarding(popsize=20)", "zdt1", "ignores the argument 'popsize'"),
        (f"{__name__}:strict(sice=20)", "zdt1", "unexpected keyword argument 'sice'"),
        (f"{__name__}:strict", "zdt1", "missing 1 required positional argument: 'size'"),
    ],
)
def test_a_wrong_argument_is_refused_in_one_line(tmp_path, algorithm, problem, message):
    with pytest.raises(StudyError, match=message) as refusal:
        run_study(["desde", algorithm], problem, tmp_path / "study", **TINY)
    assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "factory",
    [
        *algorithm_factories("nsga2(n_offsprings=100,eliminate_duplicates=true)").values(),
        *algorithm_factories("nsga2(verbose=false,seed=3),rdex(max_evals=500)").values(),
        *problem_factories("dtlz2(n_obj=3),zdt1(n_var=30),wfg1(n_var=8,n_obj=3,k=4)").values(),
        partial(forwarding, pop_size=100),
        partial(popping, size=100),
        partial(popping, small=False),
        partial(with_a_closure, scale=2),
        partial(ReadsItsData, scale=2),
    ],
)
def test_an_argument_that_is_used_is_accepted_even_at_its_default(factory):
    assert ignored_keyword(factory) is None


def test_a_study_that_was_stored_with_an_ignored_argument_goes_on(tmp_path, monkeypatch):
    names = "nsga2(popsize=20)", "zdt1(nvar=5)"
    with monkeypatch.context() as patch:  # as release 0.1.0 did
        patch.setattr(plan, "ignored_keyword", lambda *_, **__: None)
        run_study(*names, tmp_path, **TINY)
    with pytest.warns(StudyWarning, match="runs as it was stored, but") as caught:
        assert run_study(*names, tmp_path, **TINY | {"runs": 2}) == (1, 1)
    assert len(caught) == 2
