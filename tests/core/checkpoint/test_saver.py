"""What comes back besides the points."""

import shutil
import threading
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.termination import TerminateIfAny, Termination
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive

from pymoo_rdex import Checkpoint, CheckpointError, RDExCMOP, RDExPlus
from pymoo_rdex.core.checkpoint import plain
from tests.helpers import DATA, Toy, assert_same_run, crash_at, half_space, solve


class Logged(Toy):
    """`note` gives each point's output `log`."""

    def __init__(self, note):
        super().__init__()
        self._note = note

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["log"] = np.fromiter(map(self._note, X), object)
        out["mass. kg"], out["dF"] = X.sum(axis=1), np.stack((X, -X), axis=1)


NOTES = {
    "dict": lambda x: {"mesh": 3, 4: (x[0], None), "field": x},
    "path": lambda x: Path("runs") / str(x[0]),
    "None": lambda x: None if x[0] < 0.5 else "converged",
    "ragged": lambda x: [1] * int(5 * x[0]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("note", NOTES.values(), ids=NOTES)
def test_plain_outputs_come_back_equal(note, path):
    first, again = (solve(Logged(note), RDExCMOP(8, checkpoint=path), 80) for _ in range(2))
    assert len(again.problem.seen) == 0
    for old, new in zip([*first.pop, *first.opt], [*again.pop, *again.opt], strict=True):
        for name in "log", "mass. kg", "dF":
            assert repr(new.get(name)) == repr(old.get(name))


def test_one_warning_names_an_output_that_is_not_plain(path):
    algorithm = RDExCMOP(8, checkpoint=Checkpoint(path, every=1))
    with pytest.warns(UserWarning, match="lack the output 'log' of") as caught:
        solve(Logged(lambda x: threading.Event()), algorithm, 80)
    assert len(caught) == 1
    assert solve(Logged(None), algorithm, 80).pop.get("mass. kg").dtype == float


ATOMS = st.one_of(
    *(st.none(), st.booleans(), st.integers(), st.floats(), st.text(), st.binary()),
    *(st.dates(), st.just(datetime(2026, 1, 2, 3, 4)), st.floats(width=32).map(np.float32)),
)


@given(
    st.recursive(
        ATOMS | st.lists(st.floats()).map(np.array),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(ATOMS, inner),
        max_leaves=8,
    )
)
def test_plain_data_keeps_its_types(value):
    assert repr(plain.unpack(plain.from_bytes(plain.to_bytes(plain.pack(value))))) == repr(value)


def tolerance():
    return DefaultMultiObjectiveTermination(ftol=0.05, period=6, n_skip=1, n_max_gen=300)


def test_a_run_that_a_tolerance_ended_stays_ended_and_warns_again(path):
    def run():
        problem = Toy(G=lambda X: np.where(X[:, :1] < 0.2, np.nan, half_space(X)))
        with pytest.warns(UserWarning, match="evaluations failed") as caught:
            result = solve(problem, RDExCMOP(20, checkpoint=path), tolerance())
        return result, len(problem.seen), [str(warning.message) for warning in caught]

    (first, n_first, said), (again, n_again, said_again) = run(), run()
    assert n_first < 300 * 20
    assert (n_again, said_again) == (0, said)
    assert_same_run(again, first)


def test_a_crash_does_not_reset_a_tolerance(path):
    whole = solve(Toy(), RDExCMOP(20), tolerance())
    algorithm = RDExCMOP(20, checkpoint=Checkpoint(path, every=1))
    crash_at(whole.algorithm.n_gen - 2, Toy(), algorithm, tolerance())
    assert_same_run(solve(Toy(), algorithm, tolerance()), whole)


def test_another_termination_reopens_the_run(path):
    solve(Toy(), RDExCMOP(20, checkpoint=path), tolerance())
    longer = DefaultMultiObjectiveTermination(period=6, n_max_gen=300)
    assert len(solve(Toy(), RDExCMOP(20, checkpoint=path), longer).problem.seen) > 0


class Pause(Termination):
    at = 3

    def _update(self, algorithm):
        return float(algorithm.n_gen == self.at)


@pytest.mark.parametrize("by_callback", [False, True])
def test_a_run_that_the_user_stopped_goes_on(by_callback, path, monkeypatch):
    def stop(algorithm):
        if by_callback and algorithm.n_gen == Pause.at:
            algorithm.termination.terminate()

    ending = TerminateIfAny(get_termination("n_eval", 80), *([] if by_callback else [Pause()]))
    algorithm = RDExCMOP(8, checkpoint=path)
    assert solve(Toy(), algorithm, ending, callback=stop).algorithm.evaluator.n_eval < 80
    monkeypatch.setattr(Pause, "at", None)
    assert_same_run(solve(Toy(), algorithm, ending), solve(Toy(), RDExCMOP(8), 80))


@pytest.mark.filterwarnings("error")
def test_an_archive_keeps_its_points(path):
    algorithm = RDExCMOP(8, archive=MultiObjectiveArchive(), checkpoint=Checkpoint(path, every=2))
    crash_at(8, Toy(), algorithm, 120)
    whole = solve(Toy(), RDExCMOP(8, archive=MultiObjectiveArchive()), 120)
    for _ in range(2):
        archive = solve(Toy(), algorithm, 120).archive
        assert sorted(archive.get("X").tolist()) == sorted(whole.archive.get("X").tolist())


def test_an_archive_that_was_not_saved_gets_a_warning(path):
    shutil.copy(DATA / "checkpoints-v1" / "RDExCMOP.npz", path)
    with pytest.warns(UserWarning, match="holds no archive"):
        solve(Toy(), RDExCMOP(8, archive=MultiObjectiveArchive(), checkpoint=path), 240)


CASES = DATA / "checkpoints-v1" / "cases"


def test_version_1_of_a_wrapped_problem_opens_and_is_then_checked(path):
    def run(problem, seed):
        algorithm = RDExCMOP(8, checkpoint=path)
        return solve(ConstraintsAsObjective(problem), algorithm, 240, np.random.default_rng(seed))

    shutil.copy(CASES / "wrapped.npz", path)
    assert run(Toy(), 1).pop.has("__G__")
    for problem, seed in (Toy(), 2), (Logged(None), 1):
        with pytest.raises(CheckpointError):
            run(problem, seed)


@pytest.mark.parametrize(("name", "repair"), [("int", None), ("rounded", RoundingRepair())])
def test_version_1_of_an_integer_problem_keeps_its_points(name, repair, path):
    shutil.copy(CASES / f"{name}.npz", path)
    with np.load(path) as file:
        stored = set(map(tuple, file["population.X"]))
    problem, algorithm = Toy(xu=9, vtype=int), RDExPlus(8, repair=repair, checkpoint=path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        algorithm.setup(problem, termination=("n_eval", 240), seed=1)
    assert ["did not round" in str(one.message) for one in caught] == ([] if repair else [True])
    assert set(map(tuple, algorithm.pop.get("X"))) == stored
    result = algorithm.run()
    assert (problem.seen % 1 == 0).all()
    assert not stored & set(map(tuple, problem.seen))
    np.testing.assert_array_equal(problem.evaluate(result.X)[0], result.F)


def test_version_3_goes_on_in_the_middle_of_a_batch(path):
    shutil.copy(DATA / "checkpoints-v3" / "cases" / "open-batch.npz", path)
    result = solve(Toy(), RDExCMOP(8, checkpoint=path), 240)
    assert len(result.problem.seen) == 240 - 10 * 8 - 3
    assert result.pop.get("X").sum() == pytest.approx(6.059635399, abs=1e-7)
