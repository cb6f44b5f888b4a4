"""What the words in a heading mean, by glossary.toml."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from labrig.model.units import normalise

# A PDF may drop the spaces of a heading, and some scripts never had any.
_WORD = re.compile(r"(?i:db[a-zμ]*|[kmg]hz|mw|wifi)(?![a-z])|[A-Z]?[a-z]+\d*|[A-Z]+(?![a-z])\d*|\d+|[^\W\d_]")


@cache
def entries() -> dict[str, str]:
    """Each phrase, and its meaning."""
    glossary = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {phrase: meaning for meaning, phrases in glossary.items() for phrase in phrases}


@cache
def _phrases() -> tuple[re.Pattern[str], list[str]]:
    def pattern(phrase: str) -> str:
        spaced = phrase if phrase.isascii() else " ".join(phrase)
        return spaced.replace("*", r"\w*")

    longest_first = sorted(entries(), key=lambda phrase: (-len(phrase), phrase))
    alternatives = "|".join(f"({pattern(phrase)})" for phrase in longest_first)
    return re.compile(rf"(?<!\w)(?:{alternatives})\d*(?!\w)"), [entries()[phrase] for phrase in longest_first]


@lru_cache(maxsize=8192)
def meanings(text: str) -> tuple[str, ...]:
    """In the order that the text has them."""
    pattern, meaning = _phrases()
    words = " ".join(_WORD.findall(normalise(text[:200]))).lower()
    return tuple(meaning[(found.lastindex or 0) - 1] for found in pattern.finditer(words))
