"""A file goes on only with the run that wrote it."""

import json
from decimal import Decimal

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.zero_to_one import ZeroToOne

from pymoo_rdex import Checkpoint, CheckpointError, RDExCMOP, RDExPlus
from tests.helpers import Material, Mixed, Toy, assert_same_run, crash_at, solve


class Other(Toy):
    pass


class Private(Toy):
    def __init__(self, inner):
        super().__init__()
        self._inner, inner._outer = [inner], self


def twice(problem):
    return ConstraintsAsObjective(ZeroToOne(problem))


@pytest.mark.parametrize("wrap", [ConstraintsAsObjective, ZeroToOne, twice, Private])
def test_a_wrapped_problem_is_told_from_another(wrap, path):
    solve(wrap(Toy()), RDExCMOP(8, checkpoint=path), 40)
    solve(wrap(Toy()), RDExCMOP(8, checkpoint=path), 80)
    with pytest.raises(CheckpointError, match=r"another problem.*'Toy' and is now 'Other'"):
        solve(wrap(Other()), RDExCMOP(8, checkpoint=path), 80)


def test_a_functional_problem_is_known_by_the_names_of_its_functions(path):
    def mass(x):
        return x[0]

    def cost(x):
        return x[1]

    solve(FunctionalProblem(2, [mass, cost], xl=0, xu=1), RDExCMOP(8, checkpoint=path), 40)
    with pytest.raises(CheckpointError, match="another problem"):
        solve(FunctionalProblem(2, [cost, mass], xl=0, xu=1), RDExCMOP(8, checkpoint=path), 40)


SEEDS = {
    "Generator": np.random.default_rng,
    "SeedSequence": np.random.SeedSequence,
    "Philox": np.random.Philox,
    "MT19937": lambda n: np.random.Generator(np.random.MT19937(n)),
    "jumped": lambda n: np.random.PCG64(0).jumped(n),
    "array": lambda n: np.arange(20) + n,
}


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_only_the_same_seed_resumes(seed, path):
    algorithm = RDExCMOP(8, checkpoint=Checkpoint(path, every=1))
    crash_at(5, Toy(), algorithm, 80, seed(1))
    with pytest.raises(CheckpointError, match="other settings: seed"):
        solve(Toy(), algorithm, 80, seed(2))
    assert_same_run(solve(Toy(), algorithm, 80, seed(1)), solve(Toy(), RDExCMOP(8), 80, seed(1)))


def test_an_unseeded_run_resumes(path):
    first = solve(Toy(), RDExCMOP(8, checkpoint=path), 40, None)
    assert_same_run(solve(Toy(), RDExCMOP(8, checkpoint=path), 40, None), first)


@pytest.mark.parametrize(
    "make_options",
    [
        lambda: ["a", "b", "c"],
        lambda: [1, 1.0, True],
        lambda: [Material(1), Material(2), None],
        lambda: [Decimal(1), Decimal(2), Decimal(3)],
    ],
)
def test_a_reordered_catalogue_is_another_problem(make_options, path):
    algorithm = RDExPlus(8, checkpoint=Checkpoint(path, problem_id="beam"))
    solve(Mixed(make_options()), algorithm, 40)
    solve(Mixed(make_options()), algorithm, 80)
    first, second, third = make_options()
    with pytest.raises(CheckpointError, match=r"another problem.*part"):
        solve(Mixed([second, first, third]), algorithm, 80)


def test_integers_are_another_problem_than_reals(path):
    solve(Toy(xu=9, G=None), RDExPlus(8, checkpoint=path), 40)
    with pytest.raises(CheckpointError, match="another problem"):
        solve(Toy(xu=9, G=None, vtype=int), RDExPlus(8, checkpoint=path), 40)


def test_a_setting_that_was_at_its_default_counts(path):
    solve(Toy(), RDExPlus(8, checkpoint=path), 40)
    with pytest.raises(CheckpointError, match="eliminate_duplicates"):
        solve(Toy(), RDExPlus(8, checkpoint=path, eliminate_duplicates=True), 40)


def test_a_later_format_asks_for_an_upgrade(path):
    np.savez(path, header=json.dumps({"format": "pymoo-rdex checkpoint", "version": 5}))
    with pytest.raises(CheckpointError, match=r"version 5.*upgrade"):
        solve(Toy(), RDExCMOP(8, checkpoint=path), 40)
