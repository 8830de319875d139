"""Stored values are never taken for those of a problem that has changed."""

import functools
import multiprocessing.pool
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_rdex import Checkpoint, CheckpointError, RDExPlus, RDExSurrogate
from tests.helpers import Mixed, Toy, solve


class Limited(Problem):
    """F = (x, 1 − x) and G = limit − x. `attributes` stand for where a user keeps the limit."""

    def __init__(self, limit=0.2, **attributes):
        super().__init__(n_var=1, n_obj=2, n_ieq_constr=1, xl=0, xu=1)
        vars(self).update(attributes, _limit=limit, n_calls=0)

    def _evaluate(self, X, out, *args, **kwargs):
        self.n_calls, self.latest = self.n_calls + len(X), X
        out["F"], out["G"] = np.hstack((X, 1 - X)), self._limit - X


@dataclass(slots=True)
class Specification:
    limit: float
    folder: Path


class Settings:
    def __init__(self, limit):
        self.limits, self.myself = [SimpleNamespace(least=limit)], self


PLACES = {
    "dataclass": lambda limit: {"spec": Specification(limit, Path("runs"))},
    "dict": lambda limit: {"spec": {"least": limit, "most": None, "folder": Path("runs")}},
    "new key": lambda limit: {"spec": {"a": 1} | ({"least": limit} if limit > 0.5 else {})},
    "None": lambda limit: {"least": limit if limit > 0.5 else None},
    "new attribute": lambda limit: {"least": limit} if limit > 0.5 else {},
    "own class": lambda limit: {"spec": Settings(limit)},
    "set": lambda limit: {"spec": {Decimal(str(limit)), None}},
    "table": lambda limit: {"spec": pd.DataFrame({"name": ["x"], "least": [limit]})},
    "partial": lambda limit: {"check": functools.partial(max, limit)},
}


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_a_resume_after_a_limit_changed_is_refused(place, path):
    for budget in 16, 24:
        solve(Limited(0.2, **place(0.2)), RDExPlus(8, checkpoint=path), budget)
    with pytest.raises(CheckpointError, match="stale") as raised:
        solve(Limited(0.6, **place(0.6)), RDExPlus(8, checkpoint=path), 32)
    assert "problem_id" not in str(raised.value)


def test_counters_caches_folders_and_pools_do_not_make_another_problem(path):
    problem = Limited(spec={"folder": Path("a"), "calls": 0}, pool=None, known={})
    problem.callback = lambda X, out: (
        problem.known.update({X[0, 0]: 1}) or problem.spec.update(calls=problem.n_calls)
    )
    solve(problem, RDExPlus(8, checkpoint=path), 16)
    problem.pareto_front()
    assert solve(problem, RDExPlus(8, checkpoint=path), 24).problem.n_calls == 24
    with multiprocessing.pool.ThreadPool(1) as pool:
        problem = Limited(spec={"folder": Path("b"), "calls": 0}, pool=pool, known={})
        assert solve(problem, RDExPlus(8, checkpoint=path), 32).problem.n_calls == 8


@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_bounds_that_were_narrowed_after_init_are_another_problem(make, path):
    algorithm, narrowed = make(8, checkpoint=Checkpoint(path, problem_id="mine")), Mixed()
    solve(Mixed(), algorithm, 16)
    narrowed.vars["x"] = Real(bounds=(0, 0.5))
    with pytest.raises(CheckpointError, match=r"bounds\.x was \[0\.0, 1\.0\]"):
        solve(narrowed, algorithm, 24)


def test_the_designs_of_a_refused_checkpoint_can_be_used_again(make, path):
    old = solve(Limited(0.2, least=0.2), make(8, checkpoint=path), 24)
    with pytest.raises(CheckpointError, match=rf"sampling='.*{path.name}'"):
        solve(Limited(0.6, least=0.6), make(8, checkpoint=path), 48)
    algorithm = make(8, sampling=path).setup(Limited(0.6), termination=("n_eval", 48), seed=1)
    assert np.isin(algorithm.ask().get("X"), old.pop.get("X")).sum() >= 5
    assert solve(Limited(0.6), make(8, sampling=path), 48).X.min() >= 0.6
    with pytest.raises(CheckpointError, match="other variables: n_var was 1"):
        solve(Toy(), make(8, sampling=path))


@pytest.mark.filterwarnings("error")
def test_a_warm_start_from_a_problem_with_other_attributes_gets_a_warning(make):
    start = solve(Limited(0.2, least=0.2), make(8), 16).pop
    wider = Limited(0.2, least=0.2)
    wider.xu += 1
    solve(wider, make(8, sampling=start), 16)
    with pytest.warns(UserWarning, match=r"least was 0\.2 and is now 0\.6.*trusted"):
        make(8, sampling=start).setup(Limited(0.6, least=0.6), termination=("n_eval", 16))


def test_pending_points_that_tighter_cheap_constraints_bar_are_withdrawn(path):
    def algorithm(most):
        return RDExSurrogate(10, cheap_constraints=lambda x: x[0] - most, checkpoint=path)

    assert (
        algorithm(1).setup(Toy(), termination=("n_eval", 20), seed=1).ask().get("X")[:, 0].max()
        > 0.5
    )
    seen = solve(Toy(), algorithm(0.5), 20).problem.seen
    assert (len(seen), seen[:, 0].max() <= 0.5) == (20, True)


def test_a_told_point_that_cheap_constraints_bar_stays_infeasible(path):
    def started():
        options = {"archive": MultiObjectiveArchive(), "checkpoint": path}
        algorithm = RDExSurrogate(cheap_constraints=lambda x: 0.5 - x[1], **options)
        return algorithm.setup(Toy(), termination=("n_eval", 12), seed=1)

    first = started()
    first.tell(Evaluator().eval(Toy(), Population.new(X=[[0.5, 0.0, 0.0]])))
    for algorithm in first, started():
        assert algorithm.pop[0].cv == algorithm.archive[0].cv == 0.5
    assert algorithm.run().archive.get("X")[:, 1].min() >= 0.5


class OwnViolation(Toy):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["CV"] = np.maximum(0.5 - X[:, 0], 0)


def test_a_violation_that_the_problem_sets_is_obeyed(make, path):
    for _ in range(2):
        result = solve(OwnViolation(), make(20, checkpoint=path), 60)
        assert result.X[:, 0].min() >= 0.5
        np.testing.assert_array_equal(
            result.pop.get("cv"), np.maximum(0.5 - result.pop.get("X")[:, 0], 0)
        )
