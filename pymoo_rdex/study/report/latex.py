"""A table as LaTeX that any engine compiles with no package. Whatever is in a cell stays text."""

import re
import unicodedata
from collections.abc import Iterable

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
_LINE = 80  # characters of \scriptsize that fit an article's line
_PAGE = 48  # likewise, lines that fit a float


def latex(table: Table) -> str:
    """A float. A table too wide or too long for the page goes on in further floats."""
    header, *rows = table.cells(escape, r"\textbf{{{}}}")
    if table.is_prose:
        rows = [[*row[:-1], rf"\raggedright {row[-1]}"] for row in rows]
    row_end = r" \tabularnewline" if table.is_prose else r" \\"  # \raggedright takes over \\
    lines: list[str] = []
    for columns in _column_groups(table):
        for places in _row_groups(table):
            caption = f"{table.title} (continued)." if lines else f"{table.title}."
            note = (
                []
                if lines
                else [r"\par\smallskip", rf"\parbox{{\linewidth}}{{{escape(table.note)}}}"]
            )
            head, *body = (
                " & ".join(row[j] for j in columns) + row_end
                for row in (header, *(rows[i] for i in places))
            )
            lines += [
                r"\begin{table}[htbp]",
                r"\centering",
                rf"\caption{{{escape(caption)}}}",
                r"\scriptsize\setlength{\tabcolsep}{3pt}",
                rf"\begin{{tabular}}{{{_alignment(table, len(columns))}}}",
                *(r"\hline", head, r"\hline", *body, r"\hline"),
                r"\end{tabular}",
                *note,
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


def _widths(table: Table) -> list[float]:
    """Of the columns, in digits. Capitals and signs are wider, and so is a code point."""

    def width(text: str) -> float:
        return sum(
            10.0 if not _spelling(c) else 1.0 if c.islower() or c in "0123456789 ./()-" else 1.5
            for c in text
        )

    return [max(map(width, column)) for column in zip(*table.cells(str), strict=True)]


def _prose_width(table: Table) -> int:
    return max(_LINE - int(sum(width + 2 for width in _widths(table)[:-1])), _LINE // 3)


def _alignment(table: Table, n_columns: int) -> str:
    if not table.is_prose:
        return "l" + "r" * (n_columns - 1)
    return "l" * (n_columns - 1) + rf"p{{{_prose_width(table) / _LINE:.2f}\linewidth}}"


def _column_groups(table: Table) -> list[list[int]]:
    widths, groups = _widths(table), [[0]]
    for j in range(1, len(widths)):
        is_full = sum(widths[k] + 2 for k in (*groups[-1], j)) > _LINE
        if is_full and len(groups[-1]) > 1 and not table.is_prose:
            groups.append([0])
        groups[-1].append(j)
    return groups


def _row_groups(table: Table) -> list[list[int]]:
    width = _prose_width(table) if table.is_prose else _LINE
    groups: list[list[int]] = [[]]
    used = len(table.note) // _LINE
    for i, row in enumerate(table.rows):
        height = 1 + len(row[-1]) // width
        if groups[-1] and used + height > _PAGE:
            groups.append([])
            used = 0
        groups[-1].append(i)
        used += height
    return groups
