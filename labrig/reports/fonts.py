"""The installed fonts that have Chinese, Japanese and Korean characters."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager

_FIRST_EAST_ASIAN_CHARACTER = "\u2e80"
# The starts of their names, in order of preference: those of Windows, of macOS, and of Linux.
_EAST_ASIAN_FONTS = (
    *("Microsoft YaHei", "Microsoft JhengHei", "Yu Gothic", "Meiryo", "MS Gothic", "Malgun Gothic", "SimSun"),
    *("PingFang", "Hiragino Sans", "Apple SD Gothic", "Arial Unicode MS"),
    *("Noto Sans CJK", "Source Han Sans", "WenQuanYi", "Droid Sans Fallback", "IPA", "NanumGothic"),
)


@cache
def east_asian_fonts() -> dict[str, str]:
    """Return the file of each installed East Asian font, by the font's name."""
    manager = font_manager.fontManager
    if not any(font.name.startswith(_EAST_ASIAN_FONTS) for font in manager.ttflist):
        _add_new_fonts()
    fonts = [font for name in _EAST_ASIAN_FONTS for font in manager.ttflist if font.name.startswith(name)]
    return {font.name: str(font.fname) for font in fonts if font.weight in (400, "normal", "regular")}


def is_east_asian(text: str) -> bool:
    """Return whether a text has any character that may need such a font."""
    return any(character >= _FIRST_EAST_ASIAN_CHARACTER for character in text)


def _add_new_fonts() -> None:
    """Read the font folders again. Matplotlib lists them once, at its first use, and misses what came later."""
    manager = font_manager.fontManager
    known_paths = {font.fname for font in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known_paths:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
