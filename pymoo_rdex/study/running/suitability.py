"""Refuse, before any run, an algorithm or a problem that a study cannot use."""

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from pymoo_rdex.core.life_cycle import BaseAlgorithm
from pymoo_rdex.design.problem import DesignProblem
from pymoo_rdex.study.errors import StudyError, warn
from pymoo_rdex.study.running.factories import Factory

_MAX_WRAPPERS = 5


def build_problem(name: str, factory: Factory) -> Problem:
    try:
        problem = factory()
    except Exception as error:
        raise StudyError(f"cannot make the problem {name}: {error}") from error
    if not isinstance(problem, Problem):
        raise StudyError(
            f"the factory of {name} returned a {type(problem).__name__}, not a Problem"
        )
    if _has_log(problem):
        raise StudyError(
            f"the problem {name} has a log, so each run would start from the simulations of the "
            "others. Make it without log=; the study stores every finished run itself"
        )
    return problem


def _has_log(problem: Problem, depth: int = 0) -> bool:
    """Whether this problem, or one that it wraps, keeps a log of its simulations."""
    if isinstance(problem, DesignProblem):
        return problem.log is not None
    wrapped = (value for value in vars(problem).values() if isinstance(value, Problem))
    return depth < _MAX_WRAPPERS and any(_has_log(inner, depth + 1) for inner in wrapped)


def check_keywords(kind: str, name: str, ignored: str | None, stored_names: set[str]) -> None:
    """Release 0.1.0 accepted an ignored keyword, and its studies may go on under that name."""
    if ignored and name in stored_names:
        warn(f"the {kind} {name} runs as it was stored, but {ignored}")
    elif ignored:
        raise StudyError(f"cannot use the {kind} {name}: {ignored}")


def check_suited(instance: Algorithm, problem: Problem, evals: int, refusal: str) -> None:
    """Let the algorithm refuse the problem or the budget now, and not in every run."""
    if isinstance(instance, BaseAlgorithm) and instance.checkpoint is not None:
        raise StudyError(
            f"{refusal} with checkpoint=: all runs would share the file, and a resumed run would "
            "lack the start of its trace. Leave it out; the study stores every finished run itself"
        )
    try:
        instance.setup(problem, termination=("n_eval", evals), seed=1)
    except Exception as error:
        raise StudyError(f"{refusal}: {str(error) or type(error).__name__}") from error
    if getattr(problem, "vars", None) is not None:
        try:
            instance.ask()  # pymoo's algorithms check nothing, and fail as they sample
        except Exception as error:
            raise StudyError(
                f"{refusal}, which has vars= ({type(error).__name__}: {error}). Use rdex-plus, or "
                "a factory of pymoo's MixedVariableGA"
            ) from error
