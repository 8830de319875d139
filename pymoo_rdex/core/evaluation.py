"""How a batch is evaluated: on plain arrays, by pymoo's evaluator, or point by point."""

from traceback import walk_tb

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import LoopedElementwiseEvaluation, Problem

from pymoo_rdex.core.host import Host
from pymoo_rdex.core.repairs import is_idle
from pymoo_rdex.core.space import NamedSpace, Space
from pymoo_rdex.kernels.jit import Bools, Floats
from pymoo_rdex.operators.overrides import NotOverridden
from pymoo_rdex.points import Points


class BatchEvaluator(Evaluator):
    """pymoo's `Evaluator`, with a way round its per-individual bookkeeping."""

    def eval_batch(self, algorithm: Host, space: Space, X: Floats) -> Points:
        problem, generation = algorithm.problem, algorithm.n_iter
        out = problem.evaluate(
            space.decode(X),  # a copy, since problems may write to it
            return_values_of=self.evaluate_values_of,
            return_as_dictionary=True,
            algorithm=algorithm,
        )
        self.n_eval += len(X)
        if len(out) == 3 and out["F"].ndim == out["G"].ndim == out["H"].ndim == 2:
            born = np.full(len(X), generation)
            return Points.from_values(X, out["F"], out["G"], out["H"], born, None, space.decode)

        # Whatever else the problem put in `out` belongs on the individuals.
        pop = Population.new(X=space.decode(X)).set(n_gen=generation, n_iter=generation)
        pop.set(**{name: values for name, values in out.items() if values is not None})
        pop.apply(lambda individual: individual.evaluated.update(out))
        return Points.from_population(problem, pop, space.rows_of(pop) if "X" in out else X)


def value_sizes(problem: Problem) -> dict[str, int]:
    """How many numbers an evaluated individual has in F, G and H."""
    return {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}


def is_evaluated(individual: Individual) -> bool:
    return bool(individual.evaluated >= {"F", "G", "H"})


def are_evaluated(pop: Population) -> Bools:
    return np.array([is_evaluated(individual) for individual in pop], dtype=bool)


def explain_dicts(error: BaseException, space: Space) -> None:
    """Add a note if a problem with `vars=` may have indexed its points as arrays."""
    if not (isinstance(space, NamedSpace) and isinstance(error, IndexError | KeyError | TypeError)):
        return
    if any(frame.f_code.co_name == "_evaluate" for frame, _ in walk_tb(error.__traceback__)):
        error.add_note(
            'With vars=, each point is a dict, and X is an array of dicts: write x["name"], or '
            'np.array([x["name"] for x in X]).'
        )


_has_pymoos_methods = NotOverridden(Evaluator, "eval", "_eval")


def _is_ordinary(evaluator: Evaluator) -> bool:
    """Whether it does nothing but evaluate F, G and H."""
    return (
        _has_pymoos_methods(evaluator)
        and evaluator.callback is None
        and evaluator.evaluate_values_of == ["F", "G", "H"]
    )


def is_serial(problem: Problem, evaluator: Evaluator) -> bool:
    """Whether a batch is evaluated one point after another, and nobody looks at it as a whole."""
    return (
        problem.elementwise
        and type(problem.elementwise_runner) is LoopedElementwiseEvaluation
        and problem.callback is None
        and _is_ordinary(evaluator)
    )


def needs_no_individuals(algorithm: Host, space: Space) -> bool:
    """Whether only the problem reads a batch, and `eval_batch` does all that `eval` would."""
    return (
        algorithm.archive is None
        and is_idle(algorithm, space)
        and isinstance(algorithm.evaluator, BatchEvaluator)
        and _is_ordinary(algorithm.evaluator)
    )
