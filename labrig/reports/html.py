"""A document as one self-contained page that prints cleanly."""

from base64 import b64encode
from html import escape
from pathlib import Path

from labrig.reports.document import SHORT_TABLE, Block, Document, Facts, Figure, Heading, Paragraph, Table

_LONG_WORD = 18


def render(document: Document) -> bytes:
    # A table's head is the one thing that every browser repeats on each printed page.
    stamp = (
        f'<thead><tr><td><div class="stamp">{escape(document.stamp)}</div></td></tr></thead>' if document.stamp else ""
    )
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


def _classed(tag: str, name: str, inner: str) -> str:
    return f'<{tag} class="{name}">{inner}</{tag}>' if name else f"<{tag}>{inner}</{tag}>"


def _block(block: Block) -> str:
    match block:
        case Heading(text, level):
            return _classed(f"h{level + 1}", "", escape(text))
        case Paragraph(text, tone):
            return _classed("p", tone, escape(text))
        case Facts(pairs):
            rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in pairs)
            return _classed("table", "facts short", rows)
        case Figure(png, caption):
            image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'
            return f"<figure><figcaption>{escape(caption)}</figcaption>{image}</figure>"
        case Table():
            return _table(block)


def _table(table: Table) -> str:
    def cells(tag: str, texts: tuple[str, ...]) -> str:
        return "".join(
            _classed(tag, "r" if align == "r" else "long" if len(text) > _LONG_WORD else "l", escape(text))
            for text, align in zip(texts, table.align, strict=True)
        )

    caption = _classed("caption", "", escape(table.caption)) if table.caption else ""
    rows = "\n".join(_classed("tr", row.tone, cells("td", tuple(row.cells))) for row in table.rows)
    inner = f"{caption}<thead><tr>{cells('th', tuple(table.headings))}</tr></thead><tbody>{rows}</tbody>"
    return _classed("table", "data short" if len(table.rows) <= SHORT_TABLE else "data", inner)
