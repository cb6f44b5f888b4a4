"""Reports: one document model, and a thin renderer for each file ending."""

from importlib import import_module
from pathlib import Path

from labrig.errors import InputError
from labrig.files.text import write_whole
from labrig.judge.compare import Comparison
from labrig.judge.result import Result
from labrig.reports.document import Document

# Each names a module and its function, imported late because their libraries are heavy.
_PAGES = {".html": "html.render", ".htm": "html.render", ".docx": "word.render"}
_DATA = {".xlsx": "spreadsheet.render_xlsx", ".csv": "spreadsheet.render_csv", ".xml": "junit.render"}


def write_report(result: Result, path: Path) -> None:
    renderer = _renderer(path, _PAGES | _DATA, [result])
    if path.suffix.lower() in _DATA:
        write_whole(path, _render(renderer, result))
    else:
        from labrig.reports.exhibit import exhibit

        write_whole(path, _render(renderer, exhibit(result)))


def write_comparison(comparison: Comparison, path: Path) -> None:
    renderer = _renderer(path, _PAGES, list(comparison.results))
    from labrig.reports.comparison import comparison_page

    write_whole(path, _render(renderer, comparison_page(comparison)))


def _renderer(path: Path, renderers: dict[str, str], sources: list[Result]) -> str:
    if path.suffix.lower() not in renderers:
        raise InputError(f"{path}: its ending names no format. End it with one of {', '.join(renderers)}.")
    for source in (result.record.path for result in sources):
        if source and source.exists() and path.exists() and path.samefile(source):
            raise InputError(f"{path}: the report would overwrite its own source. Choose another name.")
    return renderers[path.suffix.lower()]


def _render(renderer: str, content: Result | Document) -> bytes:
    module, function = renderer.split(".")
    data: bytes = getattr(import_module(f"labrig.reports.{module}"), function)(content)
    return data
