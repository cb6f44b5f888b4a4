"""The points of a sweep."""

from typing import TYPE_CHECKING, Any

from labrig.cli.console import print_json, print_table, say, time_spent, wrapped
from labrig.judge.result_json import JSON_FORMAT
from labrig.model.plan import Point, combined_point, transmissions
from labrig.model.units import plain
from labrig.reports.document import NONE, Row, Table

if TYPE_CHECKING:
    from labrig.workflows.estimate import Estimate


def show_plan(name: str, points: list[Point], estimate: "Estimate | None", as_json: bool) -> None:
    groups = [points[span] for span in transmissions(points)]
    if as_json:
        print_json(
            {"format": JSON_FORMAT, "points": list(map(_entry, groups)), "estimate": estimate and estimate._asdict()}
        )
        return
    readings = (
        f", {len(points)} readings; the tune-up of several antennas is their total" if len(points) > len(groups) else ""
    )
    headings = ["Mode", "Channel", "MHz", "Width", "Detector", "Antennas", "Tune-up dBm"]
    table = Table(
        f"{name}: {len(groups)} point{'s' * (len(groups) != 1)}{readings}", headings, "lrrrrrr", list(map(_row, groups))
    )
    print_table(table.without_empty(), [group[0].mode.radio for group in groups])
    if estimate:
        say()
        wrapped(
            " ".join([f"By a model of this bench, it takes about {time_spent(estimate.seconds)}.", *estimate.assumes])
        )


def _tune_up(point: Point) -> dict[str, float | None] | None:
    return {"min_dbm": point.tune_up.min_dbm, "max_dbm": point.tune_up.max_dbm} if point.tune_up else None


def _entry(group: list[Point]) -> dict[str, Any]:
    point = combined_point(group)
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": point.frequency_mhz,
        "bandwidth_mhz": point.mode.bandwidth_mhz,
        "detector": point.mode.detector,
        "tune_up": _tune_up(point),
        "antennas": [{"name": own.antenna, "tune_up": _tune_up(own)} for own in group if own.antenna],
    }


def _row(group: list[Point]) -> Row:
    point, mode = group[0], group[0].mode
    return Row(
        [
            mode.name,
            NONE if point.channel is None else str(point.channel),
            plain(point.frequency_mhz),
            plain(mode.bandwidth_mhz) if mode.bandwidth_mhz else NONE,
            str(mode.detector),
            f"{len(group)}, {mode.combine}" if mode.together else point.antenna or NONE,
            str(combined_point(group).tune_up),
        ]
    )
