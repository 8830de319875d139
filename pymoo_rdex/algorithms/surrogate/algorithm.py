"""RDExSurrogate: what it proposes, and how it takes in results."""

import math
import warnings
from typing import Any, ClassVar

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_rdex.algorithms.surrogate import initial_sample, limits, results
from pymoo_rdex.algorithms.surrogate.domain import Domain
from pymoo_rdex.algorithms.surrogate.proposal import propose
from pymoo_rdex.algorithms.surrogate.state import ModelState, SurrogateState
from pymoo_rdex.arguments import function, instance_or_none, whole_number
from pymoo_rdex.core.describe import describe
from pymoo_rdex.core.elite_archive import whole_front
from pymoo_rdex.core.evaluation import are_evaluated
from pymoo_rdex.core.life_cycle import BaseAlgorithm
from pymoo_rdex.core.proposals import UNASKED, Proposals, tags_of
from pymoo_rdex.core.repairs import Repairs
from pymoo_rdex.core.rules import CheapConstraints
from pymoo_rdex.core.start import Start
from pymoo_rdex.kernels.jit import Floats
from pymoo_rdex.models import Variables
from pymoo_rdex.points import Points

_DEFAULT_BATCH_SIZE = 5


class RDExSurrogate(BaseAlgorithm[SurrogateState]):
    """For a slow simulator and 50 to 2000 evaluations: it searches models of the outputs.

    The result is every feasible, non-dominated point that was evaluated, and `pop` holds all
    evaluated points. docs/surrogate.md gives the method and the limits.

    Args:
        batch_size: How many points can be evaluated at once. By default it is the number of a
            `DesignProblem`'s workers, or else 5.
        cheap_constraints: A fast function of one point, as an elementwise problem takes it, that
            returns one or more numbers. A point is evaluated only if all are at most 0.
        asynchronous: Whether a free worker of a `DesignProblem` gets its next design at once. The
            run then depends on the order in which simulations end, not on the seed alone.
        sampling: Points to start from, or a pymoo `Sampling`. Evaluated ones cost nothing.
        repair: A pymoo `Repair`, applied to every candidate.
        max_evals: The budget, if the termination does not state one.
        checkpoint: A path or a `Checkpoint`. It is saved at every ask and every tell.
        **kwargs: pymoo's own, such as `callback` or `evaluator`.

    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> result = minimize(get_problem("srn"), RDExSurrogate(batch_size=5), ("n_eval", 40), seed=1)
    >>> len(result.pop), len(result.F) > 20
    (40, True)
    """

    revision = 4
    _default_budget = limits.DEFAULT_BUDGET
    _takes_discrete = _starts_from_log = True
    _longest_unsaved_seconds = 0.0
    _columns: ClassVar = {"model_err_f": 11, "model_err_g": 11, "trust": 11}
    state_type = SurrogateState

    def __init__(
        self,
        batch_size: int | None = None,
        *,
        cheap_constraints: CheapConstraints | None = None,
        asynchronous: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self._automatic_batch_size = _DEFAULT_BATCH_SIZE if batch_size is None else None
        batch_size = _DEFAULT_BATCH_SIZE if batch_size is None else batch_size
        self.batch_size = whole_number("batch_size", batch_size, 1, limits.MAX_BATCH_SIZE)
        self.asynchronous = instance_or_none("asynchronous", asynchronous, bool)
        if cheap_constraints is not None:
            function("cheap_constraints", cheap_constraints)
        self.cheap_constraints = cheap_constraints
        self._had_unasked_results = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"pop": None, "opt": None}  # they are made again when read

    @property
    def model_errors(self) -> Floats | None:
        """For each of F, G and H near the front: 0 is exact, and 1 no better than a constant."""
        return self.state.models.errors

    @property
    def trust(self) -> float:
        """The recent share of the models' points that were an improvement."""
        return self.state.models.trust

    def settings(self) -> dict[str, Any]:
        """What a checkpoint must share with this run. The number of simulators may change."""
        has_cheap = self.cheap_constraints is not None
        given = {"sampling": self.sampling, "repair": self.repair, "cheap_constraints": has_cheap}
        return dict(describe({"algorithm": type(self).__qualname__, **given}))

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        if self.asynchronous and self._record.simulations is None:
            raise ValueError(
                "asynchronous=True needs a DesignProblem, whose workers run the simulations. With "
                "another problem, call ask(1) and tell yourself whenever a worker is free"
            )
        self._follow_workers()
        self._rules.function = self.cheap_constraints
        self._outside = self._record.outside()
        self._variables = Variables(self._space)
        limits.check_variables(self._variables)
        if limits.planned_evaluations(self) == math.inf:
            self.max_evals = limits.MAX_EVALS
        limits.check_budget(self)

    def _prepare(self) -> None:
        size, space = self._sample_size(), self._space
        start = Start(self.problem, space, self._rules, self.sampling)
        pop = start.given
        if callable(self.sampling):
            pop = start.population(Repairs(self, space, self._rules), size, math.inf)
        has_values = are_evaluated(pop)
        evaluated = self._intake.given(self, self._run, pop[has_values])
        given = space.rows_of(pop[~has_values])
        repairs = Repairs(self, space, self._rules, space.rows_of(pop))
        domain = Domain(repairs, self._variables, evaluated.X, self._outside)
        given, hypercube = initial_sample.start_points(domain, given, size - len(evaluated))
        self.state = SurrogateState(evaluated, given, hypercube, ModelState(hypercube[:0]))
        self._run.pending, self._run.n_eval = Proposals.of(hypercube[:0]), self.evaluator.n_eval
        self.n_iter = 1
        if self.archive is not None and len(evaluated):
            self.archive = self.archive.add(self._space.population_of(evaluated))

    def _restore(self, values: dict[str, Any], revision: int) -> None:
        super()._restore(values, revision)
        if self._record.is_log:  # a failure that was deleted there may be tried again
            evaluated = self.state.evaluated
            self.state.evaluated = evaluated.take(np.flatnonzero(self._record.holds(evaluated.X)))
        pending = self._run.pending  # the cheap rules may be other ones than before
        is_barred = self._rules.violations(pending.unanswered().X) > 0
        self._run.pending = pending.without(pending.open_rows[is_barred])

    def _upgraded(self, revision: int, values: dict[str, Any]) -> SurrogateState:
        """Earlier revisions had other models. They are selected again at the next proposal."""
        models = "learning.choices", "learning.selected"
        for name in [name for name in values if name.startswith(models)]:
            del values[name]
        return SurrogateState.taken_from(values)

    def _take_step(self) -> None:
        """If asynchronous, give each free worker a design, and take in what ends first."""
        self._follow_workers()
        simulations, run, step = self._record.simulations, self._run, self._step
        if not (self.asynchronous and simulations and simulations.can_simulate):
            return step.evaluate(self, run, self._next_to_evaluate(), singly=True)
        n_running = len(run.pending.open_rows) - step.n_interrupted
        # One more design waits in the queue, so that a free worker need not wait for the models.
        uses_all_workers = self.batch_size == simulations.n_workers
        n_queued = int(uses_all_workers and 1 < self.batch_size < limits.MAX_BATCH_SIZE)
        if (n_free := self.batch_size + n_queued - n_running) > 0:
            again = step.take_interrupted(run, n_free)
            for individual in again if len(again) else self.ask(n_free):
                simulations.submit(individual)
        if finished := simulations.next_finished():
            self._intake.take_evaluated(self, run, Population.create(*finished))
            self._close_batch()
        else:  # what is pending was asked for by the caller, and is not running
            step.interrupt(run)

    def _release(self) -> None:
        super()._release()
        if self.asynchronous:  # the running simulations have been ended
            self._step.interrupt(self._run)

    def _next_to_evaluate(self) -> Population:
        """What a killed run left undone, else new points, else what an ask left unanswered."""
        if not self._record.can_evaluate:  # an open batch of planned rows is only topped up
            return self._new_points(self.batch_size - len(self._run.pending.open_rows))
        pop = self._step.take_interrupted(self._run, self.batch_size)
        pop = pop if len(pop) else self.ask()
        return pop if len(pop) else self.pending[: self.batch_size]

    def ask(self, n: int | None = None) -> Population:
        """`n` new points, or `batch_size`; fewer, or none, if the rest of the budget is pending.

        In place of none, it gives once more what was pending when a checkpoint was read.
        """
        self._hold()
        self._follow_workers()
        n = self.batch_size if n is None else whole_number("n", n, 1, limits.MAX_BATCH_SIZE)
        if len(pop := self._new_points(n)):
            return pop
        if len(pop := self._step.take_interrupted(self._run, n)):
            warnings.warn(
                f"no new point is left, so ask gives again {len(pop)} points that were pending in "
                "the checkpoint; leave out any that are still being evaluated",
                stacklevel=2,
            )
        elif self._had_unasked_results and self._run.pending and not self._step.is_open:
            self._had_unasked_results = False
            warnings.warn(
                f"ask gives no point, since {len(self._run.pending)} pending points hold the rest "
                "of the budget, and some told points matched none of them. Tell the individuals "
                "that ask returned, or free the budget with algorithm.withdraw(algorithm.pending)",
                stacklevel=2,
            )
        return pop

    def infill(self) -> Population:
        return self.ask()

    def withdraw(self, points: Any) -> None:
        """Give up on pending points, so that their share of the budget is free again."""
        self._hold()
        points, pending = results.as_list(points), self._run.pending
        X = results.rows_in(self._space, points)
        rows = pending.answered_by(X, tags_of(points), self._space)
        self._run.pending = pending.without(rows[rows != UNASKED])
        self._save()

    def _new_points(self, n: int) -> Population:
        limits.check_budget(self)
        self._close_batch()
        run, state = self._run, self.state.snapshot()  # an exception must leave no half step
        self.evaluator.n_eval, self.n_iter = run.n_eval, run.generation + 1
        count = int(max(min(n, self._ending.room(self) - len(run.pending)), 0))
        domain = self._domain()
        batch = Proposals.of(initial_sample.next_points(state, domain, self._sample_size(), count))
        if left := count - len(batch):
            batch += propose(state.evaluated, run.pending + batch, state.models, domain, left)
        vars(self.state).update(vars(state))
        run.pending += batch
        run.exhausted = len(run.pending) == 0
        self._save()
        if run.exhausted:
            self.is_initialized = True  # the start may have held every point
            self._note_progress()
            self.finalize()
        return run.individuals(batch.X, self._space)

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        run = self._run
        self._had_unasked_results |= UNASKED in run.pending.answers
        results.take_in(self.state, run.pending, latest_counts=self._record.is_log)
        self.evaluator.n_eval, run.pending = run.n_eval, run.pending.unanswered()
        run.exhausted = len(run.pending) == 0 and self._domain().is_used_up()

    _initialize_advance = _advance

    def _post_advance(self) -> None:
        self._save()  # before a callback can end the process
        super()._post_advance()

    def _population(self) -> Points:
        evaluated = self.state.evaluated
        if self._run.waiting is None:
            return evaluated
        return results.joined(evaluated, self._run.waiting, self._record.is_log)[0]

    def _optimum(self) -> Points:
        return whole_front(self._population())

    def _failures(self) -> tuple[int, int]:
        CV = self.state.evaluated.CV
        return int(np.isinf(CV).sum()), len(CV)

    def _column_values(self) -> list[Any]:
        """The errors of the worst model of an objective and of a constraint, and the trust."""
        if (errors := self.model_errors) is None:
            return [None] * len(self._columns)
        parts = errors[: self.problem.n_obj], errors[self.problem.n_obj :], [self.trust]
        return [f"{max(values):.3f}" if len(values) else None for values in parts]

    def _domain(self) -> Domain:
        taken = np.vstack((self.state.evaluated.X, self._run.pending.X))
        self._rules.function = self.cheap_constraints  # it may have been assigned since
        repairs = Repairs(self, self._space, self._rules, taken)
        return Domain(repairs, self._variables, taken, self._outside)

    def _follow_workers(self) -> None:
        """A cluster may grow or shrink during the run."""
        simulations = self._record.simulations
        is_automatic = self.batch_size == self._automatic_batch_size
        if is_automatic and simulations and (n := simulations.n_workers):
            self.batch_size = self._automatic_batch_size = min(n, limits.MAX_BATCH_SIZE)

    def _sample_size(self) -> int:
        planned = limits.planned_evaluations(self)
        return initial_sample.sample_size(self._variables, planned, self.batch_size)
