"""The tables of the worst cases under the rules: by mode, by route, and for the whole device."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from labrig.judge.judgement import ModeResult, PointResult
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules import kdb447498_v06
from labrig.judge.rules.base import LimitResult, Rule
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Banner, Row, Table
from labrig.reports.tables.worst_modes import notes_on_omissions, worst_modes


class _WorstCase(NamedTuple):
    """One mode under one rule.

    Attributes:
        channel: The result at the worst channel of the whole declared range.
        point: The worst measured point, if any was measured.
        at_point: The result at that point.
    """

    mode: ModeResult
    channel: LimitResult
    point: PointResult | None
    at_point: LimitResult | None


def modes_reached(result: Result, rule: Rule, modes: list[ModeResult]) -> list[ModeResult]:
    """Return the modes that a rule has something to say about. It says nothing about one that another rule judges."""
    index = result.rules.index(rule)
    return [mode for mode in modes if mode.limits[index].status != "not-applicable" or not mode.limits[index].accepted]


def rule_table(
    result: Result, rule: Rule, modes: list[ModeResult], most: int | None = None, *, detailed: bool = False
) -> Table:
    """Return each mode's worst measured point and worst channel under one rule.

    Args:
        most: Keep only this many of the worst modes.
        detailed: Also show the powers that each result comes from. These need the width of a row, so the point and
            the channel then stand one above the other instead of side by side.
    """
    index = result.rules.index(rule)
    if not detailed:
        modes = modes_reached(result, rule, modes) or modes
    shown = worst_modes(modes, lambda mode: mode.limits[index].severity, most)
    cases = []
    for mode in shown:
        point = result.worst_point([mode], rule)
        at_point = point.limits[index] if point else None
        cases.append(_WorstCase(mode, mode.limits[index], point, at_point))
    table = _one_above_the_other(rule, cases) if detailed else _side_by_side(result, rule, cases)
    return table._replace(notes=[*notes_on_omissions(shown, modes), *table.notes])


def _side_by_side(result: Result, rule: Rule, cases: list[_WorstCase]) -> Table:
    is_measured = result.record.measured
    bounds = {formatting.bound(case.channel) for case in cases} - {NONE}
    has_limit_column = len(bounds) > 1
    stars = _stars(result, rule, cases)
    rows = []
    for case, is_starred in zip(cases, stars, strict=True):
        limit = case.channel
        cells = [case.mode.mode.name]
        if is_measured:
            cells += _point_cells(case, is_starred=is_starred)
        cells += [plain(limit.emission.frequency_mhz), formatting.value_and_rounding(limit)]
        if has_limit_column:
            cells.append(formatting.bound(limit))
        cells += [formatting.signed(limit.margin_db), formatting.status(limit)]
        rows.append(Row(cells, formatting.tone(limit), case.mode.mode.radio))

    if is_measured:
        # The spaces leave room for a star, so that the figures stay in line.
        headings = ["Mode", "MHz", "Result ", "MHz", "Result"]
        banners = [Banner("worst point ", 1, 2), Banner("worst channel", 3, 4)]
    else:
        headings = ["Mode", "MHz", "Result"]
        banners = [Banner("worst channel", 1, 2)]
    if has_limit_column:
        headings.append("Limit")
    headings += ["Margin dB", "Status"]
    caption = f"{rule.id}: {rule.title}"
    if len(bounds) == 1:
        caption += f", limit {bounds.pop()}"
    key = "  ".join(_key(rule, [case.channel for case in cases], has_star=any(stars)))
    align = "l" + "r" * (len(headings) - 2) + "l"
    return Table(caption, headings, align, rows, banners, [key] if key else [])


def _stars(result: Result, rule: Rule, cases: list[_WorstCase]) -> list[bool]:
    """Return for each case whether it holds the worst point of a radio that has several modes."""
    radio_worst = {id(result.worst_point(modes, rule)) for modes in result.by_radio().values() if len(modes) > 1}
    return [bool(case.at_point and case.at_point.value is not None and id(case.point) in radio_worst) for case in cases]


def _point_cells(case: _WorstCase, *, is_starred: bool) -> list[str]:
    if case.point is None or case.at_point is None:
        return [NONE, f"{NONE} "]
    mark = "*" if is_starred else " "
    return [plain(case.point.point.frequency_mhz), formatting.value_and_rounding(case.at_point) + mark]


def _key(rule: Rule, limits: Sequence[LimitResult], *, has_star: bool) -> Iterator[str]:
    """Explain each mark that the table uses."""
    if any(limit.rounded is not None for limit in limits):
        yield "( ) the rule's rounding, which decides."
    if has_star:
        yield "* the radio's worst point."
    if any(limit.unconfirmed for limit in limits):
        yield formatting.UNCONFIRMED_KEY
    if any(map(_is_outside, limits)):
        yield "OUTSIDE: the rule does not reach it, so it excludes nothing."
    if any(map(_passes_by_another_route, limits)):
        yield "not met: no failure, since another route passes."
    routes = sorted({limit.route for limit in limits if limit.route and limit.status == "pass"})
    if routes and rule.id != kdb447498_v06.ID:
        yield f"Route of those that pass: {', '.join(routes)}."


def _is_outside(limit: LimitResult) -> bool:
    return limit.status == "not-applicable" and not limit.accepted


def _passes_by_another_route(limit: LimitResult) -> bool:
    return limit.status == "fail" and limit.accepted


def _one_above_the_other(rule: Rule, cases: list[_WorstCase]) -> Table:
    rows = []
    for case in cases:
        if case.point and case.at_point:
            rows.append(_detailed_row(case.mode, "measured", case.point.power_dbm, case.at_point))
        if case.at_point is None or case.channel.severity > case.at_point.severity:
            rows.append(_detailed_row(case.mode, "declared", None, case.channel))
    caption = f"Worst case under {rule.name}: as measured, and as declared where that is worse"
    headings = ["Mode", "Case", "MHz", "Reading (dBm)", "Judged at (dBm)", "Power (mW)", "Result", "Limit", "Status"]
    return Table(caption, headings, "llrrrrrrl", rows)


def _detailed_row(mode: ModeResult, case_name: str, reading_dbm: float | None, limit: LimitResult) -> Row:
    cells = [
        mode.mode.name,
        case_name,
        plain(limit.emission.frequency_mhz),
        formatting.fixed(reading_dbm),
        formatting.fixed(limit.emission.power_dbm),
        formatting.fixed(limit.power_mw, 4),
        formatting.value_and_rounding(limit),
        formatting.bound(limit),
        formatting.status(limit),
    ]
    return Row(cells, formatting.tone(limit))


def route_table(route: Rule, cases: Iterable[tuple[ModeResult, LimitResult]]) -> Table:
    """Return each mode's worst result by a route that is no chosen rule."""
    rows = []
    for mode, limit in cases:
        cells = [
            str(mode.mode),
            plain(limit.emission.frequency_mhz),
            formatting.distances([limit.emission]),
            formatting.value(limit),
            formatting.bound(limit),
            formatting.status(limit),
        ]
        rows.append(Row(cells, formatting.tone(limit)))
    return Table(f"{route.id}: {route.title}", ["Mode", "MHz", "At", "Result", "Limit", "Status"], "lrrrrl", rows)


def device_table(result: Result) -> Table:
    """Return the one worst case of the whole device under each rule, and by each other route that counts."""
    cases = list(_device_worst_cases(result))
    rows = []
    for rule_name, mode, limit in cases:
        cells = [
            rule_name,
            str(mode.mode),
            plain(limit.emission.frequency_mhz),
            formatting.value_and_rounding(limit),
            formatting.bound(limit),
            formatting.signed(limit.margin_db),
            formatting.status(limit),
        ]
        rows.append(Row(cells, formatting.tone(limit)))
    caption = "The worst case under each rule. Brackets hold the rule's own rounding, which decides."
    if any(_passes_by_another_route(limit) for _, _, limit in cases):
        caption += ' "Not met" is no failure: another route passes.'
    if any(finding.code == "unconfirmed-figure" for finding in result.findings):
        caption += " A question mark, here and below, means that the result rests on an unconfirmed figure."
    return Table(caption, ["Rule", "Mode", "MHz", "Result", "Limit", "Margin (dB)", "Status"], "llrrrrl", rows)


def _device_worst_cases(result: Result) -> Iterator[tuple[str, ModeResult, LimitResult]]:
    for index, rule in enumerate(result.rules):
        mode = result.worst_mode(result.modes, rule)
        yield rule.name, mode, mode.limits[index]
    for route_id, cases in result.unchosen_routes.items():
        mode, limit = max(cases, key=lambda case: case[1].severity)
        yield ROUTES[route_id].title, mode, limit
