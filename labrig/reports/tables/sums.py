"""The table of the sums for radios that transmit together."""

from collections.abc import Sequence

from labrig.judge.sums import Sum
from labrig.reports import formatting
from labrig.reports.document import Row, Table


def sums_table(sums: Sequence[Sum], *, detailed: bool = False) -> Table:
    """Return each group's sum. A `detailed` table cites each rule by its name, and shows the working."""
    rows = [_row(total, detailed=detailed) for total in sums]
    notes = [formatting.UNCONFIRMED_KEY] if any(total.unconfirmed for total in sums) else []
    if detailed:
        caption = "Each radio counts with its worst mode and channel."
        return Table(caption, ["Radios", "Rule", "Working", "Sum", "Limit", "Status"], "lllrrl", rows, notes=notes)
    return Table("Simultaneous transmission", ["Radios", "Rule", "Sum", "Limit", "Status"], "llrrl", rows, notes=notes)


def _row(total: Sum, *, detailed: bool) -> Row:
    cells = [" + ".join(total.radios)]
    if detailed:
        cells.append(" with ".join(rule.name for rule in total.regime.rules))
        cells.append("; ".join(total.working))
    else:
        cells.append(", ".join(total.regime.rule_ids))
    cells += [formatting.value(total), formatting.bound(total), formatting.status(total)]
    return Row(cells, formatting.tone(total))
