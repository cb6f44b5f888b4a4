"""The table of the points that a sweep will measure."""

from labrig.model.plan import Point, combined_point, transmissions
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Row, Table


def plan_table(device_name: str, points: list[Point]) -> Table:
    """Return one row for each transmission. Antennas that transmit together share a row."""
    rows = [_row(points[span]) for span in transmissions(points)]
    caption = f"{device_name}: {formatting.counted(len(rows), 'point')}"
    if len(points) > len(rows):
        caption += f", {len(points)} readings; the tune-up of several antennas is their total"
    headings = ["Mode", "Channel", "MHz", "Width", "Detector", "Antennas", "Tune-up dBm"]
    return Table(caption, headings, "lrrrrrr", rows).without_empty_columns()


def _row(transmission: list[Point]) -> Row:
    point = transmission[0]
    mode = point.mode
    antennas = point.antenna or NONE
    if mode.together:
        antennas = f"{len(transmission)}, {mode.combine}"
    cells = [
        mode.name,
        formatting.channel_number(point.channel),
        plain(point.frequency_mhz),
        plain(mode.bandwidth_mhz) if mode.bandwidth_mhz else NONE,
        str(mode.detector),
        antennas,
        str(combined_point(transmission).tune_up),
    ]
    return Row(cells, group=mode.radio)
