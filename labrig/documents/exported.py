"""The antennas of a row in labrig's own export, which has a set of columns for each."""

from collections.abc import Iterator
from dataclasses import replace

from labrig.documents.cells import FORMULA_GUARD, Cells
from labrig.documents.row import TableRow
from labrig.model.antennas import MOST_ANTENNAS
from labrig.model.tune_up import TuneUp


def by_antenna(row: TableRow, cells: Cells) -> Iterator[TableRow]:
    texts = {
        cells.columns[i].heading.lower(): FORMULA_GUARD.sub("", cells.texts[i]) for i in cells.whole.of("exported")
    }

    def number(heading: str) -> float | None:
        return float(text.replace(",", ".")) if (text := texts.get(heading)) else None

    if not texts.get("antenna1_name"):
        yield row
        return
    row = replace(row, directional_gain_dbi=number("directional_gain_dbi"))
    for prefix in (f"antenna{n + 1}_" for n in range(MOST_ANTENNAS) if texts.get(f"antenna{n + 1}_name")):
        top = number(f"{prefix}tune_up_max_dbm")
        yield replace(
            row,
            antenna=texts[f"{prefix}name"],
            power_dbm=number(f"{prefix}power_dbm"),
            gain_dbi=number(f"{prefix}gain_dbi"),
            tune_up=row.tune_up if top is None else TuneUp(number(f"{prefix}tune_up_min_dbm"), top),
            tune_up_is_total=top is None and row.tune_up is not None,
        )
