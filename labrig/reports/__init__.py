"""Reports: one document model, and a thin renderer for each file ending."""

from importlib import import_module
from pathlib import Path

from labrig import arguments
from labrig.errors import InputError
from labrig.files.text import write_whole
from labrig.judge.compare import Comparison
from labrig.judge.result import Result

# Each names a module and its function, imported late because their libraries are heavy.
PAGES = {".pdf": "pdf.render", ".html": "html.render", ".htm": "html.render", ".docx": "word.render"}
DATA = {".xlsx": "spreadsheet.render_xlsx", ".csv": "spreadsheet.render_csv", ".xml": "junit.render"}


def render_report(source: Result | Comparison, ending: str, template: Path | None = None) -> bytes:
    module, function = (PAGES | DATA)[ending].split(".")
    render, content = getattr(import_module(f"labrig.reports.{module}"), function), object()
    if isinstance(source, Comparison):
        content = import_module("labrig.reports.comparison").comparison_page(source)
    else:
        content = source if ending in DATA else import_module("labrig.reports.exhibit").exhibit(source)
    return bytes(render(content, template) if template else render(content))


def write_report(source: Result | Comparison, path: Path, template: Path | None = None) -> None:
    ending, results = path.suffix.lower(), [source] if isinstance(source, Result) else source.results
    endings = PAGES | DATA if isinstance(source, Result) else PAGES
    if ending not in endings:
        raise InputError(f"{path}: its ending names no format. End it with one of {', '.join(endings)}.")
    if template and ending != ".docx":
        raise InputError(
            f"{path}: {arguments.TEMPLATE} is for a Word file. End it with .docx, and export the PDF from Word."
        )
    for own in (template, *(result.record.path for result in results)):
        if own and own.exists() and path.exists() and path.samefile(own):
            raise InputError(f"{path}: the report would overwrite its own source. Choose another name.")
    write_whole(path, render_report(source, ending, template))
