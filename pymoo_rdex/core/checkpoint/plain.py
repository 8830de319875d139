"""Plain data as JSON and back, with its types. Reading it runs no code."""

import base64
import json
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


class NotPlain(TypeError):
    pass


def pack(value: Any) -> Any:
    """`value` itself if JSON keeps it, or else a list that starts with its kind."""
    try:
        return _packed(value)
    except RecursionError as error:
        raise NotPlain("it contains itself") from error


def _packed(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in (list, tuple, set, frozenset):
        return [kind.__name__, [_packed(item) for item in value]]
    if isinstance(value, dict):
        return ["dict", [_packed(pair) for pair in value.items()]]
    if kind is np.ndarray and value.dtype == object:
        return ["objects", value.shape, [_packed(item) for item in value.flat]]
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcSUmM":
        array = np.asarray(value)
        parts = [array.dtype.str, array.shape, base64.b64encode(array.tobytes()).decode()]
        return ["array" if kind is np.ndarray else "scalar", *parts]
    if kind is bytes:
        return ["bytes", value.hex()]
    if kind in (complex, date, datetime) or isinstance(value, Path):
        return ["path" if isinstance(value, Path) else kind.__name__, str(value)]
    raise NotPlain(kind.__name__)


def unpack(packed: Any) -> Any:
    return _READERS[packed[0]](*packed[1:]) if isinstance(packed, list) else packed


def _array(dtype: str, shape: list[int], content: str) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(content), dtype).reshape(shape).copy()


def _objects(shape: list[int], items: list[Any]) -> NDArray[Any]:
    return np.fromiter(map(unpack, items), object, len(items)).reshape(shape)


def _collection(kind: type) -> Callable[[list[Any]], Any]:
    return lambda items: kind(map(unpack, items))


_READERS: dict[str, Callable[..., Any]] = {
    **{kind.__name__: _collection(kind) for kind in (list, tuple, set, frozenset, dict)},
    "objects": _objects,
    "array": _array,
    "scalar": lambda *parts: _array(*parts)[()],
    "bytes": bytes.fromhex,
    "complex": complex,
    "date": date.fromisoformat,
    "datetime": datetime.fromisoformat,
    "path": Path,
}


def to_bytes(packed: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(packed).encode(), np.uint8)


def from_bytes(array: NDArray[np.uint8]) -> Any:
    return json.loads(array.tobytes())
