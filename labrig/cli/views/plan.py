"""The points of a sweep."""

from labrig.cli.console import print_json, print_table
from labrig.judge.result import JSON_FORMAT
from labrig.model.plan import Point
from labrig.model.units import plain
from labrig.reports.document import NONE, Row, Table


def show_plan(name: str, points: list[Point], as_json: bool) -> None:
    if as_json:
        entries = [
            {
                "radio": point.mode.radio,
                "mode": point.mode.name,
                "channel": point.channel,
                "frequency_mhz": point.frequency_mhz,
                "bandwidth_mhz": point.mode.bandwidth_mhz,
                "detector": point.mode.detector,
                "tune_up": point.tune_up and {"min_dbm": point.tune_up.min_dbm, "max_dbm": point.tune_up.max_dbm},
            }
            for point in points
        ]
        print_json({"format": JSON_FORMAT, "points": entries})
        return
    rows = [
        Row(
            [
                p.mode.name,
                NONE if p.channel is None else str(p.channel),
                plain(p.frequency_mhz),
                plain(p.mode.bandwidth_mhz) if p.mode.bandwidth_mhz else NONE,
                str(p.mode.detector),
                str(p.tune_up),
            ]
        )
        for p in points
    ]
    table = Table(
        f"{name}: {len(points)} points",
        ["Mode", "Channel", "MHz", "Width MHz", "Detector", "Tune-up dBm"],
        "lrrrrr",
        rows,
    )
    print_table(table, [point.mode.radio for point in points])
