"""The points of a sweep."""

from typing import TYPE_CHECKING, Any

from labrig.cli.console import print_json, say, time_spent, wrapped
from labrig.cli.views.tables import show_table
from labrig.judge.result_json import JSON_FORMAT
from labrig.model.plan import Point, combined_point, transmissions
from labrig.reports.tables.plan import plan_table

if TYPE_CHECKING:
    from labrig.workflows.estimate import Estimate


def show_plan(name: str, points: list[Point], estimate: "Estimate | None", as_json: bool) -> None:
    """Print the points of the device called `name`, and how long they will take if that was estimated."""
    if as_json:
        entries = [_transmission_json(points[span]) for span in transmissions(points)]
        print_json({"format": JSON_FORMAT, "points": entries, "estimate": estimate._asdict() if estimate else None})
        return
    show_table(plan_table(name, points))
    if estimate:
        duration = f"By a model of this bench, it takes about {time_spent(estimate.seconds)}."
        say()
        wrapped(" ".join([duration, *estimate.assumes]))


def _transmission_json(ports: list[Point]) -> dict[str, Any]:
    point = combined_point(ports)
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": point.frequency_mhz,
        "bandwidth_mhz": point.mode.bandwidth_mhz,
        "detector": point.mode.detector,
        "tune_up": _tune_up_json(point),
        "antennas": [{"name": port.antenna, "tune_up": _tune_up_json(port)} for port in ports if port.antenna],
    }


def _tune_up_json(point: Point) -> dict[str, float | None] | None:
    if not point.tune_up:
        return None
    return {"min_dbm": point.tune_up.min_dbm, "max_dbm": point.tune_up.max_dbm}
