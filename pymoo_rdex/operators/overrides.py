"""Whether a user's class has its own version of a method."""

from operator import attrgetter
from typing import Any


class NotOverridden:
    """A test of whether an object is a `cls` that still has these methods as `cls` wrote them.

    The fast path on arrays goes round pymoo's methods. Where a user has overridden one, the run
    takes the slow path, so that their code is called.
    """

    def __init__(self, cls: type, *method_names: str) -> None:
        self._cls, self._names = cls, frozenset(method_names)
        self._methods_of = attrgetter(*method_names)
        self._methods = self._methods_of(cls)

    def __call__(self, instance: Any) -> bool:
        return (
            isinstance(instance, self._cls)
            and self._methods_of(type(instance)) == self._methods
            and vars(instance).keys().isdisjoint(self._names)
        )
