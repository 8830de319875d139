"""Budgets, starts, cheap constraints, limits and pymoo's ways of driving RDExSurrogate."""

import os
import pickle

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.operators.sampling.lhs import LHS

from pymoo_rdex import RDExSurrogate
from tests.algorithms.surrogate.checks import assert_no_repeats, error, evaluated, started
from tests.helpers import Mixed, Toy, assert_same_run, python, solve


def random_points(n, n_var=3):
    return Population.new(X=np.random.default_rng(5).random((n, n_var)))


@pytest.mark.parametrize(("batch_size", "budget"), [(1, 1), (1, 14), (5, 3), (7, 31), (60, 130)])
def test_the_budget_is_spent_exactly_in_whole_batches(batch_size, budget):
    sizes, problem = [], Toy()
    evaluator = Evaluator(callback=lambda pop: sizes.append(len(pop)))
    result = solve(problem, RDExSurrogate(batch_size, evaluator=evaluator), budget)
    assert len(problem.seen) == sum(sizes) == result.algorithm.evaluator.n_eval == budget
    assert set(sizes[:-1]) <= {batch_size}
    assert_no_repeats(problem.seen)


def test_a_pickled_run_ends_the_same_in_a_process_with_other_threads(tmp_path):
    start = evaluated(Toy(), random_points(250))
    algorithm = started(Toy(), 20, sampling=start)
    algorithm.next()
    file = tmp_path / "run.pickle"
    file.write_bytes(pickle.dumps(algorithm))
    finish = (
        "import pathlib, pickle, sys; file = pathlib.Path(sys.argv[1]);"
        "file.write_bytes(pickle.dumps(pickle.loads(file.read_bytes()).run()))"
    )
    python("-c", finish, file, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "3"})
    assert_same_run(pickle.loads(file.read_bytes()), algorithm.run())


def test_other_terminations():
    assert len(solve(Toy(), RDExSurrogate(4), ("n_gen", 5)).pop) == 20
    assert len(solve(Toy(), RDExSurrogate(max_evals=12), NoTermination()).pop) == 12
    assert RDExSurrogate().setup(Toy(), termination=("time", 60)).max_evals == 5000
    assert RDExSurrogate().setup(Toy()).termination.n_max_evals == 200
    with pytest.raises(ValueError, match="max_evals="):
        solve(Toy(), RDExSurrogate(), NoTermination())


@pytest.mark.parametrize(
    ("problem", "termination"),
    [
        (Toy(), ("n_eval", 5001)),
        (Toy(), ("n_gen", 1001)),
        (Toy(n_var=101), ("n_eval", 100)),
        (Mixed(options=list(map(str, range(301)))), ("n_eval", 100)),
    ],
)
def test_what_is_past_a_limit_is_refused_at_set_up(problem, termination):
    with pytest.raises(ValueError, match=r"the limit of RDExSurrogate is \d+: use RDExPlus"):
        RDExSurrogate().setup(problem, termination=termination)


@pytest.mark.parametrize(
    "options", [{"batch_size": 0}, {"batch_size": 2.5}, {"cheap_constraints": 1}, {"pop_size": 9}]
)
def test_a_bad_argument_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        RDExSurrogate(**options)


def test_history_and_extra_outputs():
    class Weighed(Toy):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["mass"] = X.sum(axis=1)

    result = solve(Weighed(), RDExSurrogate(), 20, save_history=True)
    assert [(past.n_gen, len(past.pop)) for past in result.history] == [
        (n, 5 * n) for n in range(1, 5)
    ]
    np.testing.assert_array_equal(result.opt.get("mass"), result.X.sum(axis=1))


def test_verbose_shows_how_well_the_models_predict(capsys):
    problem = Toy(G=lambda X: np.sin(1e4 * X.sum(axis=1, keepdims=True)) - 0.5)
    solve(problem, RDExSurrogate(), 40, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    last = dict(zip(*(map(str.strip, lines[i].split("|")) for i in (1, -1)), strict=True))
    assert float(last["model_err_f"]) == 0
    assert float(last["model_err_g"]) > 0.3
    assert 0 < float(last["trust"]) < 1


def test_hundreds_of_earlier_results_are_used_for_free():
    start, problem = evaluated(Toy(), random_points(900)), Toy()
    result = solve(problem, RDExSurrogate(sampling=start), 10)
    assert (len(problem.seen), len(result.pop)) == (10, 910)
    assert (problem.seen[:, 1] < 1e-3).all()  # straight to the front


def test_nearly_equal_earlier_results_do_no_harm():
    X = random_points(4).get("X").repeat(10, axis=0) + 1e-13 * random_points(40).get("X")
    start = evaluated(Toy(), Population.new(X=X))
    assert error(solve(Toy(), RDExSurrogate(sampling=start), 30)) < 0.02


def test_a_run_of_mixed_variables_starts_another():
    first, problem = solve(Mixed(), RDExSurrogate(), 20), Mixed()
    result = solve(problem, RDExSurrogate(sampling=first.pop), 10)
    assert (len(problem.seen), len(result.pop)) == (10, 30)


@pytest.mark.parametrize("n_rows", [1, 22])
def test_given_rows_come_first(n_rows):
    rows, problem = random_points(n_rows).get("X"), Toy()
    solve(problem, RDExSurrogate(sampling=rows), 25)
    np.testing.assert_array_equal(problem.seen[:n_rows], rows)


@pytest.mark.parametrize("sampling", [None, LHS()])
@pytest.mark.parametrize(
    ("budget", "batch_size", "size"), [(30, 1, 4), (60, 1, 6), (200, 1, 9), (200, 5, 10)]
)
def test_the_start_is_a_latin_hypercube_that_follows_the_budget(sampling, budget, batch_size, size):
    X = started(Toy(), budget, batch_size=batch_size, sampling=sampling).ask(size).get("X")
    assert sorted((X[:, 0] * size).astype(int)) == list(range(size))


@pytest.mark.parametrize("radius", [0.4, 0.01])
def test_no_point_that_violates_a_cheap_constraint_is_evaluated(radius):
    centre, problem = np.array([0.5, 0.5, 0.3]), Toy()
    algorithm = RDExSurrogate(cheap_constraints=lambda x: np.linalg.norm(x - centre) - radius)
    result = solve(problem, algorithm, 30)
    assert len(problem.seen) == 30
    assert np.linalg.norm(problem.seen - centre, axis=1).max() <= radius
    assert result.X[:, 1].min() < 0.5 - 0.9 * radius


def test_cheap_constraints_get_dicts_and_may_leave_few_points():
    problem = Mixed(real=False)
    algorithm = RDExSurrogate(cheap_constraints=lambda x: [x["n"] - 0.5, np.nan if x["on"] else 0])
    with pytest.warns(UserWarning, match="used up.*11 evaluations"):
        solve(problem, algorithm, 30)
    assert not problem.seen[:, :2].any()


def test_a_start_that_violates_a_cheap_constraint_is_neither_evaluated_nor_returned():
    start, problem = random_points(30), Toy()
    evaluated(Toy(), start[:20])
    algorithm = RDExSurrogate(cheap_constraints=lambda x: 0.5 - x[1], sampling=start)
    with pytest.warns(UserWarning, match="rows of sampling violate cheap_constraints"):
        result = solve(problem, algorithm, 15)
    assert problem.seen[:, 1].min() >= 0.5
    assert result.X[:, 1].min() >= 0.5


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda x: 1, "no point that meets"), (lambda x: x[0] > 0.5, "at most 0 for allowed")],
)
def test_unusable_cheap_constraints_are_refused_at_set_up(function, message):
    with pytest.raises(ValueError, match=message):
        started(Toy(xu=5, vtype=int), cheap_constraints=function)
