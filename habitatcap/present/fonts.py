"""Names in any script, in pictures: installed fonts stand in where the usual one has no glyph."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from habitatcap.errors import listing
from habitatcap.results import warn

_USUAL = "DejaVu Sans"


def letter(figure: Figure) -> None:
    """Give each text the fonts that it needs. What no font can draw is left out, with a warning."""
    lacking: dict[str, None] = {}
    for text in figure.findobj(Text):
        words = text.get_text()
        if words.isascii():
            continue
        families = {each: _family_with(each) for each in words}
        text.set_fontfamily(list(dict.fromkeys([_USUAL, *filter(None, families.values())])))
        if not all(families.values()):
            lacking[words] = None
            text.set_text("".join(each if families[each] else "?" for each in words))
    if lacking:
        message = (
            f"No installed font can draw all of {listing(lacking, most=3)}, so the picture has "
            "question marks. Install a font for that script, such as one of Noto's."
        )
        warn("font-missing", message)


def can_draw(words: str) -> bool:
    """Whether some installed font has each character."""
    return all(map(_family_with, words))


@cache
def _family_with(character: str) -> str | None:
    if not character.isprintable() or _glyphs(font_manager.findfont(_USUAL)) >= {ord(character)}:
        return _USUAL
    for path in _fonts():
        with suppress(OSError, RuntimeError):  # A damaged font, or one of coloured pictures.
            if ord(character) in _glyphs(path):
                font_manager.fontManager.addfont(path)
                return FT2Font(path).family_name
    return None


@cache
def _glyphs(path: str) -> frozenset[int]:
    return frozenset(FT2Font(path).get_charmap())


@cache
def _fonts() -> list[str]:
    """Every font file, the plain ones first. Matplotlib's own list misses those installed since."""
    listed = (font.fname for font in font_manager.fontManager.ttflist)
    paths = {*listed, *font_manager.findSystemFonts()}
    real = (path for path in paths if "lastresort" not in path.lower())
    return sorted(real, key=lambda path: ("sans" not in path.lower(), "Regular" not in path, path))
