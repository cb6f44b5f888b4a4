"""A document as one self-contained HTML file that prints cleanly."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from pathlib import Path

from labrig.reports.document import SHORT_TABLE_ROWS, Block, Document, Facts, Figure, Heading, Paragraph, Table

# A cell of more characters than this may wrap.
_LONG_CELL = 18


def render(document: Document) -> bytes:
    """Return the document as HTML."""
    stamp = ""
    if document.stamp:
        # A table's head is the one thing that every browser repeats on each printed page.
        stamp = f'<thead><tr><td><div class="stamp">{escape(document.stamp)}</div></td></tr></thead>'
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    body = "\n".join(map(_block, document.blocks))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(document.title)}</title><style>{style}</style></head>
<body><table class="page" role="presentation">{stamp}<tbody><tr><td>
<h1>{escape(document.title)}</h1>
{body}
</td></tr></tbody></table></body></html>
""".encode(errors="replace")


def _element(tag: str, markup: str, css_class: str = "") -> str:
    attribute = f' class="{css_class}"' if css_class else ""
    return f"<{tag}{attribute}>{markup}</{tag}>"


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return _element(f"h{level + 1}", escape(text))
        case Paragraph(text, tone):
            return _element("p", escape(text), tone)
        case Facts(pairs):
            rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in pairs)
            return _element("table", rows, "facts short")
        case Figure(png, caption):
            image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'
            return f"<figure><figcaption>{escape(caption)}</figcaption>{image}</figure>"
        case Table():
            return _table(block.flattened())


def _table(table: Table) -> str:
    caption = _element("caption", escape(table.caption)) if table.caption else ""
    headings = _cells("th", table.headings, table.align)
    rows = "\n".join(_element("tr", _cells("td", row.cells, table.align), row.tone) for row in table.rows)
    markup = f"{caption}<thead><tr>{headings}</tr></thead><tbody>{rows}</tbody>"
    css_class = "data short" if len(table.rows) <= SHORT_TABLE_ROWS else "data"
    notes = "".join(_element("div", escape(note), "note") for note in table.notes)
    return _element("table", markup, css_class) + notes


def _cells(tag: str, texts: Sequence[str], align: str) -> str:
    cells = []
    for text, side in zip(texts, align, strict=True):
        may_wrap = side == "l" and len(text) > _LONG_CELL
        cells.append(_element(tag, escape(text), "long" if may_wrap else side))
    return "".join(cells)
