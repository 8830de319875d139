"""What all tables share: the encoding of the file, and numbers and text in a cell."""

import codecs
import math
import re
import unicodedata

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
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|std|sd"
    r"|st(d|andard)?[. ]?dev(iation)?|min(imum)?|max(imum)?|count|合计|总计)[.:]?",
    re.IGNORECASE,
)
_FRACTION = re.compile(r"(?:(\d{1,15}) )?(\d{1,15})/([1-9]\d{0,15})")
# As spreadsheets write them in English, German, French, Spanish, Italian, Portuguese and Dutch.
_TRUTH_VALUES = dict.fromkeys(
    ("true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True
)
_TRUTH_VALUES |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)


class TableError(ValueError):
    """A table cannot be read. The message names the cause, and the line if there is one."""


class GuardedText(str):
    """Text that is written after an apostrophe, so that a spreadsheet leaves it as it is."""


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


def folded(text: str) -> str:
    """Equal for texts that differ only in case, or in how a letter such as µ or é is coded."""
    return unicodedata.normalize("NFKC", text).casefold()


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


def spreadsheet_number(text: str) -> float:
    """The number that a spreadsheet sees in a text such as 1.10, 1/4, 10% or TRUE, or else NaN."""
    text = without_typography(text).strip()
    if (truth_value := truth_value_in(text)) is not None:
        return float(truth_value)
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3])
    number = number_in(re.sub(r" ?%$", "e-2", text))
    return math.nan if number is None else number


def is_rounded(shown: float, exact: float, fewest_digits: int = 6) -> bool:
    """Whether `shown` is `exact`, perhaps rounded as a spreadsheet saves it.

    Excel's usual format has 11 characters, which leaves six digits in 1.23457E-05. Whole numbers
    must be equal, since they count or name something.
    """
    if shown == exact or exact % 1 == 0 or not math.isclose(shown, exact, rel_tol=1e-5):
        return shown == exact
    return any(float(f"{exact:.{digits}g}") == shown for digits in range(fewest_digits, 17))


def is_summary_label(cell: str) -> bool:
    """Whether the cell is a word such as "Total" or "MIN", which labels a row of statistics."""
    return _SUMMARY.fullmatch(cell.strip()) is not None


def summary_labels(texts: set[str]) -> set[str]:
    """Those in one column. Beside "std", as pandas' `describe` writes it, "25%" is one too."""
    percentiles = filter(re.compile(r"[\d.]+%").fullmatch, texts) if "std" in texts else ()
    return {*filter(is_summary_label, texts), *percentiles}


def safe_text(text: str) -> str:
    """`text`, after an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text
