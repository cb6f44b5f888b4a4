"""From a file to its grids. A file is known by its content, whatever its name."""

import re
from collections.abc import Callable
from pathlib import Path

from labrig import arguments
from labrig.documents.grid import Grid
from labrig.errors import InputError, located, quoted
from labrig.files.sheets import sheets_of
from labrig.files.text import MAX_BYTES, read_bytes

MAX_REPORT_BYTES = 200_000_000
_PAGES = re.compile(r"(\d{1,5})(?: ?- ?(\d{1,5}))?")


def read_grids(
    path: Path, header_score: Callable[[list[str]], int], pages: str | None = None, data: bytes | None = None
) -> list[Grid]:
    """Return a file's grids. If its content is given as `data`, the path only names it and is not opened."""
    is_report = path.suffix.lower() in (".pdf", ".docx")  # their photographs make them large
    limit = MAX_REPORT_BYTES if is_report else MAX_BYTES
    if data is None:
        data = read_bytes(path, limit)
    elif len(data) > limit:
        raise InputError(f"{path}: it is larger than {limit // 1_000_000} MB. Split it into smaller files.")
    if b"%PDF-" in data[:1024]:
        from labrig.documents.formats.pdf import read_pdf

        wanted = None if pages is None else _page_numbers(pages)
        with located(path):
            return [read_pdf(data, wanted)]
    if pages is not None:
        raise InputError(f"{path}: only a PDF has fixed pages. Leave out {arguments.PAGES}.")
    if data.startswith(b"PK\x03\x04") and b"word/document" in data:
        from labrig.documents.formats.word import read_word

        with located(path):
            return [read_word(data)]
    return [Grid(sheet.rows, sheet.name, sheet.encoding) for sheet in sheets_of(data, path, header_score)]


def _page_numbers(text: str) -> set[int]:
    spans = [_PAGES.fullmatch(part.strip()) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0) for span in spans]
    if not all(ranges) or any(0 in numbers for numbers in ranges):
        raise InputError(f'{arguments.PAGES.name}: {quoted(text)} names no pages. Write it like "12-14" or "3,12-14".')
    return {number for numbers in ranges for number in numbers}
