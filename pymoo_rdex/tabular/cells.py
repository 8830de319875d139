"""What all tables share: the encoding of the file, and numbers and text in a cell."""

import codecs
import math
import re

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}
_NOT_A_NUMBER = re.compile(
    r"|[+-]?(nan(\(\w*\))?|1\.#(ind|qnan|snan)0*)|#?n/?a|<na>|null|none|#num!", re.IGNORECASE
)
_INFINITY = re.compile(r"[+-]?(∞|1\.#inf0*)", re.IGNORECASE)
_TYPOGRAPHY = {"−": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
_FORMULA = re.compile(r"\s*[=+\-@]")
# As spreadsheets write them in English, German, French, Spanish, Italian, Portuguese and Dutch.
_TRUTH_VALUES = dict.fromkeys(
    ("true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True
)
_TRUTH_VALUES |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)


class TableError(ValueError):
    """A table cannot be read. The message names the cause, and the line if there is one."""


def encoding_of(content: bytes) -> str:
    """The encoding of a text file. Decoding with it keeps a byte order mark, as U+FEFF."""
    for encoding, mark in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)  # the last letter may be cut off
    except UnicodeDecodeError:
        return "utf-8" if content.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"


def without_typography(text: str) -> str:
    """`text` with plain minus signs and blanks, and without invisible marks."""
    for typeset, plain in _TYPOGRAPHY.items():
        text = text.replace(typeset, plain)
    return text


def number_in(cell: str) -> float | None:
    """The number in a cell, with either decimal mark. NaN if it is blank, and None for text."""
    cell = cell.strip().strip("'")
    if _NOT_A_NUMBER.fullmatch(cell):
        return math.nan
    if _INFINITY.fullmatch(cell):
        return -math.inf if cell.startswith("-") else math.inf
    try:
        return float(re.sub(r"(?<=\d)[dD](?=[+-]?\d)", "e", cell.replace(",", ".")))
    except ValueError:
        return None


def truth_value_in(cell: str) -> bool | None:
    return _TRUTH_VALUES.get(cell.strip().lower())


def safe_text(text: str) -> str:
    """`text`, after an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text
