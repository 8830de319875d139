"""What changes during a run, as typed classes, and their form as named values.

A field holds `Points`, an array, a number, None, or another such class. Values are replaced and
never changed in place, so a shallow copy is a snapshot. Field names are part of the checkpoint
format; one with a default may be absent from a file.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any, Self, TypeVar, get_args, get_origin, get_type_hints

from pymoo_rdex.points import Points


@dataclass
class Record:
    def snapshot(self) -> Self:
        copy = object.__new__(type(self))
        for name, value in vars(self).items():
            vars(copy)[name] = value.snapshot() if isinstance(value, Record) else value
        return copy

    def flattened(self) -> dict[str, Any]:
        """Its values and those of its parts, by name."""
        values: dict[str, Any] = {}
        for name, value in vars(self).items():
            if value is not None:
                values |= value.flattened() if isinstance(value, Record) else {name: value}
        return values

    @classmethod
    def taken_from(cls, values: dict[str, Any]) -> Self:
        """The reverse of `flattened`. It removes from `values` what it uses."""
        found, types = {}, get_type_hints(cls)
        for field in fields(cls):
            name, kind = field.name, types[field.name]
            if isinstance(kind, type) and issubclass(kind, Record):
                found[name] = kind.taken_from(values)
            elif name in values:
                found[name] = _checked(name, values.pop(name), kind)
            elif field.default is MISSING and field.default_factory is MISSING:
                raise ValueError(f"it lacks the field {name!r}")
        return cls(**found)


def _checked(name: str, value: Any, kind: Any) -> Any:
    options = get_args(kind) if type(None) in get_args(kind) else (kind,)
    classes = tuple(get_origin(option) or option for option in options)
    if not isinstance(value, (*classes, int) if float in classes else classes):
        raise ValueError(f"its field {name!r} holds a {type(value).__name__}")
    return value


def check_all_taken(values: Mapping[str, Any]) -> None:
    """To drop a field would go on with another run than the one that was saved."""
    if values:
        raise ValueError(f"it has the unknown field {min(values)!r}")


@dataclass
class RunState(Record):
    """What the life cycle remembers, whatever the algorithm."""

    reserve: Points  # the best points seen
    generation: int  # how many are complete
    mid_generation: bool  # the generation needs another batch
    n_eval: int
    n_failed: int
    progress: float  # the share of the budget used when the generation began; it never falls
    initial_epsilon: float
    epsilon: float


@dataclass
class State(Record):
    """What an algorithm remembers. One that needs more declares a subclass."""

    population: Points  # the one that is reported


StateT = TypeVar("StateT", bound=State)
