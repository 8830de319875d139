"""Names of algorithms and problems: their spelling, their order, and their form in a path."""

import re
from collections.abc import Collection, Iterable
from urllib.parse import quote

from pymoo_rdex.study.errors import StudyError

_MAX_FILE_NAME = 110  # two of them fit in the 255 bytes of an exported file's name
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def problem_name(name: str) -> str:
    """Spell the competition's problems as the competition does, and leave others alone."""
    match = re.fullmatch(r"(sdc|maop)0*(\d+)", name, re.IGNORECASE)
    if match is None:
        return name
    return {"sdc": "SDC", "maop": "MaOP"}[match[1].lower()] + match[2]


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split, but leave arguments such as those of `dtlz2(n_var=9,n_obj=4)` together."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts if depth == 0 else text.split(separator)


def split_names(names: str | Iterable[str], known: Collection[str] = ()) -> list[str]:
    """The items of a list or of a text with commas, with ranges such as sdc1-15 written out.

    A `known` name is taken as it is, even if it looks like a list or a range.
    """
    if isinstance(names, str):
        names = [names] if names in known else split_outside_brackets(names, ",")
    items = []
    for item in (name if name in known else name.strip() for name in names):
        span = re.fullmatch(r"([a-z]\w*?)(\d{1,3})-\1?(\d{1,3})(\(.*\)|)", item, re.IGNORECASE)
        if span and item not in known and int(span[2]) <= int(span[3]):
            items += [f"{span[1]}{k}{span[4]}" for k in range(int(span[2]), int(span[3]) + 1)]
        elif item:
            items.append(item)
    return items


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that ignores case and puts SDC2 before SDC10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def file_name(name: str) -> str:
    """`name` as one harmless part of a path on any system. `urllib.parse.unquote` undoes it."""
    if not name.strip() or not name.isprintable():
        raise StudyError(f"a name must be printable text, not {name!r}")
    encoded = re.sub(r"^\.|\.$", "%2E", quote(name, safe=""))
    if _WINDOWS_DEVICE.fullmatch(encoded):
        encoded = f"%{ord(encoded[0]):02X}{encoded[1:]}"
    if len(encoded) > _MAX_FILE_NAME:
        raise StudyError(
            f"the name {name!r} is too long: percent-encoded, it may have "
            f"{_MAX_FILE_NAME} characters"
        )
    return encoded
