"""A lab's own Word file, emptied of its text, so that an old report's figures cannot slip into a new one."""

import io
import zipfile
from pathlib import Path
from typing import Any

import docx

from labrig.errors import InputError, located, shortened
from labrig.files.text import read_bytes
from labrig.files.workbook import require_small_unpacked


def open_template(path: Path) -> Any:
    """Its header, footer, margins and styles stay, and so does a logo that stands above its first text."""
    data = read_bytes(path)
    try:
        with located(path):
            require_small_unpacked(data)
        word: Any = docx.Document(_as_document(data))
    except InputError:
        raise
    except Exception as error:  # python-docx raises whatever its parsers do
        raise InputError(f"{path}: this is not a readable Word file ({shortened(error)}). Save it as .docx.") from None
    body, last = word.element.body, word.sections[-1]._sectPr
    for section in word.sections[-2::-1] if len(word.sections) > 1 else ():  # a later section inherits its header
        for reference in section._sectPr.xpath("w:headerReference|w:footerReference"):
            if not any(
                own.tag == reference.tag and own.type_ == reference.type_
                for own in last.xpath("w:headerReference|w:footerReference")
            ):
                last.insert(0, reference)
    is_above_the_text = True
    for element in [element for element in body if element is not last]:
        tags = {child.tag.rpartition("}")[2] for child in element.iter() if isinstance(child.tag, str)}
        is_above_the_text &= "t" not in tags
        if not (is_above_the_text and tags & {"drawing", "pict"}) or "sectPr" in tags:
            body.remove(element)
    return word


def _as_document(data: bytes) -> io.BytesIO:
    """A .dotx differs from a .docx only in the type that it states."""
    source, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(b"template.main", b"document.main") if name.startswith("[") else part)
    return copy
