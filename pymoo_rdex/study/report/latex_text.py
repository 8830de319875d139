"""Any text as LaTeX that needs no package, and that is printed as it was written."""

import re
import unicodedata
from collections.abc import Iterable

from pymoo_rdex.study.errors import warn

# Each word is a character, followed by the name of its LaTeX command.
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


def escape(text: str) -> str:
    """A character that plain LaTeX lacks becomes its code point, so that names stay distinct."""
    characters = unicodedata.normalize("NFC", text)
    spelled = "".join(_spelling(c) or f"{{[}}U+{ord(c):04X}]" for c in characters)
    return re.sub("-(?=-)", "-{}", spelled)


def warn_of_replacements(texts: Iterable[str]) -> None:
    """Name the characters that `escape` replaces by their code points."""
    lost = {c for text in texts for c in unicodedata.normalize("NFC", text) if not _spelling(c)}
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
