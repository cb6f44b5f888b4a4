"""Reading text however Windows, Word or a spreadsheet saved it, and writing files whole."""

import codecs
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from labrig.errors import InputError, shortened

T = TypeVar("T")

MAX_BYTES = 50_000_000
MAX_DEPTH = 32

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# GBK read as cp1252 gives pairs of high characters; Western text has few, and those are letters in a word.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|[^\0-\x7f][^\0-\x7fß-ÿ]|[^\0-\x7fß-ÿ][^\0-\x7f]|(?<![A-Za-z])[ß-ÿ]{2}")
# The first bytes of each code page's everyday characters: China's, Japan's, Korea's and Taiwan's.
_COMMON_LEADS = {"gbk": (0xB0, 0xD7), "cp932": (0x82, 0x98), "cp949": (0xB0, 0xC8), "cp950": (0xA4, 0xC6)}
_BENCH_SIGNS = "±～〜∼－−℃°μπ≤≦×㎒㎓㎽㏈㎜（）：，"
_BENCH_WORDS = re.compile(
    "功率|频率|頻率|模式|信道|天线|天線|周波数|出力|電力|モード|주파수|출력|전력|모드|채널|안테나"
)


def read_bytes(path: Path, limit: int | None = MAX_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = b"" if limit and path.stat().st_size > limit else file.read(limit + 1 if limit else -1)
        if limit and max(len(data), path.stat().st_size) > limit:
            raise InputError(f"{path}: it is larger than {limit // 1_000_000} MB. Split it into smaller files.")
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{shortened(path, 260)}: it cannot be read ({error.strerror}). Close any program using it."
        ) from None
    return data


def encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(data, "utf-8"):
        return "utf-8"
    if _decodes(data, "cp1252") and not _NOT_WESTERN.search(data.decode("cp1252")):
        return "cp1252"
    eastern = [encoding for encoding in _COMMON_LEADS if _decodes(data, encoding)]
    return max(eastern, key=lambda encoding: _likelihood(data, encoding), default="cp1252")


def _likelihood(data: bytes, encoding: str) -> int:
    """The wrong East Asian code page turns signs into rare characters, and words into nonsense."""
    text, (first, last) = data[:200_000].decode(encoding, "ignore"), _COMMON_LEADS[encoding]
    score = 5 * len(_BENCH_WORDS.findall(text))
    for character, times in Counter(re.findall(r"[^\0-\x7f]", text)).items():
        is_common = character.isalpha() and first <= character.encode(encoding, "replace")[0] <= last
        score += times * (3 if character in _BENCH_SIGNS else 1 if is_common else -2)
    return score


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes, errors: str = "strict") -> str:
    """Text with "\\n" line ends, and without marks from the way it was saved."""
    text = data.decode(encoding_of(data), errors)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return text_of(read_bytes(path), path)


def text_of(data: bytes, path: Path) -> str:
    try:
        text = decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not text in UTF-8, UTF-16 or a Windows code page. Save it as UTF-8.")
    return text


def shallow(parse: Callable[[], T]) -> T:
    """What a TOML or JSON parser returns, unless it is nested so deep that walking it would overflow the stack."""
    with suppress(RecursionError):
        data = parse()
        level: list[Any] = [data]
        for _ in range(MAX_DEPTH + 1):
            nests = [
                item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
            ]
            if not nests:
                return data
            level = [item for nest in nests for item in nest]
    raise InputError(f"its brackets or dotted keys are nested more than {MAX_DEPTH} deep. Remove the extra levels.")


def write_whole(path: Path, data: bytes) -> None:
    """Replace `path` in one step, so that a failure leaves what was there."""
    with _scratch_beside(path) as scratch:
        scratch.write_bytes(data)
        scratch.replace(path)


def require_writable(path: Path) -> None:
    """Raise InputError now if `path` could not be written at the end of a long job."""
    with _scratch_beside(path) as scratch:
        scratch.write_bytes(b"\n")
        if path.exists():
            path.open("r+b").close()


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror}). Close any program using it, or choose another place."
        ) from None


def inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if re.match(r"'*[=+\-@]", cell) else cell
