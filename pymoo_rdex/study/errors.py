"""What a study raises and warns with."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral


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
    """Return `value` as an int, if it is one in the range."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise StudyError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise StudyError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
