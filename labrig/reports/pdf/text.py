"""Text in a PDF: the font for each character, and the width that a text takes."""

from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import cidfonts, pdfmetrics, ttfonts

from labrig.reports.fonts import east_asian_fonts, is_east_asian
from labrig.reports.formatting import xml_safe

# DejaVu comes with matplotlib, and has Greek letters and mathematical signs.
PLAIN = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
LINE_SPACING = 1.3
FILLS = {"good": "#e8f3e8", "bad": "#fbe9e7", "doubt": "#fff4d6", "head": "#e9edf3"}

# A PDF viewer supplies these fonts itself. Each has the characters of one encoding.
_STANDARD_FONTS = {"gb2312": "STSong-Light", "cp932": "HeiseiKakuGo-W5", "euc-kr": "HYGothic-Medium"}


def paragraph(text: str, size_pt: float, font: str = PLAIN, **style: Any) -> Any:
    """Return a text as a ReportLab paragraph. `style` takes the keywords of its ParagraphStyle."""
    _register_dejavu()
    markup = ""
    for fallback, characters in groupby(xml_safe(text), _fallback_font):
        run = escape("".join(characters))
        markup += f'<font name="{fallback}">{run}</font>' if fallback else run
    paragraph_style = ParagraphStyle("", fontName=font, fontSize=size_pt, leading=LINE_SPACING * size_pt, **style)
    return platypus.Paragraph(markup.replace("\n", "<br/>"), paragraph_style)


@cache
def width_pt(text: str, font: str, size_pt: float) -> float:
    """Return the width of a text on one line."""
    widths_pt = (pdfmetrics.stringWidth(character, _fallback_font(character) or font, size_pt) for character in text)
    return float(sum(widths_pt))


@cache
def dejavu_characters() -> frozenset[str]:
    """Return the characters that need no other font."""
    _register_dejavu()
    return frozenset(map(chr, pdfmetrics.getFont(BOLD).face.charToGlyph))


@cache
def _register_dejavu() -> None:
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    for name in (PLAIN, BOLD):
        pdfmetrics.registerFont(ttfonts.TTFont(name, folder / f"{name}.ttf"))


@cache
def _fallback_font(character: str) -> str:
    """Return the name of the font for an East Asian character that DejaVu lacks. Return "" for any other."""
    if character in dejavu_characters() or not is_east_asian(character):
        return ""
    font = _installed_font(character) or _standard_font(character)
    pdfmetrics.registerFont(font)
    return str(font.fontName)


def _installed_font(character: str) -> Any:
    return next((font for font in _embeddable_fonts() if ord(character) in font.face.charToGlyph), None)


def _standard_font(character: str) -> Any:
    for encoding, name in _STANDARD_FONTS.items():
        if character.encode(encoding, "ignore"):
            return cidfonts.UnicodeCIDFont(name)
    return cidfonts.UnicodeCIDFont(_STANDARD_FONTS["gb2312"])


@cache
def _embeddable_fonts() -> list[Any]:
    fonts = []
    for name, path in east_asian_fonts().items():
        # ReportLab can embed only TrueType outlines.
        with suppress(ttfonts.TTFError):
            fonts.append(ttfonts.TTFont(name.replace(" ", ""), path))
    return fonts
