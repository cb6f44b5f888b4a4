"""A lab's own Word file, emptied of its text, so that an old report's figures cannot slip into a new one."""

import io
import zipfile
from pathlib import Path
from typing import Any

import docx

from labrig.errors import InputError, located, shortened
from labrig.files.text import read_bytes
from labrig.files.workbook import require_small_unpacked

_HEADERS_AND_FOOTERS = "w:headerReference|w:footerReference"


def open_template(path: Path) -> Any:
    """Return the file without its text.

    Its header, footer, margins and styles stay, and so does a logo that stands above its first text.
    """
    data = read_bytes(path)
    try:
        with located(path):
            require_small_unpacked(data)
        word: Any = docx.Document(_as_document(data))
    except InputError:
        raise
    except Exception as error:  # python-docx raises whatever its parsers do
        raise InputError(f"{path}: this is not a readable Word file ({shortened(error)}). Save it as .docx.") from None
    _keep_inherited_headers(word)
    _remove_text(word)
    return word


def _as_document(data: bytes) -> io.BytesIO:
    """Return a .dotx as a .docx. They differ only in the type that the file states."""
    source = zipfile.ZipFile(io.BytesIO(data))
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.startswith("["):  # [Content_Types].xml
                part = part.replace(b"template.main", b"document.main")
            target.writestr(name, part)
    return copy


def _keep_inherited_headers(word: Any) -> None:
    """Give the last section the headers and footers that it inherits, since the earlier sections are removed."""
    *earlier, last = [section._sectPr for section in word.sections]
    for section in reversed(earlier):
        for reference in section.xpath(_HEADERS_AND_FOOTERS):
            present = [(each.tag, each.type_) for each in last.xpath(_HEADERS_AND_FOOTERS)]
            if (reference.tag, reference.type_) not in present:
                last.insert(0, reference)


def _remove_text(word: Any) -> None:
    body = word.element.body
    last_section = word.sections[-1]._sectPr
    is_above_the_text = True
    for element in list(body):
        if element is last_section:
            continue
        tags = {child.tag.rpartition("}")[2] for child in element.iter() if isinstance(child.tag, str)}
        if "t" in tags:
            is_above_the_text = False
        is_logo = is_above_the_text and not tags.isdisjoint({"drawing", "pict"})
        ends_a_section = "sectPr" in tags
        if ends_a_section or not is_logo:
            body.remove(element)
