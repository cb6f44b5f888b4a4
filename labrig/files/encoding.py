"""Recognise the encoding of a text, however Windows, Word or a spreadsheet saved it."""

import codecs
import re
from collections import Counter

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# GBK read as cp1252 gives pairs of high characters; Western text has few, and those are letters in a word.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|[^\0-\x7f][^\0-\x7fß-ÿ]|[^\0-\x7fß-ÿ][^\0-\x7f]|(?<![A-Za-z])[ß-ÿ]{2}")
# The everyday characters of each code page start with a byte in this range. They are for China, Japan, Korea, Taiwan.
_COMMON_LEADS = {"gbk": (0xB0, 0xD7), "cp932": (0x82, 0x98), "cp949": (0xB0, 0xC8), "cp950": (0xA4, 0xC6)}
_BENCH_SIGNS = "±～〜∼－−℃°μπ≤≦×㎒㎓㎽㏈㎜（）：，"
_BENCH_WORDS = re.compile(
    "功率|频率|頻率|模式|信道|天线|天線|周波数|出力|電力|モード|주파수|출력|전력|모드|채널|안테나"
)
_BYTES_SAMPLED = 200_000


def encoding_of(data: bytes) -> str:
    """Return the name of the most likely encoding."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every ASCII character has one byte that is zero.
    head = data[:200]
    if head.count(0) > len(head) // 4:
        zeros_come_second = head[1::2].count(0) > head[::2].count(0)
        return "utf-16-le" if zeros_come_second else "utf-16-be"
    if _decodes(data, "utf-8"):
        return "utf-8"
    if _decodes(data, "cp1252") and not _NOT_WESTERN.search(data.decode("cp1252")):
        return "cp1252"
    eastern = [encoding for encoding in _COMMON_LEADS if _decodes(data, encoding)]
    return max(eastern, key=lambda encoding: _likelihood(data, encoding), default="cp1252")


def _likelihood(data: bytes, encoding: str) -> int:
    """Rate an East Asian code page. The wrong one turns signs into rare characters, and words into nonsense."""
    text = data[:_BYTES_SAMPLED].decode(encoding, "ignore")
    score = 5 * len(_BENCH_WORDS.findall(text))
    not_ascii = Counter(re.findall(r"[^\0-\x7f]", text))
    for character, times in not_ascii.items():
        score += times * _character_score(character, encoding)
    return score


def _character_score(character: str, encoding: str) -> int:
    if character in _BENCH_SIGNS:
        return 3
    lowest, highest = _COMMON_LEADS[encoding]
    is_common = character.isalpha() and lowest <= character.encode(encoding, "replace")[0] <= highest
    return 1 if is_common else -2


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
