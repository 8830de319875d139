"""The first difference between two descriptions, for checkpoints, warm starts and studies."""

from typing import Any

from pymoo_rdex.core.describe.values import CODE, without_code


def difference(stored: Any, now: Any, name: str = "", *, new_names: bool = True) -> str | None:
    """Name the first place where two descriptions differ, if they do.

    Without `new_names`, a name that was not stored does not count. A function's code counts
    only if both have it, from the same version of Python.
    """
    if isinstance(stored, dict) and isinstance(now, dict):
        for key in stored | now if new_names else stored:
            path = f"{name}.{key}" if name else key
            if found := difference(stored.get(key), now.get(key), path, new_names=new_names):
                return found
        return None
    if are_parallel_lists(stored, now):
        changes = (difference(stored[i], now[i], f"{name}[{i}]") for i in range(len(now)))
        return next(filter(None, changes), None)
    if stored != now and CODE.findall(repr(stored)) != CODE.findall(repr(now)):
        stored, now = without_code(stored), without_code(now)
    return None if stored == now else f"{name} was {stored!r:.100} and is now {now!r:.100}"


def are_parallel_lists(one: Any, other: Any) -> bool:
    """Whether these are lists of objects that can be compared place by place."""
    are_lists = isinstance(one, list) and isinstance(other, list) and len(one) == len(other)
    return are_lists and any(isinstance(item, dict | list) for item in one + other)


def settings_difference(
    stored: dict[str, Any], now: dict[str, Any], *, is_revised: bool, new_names: bool = True
) -> str | None:
    """As `difference`, for an algorithm's settings. `new_names` holds inside each setting.

    A revision may add and drop settings and rewrite its functions. So between two revisions, only
    the settings that both have count, and their functions only by name.
    """
    if is_revised:
        stored = without_code({name: value for name, value in stored.items() if name in now})
    for name in stored if is_revised else stored | now:
        if change := difference(stored.get(name), now.get(name), name, new_names=new_names):
            return change
    return None
