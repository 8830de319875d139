"""What changes during a run, as typed classes, and their form as named values.

A field holds `Points`, an array, a number, a text, None, another such class or a tuple of them.
Values are replaced and never changed in place, so a shallow copy is a snapshot; that holds for the
members of a tuple too. Field names are part of the checkpoint format, so a renamed field keeps its
old name by `stored_as`. A field with a default may be absent from a file.
"""

from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache
from inspect import isclass
from typing import Any, Self, TypeVar, get_args, get_origin, get_type_hints

from pymoo_rdex.points import Points


class UnfitState(ValueError):
    """Named values do not have the fields of a record."""


def stored_as(name: str) -> dict[str, str]:
    """For a field whose name in checkpoints is another: `field(metadata=stored_as("old"))`."""
    return {"stored_as": name}


def _stored_name(field: Field[Any]) -> str:
    return str(field.metadata.get("stored_as", field.name))


@dataclass
class Record:
    def snapshot(self) -> Self:
        kind: Any = type(self)
        copy = object.__new__(kind)
        copy.__dict__ = values = self.__dict__.copy()
        for name in _parts_of(kind):
            if values[name] is not None:
                values[name] = values[name].snapshot()
        return copy

    def flattened(self, prefix: str = "") -> dict[str, Any]:
        """Its values by dotted name. A part's own name gives how many records it has."""
        values: dict[str, Any] = {}
        for field in fields(self):
            name, value = prefix + _stored_name(field), vars(self)[field.name]
            if isinstance(value, Record):
                values |= {name: 1} | value.flattened(f"{name}.")
            elif isinstance(value, tuple):
                values[name] = len(value)
                for i, member in enumerate(value):
                    values |= member.flattened(f"{name}.{i}.")
            elif value is not None:
                values[name] = value
        return values

    @classmethod
    def taken_from(cls, values: dict[str, Any], prefix: str = "") -> Self:
        """The reverse of `flattened`. It removes from `values` what it uses."""
        found, types = {}, get_type_hints(cls)
        for field in fields(cls):
            name, kind = prefix + _stored_name(field), types[field.name]
            options = get_args(kind) if type(None) in get_args(kind) else (kind,)
            if name in values:
                found[field.name] = _taken(values, name, options)
            elif type(None) in options:
                found[field.name] = None
            elif field.default is MISSING and field.default_factory is MISSING:
                raise UnfitState(f"it lacks the field {name!r}")
        return cls(**found)


@cache
def _parts_of(record: Any) -> list[str]:
    """The fields that hold a record, or may."""
    hints = get_type_hints(record).items()
    kinds = {
        name: get_args(kind)[0] if type(None) in get_args(kind) else kind for name, kind in hints
    }
    return [name for name, kind in kinds.items() if isclass(kind) and issubclass(kind, Record)]


def _class_of(annotation: Any) -> Any:
    """`NDArray[float]` gives `ndarray`. From NumPy 2.5 on, `NDArray` is a type alias."""
    origin = get_origin(annotation) or annotation
    return _class_of(origin.__value__) if hasattr(origin, "__value__") else origin


def _taken(values: dict[str, Any], name: str, options: tuple[Any, ...]) -> Any:
    value, classes = values.pop(name), tuple(map(_class_of, options))
    if issubclass(classes[0], Record):
        return classes[0].taken_from(values, f"{name}.")
    if classes[0] is tuple:
        member = get_args(options[0])[0]
        return tuple(member.taken_from(values, f"{name}.{i}.") for i in range(value))
    if not isinstance(value, (*classes, int) if float in classes else classes):
        raise UnfitState(f"its field {name!r} holds a {type(value).__name__}")
    return value


def check_all_taken(values: Mapping[str, Any]) -> None:
    """To drop a field would go on with another run than the one that was saved."""
    if values:
        raise UnfitState(f"it has the unknown field {min(values)!r}")


@dataclass
class State(Record):
    """What an algorithm remembers. One that needs more declares a subclass."""

    population: Points  # the one that is reported


StateT = TypeVar("StateT", bound=State)
