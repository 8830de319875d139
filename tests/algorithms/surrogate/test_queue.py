"""Ask and tell for a queue or a laboratory, and checkpoints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.population import Population
from scipy.spatial.distance import pdist

from pymoo_rdex import CheckpointError, RDExSurrogate
from tests.algorithms.surrogate.checks import assert_no_repeats, evaluated, started, step
from tests.helpers import Mixed, Toy, assert_same_run, crash_at, line_objectives, solve


@settings(max_examples=8)
@given(seed=st.integers(0, 1000), mixed=st.booleans())
def test_results_may_come_late_in_part_and_in_any_order(seed, mixed):
    problem, rng, queue = Mixed(real=False) if mixed else Toy(), np.random.default_rng(seed), []
    algorithm = started(problem, 30)
    while algorithm.has_next():
        if not queue or rng.random() < 0.5:
            queue += list(algorithm.ask(rng.integers(1, 8)))
        else:
            rng.shuffle(queue)
            n = rng.integers(1, 5)
            algorithm.tell(evaluated(problem, Population(queue[:n])))
            queue = queue[n:]
        assert len(algorithm.pending) == len(queue)
    assert len(problem.seen) == len(algorithm.pop) == 30
    assert_no_repeats(problem.seen)


def test_a_new_ask_keeps_away_from_what_is_pending():
    problem = Toy()
    algorithm = started(problem, 100, batch_size=10)
    step(algorithm, problem)
    asked = np.vstack([algorithm.ask(1).get("X") for _ in range(8)])
    assert pdist(asked[:, :1]).min() > 0.03


def test_a_pending_budget_gives_no_points_until_some_are_withdrawn():
    algorithm = started(Toy(), 7)
    first, second, third = algorithm.ask(), algorithm.ask(), algorithm.ask()
    assert (len(first), len(second), len(third)) == (5, 2, 0)
    algorithm.withdraw(first[:3])
    assert len(algorithm.ask()) == 3


def test_points_that_were_never_asked_for_count_and_spare_the_start_design():
    problem = Toy()
    algorithm = started(problem, 20)
    algorithm.tell(evaluated(problem, Population.new(X=np.random.default_rng(0).random((12, 3)))))
    assert len(algorithm.run().pop) == len(problem.seen) == 20
    assert (problem.seen[12:, 1] < 1e-3).all()


def test_a_rounded_point_answers_the_one_asked_for():
    algorithm = started(Toy())
    rounded = Population.new(X=algorithm.ask().get("X").round(4))
    algorithm.tell(evaluated(Toy(), rounded))
    assert len(algorithm.pending) == 0
    np.testing.assert_array_equal(algorithm.pop.get("X"), rounded.get("X"))


def test_a_result_told_twice_counts_once_unless_it_makes_up_for_a_failure():
    algorithm = started(Toy())
    pop = evaluated(Toy(), algorithm.ask())
    true_F = pop.get("F")
    pop[0].F = np.full(2, np.nan)
    algorithm.tell(pop)
    algorithm.tell(pop)
    assert algorithm.evaluator.n_eval == len(algorithm.pop) == 5
    pop[0].F, pop[1].F = true_F[0], true_F[1] + 1
    with pytest.warns(UserWarning, match="1 points were told again"):
        algorithm.tell(pop)
    np.testing.assert_array_equal(algorithm.pop.get("F"), np.roll(true_F, -1, axis=0))


def test_one_nan_tells_a_failure():
    algorithm = started(Toy())
    point = algorithm.ask()[0]
    point.F = np.nan
    algorithm.tell(point)
    assert (algorithm.pop.get("CV").tolist(), len(algorithm.pending)) == ([[np.inf]], 4)


def test_a_bad_tell_is_refused_and_changes_nothing():
    algorithm = started(Toy())
    pop = algorithm.ask()
    with pytest.raises(ValueError, match=r"number\(s\) in F"):
        algorithm.tell(pop)
    with pytest.raises(ValueError, match="tell needs the evaluated population"):
        algorithm.tell(pop[:0])
    evaluated(Toy(), pop)[2].X = np.array([0, 7.0, 0])
    with pytest.raises(ValueError, match=r"point 2 .* 7\.0 for variable 1"):
        algorithm.tell(pop)
    assert (len(algorithm.pending), algorithm.evaluator.n_eval) == (5, 0)


@pytest.mark.parametrize("make_problem", [Toy, Mixed])
@pytest.mark.parametrize("generation", [1, 4])
def test_a_crash_loses_no_finished_batch(path, make_problem, generation):
    crash_at(generation, make_problem(), RDExSurrogate(checkpoint=path), 30)
    problem, whole = make_problem(), make_problem()
    solve(problem, RDExSurrogate(checkpoint=path), 30)
    solve(whole, RDExSurrogate(), 30)
    np.testing.assert_array_equal(problem.seen, whole.seen[5 * generation :])


@pytest.mark.parametrize("call", [1, 4])
def test_a_batch_that_died_with_the_run_is_evaluated_first(path, call):
    calls = iter(range(100))
    dying = Toy(F=lambda X: line_objectives(X) * (1 // (next(calls) != call)))
    with pytest.raises(ZeroDivisionError):
        solve(dying, RDExSurrogate(checkpoint=path), 30)
    resumed = solve(Toy(), RDExSurrogate(checkpoint=path), 30)
    assert_same_run(resumed, solve(Toy(), RDExSurrogate(), 30))


def test_a_laboratory_may_open_the_file_anew_for_each_step(path):
    problem = Toy()
    first, second = (started(problem, 20, checkpoint=path).ask() for _ in range(2))
    started(problem, 20, checkpoint=path).tell(evaluated(problem, second[:2]))
    algorithm = started(problem, 20, checkpoint=path, batch_size=3)
    assert (len(algorithm.pop), len(algorithm.pending)) == (2, 8)
    algorithm.tell(evaluated(problem, first))
    for _ in range(4):
        step(algorithm, problem)
    with pytest.warns(UserWarning, match="3 points that were pending"):
        step(algorithm, problem)
    np.testing.assert_array_equal(problem.seen[-3:], second[2:].get("X"))
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen) == 20


def test_a_finished_run_is_not_repeated_and_can_be_extended(path):
    first, problem = solve(Toy(), RDExSurrogate(checkpoint=path), 15), Toy()
    assert_same_run(solve(problem, RDExSurrogate(checkpoint=path), 15), first)
    assert len(solve(problem, RDExSurrogate(checkpoint=path), 22).pop) == 22
    assert len(problem.seen) == 7
    with pytest.raises(CheckpointError, match="cheap_constraints"):
        started(Toy(), 22, checkpoint=path, cheap_constraints=lambda x: 0)
