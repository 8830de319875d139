"""The search space: how variables are encoded as floats."""

from pymoo_rdex.core.space.encoding import (
    BINARY,
    CHOICE,
    INTEGER,
    REAL,
    NamedSpace,
    Space,
    space_of,
)

__all__ = ["BINARY", "CHOICE", "INTEGER", "REAL", "NamedSpace", "Space", "space_of"]
