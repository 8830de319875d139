"""What RDExPlus adds to the contract: invariance, equalities, large and discrete problems."""

import shutil
import warnings

import moocore
import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.problems import get_problem
from pymoo.termination.default import DefaultMultiObjectiveTermination

from pymoo_rdex import SDC, Checkpoint, RDExCMOP, RDExPlus
from tests.helpers import DATA, Toy, assert_same_run, assert_sound, crash_at, line_objectives, solve


def converted(problem, x_unit, x_origin, f_unit, f_origin, g_unit=1.0):
    def values(name):
        return lambda X: problem.evaluate(
            np.clip((X - x_origin) / x_unit, problem.xl, problem.xu), return_values_of=[name]
        )

    return Toy(
        F=lambda X: values("F")(X) * f_unit + f_origin,
        G=lambda X: values("G")(X) * g_unit,
        n_var=problem.n_var,
        xl=problem.xl * x_unit + x_origin,
        xu=problem.xu * x_unit + x_origin,
    )


def test_units_that_are_powers_of_two_give_the_very_same_run():
    beam, x_unit = get_problem("welded_beam"), 2.0 ** np.array([-20, 3, 0, 30])
    f_unit = 2.0 ** np.array([40, -30])
    plain = solve(converted(beam, 1, 0, 1, 0), RDExPlus(), 4000)
    other = solve(converted(beam, x_unit, 0, f_unit, 0, 2.0**17), RDExPlus(), 4000)
    np.testing.assert_array_equal(other.X / x_unit, plain.X)


def test_any_units_and_origins_give_as_good_a_front():
    problem, f_unit, f_origin = SDC(8, n_var=8), np.array([1e-6, 3e8]), np.array([5.0, -1e12])
    x_unit, x_origin = np.geomspace(1e-3, 1e5, 8), np.linspace(-1e3, 1e3, 8)

    def median_igd(x_unit, x_origin, f_unit, f_origin):
        posed = converted(problem, x_unit, x_origin, f_unit, f_origin)
        fronts = [
            (solve(posed, RDExPlus(), 40_000, seed).F - f_origin) / f_unit for seed in range(5)
        ]
        return np.median([moocore.igd(F, problem.pareto_front()) for F in fronts])

    assert median_igd(x_unit, x_origin, f_unit, f_origin) < 2 * median_igd(1, 0, 1, 0) < 0.03


def test_it_covers_the_front_where_rdex_collapses():
    front = SDC(12).pareto_front()
    plus, rdex = (
        moocore.igd(solve(SDC(12), a, 200_000).F, front) for a in (RDExPlus(), RDExCMOP())
    )
    assert plus < rdex / 5


def test_curved_equalities_with_three_objectives():
    """The front is the unit sphere's octant, and the other variables follow the first ones."""
    problem = Toy(
        F=lambda X: X[:, :3],
        G=None,
        H=lambda X: np.c_[(X[:, :3] ** 2).sum(axis=1) - 1, X[:, 3:] - np.sin(X[:, :3]) ** 2],
        n_var=6,
    )
    result = solve(problem, RDExPlus(), 10_000)
    assert_sound(result)
    assert moocore.igd(result.F, SDC(15).pareto_front()) < 0.08


def with_equalities(F, h, form, **more):
    """The same region, written in one of three ways."""
    if form == "H":
        return Toy(F, None, h, **more)
    if form == "pair":
        return Toy(F, lambda X: np.c_[h(X) - 1e-4, -h(X) - 1e-4], **more)
    return Toy(F, lambda X: abs(h(X)) - 1e-4, **more)


FORMS = pytest.mark.parametrize("form", ["H", "pair", "abs"])


@FORMS
@pytest.mark.parametrize("n_var", [12, 400])
def test_linear_equalities_are_met_before_the_evaluation(form, n_var):
    prices = np.linspace(0, 1, n_var)
    problem = with_equalities(
        lambda X: np.c_[X @ prices, X @ (1 - prices) ** 2],
        lambda X: X.reshape(len(X), -1, 4).sum(axis=1) - 1,
        form,
        n_var=n_var,
    )
    result = solve(problem, RDExPlus(), 4000)
    assert_sound(result)
    assert len(result.F) > 20
    misses = abs(problem.seen[1000:].reshape(3000, -1, 4).sum(axis=1) - 1).max(axis=1)
    assert np.median(misses) < 2e-4


@FORMS
def test_curved_equalities_in_any_form(form):
    problem = with_equalities(
        line_objectives, lambda X: X[:, 2:] - X[:, :1] ** [2, 3], form, n_var=4
    )
    result = solve(problem, RDExPlus(), 8000)
    assert_sound(result)
    assert moocore.igd(result.F, problem.pareto_front()) < 0.02


def test_a_curved_equality_in_hundreds_of_variables():
    prices = np.linspace(0.2, 1, 300)
    problem = Toy(
        lambda X: -np.c_[X @ prices, X @ prices[::-1]],
        None,
        lambda X: (X**2).sum(axis=1, keepdims=True) - 1,
        n_var=300,
    )
    result = solve(problem, RDExPlus(), 25_000)
    assert_sound(result)
    assert -result.F.min() > 0.98 * np.linalg.norm(prices)


def test_a_run_that_stalls_while_infeasible_tries_elsewhere():
    def wide_false_minimum(X):
        far, near = (((X - centre) ** 2).sum(axis=1, keepdims=True) for centre in (0.2, 0.9))
        return np.minimum(0.1 + far, 30 * near - 0.001)

    start = np.random.default_rng(1).random((20, 3)) * 0.3
    problem, algorithm = Toy(G=wide_false_minimum), RDExPlus(20, sampling=start)
    with warnings.catch_warnings(action="ignore"):  # about one run in five finds nothing
        results = [solve(problem, algorithm, 20_000, seed) for seed in range(4)]
    assert sum(result.F is not None for result in results) >= 2


def test_a_run_with_budget_left_finds_a_better_family_of_designs():
    """The start lies in a wide basin, and no step in two variables reaches the deeper one."""

    def objectives(X):
        wide, deep = (((X[:, 1:] - centre) ** 2).sum(axis=1) for centre in (0.2, 0.7))
        return np.c_[X[:, 0], 1 - X[:, 0]] + np.minimum(wide + 0.1, deep)[:, None]

    start = np.random.default_rng(1).random((20, 13)) * np.r_[1, [0.3] * 12]
    result = solve(Toy(objectives, None, n_var=13), RDExPlus(20, sampling=start), 8000)
    assert result.F.sum(axis=1).max() < 1.05


def test_a_stalled_run_tries_the_other_setting_of_a_switch():
    """The better setting needs other sizes, and is the worse at random ones."""

    def objectives(X):
        is_best = X[:, 1].round() == 1
        misfit = ((X[:, 2:] - np.where(is_best, 0.85, 0.4)[:, None]) ** 2).sum(axis=1)
        distance = np.where(is_best, 4 * misfit, 0.1 + misfit)
        return np.c_[X[:, 0], 1 - X[:, 0]] + distance[:, None]

    results = [solve(Toy(objectives, None, n_var=10), RDExPlus(), 12_000, s) for s in range(4)]
    assert sum(np.median(result.F.sum(axis=1)) < 1.1 for result in results) >= 3


def test_a_known_violation_guides_failed_points_to_a_small_feasible_ball():
    def quick_check(X):
        return ((X - 0.7) ** 2).sum(axis=1, keepdims=True) - 0.1**2

    def if_it_passes(values):
        return lambda X: np.where(quick_check(X) <= 0, values(X), np.inf)

    costly = if_it_passes(lambda X: X[:, :1] - 0.75)
    problem = Toy(
        if_it_passes(line_objectives), lambda X: np.c_[quick_check(X), costly(X)], n_var=8
    )
    with pytest.warns(UserWarning, match="failed"):
        assert_sound(solve(problem, RDExPlus(20), 2000))


def test_the_auxiliary_population_leaves_an_infeasible_hole_in_the_objectives():
    problem = Toy(
        lambda X: line_objectives(X) - 1e-3 / (X[:, 2:].sum(axis=1, keepdims=True) + 1e-15),
        lambda X: 1e-3 - X[:, 2:].prod(axis=1, keepdims=True),
        n_var=6,
    )
    algorithm = solve(problem, RDExPlus(), 20_000).algorithm
    assert np.median(algorithm.state.auxiliary.members.F) > -1


def test_a_knapsack_ends_near_its_linear_bound():
    values, weights = np.random.default_rng(1).integers(10, 100, (2, 60))
    capacity, order = weights.sum() / 2, np.argsort(-values / weights)
    bound = np.interp(capacity, weights[order].cumsum(), values[order].cumsum())
    problem = Toy(
        lambda X: -(X @ values)[:, None] * 1.0,
        lambda X: (X @ weights)[:, None] - capacity,
        n_var=60,
        vtype=bool,
    )
    assert -solve(problem, RDExPlus(), 6000).F[0] > 0.99 * bound


def test_whole_numbers_are_made_to_meet_a_linear_equality():
    sizes = np.array([3, 5, 7, 11, 1, 2])
    problem = Toy(G=None, H=lambda X: X @ sizes[:, None] - 200.0, n_var=6, xu=30, vtype=int)
    assert_sound(solve(problem, RDExPlus(), 2000))
    assert np.mean(problem.seen @ sizes == 200) > 0.4


def test_a_tolerance_does_not_end_the_run_unrefined():
    def median_error(termination):
        results = [solve(problem, RDExPlus(), termination, seed) for seed in range(3)]
        n_eval = int(np.median([result.algorithm.evaluator.n_eval for result in results]))
        return np.median([result.F.sum(axis=1).mean() - 1 for result in results]), n_eval

    problem = Toy(lambda X: line_objectives(X) - X[:, 2:] + 0.5)
    error, n_eval = median_error(DefaultMultiObjectiveTermination())
    assert n_eval < 30_000
    assert error < 1.5 * median_error(n_eval)[0] + 1e-4


def test_a_short_run_breeds_small_batches_and_still_returns_a_whole_front():
    problem = Toy()
    assert len(solve(problem, RDExPlus(), 2000).F) == 100
    assert {len(X) for X in problem._batches[1:]} == {20}


def test_variables_that_span_decades_are_found_in_their_lowest_decades():
    def objectives(X):
        hits = np.exp(-((np.log10(X) - [-6, -3, -5]) ** 2)).round(6)
        return np.c_[-hits[:, :2].sum(axis=1), -hits[:, 1:].sum(axis=1)]

    assert solve(Toy(objectives, None, xl=1e-8, xu=100.0), RDExPlus(), 2000).F.max() < -1.9


def test_local_search_spends_little_on_constraints_that_only_count():
    problem = Toy(G=lambda X: (X.reshape(len(X), 2, 15) > 0.1).sum(axis=2) * 1.0, n_var=30)
    assert_sound(solve(problem, RDExPlus(), 5000))
    moves = abs(np.diff(problem.seen, axis=0)).max(axis=1)
    assert np.mean((moves > 0) & (moves < 1e-3)) < 0.15  # neighbouring probes


def test_many_objectives_converge():
    F = solve(get_problem("dtlz2", n_var=17, n_obj=8), RDExPlus(), 15_000).F
    assert np.linalg.norm(F, axis=1).mean() < 1.05


@pytest.mark.parametrize("n_offsprings", [1, 7, 50])
def test_n_offsprings_is_the_size_of_each_batch(n_offsprings):
    problem = Toy(H=lambda X: X[:, :1] ** 2 / 2 - X[:, 2:])
    result = solve(problem, RDExPlus(20, n_offsprings=n_offsprings), 20 + 350 * 2)
    assert [len(X) for X in problem._batches] == [20] + [n_offsprings] * (700 // n_offsprings)
    assert_sound(result)
    assert len(result.pop) == 20


@pytest.mark.parametrize("n_offsprings", [0, 2.5, "many"])
def test_a_bad_n_offsprings_is_named(n_offsprings):
    with pytest.raises(ValueError, match="n_offsprings must be a whole number"):
        RDExPlus(n_offsprings=n_offsprings)


def test_local_searches_go_on_bit_for_bit_from_a_checkpoint(path):
    def problem():
        return Toy(H=lambda X: np.c_[X[:, 3] - X[:, 0] ** 2, X[:, 4:].sum(axis=1) - 1], n_var=12)

    algorithm = RDExPlus(10, checkpoint=Checkpoint(path, every=1))
    for generation in 2, 17, 40:
        crash_at(generation, problem(), algorithm, 800)
    assert_same_run(solve(problem(), algorithm, 800), solve(problem(), RDExPlus(10), 800))


def test_a_batch_may_come_back_in_part_or_out_of_order():
    problem, rng = Toy(H=lambda X: X[:, :1] ** 2 / 2 - X[:, 2:]), np.random.default_rng(1)
    algorithm = RDExPlus(20).setup(problem, termination=("n_eval", 3000), seed=1)
    while algorithm.has_next():
        pop = algorithm.ask()
        kept = rng.permutation(len(pop))[: rng.integers(1, len(pop) + 1)]
        algorithm.tell(Evaluator().eval(problem, pop[kept]))
    assert_sound(algorithm.result())


@pytest.mark.parametrize("version", ["1", "2", "3", "4", "4-later"])
def test_a_checkpoint_of_an_earlier_revision_keeps_both_populations(path, version):
    name = "scouts" if version == "1" else "scouts.members"
    shutil.copy(DATA / f"checkpoints-v{version}" / "RDExPlus.npz", path)
    with np.load(path) as file:
        front, auxiliary = (set(map(tuple, file[f"{each}.X"])) for each in ("population", name))
    algorithm = RDExPlus(8, checkpoint=path).setup(Toy(), termination=("n_eval", 240), seed=1)
    assert set(map(tuple, algorithm.pop.get("X"))) == front
    assert set(map(tuple, algorithm.state.auxiliary.members.X)) >= auxiliary
