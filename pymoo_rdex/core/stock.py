"""Tells whether an object's pymoo methods are still the ones that its class was written with.

The array methods are short cuts through those methods. Where a user has overridden one, the run
takes the long way, so that their code is called.
"""

from typing import Any


class Stock:
    def __init__(self, cls: type, *method_names: str) -> None:
        self._cls = cls
        self._functions = [(name, getattr(cls, name)) for name in method_names]

    def __call__(self, instance: Any) -> bool:
        if not isinstance(instance, self._cls):
            return False
        for name, function in self._functions:
            if getattr(getattr(instance, name), "__func__", None) is not function:
                return False
        return True
