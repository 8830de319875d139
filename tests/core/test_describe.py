"""Whether a problem or a setting is the one that was stored."""

import functools
import importlib.util
import json
import logging
import shutil
import sys
import threading
from array import array
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from pymoo.problems.functional import FunctionalProblem
from scipy import interpolate
from scipy.optimize import Bounds
from tqdm import tqdm

from pymoo_rdex import CheckpointError, RDExCMOP
from pymoo_rdex.core.describe import ProblemDescription, describe, difference
from pymoo_rdex.study import StudyError, run_study
from tests.helpers import DATA, Toy, solve

LIBRARY = """
class Solver:
    def __init__(self, limit, **handles):
        vars(self).update(handles, limit=limit, n_calls=0, cache={})

    def note(self, X, out):
        self.n_calls += len(X)
        self.cache[X.tobytes()] = self.latest = X

    def close(self):
        pass
"""


def holding(**attributes):
    problem = Toy()
    vars(problem).update(attributes)
    return problem


@pytest.fixture(params=["site-packages", "project"])
def Solver(request, tmp_path, monkeypatch):
    file = tmp_path / request.param / "solvers.py"
    file.parent.mkdir()
    file.write_text(LIBRARY)
    spec = importlib.util.spec_from_file_location("solvers", file)
    monkeypatch.setitem(sys.modules, "solvers", importlib.util.module_from_spec(spec))
    spec.loader.exec_module(sys.modules["solvers"])
    return sys.modules["solvers"].Solver


@pytest.mark.parametrize("place", [lambda s: s, lambda s: [s], lambda s: {"a": s}])
def test_a_limit_counts_wherever_its_class_lives_and_handles_do_not(Solver, place, path):
    import joblib  # not at the top, where it would add start methods to other tests

    def resume(limit, n):
        with ThreadPoolExecutor(n) as pool, open(path.with_name(f"{n}.txt"), "w") as file:
            handles = {"pool": pool, "file": file, "lock": threading.Lock(), "bar": tqdm(file=file)}
            handles |= {"jobs": joblib.Parallel(n), "logger": logging.getLogger(str(n))}
            solver = Solver(limit, rng=np.random.default_rng(n), **handles)
            problem = holding(solver=place(solver), callback=solver.note)
            with handles["bar"]:
                return solve(problem, RDExCMOP(8, checkpoint=path), 16 * n)

    resume(0.2, 1)
    assert len(resume(0.2, 2).problem.seen) == 16
    with pytest.raises(CheckpointError, match=r"'?limit.* 0\.2.* 0\.6"):
        resume(0.6, 3)


@pytest.mark.parametrize("old", [None, Bounds(0, 1), [Bounds(0, 1)] * 20])
def test_an_object_of_a_library_counts(old):
    stored = json.loads(json.dumps(ProblemDescription(holding(spec=old)).values))
    assert ProblemDescription(holding(spec=old)).difference(stored) is None
    for new in Bounds(0, 2), [Bounds(0, 2)] * 20:
        assert "spec" in ProblemDescription(holding(spec=new)).difference(stored)


LIMITS = {
    "spline": lambda k: interpolate.CubicSpline([0, 1, 2], [k, 1, 3]),
    "B-spline": lambda k: interpolate.make_interp_spline([0, 1, 2, 3], [k, 1, 3, 2]),
    "smoothing": lambda k: interpolate.UnivariateSpline(range(30), k * np.sin(range(30))),
    "surface": lambda k: interpolate.RectBivariateSpline(range(4), range(4), k * np.eye(4)),
    "grid": lambda k: interpolate.RegularGridInterpolator([[0, 1]], [k, 3.0]),
    "duration": lambda k: timedelta(hours=k),
    "interval": lambda k: pd.Interval(0, k),
    "deque": lambda k: deque([k]),
    "array": lambda k: array("d", [k]),
}


@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_a_limit_without_public_fields_counts(limit):
    stored = json.loads(json.dumps(ProblemDescription(holding(spec=limit(1))).values))
    assert ProblemDescription(holding(spec=limit(1))).difference(stored) is None
    changed = ProblemDescription(holding(spec=limit(2)))
    assert "spec" in changed.difference(stored)
    assert changed.difference(stored | {"spec": None}, version=3) is None


def with_installed_objects(most):
    checks = [lambda x: x] * 20
    return holding(spec=Bounds(0, most), cases=[Bounds(0, 1)] * 20, checks=checks, least=0.1)


def test_a_file_without_objects_and_code_goes_on_and_then_has_them(path):
    shutil.copy(DATA / "checkpoints-v3/cases/installed-objects.npz", path)
    algorithm = RDExCMOP(8, epsilon_schedule=lambda *_: 0.0, checkpoint=path)
    changed = with_installed_objects(1)
    changed.least = 0.2
    with pytest.raises(CheckpointError, match=r"least was 0\.1"):
        solve(changed, algorithm, 32)
    assert len(solve(with_installed_objects(1), algorithm, 32).problem.seen) == 16
    with pytest.raises(CheckpointError, match=r"spec\.ub"):
        solve(with_installed_objects(2), algorithm, 48)


def compiled(text, **names):
    exec(text, names)
    return names["f"]


class Decay:
    def __init__(self, power):
        self.power = power

    def at(self, first, t):
        return first * (1 - t) ** self.power


SCHEDULES = {
    "constant": lambda k: compiled(f"f = lambda first, t: first * (1 - t) ** {k}"),
    "operator": lambda k: compiled(f"f = lambda first, t: first {'*+'[k - 2]} (1 - t)"),
    "call": lambda k: compiled(f"f = lambda first, t: {['min', 'max'][k - 2]}(first, 1 - t)"),
    "def": lambda k: compiled(f"def f(first, t): return first * (1 - t) ** {k}"),
    "global": lambda k: compiled("f = lambda first, t: first * (1 - t) ** K", K=k),
    "closure": lambda k: lambda first, t: first * (1 - t) ** k,
    "default": lambda k: lambda first, t, k=k: first * (1 - t) ** k,
    "partial": lambda k: functools.partial(SCHEDULES["constant"](k)),
    "method": lambda k: Decay(k).at,
}


@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
def test_another_function_is_another_setting(schedule, tmp_path, path):
    def study(k, runs):
        algorithms = {"A": RDExCMOP(8, epsilon_schedule=schedule(k))}
        return run_study(algorithms, "bnh", tmp_path / "s", runs=runs, evals=16, progress=False)

    assert [study(2, 1), study(2, 2)] == [(1, 0), (1, 1)]
    with pytest.raises(StudyError, match=r"other settings: .*epsilon_schedule"):
        study(3, 3)
    for budget in 16, 24:
        solve(Toy(), RDExCMOP(8, epsilon_schedule=schedule(2), checkpoint=path), budget)
    with pytest.raises(CheckpointError, match=r"other settings: .*epsilon_schedule"):
        solve(Toy(), RDExCMOP(8, epsilon_schedule=schedule(3), checkpoint=path), 32)


def test_layout_counters_and_the_version_of_python_do_not_change_a_function():
    text = "def f(t):\n global n\n n += 1\n seen.append(t)\n return 1 - t"
    stored = describe(compiled(text, n=0, seen=[]))
    moved = "\n\n" + text.replace("(t)", "(x)").replace("- t", "- x  # the rest")
    assert difference(stored, describe(compiled(moved, n=5, seen=[0.5]))) is None
    other = describe(compiled(text.replace("1 - t", "2 - t"), n=0, seen=[]))
    assert difference(stored, other)
    assert difference(stored.replace(sys.implementation.cache_tag, "cpython-30"), other) is None


def test_a_problems_lambda_counts_by_its_code_and_a_named_function_may_be_mended(path):
    def resume(least, body):
        objectives = [lambda x: x[0], compiled(f"def f(x): return {body}")]
        problem = FunctionalProblem(1, objectives, constr_ieq=[lambda x: least - x[0]], xl=0, xu=1)
        solve(problem, RDExCMOP(8, checkpoint=path), 16)

    resume(0.2, "1 - x[0]")
    resume(0.2, "float(1 - x[0])")
    with pytest.raises(CheckpointError, match="another problem: constr_ieq"):
        resume(0.6, "1 - x[0]")
