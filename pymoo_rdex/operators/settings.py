"""Checks of what a user gives an operator: its settings, and the arrays of its steps."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from pymoo.core.variable import Real

from pymoo_rdex.arguments import number

T = TypeVar("T")
FLOAT, INTEGER = np.dtype(np.float64), np.dtype(np.int64)


class Setting(Generic[T]):
    """An attribute that holds `check(name, value, *limits)` of the value that is assigned."""

    def __init__(self, check: Callable[..., T], *limits: Any) -> None:
        self._check, self._limits = check, limits

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    if TYPE_CHECKING:  # without `__get__`, Python itself reads the instance's `__dict__`

        def __get__(self, instance: Any, owner: type | None = None) -> T: ...

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = self._checked(value)

    def _checked(self, value: Any) -> T:
        return self._check(self._name, value, *self._limits)


class Tunable(Setting[float]):
    """A number that pymoo's `get_params` and `set_params` can tune within `bounds`.

    They look for a `Real` in the operator's `__dict__`, so one is kept there. The attribute reads
    as its value. Assign a `Real` to give other bounds.
    """

    def __init__(self, least: float, most: float, *, bounds: tuple[float, float]) -> None:
        super().__init__(number, least, most)
        self._bounds = bounds

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        held = vars(instance)[self._name]
        value, (least, most) = getattr(held, "value", held), self._limits
        is_valid = type(value) is float and least <= value < most  # `set_params` checks nothing
        return value if is_valid else self._checked(value)

    def __set__(self, instance: Any, value: Any) -> None:
        checked = self._checked(getattr(value, "value", value))
        held = value if isinstance(value, Real) else Real(checked, bounds=self._bounds)
        vars(instance)[self._name] = held


class WithSettings:
    """A class with `Setting`s, which a plain value in the body of a subclass must not hide."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, value in list(vars(cls).items()):
            is_plain = not (isinstance(value, Setting | property) or callable(value))
            if is_plain and isinstance(getattr(super(cls, cls), name, None), Setting):
                message = f"{cls.__name__}.{name} is not used: give {name}= to the constructor"
                warnings.warn(message, stacklevel=2)
                delattr(cls, name)


def plain_values(instance: Any, attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes of an object, with a number in place of the `Real` of each `Tunable`."""
    names = [n for n in attributes if isinstance(getattr(type(instance), n, None), Tunable)]
    return attributes | {name: getattr(instance, name) for name in names}


def flag(name: str, value: Any) -> bool:
    return bool(value)


def shaped(name: str, value: Any, *shape: int, dtype: np.dtype[Any] = FLOAT) -> NDArray[Any]:
    """An argument or a result of a step, as an array of this shape. Kernels check no indices."""
    if type(value) is np.ndarray and value.shape == shape and value.dtype is dtype:
        return value
    array = np.asarray(value)
    if array.shape not in (shape, ()) or not np.can_cast(array.dtype, dtype, "same_kind"):
        got = "None" if value is None else f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{name} must be {dtype} of shape {shape}, got {got}")
    return np.full(shape, array, dtype)
