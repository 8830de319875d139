"""What a study raises and warns with."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from pymoo_rdex import arguments


class StudyError(ValueError):
    """Input that cannot be used. The message names the cause."""


class StudyWarning(UserWarning):
    """Something that a reader of the results should know."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turn a failed import into the command that installs what is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{error.name} is not installed. It comes with the extra '{extra}': "
            f'in the pymoo-rdex source folder, run pip install ".[{extra}]"',
            name=error.name,
        ) from error


def whole_number(name: str, value: object, least: int, most: int) -> int:
    try:
        return arguments.whole_number(name, value, least, most)
    except ValueError as error:
        raise StudyError(str(error)) from None


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise StudyError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
