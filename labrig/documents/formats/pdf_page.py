"""One PDF page as rows of cells: by its ruled lines where it has them, and else by the gaps between its words."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

from pdfplumber.utils import cluster_objects, extract_words

from labrig.documents.formats.symbols import readable
from labrig.files.sheets import starts_with_number

_RULE_PT, _SAME_PT = 3.0, 2.0
_GAP_EM = 0.7  # wider than any space within a phrase
_LARGEST_TEXT_PT = 30
_EDGE = 0.12  # of the page's height

Span = tuple[float, float]


class Line(NamedTuple):
    top: float
    cells: list[str]
    starts_a_table: bool = False
    is_at_the_edge: bool = False


class Phrase(NamedTuple):
    text: str
    span: Span
    top: float
    size: float


def lines_of(page: Any, columns: list[Span] | None) -> tuple[list[Line], list[Span] | None]:
    """`columns` are those of a table without rules that may run on from the page before. Returns this page's last."""
    characters = [c for c in page.chars if _is_text(c)]
    # Word paints a shaded cell as several boxes, which are no rules.
    ruled = page.filter(lambda o: o["object_type"] != "rect" or o["stroke"] or min(o["width"], o["height"]) < _RULE_PT)
    lines: list[Line] = []
    for table in sorted(
        ruled.find_tables(), key=lambda table: (table.bbox[2] - table.bbox[0]) * (table.bbox[3] - table.bbox[1])
    ):
        if (
            len({round(cell[0]) for cell in table.cells}) > 1 and len({round(cell[1]) for cell in table.cells}) > 1
        ) or (len(table.cells) > 2 and len(table.rows) == 1):
            rows, characters = _ruled(table.cells, characters)
            lines += rows
    edge_pt = _EDGE * page.height
    for is_split, group in groupby(_phrases(characters), key=lambda phrases: len(phrases) > 1):
        for block in _blocks(list(group)):
            rows, columns = (
                _aligned(block, columns) if is_split else ([Line(p.top, [p.text]) for (p,) in block], columns)
            )
            lines += (row._replace(is_at_the_edge=not edge_pt < row.top < page.height - edge_pt) for row in rows)
    return sorted(lines, key=lambda line: line.top), columns


def _is_text(character: dict[str, Any]) -> bool:
    """A watermark is large, or set at a slant."""
    a, b, *_ = character["matrix"]
    is_square = min(abs(a), abs(b)) < 0.05 * max(abs(a), abs(b))
    return bool(is_square and character["upright"] and character["size"] < _LARGEST_TEXT_PT)


def _middle(box: dict[str, Any]) -> tuple[float, float]:
    return (box["x0"] + box["x1"]) / 2, (box["top"] + box["bottom"]) / 2


def _edges(values: list[float]) -> list[float]:
    return [group[-1] for group in cluster_objects(values, lambda value: value, _SAME_PT)]


def _ruled(boxes: list[tuple[float, ...]], characters: list[Any]) -> tuple[list[Line], list[Any]]:
    """The table's rows, and the characters that lie outside it."""
    xs, ys = (_edges([box[side] for box in boxes for side in sides]) for sides in ((0, 2), (1, 3)))
    owners = {
        (row, column): number
        for number, (left, top, right, bottom) in enumerate(boxes)
        for row in range(bisect_left(ys, top), bisect_left(ys, bottom))
        for column in range(bisect_left(xs, left), bisect_left(xs, right))
    }
    held: dict[object, list[Any]] = {}
    for character in characters:
        x, y = _middle(character)
        slot = bisect_left(ys, y) - 1, bisect_left(xs, x) - 1
        is_inside = 0 <= slot[0] < len(ys) - 1 and 0 <= slot[1] < len(xs) - 1
        held.setdefault(owners.get(slot, slot) if is_inside else None, []).append(character)
    outside = held.pop(None, [])
    texts = {owner: _cell_text(own) for owner, own in held.items()}
    slots = [[owners.get((row, column), (row, column)) for column in range(len(xs) - 1)] for row in range(len(ys) - 1)]
    # A rule that only some rows have would otherwise double a column or a row.
    rows = [row for number, row in enumerate(slots) if not number or row != slots[number - 1]]
    cells = [[texts.get(owner, "") for owner in row] for row in rows]
    return [Line(ys[0] + number / 1000, row, not number) for number, row in enumerate(cells)], outside


def _cell_text(characters: list[Any]) -> str:
    return readable(" ".join(phrase.text for phrases in _phrases(characters) for phrase in phrases))


def _without_footnote_marks(characters: list[Any]) -> Iterator[Any]:
    """A small digit after a figure would pass for one more decimal."""
    figure = None
    for character in characters:
        is_raised = figure and character["size"] < 0.8 * figure["size"] and character["bottom"] < figure["bottom"] - 1
        if not (is_raised and character["text"].isdigit()):
            yield character | {"text": "^-"} if is_raised and character["text"] in "-−" else character
            figure = character if character["text"].isdigit() and not is_raised else None


def _phrases(characters: list[Any]) -> list[list[Phrase]]:
    """Each line of text, parted at its wide gaps."""
    lines = []
    words = extract_words(list(_without_footnote_marks(characters)), x_tolerance_ratio=0.17, y_tolerance=4)
    for line in cluster_objects(words, lambda word: _middle(word)[1], 3):
        phrases: list[Phrase] = []
        for word in sorted(line, key=lambda word: word["x0"]):
            size = word["bottom"] - word["top"]
            if phrases and word["x0"] - (last := phrases[-1]).span[1] < _GAP_EM * size:
                phrases[-1] = last._replace(
                    text=f"{last.text} {readable(word['text'])}", span=(last.span[0], word["x1"])
                )
            elif text := readable(word["text"]):
                phrases.append(Phrase(text, (word["x0"], word["x1"]), word["top"], size))
        lines += [phrases] if phrases else []
    return lines


def _has_figures(phrases: list[Phrase]) -> bool:
    return any(starts_with_number(phrase.text) for phrase in phrases[1:])


def _blocks(lines: list[list[Phrase]]) -> Iterator[list[list[Phrase]]]:
    """A table ends at a wide gap, or where headings follow figures."""
    block: list[list[Phrase]] = []
    for phrases in lines:
        is_far = block and phrases[0].top - block[-1][0].top > 3.5 * phrases[0].size
        if is_far or (block and _has_figures(block[-1]) and not _has_figures(phrases)):
            yield block
            block = []
        block.append(phrases)
    yield block


def _overlap(one: Span, other: Span) -> float:
    return min(one[1], other[1]) - max(one[0], other[0])


def _aligned(block: list[list[Phrase]], earlier: list[Span] | None) -> tuple[list[Line], list[Span]]:
    """The columns are where the figures stand. The lines above the first figure are one row of headings."""
    first = next((number for number, phrases in enumerate(block) if _has_figures(phrases)), 0)
    columns = list(earlier or []) if not first and _fit(block, earlier or []) else []
    runs_on = bool(columns)
    for phrases in (*sorted(block[first:], key=len, reverse=True), *reversed(block[:first])):
        taken = {_nearest(phrase, columns) for phrase in phrases} if columns else set()
        if len(taken) < len(phrases):  # it has a column that no row so far has
            columns = sorted([*columns, *(p.span for p in phrases if all(_overlap(p.span, c) < 0 for c in columns))])
    rows: list[Line] = []
    for lines in filter(None, [block[:first], *([phrases] for phrases in block[first:])]):
        cells = [""] * len(columns)
        for phrase in (phrase for phrases in lines for phrase in phrases):
            covered = [number for number, column in enumerate(columns) if _overlap(phrase.span, column) > 0]
            is_heading = not _has_figures(lines[0])
            for number in covered if is_heading and len(covered) > 1 else [_nearest(phrase, columns)]:
                cells[number] = f"{cells[number]} {phrase.text}".strip()
        rows.append(Line(lines[0][0].top, cells, not rows and not runs_on))
    for column in range(len(columns)):
        _spread_merged([row.cells for row in rows[bool(first) :]], column)
    return rows, columns


def _spread_merged(rows: list[list[str]], column: int) -> None:
    """A name or a tune-up that the first row lacks stands in the middle of its rows, or at their foot."""
    filled = [number for number, cells in enumerate(rows) if cells[column]]
    if not filled or not filled[0] or any(re.fullmatch(r"[-+−.,\d]+", rows[number][column]) for number in filled):
        return
    centred = list(accumulate(filled, lambda start, number: 2 * number + 1 - start, initial=0))
    ends = min(
        [centred, [0, *(number + 1 for number in filled)]],
        key=lambda ends: (ends[-1] != len(rows), len({end - start for start, end in pairwise(ends)})),
    )
    for number, (start, end) in zip(filled, pairwise(ends), strict=True):
        text = rows[number][column]
        for cells in rows[start:end]:
            cells[column] = cells[column] or text


def _nearest(phrase: Phrase, columns: list[Span]) -> int:
    return max(range(len(columns)), key=lambda number: _overlap(phrase.span, columns[number]))


def _fit(block: list[list[Phrase]], columns: list[Span]) -> bool:
    return all(sum(_overlap(phrase.span, column) > 0 for column in columns) == 1 for phrase in block[0])
