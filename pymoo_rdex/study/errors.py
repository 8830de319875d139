"""What a study raises and warns with."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from pymoo_rdex import arguments
from pymoo_rdex.kernels.jit import Function


class StudyError(ValueError):
    """Input that cannot be used. The message names the cause."""


class StudyWarning(UserWarning):
    """Something that a reader of the results should know."""


def warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=2)


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turn a failed import into the command that installs what is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f'{error.name} is not installed. To get it, run pip install ".[{extra}]" in the '
            "source folder of pymoo-rdex",
            name=error.name,
        ) from error


def _raising_study_error(check: Function) -> Function:
    def checked(*given: Any) -> Any:
        try:
            return check(*given)
        except ValueError as error:
            raise StudyError(str(error)) from None

    return cast(Function, checked)


whole_number = _raising_study_error(arguments.whole_number)
one_of = _raising_study_error(arguments.one_of)
