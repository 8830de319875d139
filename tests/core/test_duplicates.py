"""No point of a discrete problem is evaluated twice, and a small space ends the run."""

import copy
import itertools
import warnings

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableDuplicateElimination
from pymoo.core.population import Population
from pymoo.core.repair import Repair

from pymoo_rdex import Checkpoint, RDExCMOP, RDExPlus
from pymoo_rdex.core.algorithm import ConstrainedAlgorithm
from pymoo_rdex.core.duplicates import evaluated_set
from pymoo_rdex.core.state import State
from tests.helpers import Mixed, Toy, crash_at, line_objectives, solve


def n_repeats(problem):
    return len(problem.seen) - len(np.unique(problem.seen, axis=0))


def bits(n):
    weights = np.random.default_rng(1).normal(size=(n, 2))
    return Toy(F=lambda X: X @ weights, G=None, n_var=n, vtype=bool)


class Stubborn(ConstrainedAlgorithm):
    """It proposes the same rows for ever, and keeps its first population."""

    state_type, _takes_discrete, eliminate_duplicates = State, True, None
    rows = None

    def start(self, *populations):
        return State(populations[0])

    def propose(self):
        return self.state.population.X if self.rows is None else np.array(self.rows, dtype=float)

    def select(self, children):
        pass


@pytest.mark.parametrize(
    "make_problem", [lambda: bits(500), lambda: bits(14), lambda: Toy(xu=30, vtype=int), Mixed]
)
def test_the_budget_goes_to_distinct_points(make_problem):
    problem = make_problem()
    solve(problem, RDExPlus(20), 1500)
    assert (len(problem.seen), n_repeats(problem)) == (1500, 0)


def test_a_repeat_gives_its_place_to_a_neighbour():
    problem, algorithm = Toy(G=None, xu=99, vtype=int), Stubborn(4)
    algorithm.rows = [[10, 10, 10], [10, 10, 10], [50, 50, 50], [10, 10, 10]]
    solve(problem, algorithm, 8)
    assert abs(problem.seen[4:] - algorithm.rows).sum(axis=1).tolist() == [0, 1, 0, 1]


def test_batches_of_one_row():
    problem, algorithm = Toy(G=None, xu=99, vtype=int), Stubborn(4)
    algorithm.rows = [[10, 10, 10]]
    assert solve(problem, algorithm, 54).algorithm.n_gen - 1 == 51
    assert n_repeats(problem) == 0


@settings(max_examples=25)
@given(
    make=st.sampled_from([RDExPlus, Stubborn]),
    counts=st.lists(st.integers(1, 6), min_size=1, max_size=4),
    pop_size=st.integers(4, 30),
    seed=st.integers(0, 1000),
)
def test_a_small_space_is_used_up_and_gives_its_true_front(make, counts, pop_size, seed):
    table = np.random.default_rng(seed).random((*counts, 2))
    upper = np.array(counts) - 1
    problem = Toy(
        lambda X: table[tuple(X.clip(0, upper).astype(int).T)],
        None,
        None,
        len(counts),
        0,
        upper,
        vtype=int,
    )
    with pytest.warns(UserWarning, match="used up") as caught:
        result = solve(problem, make(pop_size), 5000, seed)
    assert len(caught) == 1
    assert not result.algorithm.has_next()
    assert sorted(map(tuple, problem.seen)) == list(itertools.product(*map(range, counts)))
    front = set(map(tuple, moocore.filter_dominated(table.reshape(-1, 2))))
    assert set(map(tuple, result.F)) <= front
    assert len(result.F) == min(len(front), pop_size)


class AtMostTwo(Repair):
    def _do(self, problem, X, **kwargs):
        return X & (X.cumsum(axis=1) <= 2) & (np.arange(problem.n_var) < 5)


@pytest.mark.parametrize("n_var", [8, 40])
def test_ask_never_comes_back_empty_when_a_repair_makes_the_space_small(n_var):
    problem = bits(n_var)
    algorithm = RDExPlus(6, repair=AtMostTwo()).setup(problem, seed=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while algorithm.has_next():
            algorithm.tell(infills=Evaluator().eval(problem, algorithm.ask()))
    assert ["used up" in str(warning.message) for warning in caught] == [True]
    assert (len(problem.seen), n_repeats(problem)) == (1 + 5 + 10, 0)
    with pytest.raises(RuntimeError, match="used up"):
        algorithm.ask()


@pytest.mark.filterwarnings("ignore:.*used up")
def test_a_warm_start_and_told_points_are_not_evaluated_again():
    grid = np.array(list(itertools.product(range(4), repeat=3)))
    known = Evaluator().eval(Toy(), Population.new(X=grid[:20]))
    problem = Toy(xu=3, vtype=int)
    algorithm = RDExPlus(16, sampling=known[:10]).setup(problem, seed=1)
    algorithm.next()
    algorithm.ask()
    algorithm.tell(infills=known[10:])
    n_before = len(problem.seen)
    algorithm.run()
    assert n_repeats(problem) == 0
    assert not set(map(tuple, problem.seen)) & set(map(tuple, grid[:10]))
    assert not set(map(tuple, problem.seen[n_before:])) & set(map(tuple, grid[:20]))


def test_a_start_that_covers_the_space_ends_the_run():
    start = Evaluator().eval(Toy(), Population.new(X=np.indices((2, 2, 2)).reshape(3, 8).T))
    problem = Toy(vtype=int)
    with pytest.warns(UserWarning, match="used up"):
        assert solve(problem, RDExPlus(20, sampling=start)).X.tolist() == [[0, 0, 0], [1, 0, 0]]
    assert len(problem.seen) == 0


def test_a_resumed_run_remembers_and_a_used_up_one_stays_ended(path):
    whole, problem = Mixed(real=False), Mixed(real=False)
    algorithm = RDExPlus(20, checkpoint=Checkpoint(path, every=1))
    with pytest.warns(UserWarning, match="used up"):
        expected = solve(whole, RDExPlus(20))
    crash_at(5, Mixed(real=False), algorithm)
    for _ in range(2):
        with pytest.warns(UserWarning, match="used up"):
            result = solve(problem, algorithm)
        np.testing.assert_array_equal(problem.seen, whole.seen[80:])
        assert list(map(problem.row, result.X)) == list(map(whole.row, expected.X))


def test_a_batch_that_raised_is_not_taken_for_evaluated():
    calls = itertools.count()
    problem = Toy(F=lambda X: line_objectives(X) + 0 // (next(calls) - 3), xu=3, vtype=int)
    algorithm = RDExPlus(8)
    with pytest.raises(ZeroDivisionError):
        solve(problem, algorithm, copy_algorithm=False)
    problem._batches.pop()
    with pytest.warns(UserWarning, match="used up"):
        algorithm.run()
    assert (len(problem.seen), n_repeats(problem)) == (64, 0)


@pytest.mark.parametrize("off", [False, NoDuplicateElimination()])
def test_it_can_be_switched_off(off):
    problem = Toy(xu=3, vtype=int)
    solve(problem, RDExPlus(20, eliminate_duplicates=off), 200)
    assert len(problem.seen) == 200


def test_it_can_be_switched_on_for_real_variables():
    problem, algorithm = Toy(), Stubborn(20)
    algorithm.eliminate_duplicates = True
    solve(problem, algorithm, 200)
    assert (len(problem.seen), n_repeats(problem)) == (200, 0)


def test_pymoos_rules_keep_children_apart_from_each_other_and_the_population():
    problem, algorithm = Toy(), Stubborn(10)
    algorithm.eliminate_duplicates = DefaultDuplicateElimination(epsilon=0.1)
    solve(problem, algorithm, 20)
    distances = np.linalg.norm(problem.seen[:, None] - problem.seen, axis=2)
    assert np.sort(distances)[:, 1].min() > 0.1

    problem = Mixed(["a", "b", "c"], real=False)
    with pytest.warns(UserWarning, match="used up"):
        solve(problem, RDExPlus(8, eliminate_duplicates=MixedVariableDuplicateElimination()))
    assert len(problem.seen) == 60


def test_another_setting_is_refused():
    with pytest.raises(TypeError, match="eliminate_duplicates must be"):
        RDExPlus(eliminate_duplicates="yes").setup(Toy())


def test_only_a_given_setting_is_recorded():
    assert "eliminate_duplicates" not in RDExPlus().settings() | RDExCMOP().settings()
    assert RDExPlus(eliminate_duplicates=False).settings()["eliminate_duplicates"] is False


def test_memory_is_bounded_and_shared_with_the_history(monkeypatch):
    monkeypatch.setattr(evaluated_set, "REMEMBERED", 10_000)
    keys, memory = evaluated_set.hashes(np.arange(60_000.0)[:, None]), evaluated_set.EvaluatedSet()
    for batch in np.split(keys, 100):
        assert not memory.holds(batch).any()
        memory = memory.adding(batch)
    assert memory.holds(keys[-10_000:]).all()
    assert memory.holds(keys).sum() < 25_000
    assert copy.deepcopy(memory) is memory


def test_hashes_are_those_that_checkpoints_hold():
    """The first output of SplitMix64 from the seed 0."""
    assert (
        evaluated_set.hashes(np.array([[0.0], [-0.0]])).view(np.uint64).tolist()
        == [0xE220A8397B1DCDAF] * 2
    )
