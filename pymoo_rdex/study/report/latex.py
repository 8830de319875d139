"""A table as LaTeX that any engine compiles with no package. Whatever is in a cell stays text."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache

from pymoo_rdex.study.errors import warn
from pymoo_rdex.study.report.markup import Table

_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu "
    "µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma "
    "ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_MATHS = "±pm ×times ·cdot ≤leq ≥geq ≈approx ≠neq ∞infty →to"
_LETTERS = "ßss øo ØO łl ŁL æae ÆAE œoe ŒOE ıi"
_SPELLINGS = (
    {character: f"\\{character}" for character in "{}$&#%_"}
    | {word[0]: f"$\\{word[1:]}$" for word in f"{_GREEK} {_MATHS}".split()}
    | {word[0]: f"{{\\{word[1:]}}}" for word in _LETTERS.split()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
    | {character: f"$^{digit}$" for digit, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {character: f"$_{digit}$" for digit, character in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after \\ these two would be read as its arguments
        "*": "{*}",
        "−": "$-$",
        "–": r"\textendash{}",
        "—": r"\textemdash{}",
        "’": "'",
        "°": r"$^\circ$",
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
# Widths are in digits of \scriptsize, and heights in its lines, for the class `article`.
_LINE, _PAGE = 85, 52
_COLUMN_GAP, _WIDEST_NAME = 1.5, 26
_BOLD = 1.15


def latex(table: Table) -> str:
    """A float. Columns that do not fit the line go on below, and rows in a further float."""
    widths = _column_widths(table)
    cells = table.cells(escape, r"\textbf{{{}}}")
    heights = [1] * len(cells)
    for i, row in enumerate(table.cells(str)):
        for j in (0, len(row) - 1) if table.is_prose else (0,):
            if _width(row[j]) > widths[j]:
                cells[i][j] = _wrapped(cells[i][j], widths[j])
                heights[i] = max(heights[i], math.ceil(1.3 * _width(row[j]) / widths[j]))

    row_groups = _filled(heights[1:], _PAGE - len(table.note) // _LINE - heights[0])
    spans = [width + _COLUMN_GAP for width in widths]
    blocks = [
        ([0, *(i + 1 for i in rows)], [0, *(j + 1 for j in columns)])
        for columns in _filled(spans[1:], math.inf if table.is_prose else _LINE - spans[0])
        for rows in row_groups
    ]
    block_heights = [1 + sum(heights[i] for i in rows) for rows, _ in blocks]
    lines: list[str] = []
    for group in _filled(block_heights, _PAGE - len(table.note) // _LINE):
        tabulars = (_tabular(cells, *blocks[k], "l" if table.is_prose else "r") for k in group)
        caption = f"{table.title} (continued)." if lines else f"{table.title}."
        lines += [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{escape(caption)}}}",
            r"\scriptsize\setlength{\tabcolsep}{3pt}",
            *(line for tabular in tabulars for line in (*tabular, r"\par\smallskip")),
            *([] if lines else [rf"\parbox{{\linewidth}}{{{escape(table.note)}}}"]),
            r"\end{table}",
        ]
    return "\n".join([*lines, ""])


def escape(text: str) -> str:
    """A character that plain LaTeX lacks becomes its code point, so that names stay distinct."""
    characters = unicodedata.normalize("NFC", text)
    spelled = "".join(_spelling(c) or f"{{[}}U+{ord(c):04X}]" for c in characters)
    return re.sub("-(?=-)", "-{}", spelled)


def warn_of_replacements(tables: Iterable[Table]) -> None:
    cells = {cell for table in tables for row in table.cells(str) for cell in row}
    lost = {c for cell in cells for c in unicodedata.normalize("NFC", cell) if not _spelling(c)}
    if lost:
        warn(
            f"plain LaTeX cannot set {' '.join(sorted(lost))}, so the .tex tables have code points "
            f"such as [U+{ord(min(lost)):04X}] instead"
        )


def _spelling(character: str) -> str | None:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if character.isascii():
        return character if character.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not base.isascii() or not base.isalpha() or not set(marks) <= _ACCENTS.keys():
        return None
    for mark in marks:
        base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base


def _width(text: str) -> float:
    return sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    if not _spelling(character):
        return 9.5
    if character in " .,:()[]-il":
        return 0.75
    is_usual = character.isdigit() or (character.islower() and character not in "mw")
    return 1.05 if is_usual else 1.6


def _column_widths(table: Table) -> list[float]:
    """Long names and prose wrap."""
    widths = [
        max(
            _width(cell) * (_BOLD if (i, j) in table.bold else 1)
            for i, cell in enumerate(column, -1)
        )
        for j, column in enumerate(zip(*table.cells(str), strict=True))
    ]
    widths[0] = min(widths[0], _WIDEST_NAME)
    if table.is_prose:
        widths[-1] = _LINE - sum(widths[:-1]) - _COLUMN_GAP * len(widths)
    return widths


def _wrapped(cell: str, width: float) -> str:
    breakable = re.sub(r"(?<!\\)[=(,\]]", r"\g<0>\\allowbreak{}", cell)
    return rf"\parbox[t]{{{width / _LINE:.2f}\linewidth}}{{\raggedright {breakable}\strut}}"


def _filled(sizes: Sequence[float], room: float) -> list[list[int]]:
    """The indices of `sizes`, in order, in groups that fit the room or have one member."""
    groups: list[list[int]] = [[]]
    for index, size in enumerate(sizes):
        if groups[-1] and size + sum(sizes[k] for k in groups[-1]) > room:
            groups.append([])
        groups[-1].append(index)
    return groups


def _tabular(cells: list[list[str]], rows: list[int], columns: list[int], side: str) -> list[str]:
    head, *body = (" & ".join(cells[i][j] for j in columns) + r" \\" for i in rows)
    begin = rf"\begin{{tabular}}{{l{side * (len(columns) - 1)}}}"
    return [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]
