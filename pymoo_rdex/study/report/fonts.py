"""Find fonts that show the users' names in figures."""

from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from pymoo_rdex.study.errors import warn

_USUAL = "DejaVu Sans"  # comes with Matplotlib


class Fonts:
    """The font families for some texts, and stand-ins for what no installed font has."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = [_USUAL]
        lacking = _not_in(FT2Font(font_manager.findfont(_USUAL)), set("".join(texts)))
        for path in _installed() if lacking else ():
            # Matplotlib cannot use every file, such as one of coloured bitmaps.
            with suppress(OSError, RuntimeError, ValueError):
                font = FT2Font(path)
                rest = _not_in(font, lacking)
                # The last resort has a box for every character.
                if rest != lacking and "lastresort" not in font.family_name.lower().replace(
                    " ", ""
                ):
                    font_manager.fontManager.addfont(path)  # it may be newer than the cache
                    self.families.append(font.family_name)
                    lacking = rest
            if not lacking:
                break
        self._stand_ins = {ord(character): f"[U+{ord(character):04X}]" for character in lacking}
        if lacking:
            warn(
                f"no installed font has {' '.join(sorted(lacking))}, so the figures show code "
                "points instead: install one that does, such as Noto Sans CJK"
            )

    def __call__(self, text: str) -> str:
        return text.translate(self._stand_ins)


def _not_in(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if not font.get_char_index(ord(character))}


def _installed() -> list[str]:
    """Upright sans-serif faces first."""

    def oddness(path: str) -> tuple[bool, bool, str]:
        name = path.lower()
        return any(s in name for s in ("bold", "italic", "oblique")), "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=oddness)
