"""Find a keyword that a factory takes but ignores, as pymoo's classes do with a misspelt one."""

import difflib
import inspect
import weakref
from functools import partial
from typing import Any, NoReturn

from pymoo.core.problem import Problem

from pymoo_rdex.core.describe import describe
from pymoo_rdex.study.running.factories import Factory


class _Placeholder:
    """Stands in for the value of a keyword. Code that does anything with it fails."""

    def __bool__(self, *_: Any) -> NoReturn:
        raise TypeError("the value is used")

    __eq__ = __hash__ = __repr__ = __bool__


def ignored_keyword(factory: Factory, **filled_in: Any) -> str | None:
    """A message that names a keyword bound to `factory` which has no effect, if there is one.

    A signature with `**kwargs` does not tell which names count. So the object is built once
    without the keyword, and once with a placeholder as its value. The keyword is ignored if both
    objects are equal, and the placeholder was neither used nor kept.
    """
    if not isinstance(factory, partial):
        return None
    for name in sorted(factory.keywords.keys() - _parameter_names(factory.func)):
        others = {key: value for key, value in factory.keywords.items() if key != name}
        build = partial(factory.func, *factory.args, **others | filled_in)
        placeholder = _Placeholder()
        reference = weakref.ref(placeholder)
        try:
            without, with_placeholder = build(), build(**{name: placeholder})
            if isinstance(with_placeholder, Problem) and not _reads_data(type(with_placeholder)):
                with_placeholder.data.pop(name, None)  # where pymoo puts unknown keywords
            is_same = describe(without) == describe(with_placeholder)
        except Exception:  # the user's code needs the keyword, or has used its value
            continue
        del placeholder
        if is_same and reference() is None:
            return _message(name, type(without))
    return None


def _parameter_names(function: Any) -> set[str]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _reads_data(problem_class: type) -> bool:
    """Whether a method of the user's own may read `self.data`."""
    own = (base for base in problem_class.__mro__ if not base.__module__.startswith("pymoo."))
    methods = (member for base in own for member in vars(base).values())
    return any("data" in method.__code__.co_names for method in filter(inspect.isfunction, methods))


def _message(name: str, built_class: type) -> str:
    constructors = (vars(base).get("__init__") for base in built_class.__mro__)
    known = set().union(*map(_parameter_names, filter(inspect.isfunction, constructors)))
    similar = difflib.get_close_matches(name, known - {name, "self"}, n=1)
    hint = f" (did you mean {similar[0]!r}?)" if similar else ""
    return f"{built_class.__name__} ignores the argument {name!r}{hint}"
