"""The installed fonts that have Chinese, Japanese and Korean characters."""

from functools import cache

from matplotlib import font_manager

_EASTERN = (
    *("Microsoft YaHei", "Microsoft JhengHei", "Yu Gothic", "Meiryo", "MS Gothic", "Malgun Gothic", "SimSun"),
    *("PingFang", "Hiragino Sans", "Apple SD Gothic", "Arial Unicode MS"),
    *("Noto Sans CJK", "Source Han Sans", "WenQuanYi", "Droid Sans Fallback", "IPA", "NanumGothic"),
)


@cache
def eastern_fonts() -> dict[str, str]:
    """Each one's file, by its name. Matplotlib's own list is as old as its first use, so the folders are read anew."""
    manager = font_manager.fontManager
    if not any(font.name.startswith(_EASTERN) for font in manager.ttflist):
        for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
            try:
                manager.addfont(path)
            except (OSError, RuntimeError, ValueError):
                continue
    fonts = [font for name in _EASTERN for font in manager.ttflist if font.name.startswith(name)]
    return {font.name: str(font.fname) for font in fonts if font.weight in (400, "normal", "regular")}


def is_eastern(text: str) -> bool:
    return any(character >= "\u2e80" for character in text)
