"""Integers, bits and choices, from the problem to the result."""

import copy
import multiprocessing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.parallelization import StarmapParallelization
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_rdex import RDExPlus
from pymoo_rdex.core.space import BINARY, CHOICE, INTEGER, REAL, space_of
from tests.helpers import OPTIONS, PUBLISHED, Material, Mixed, Toy, line_objectives, solve


def test_each_kind_has_its_column():
    space = space_of(Mixed())
    assert space.kinds.tolist() == [INTEGER, BINARY, CHOICE, REAL]
    assert np.array(space.box).tolist() == [[0, 0, 0, 0], [9, 1, len(OPTIONS) - 1, 1]]


@given(st.lists(st.tuples(*[st.floats(-20, 20)] * 4), min_size=1))
def test_snapped_rows_come_back_from_their_decoded_form_and_from_its_copy(rows):
    space = space_of(Mixed())
    X = space.snap(np.array(rows))
    np.testing.assert_array_equal(space.encode(space.decode(X)), X)
    np.testing.assert_array_equal(space.encode(copy.deepcopy(space.decode(X))), X)


def test_samples_are_uniform_over_the_whole_values():
    space = space_of(Toy(xl=-1.5, xu=2.5, vtype=int))
    values, counts = np.unique(space.sample(2000, np.random.default_rng(1)), return_counts=True)
    assert values.tolist() == [-1, 0, 1, 2]
    assert counts == pytest.approx(1500, rel=0.1)


def test_the_problem_and_the_user_get_dicts_with_the_real_options():
    problem = Mixed()
    result = solve(problem, RDExPlus(20), 600)
    for pop in result.pop, result.opt, result.algorithm.off:
        np.testing.assert_array_equal(problem.evaluate(pop.get("X"))[0], pop.get("F"))
    assert [type(result.X[0][name]) for name in ("n", "on", "x")] == [
        np.int64,
        np.bool_,
        np.float64,
    ]


def test_a_vectorised_problem_gets_an_array_of_dicts_and_may_fail():
    class Wide(Integer):
        pass

    class Batch(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            assert X.dtype == object
            out["F"] = np.array([[x["n"], np.nan if x["n"] % 2 else -x["n"]] for x in X])

    def check(algorithm):
        assert all(type(x) is dict for x in algorithm.off.get("X"))

    with pytest.warns(UserWarning, match="evaluations failed"):
        solve(Batch(vars={"n": Wide(bounds=(0, 999))}, n_obj=2), RDExPlus(20), 100, callback=check)


@pytest.mark.parametrize(
    ("options", "repair", "dtype"),
    [
        ({"vtype": int, "xu": 9}, None, int),
        ({"vtype": np.uint8, "xu": 9}, RoundingRepair(), int),
        ({"xu": 9}, RoundingRepair(), int),
        ({"vtype": bool, "xl": None, "xu": None}, None, bool),
        ({"vtype": np.bool_}, None, bool),
    ],
)
def test_arrays_have_the_declared_type(options, repair, dtype, capsys):
    problem = Toy(F=lambda X: line_objectives(X * 1.0), n_var=12, **options)
    ending = DefaultMultiObjectiveTermination(n_max_gen=8)
    result = solve(problem, RDExPlus(20, repair=repair), ending, verbose=True)
    assert {batch.dtype for batch in problem._batches} == {np.dtype(dtype)}
    assert result.X.dtype == result.pop.get("X").dtype == dtype
    assert "n_nds" in capsys.readouterr().out


def test_history_verbose_and_the_default_termination_take_dicts(capsys):
    ending = DefaultMultiObjectiveTermination(n_max_gen=8)
    result = solve(Mixed(), RDExPlus(20), ending, verbose=True, save_history=True)
    assert [type(snapshot.opt[0].X) for snapshot in result.history] == [dict] * 8
    assert "n_nds" in capsys.readouterr().out


def test_a_pool_with_a_checkpoint_gives_the_serial_run(path):
    options = [None, Material(1), Material(2)]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        problem = Mixed(options, elementwise_runner=StarmapParallelization(pool.starmap))
        result = solve(problem, RDExPlus(20, checkpoint=path), 100, save_history=True)
    serial = solve(Mixed(options), RDExPlus(20), 100)
    assert list(map(problem.row, result.X)) == list(map(problem.row, serial.X))


def test_ask_and_tell_is_the_same_run():
    problem, other = Mixed(), Mixed()
    algorithm = RDExPlus(20).setup(problem, termination=("n_eval", 300), seed=1)
    while algorithm.has_next():
        algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()))
    solve(other, RDExPlus(20), 300)
    np.testing.assert_array_equal(problem.seen, other.seen)


POINTS = [{"n": i % 10, "on": True, "part": part, "x": 0.25} for i, part in enumerate(OPTIONS)]


@pytest.mark.parametrize(
    "start", [POINTS, [list(x.values()) for x in POINTS], Population.new(X=POINTS)], ids=type
)
def test_a_warm_start_is_evaluated_first(start):
    problem = Mixed()
    solve(problem, RDExPlus(20, sampling=start), 40)
    assert problem.seen[: len(POINTS)].tolist() == [list(problem.row(x)) for x in POINTS]


def test_an_earlier_result_is_a_start_that_costs_nothing():
    first, problem = solve(Mixed(), RDExPlus(20), 200), Mixed()
    result = solve(problem, RDExPlus(20, sampling=first.pop), 100)
    assert not {problem.row(x) for x in first.pop.get("X")} & set(map(tuple, problem.seen))
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)


@pytest.mark.parametrize("sampling", [MixedVariableSampling(), LHS()], ids=type)
@pytest.mark.parametrize("options", [["a", 2, 2.5], [(1, 2), (3, 4), (5, 6)], [None, 1, "b"]])
def test_pymoos_samplings_reach_every_option(sampling, options):
    problem = Mixed(options)
    solve(problem, RDExPlus(20, sampling=sampling), 20)
    assert set(problem.seen[:, 2]) == {0, 1, 2}


@pytest.mark.parametrize(
    ("point", "message"),
    [({"n": 1}, "lacks the variable 'on'"), (POINTS[0] | {"part": "tin"}, "'part': 'tin' is not")],
)
def test_a_bad_start_names_the_variable(point, message):
    with pytest.raises(ValueError, match=message):
        RDExPlus(20, sampling=point).setup(Mixed())


def test_a_copied_option_that_looks_like_several_is_not_guessed():
    problem = Mixed([object(), object(), object()])
    start = POINTS[0] | {"part": problem.vars["part"].options[1]}
    with pytest.raises(ValueError, match=r"'part'.*several options"):
        solve(problem, RDExPlus(20, sampling=start), 20)
    solve(problem, RDExPlus(20), 20, sampling=start)
    assert problem.seen[0, 2] == 1


def test_one_objective_gives_one_point_in_spite_of_ties():
    result = solve(Toy(F=lambda X: X[:, :1] * 1.0, G=None, xu=9, vtype=int), RDExPlus(20), 300)
    assert (result.X.shape, result.F.tolist()) == ((3,), [0])


def test_a_repair_gets_dicts():
    class SwitchedOn(Repair):
        def _do(self, problem, X, **kwargs):
            return [x | {"on": True} for x in X]

    problem = Mixed()
    solve(problem, RDExPlus(20, repair=SwitchedOn()), 200)
    assert problem.seen[:, 1].all()


def test_a_repair_may_round_only_some_variables():
    class FirstOnly(RoundingRepair):
        def _do(self, problem, X, **kwargs):
            return np.c_[X[:, :1].round(), X[:, 1:]]

    problem = Toy(xu=3)
    solve(problem, RDExPlus(20, repair=FirstOnly()), 200)
    assert (problem.seen % 1 == 0).all(axis=0).tolist() == [True, False, False]


def test_a_repair_of_integers_may_compute_in_floats():
    class Halved(Repair):
        def _do(self, problem, X, **kwargs):
            X /= 2
            return X.round()

    problem = Toy(xu=100, vtype=int, G=None)
    assert solve(problem, RDExPlus(20, repair=Halved()), 200).X.dtype == int
    assert problem.seen.max() <= 50


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (Variable(), "is a Variable"),
        (Real(), "finite bounds"),
        (Integer(bounds=(0, np.inf)), "finite bounds"),
        (Integer(bounds=(3, 1)), "finite bounds"),
        (Integer(bounds=(0.2, 0.8)), "no whole number"),
        (Integer(bounds=(0, 2**60)), "past the limit"),
        (Real(bounds=(np.zeros(3), np.ones(3))), r"one variable for each.*Real\(bounds=\(lower\[i"),
        (Integer(bounds=(0, [1, 2])), "one variable for each"),
        (Choice(), "no options"),
        (Choice(options=[]), "no options"),
    ],
)
def test_an_unusable_variable_is_named(variable, message):
    with pytest.raises(ValueError, match=f"'width'.*{message}"):
        RDExPlus().setup(Problem(vars={"on": Binary(), "width": variable}))


@pytest.mark.parametrize("make", PUBLISHED)
def test_the_published_algorithms_point_to_rdex_plus(make):
    with pytest.raises(ValueError, match="use RDExPlus"):
        make().setup(Mixed())
