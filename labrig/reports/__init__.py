"""Reports: one document model, and a thin renderer for each file ending.

The renderers' libraries are slow to import, so each is imported only when its format is asked for.
"""

from pathlib import Path

from labrig import arguments
from labrig.errors import InputError
from labrig.files.text import write_whole
from labrig.judge.compare import Comparison
from labrig.judge.result import Result
from labrig.reports.document import Document

# The file endings of the formats that are made to be read, and of those that are made for other programs.
PAGES = {".pdf", ".html", ".htm", ".docx"}
DATA = {".xlsx", ".csv", ".xml"}


def endings_for(source: Result | Comparison) -> list[str]:
    """Return the file endings of the formats in which a result or a comparison can be written."""
    if isinstance(source, Comparison):
        return sorted(PAGES)
    return sorted(PAGES | DATA)


def render_report(source: Result | Comparison, ending: str, template: Path | None = None) -> bytes:
    """Return the content of a report. `ending` is one of `endings_for(source)`, and `template` a lab's Word file."""
    if isinstance(source, Comparison):
        from labrig.reports.comparison import comparison_document

        return _render_document(comparison_document(source), ending, template)
    if ending in DATA:
        return _render_data(source, ending)
    from labrig.reports.exhibit import exhibit

    return _render_document(exhibit(source), ending, template)


def write_report(source: Result | Comparison, path: Path, template: Path | None = None) -> None:
    """Write a report in the format that the path's ending names.

    Raises:
        InputError: The ending names no format, the template does not suit it, or the file cannot be written.
    """
    ending = path.suffix.lower()
    endings = endings_for(source)
    if ending not in endings:
        raise InputError(f"{path}: its ending names no format. End it with one of {', '.join(endings)}.")
    if template and ending != ".docx":
        raise InputError(
            f"{path}: {arguments.TEMPLATE} is for a Word file. End it with .docx, and export the PDF from Word."
        )
    results = [source] if isinstance(source, Result) else source.results
    inputs = [template, *(result.record.path for result in results)]
    if any(_is_same_file(path, input_path) for input_path in inputs if input_path):
        raise InputError(f"{path}: the report would overwrite its own source. Choose another name.")
    write_whole(path, render_report(source, ending, template))


def _is_same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


def _render_document(document: Document, ending: str, template: Path | None) -> bytes:
    if ending == ".pdf":
        from labrig.reports import pdf

        return pdf.render(document)
    if ending == ".docx":
        from labrig.reports import word

        return word.render(document, template)
    from labrig.reports import html

    return html.render(document)


def _render_data(result: Result, ending: str) -> bytes:
    if ending == ".xml":
        from labrig.reports import junit

        return junit.render(result)
    from labrig.reports import spreadsheet

    return spreadsheet.render_csv(result) if ending == ".csv" else spreadsheet.render_xlsx(result)
