"""A run, its checkpoint and its log agree, whatever is done to them."""

import shutil
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from pymoo.core.population import Population
from pymoo.core.variable import Choice, Real

from pymoo_rdex import Checkpoint, CheckpointError, DesignProblem, RDExCMOP, RDExPlus, RDExSurrogate
from tests.helpers import DATA, solve

three = pytest.mark.parametrize("make", [RDExCMOP, RDExPlus, RDExSurrogate])
VARIABLES = {"w": Real(bounds=(1, 5)), "h": Real(bounds=(1, 5))}


def outputs(design):
    w, h = design["w"], design["h"]
    return {"mass": w * h, "sag": 10 / (w * h**3), "stress": 60 / (w * h**2)}


def beam(simulate=outputs, limit=10, **options):
    question = {"vars": VARIABLES, "minimize": ["mass", "sag"], "at_most": {"stress": limit}}
    return DesignProblem(simulate, **question | options)


def with_values(pop, limit=10, has_failed=lambda design: False):
    """Evaluated by hand, so the problem knows nothing of it."""
    for individual in pop:
        mass, sag, stress = outputs(individual.X).values()
        individual.F = np.array([np.nan if has_failed(individual.X) else mass, sag])
        individual.G = np.array([(stress - limit) / limit])
    return pop


def own_points(*rows):
    return Population.new(X=np.array([dict(zip("wh", row, strict=True)) for row in rows]))


def key(design):
    return design["w"], design["h"]


def front_of(result):
    return set() if result.X is None else set(map(key, result.X))


def table_front(problem):
    table = problem.table()
    return set(zip(table.w[table.front], table.h[table.front], strict=True))


class Campaign(RuleBasedStateMachine):
    """The model is `results`: the outputs of each design that has ended, or None for a failure."""

    BUDGET, BATCH = 30, 4

    def __init__(self, make, has_log):
        super().__init__()
        self.make, self.folder = make, Path(tempfile.mkdtemp())
        self.log = self.folder / "runs.csv" if has_log else None
        self.limit, self.results, self.told, self.algorithm = 10, {}, [], None
        self.n_foreign = 0
        self.start(keeps_checkpoint=False)

    def start(self, keeps_checkpoint):
        path = self.folder / "run.npz"
        if self.algorithm is not None:
            self.algorithm.finalize()
        if not keeps_checkpoint:
            path.unlink(missing_ok=True)
        self.problem = beam(self.simulate, self.limit, log=self.log)
        self.algorithm = self.make(self.BATCH, checkpoint=Checkpoint(path, every=1))
        self.algorithm.setup(self.problem, termination=("n_eval", self.BUDGET), seed=1)
        self.asked = []

    def teardown(self):
        try:
            self.finish()
        finally:
            self.problem.stop()
            shutil.rmtree(self.folder)

    @staticmethod
    def fails(design):
        return int(design["w"] * 1000) % 7 == 0

    def note(self, design):
        self.results[key(design)] = None if self.fails(design) else outputs(design)

    def simulate(self, design):
        assert self.log is None or key(design) not in self.results
        self.note(design)
        return outputs(design) | ({"mass": np.nan} if self.fails(design) else {})

    def tell(self, individuals, is_rebuilt=False):
        pop = Population.create(*individuals)
        pop = Population.new(X=pop.get("X")) if is_rebuilt else pop
        self.algorithm.tell(with_values(pop, self.limit, self.fails))
        for individual in pop:
            self.note(individual.X)
        self.told = list(pop)

    @property
    def room(self):
        return self.BUDGET - self.algorithm.evaluator.n_eval - len(self.algorithm.pending)

    @precondition(lambda self: self.algorithm.has_next() and not self.asked)
    @rule()
    def ask(self):
        self.asked = list(self.algorithm.ask())

    @precondition(lambda self: self.asked)
    @rule(n=st.integers(1, 4), is_reversed=st.booleans(), is_rebuilt=st.booleans())
    def tell_a_part(self, n, is_reversed, is_rebuilt):
        order = self.asked[::-1] if is_reversed else self.asked
        self.asked = order[n:]
        self.tell(order[:n], is_rebuilt)

    @precondition(lambda self: self.told)
    @rule(is_rebuilt=st.booleans())
    def tell_again(self, is_rebuilt):
        before = self.algorithm.evaluator.n_eval, len(self.algorithm.pending)
        self.tell(self.told, is_rebuilt)
        n_answered = before[1] - len(self.algorithm.pending)  # a replay may ask for them again
        assert self.algorithm.evaluator.n_eval <= before[0] + n_answered

    @precondition(lambda self: self.room > 0)
    @rule()
    def tell_a_foreign_point(self):
        self.n_foreign += 1
        n_pending = len(self.algorithm.pending)
        self.tell(own_points(1 + 4 * np.random.default_rng(100 + self.n_foreign).random(2)))
        assert len(self.algorithm.pending) == n_pending

    @precondition(lambda self: self.algorithm.has_next() and not self.asked)
    @rule()
    def simulate_a_batch(self):
        self.algorithm.next()

    @precondition(lambda self: self.log)
    @rule(keeps_checkpoint=st.booleans())
    def restart_from_the_log(self, keeps_checkpoint):
        self.start(keeps_checkpoint)
        self.told = [] if self.make is RDExCMOP else self.told

    @precondition(lambda self: not self.log and not self.asked and not self.algorithm._run.waiting)
    @rule()
    def restart_from_the_checkpoint(self):
        n_eval = self.algorithm.evaluator.n_eval
        self.start(keeps_checkpoint=True)
        assert self.algorithm.evaluator.n_eval == n_eval

    @precondition(lambda self: self.log)
    @rule(limit=st.sampled_from([4, 10, 20]))
    def change_the_limit(self, limit):
        self.limit, self.told = limit, []
        self.start(keeps_checkpoint=False)

    @invariant()
    def no_result_is_lost_or_counted_twice(self):
        n_eval = self.algorithm.evaluator.n_eval
        assert n_eval <= self.BUDGET
        if self.log:
            table = self.problem.table()
            assert sorted(zip(table.w, table.h, strict=True)) == sorted(self.results)
        if self.make is not RDExCMOP:  # it may propose a design again, and it replays a log
            assert n_eval == len(self.results)
        elif not self.log:
            assert n_eval >= len(self.results)

    @invariant()
    def what_is_shown_is_feasible(self):
        for individual in self.algorithm.opt if self.algorithm.opt is not None else ():
            assert not individual.feas or self.is_feasible(key(individual.X))

    def is_feasible(self, design):
        return self.results[design] is not None and self.results[design]["stress"] <= self.limit

    def finish(self):
        if self.asked:
            self.tell(self.asked)
        result = self.algorithm.run()
        assert self.algorithm.evaluator.n_eval == self.BUDGET
        self.no_result_is_lost_or_counted_twice()
        assert all(map(self.is_feasible, front_of(result)))
        if self.log:
            assert front_of(result) == table_front(self.problem)


@three
@pytest.mark.parametrize("has_log", [True, False])
def test_any_order_of_events_keeps_one_record(make, has_log):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        run_state_machine_as_test(
            lambda: Campaign(make, has_log),
            settings=settings(max_examples=5, stateful_step_count=25, phases=[Phase.generate]),
        )


@three
@pytest.mark.parametrize("has_log", [True, False])
def test_a_warm_start_reaches_the_table_and_costs_nothing(make, has_log, tmp_path):
    problem = beam(log=tmp_path / "runs.csv" if has_log else None)
    start = with_values(own_points((1, 2.5), (1, 5), (4, 4)))
    solve(problem, make(4, sampling=start), 8)
    table = problem.table()
    assert table[["mass", "stress"]][:3].to_numpy().ravel() == pytest.approx(
        [2.5, 9.6, 5, 2.4, 16, 60 / 64]
    )
    assert len(table) == 3 + 8 or make is RDExCMOP  # its child may be a copy of a parent


@three
def test_a_design_with_several_results_is_judged_by_their_mean(make, tmp_path):
    problem = beam(log=tmp_path / "runs.csv")
    algorithm = make(4).setup(problem, termination=("n_eval", 12), seed=1)
    for F in [0.1, 0.1], [0.3, 0.5]:
        algorithm.tell(own_points((2, 3)).set(F=[F], G=[[-0.5]]))
    F = algorithm.run().F
    assert F[F[:, 0].argmin()] == pytest.approx([0.2, 0.3])
    assert problem.table().mass[:2].tolist() == [0.1, 0.3]


@three
def test_a_checkpoint_with_results_that_the_log_lacks_is_refused(make, path, tmp_path):
    log = tmp_path / "runs.csv"
    solve(beam(log=log), make(4, checkpoint=path), 12)
    log.unlink()
    with pytest.raises(CheckpointError, match="results that the problem's log lacks"):
        solve(beam(log=log), make(4, checkpoint=path), 16)
    # The way out that the message gives.
    kept = solve(beam(), make(4, checkpoint=path), 12)
    assert front_of(kept) <= set(
        map(
            tuple, solve(beam(log=log), make(4, sampling=kept.pop), 4).problem.table().values[:, :2]
        )
    )


@three
def test_the_logs_values_replace_those_of_a_checkpoint(make, path, tmp_path):
    log = tmp_path / "runs.csv"
    solve(beam(log=log), make(4, checkpoint=path), 12)
    table = beam(log=log).table().drop(columns=["feasible", "front"])
    table.assign(mass=table.mass + 100).to_csv(log, index=False)
    result = solve(beam(log=log), make(4, checkpoint=path), 12)
    assert min(result.F[:, 0].min(), result.pop.get("F")[:, 0].min()) > 100


@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_earlier_results_outside_the_space_are_left_out_with_one_warning(make):
    problem = beam(vars=VARIABLES | {"wood": Choice(options=["oak"])})
    algorithm = make(4).setup(problem, termination=("n_eval", 12), seed=1)
    earlier = with_values(own_points((2, 3), (9, 3), (3, 3), (3, 4)))
    for individual, wood in zip(earlier, ["oak", "oak", "ash", "oak"], strict=True):
        individual.X["wood"] = wood
    with pytest.warns(UserWarning, match="2 told points are outside.*9.0 for variable 'w'") as said:
        algorithm.tell(earlier)
    assert len(said) == 1
    assert set(map(key, algorithm.pop.get("X"))) == {(2, 3), (3, 4)}


@three
def test_a_laboratory_works_from_the_log_alone(make, tmp_path, capsys):
    log = tmp_path / "runs.csv"
    for n_done in 0, 4, 8:
        for _ in range(2):  # while a batch is open, another run adds nothing
            result = solve(beam(None, log=log), make(4), 40)
            table = result.problem.table()
            assert (table.status == "ok").sum() == n_done
            assert 0 < (table.status == "planned").sum() <= 4
            assert front_of(result) == table_front(result.problem)
        filled = [design | outputs(design) for design in table[["w", "h"]].to_dict("records")]
        type(table)(filled).to_csv(log, index=False)
        if len(filled) != n_done + 4:  # RDExCMOP's child may be a copy of a parent
            break
    assert "planned rows" in capsys.readouterr().out


@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_planned_rows_are_simulated_first_and_count(make, tmp_path):
    log, calls = tmp_path / "runs.csv", []
    log.write_text("w,h,mass,sag,stress\n2,3,,,\n2.1,3,,,\n1,4,4,0.15625,3.75\n")
    problem = beam(lambda design: calls.append(key(design)) or outputs(design), log=log)
    solve(problem, make(4), 10)
    assert (calls[:2], len(calls)) == ([(2, 3), (2.1, 3)], 9)
    assert problem.table().status.tolist() == ["ok"] * 10


@three
def test_an_algorithm_does_not_go_on_after_its_problems_limit_has_changed(make):
    algorithm = solve(beam(), make(4), 8).algorithm
    algorithm.problem.at_most, algorithm.termination = {"stress": 1}, ("n_eval", 12)
    with pytest.raises(ValueError, match="at_most has changed"):
        algorithm.run()


def test_values_for_other_limits_never_reach_the_log(tmp_path):
    earlier = solve(beam(), RDExPlus(4), 8).pop
    problem = beam(limit=2, log=tmp_path / "runs.csv")
    with pytest.raises(ValueError, match="another at_most"):
        RDExCMOP(4).setup(problem, termination=("n_eval", 8)).tell(earlier)
    with pytest.warns(UserWarning, match="another at_most, so only their designs"):
        table = solve(problem, RDExPlus(4, sampling=earlier), 8).problem.table()
    assert table.stress.tolist() == pytest.approx(outputs(table)["stress"].tolist())


@three
def test_a_checkpoint_follows_a_mended_cheap_formula(make, path):
    for factor in 1, 2:
        problem = beam(cheap=ratio_times(factor), at_most={"ratio": 1.5})
        result = solve(problem, make(8, checkpoint=path), 8)
        assert max(factor * design["h"] / design["w"] for design in result.X) <= 1.5


def ratio_times(factor):
    def ratio(design):
        return {"ratio": factor * design["h"] / design["w"]}

    return ratio


def test_results_that_a_checkpoint_of_version_3_kept_from_its_log_are_added(tmp_path):
    """tests/data/README.md says how the files were made."""
    shutil.copytree(DATA / "checkpoints-v3" / "cases" / "warm-start", tmp_path, dirs_exist_ok=True)
    algorithm = RDExSurrogate(4, sampling=with_values(own_points((1, 2.5))))
    result = solve(beam(log=tmp_path / "runs.csv"), algorithm, 8, checkpoint=tmp_path / "run.npz")
    assert (len(result.problem.table()), result.algorithm.evaluator.n_eval) == (9, 8)
    assert (1, 2.5) in table_front(result.problem)


def test_the_log_outranks_the_values_of_a_warm_start(tmp_path):
    log = tmp_path / "runs.csv"
    start = Population.new(X=solve(beam(log=log), RDExPlus(4), 8).pop.get("X"))
    problem = beam(limit=2, log=log)
    solve(problem, RDExPlus(4, sampling=with_values(start, limit=10)), 8)
    assert len(problem.table()) == 8


@pytest.mark.filterwarnings("ignore:a simulation failed", "ignore:.*evaluations failed")
@pytest.mark.parametrize("make", [RDExPlus, RDExSurrogate])
def test_deleted_failures_give_a_finished_checkpoint_its_budget_back(make, path, tmp_path):
    def unreliable(design):
        return outputs(design) | ({"sag": np.nan} if next(calls) in (1, 5) else {})

    log, calls = tmp_path / "runs.csv", iter(range(100))
    solve(beam(unreliable, log=log), make(4, checkpoint=path), 8)
    log.write_text("".join(row for row in log.read_text().splitlines(True) if "failed" not in row))
    table = solve(beam(unreliable, log=log), make(4, checkpoint=path), 8).problem.table()
    assert table.status.tolist() == ["ok"] * 8
