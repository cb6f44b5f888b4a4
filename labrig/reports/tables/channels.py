"""The tables of every channel: its readings, and its result under each rule."""

from collections.abc import Iterator, Sequence

from labrig.judge.judgement import PointResult
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult
from labrig.model.units import plain
from labrig.reports import formatting
from labrig.reports.document import NONE, Row, Table

_RULES_ACROSS = 2


def channel_tables(result: Result) -> Iterator[Table]:
    """Yield each radio's readings, and then its results under the rules, a few rules to a table."""
    for radio, modes in result.by_radio().items():
        points = [point for mode in modes for point in mode.points]
        if points:
            yield from _radio_tables(result, radio, points)


def _radio_tables(result: Result, radio: str, points: list[PointResult]) -> Iterator[Table]:
    ports = list(dict.fromkeys(port.point.port for point in points for port in point.antennas))
    rule_indices = range(len(result.rules))
    # A bare ratio fits beside the readings of one antenna. A result with a unit does not.
    first_rule_fits = not ports and not any(point.limits[0].unit for point in points)
    count_beside = 1 if first_rule_fits else 0
    yield _readings_table(result, radio, points, ports, rule_indices[:count_beside])
    remaining = [index for index in rule_indices[count_beside:] if _reaches_any(points, index)]
    for start in range(0, len(remaining), _RULES_ACROSS):
        yield _results_table(result, radio, points, remaining[start : start + _RULES_ACROSS])


def _reaches_any(points: list[PointResult], rule_index: int) -> bool:
    limits = (point.limits[rule_index] for point in points)
    return any(limit.value or not limit.excused for limit in limits)


def _readings_table(
    result: Result, radio: str, points: list[PointResult], ports: Sequence[str], rule_indices: Sequence[int]
) -> Table:
    is_measured = result.record.measured
    rows = []
    for judged in points:
        limits = [judged.limits[index] for index in rule_indices]
        cells = [
            judged.point.mode.name,
            *_channel_cells(judged),
            _setting(judged),
            *_power_cells(judged, ports),
            *_tune_up_cells(judged, is_measured=is_measured),
            *map(_limit_cell, limits),
        ]
        is_out_of_range = is_measured and judged.tune_up_status != "within"
        fails = is_out_of_range or not all(limit.accepted for limit in limits)
        rows.append(Row(cells, "bad" if fails else ""))
    if ports:
        caption = f"{radio}. The tune-up range and the margin are those of the worst antenna."
        power_headings = [*(f"{port} (dBm)" for port in ports), "Total (dBm)"]
    else:
        caption = radio
        power_headings = ["Path loss (dB)", "Power (dBm)"]
    figure_headings = ["Channel", "MHz", "Setting", *power_headings, "Tune-up (dBm)", "Margin (dB)"]
    rule_names = [result.rules[index].name for index in rule_indices]
    headings = ["Mode", *figure_headings, "Tune-up status", *rule_names]
    align = "l" + "r" * len(figure_headings) + "l" + "r" * len(rule_names)
    return Table(caption, headings, align, rows).without_empty_columns()


def _results_table(result: Result, radio: str, points: list[PointResult], rule_indices: Sequence[int]) -> Table:
    rows = []
    for judged in points:
        point = judged.point
        limits = [judged.limits[index] for index in rule_indices]
        name = f"{point.mode.name}, {point.antenna}" if point.antenna else point.mode.name
        passes = all(limit.accepted for limit in limits)
        rows.append(Row([name, *_channel_cells(judged), *map(_limit_cell, limits)], "" if passes else "bad"))
    rule_names = [result.rules[index].name for index in rule_indices]
    align = "lrr" + "r" * len(rule_names)
    return Table(radio, ["Mode", "Channel", "MHz", *rule_names], align, rows).without_empty_columns()


def _channel_cells(judged: PointResult) -> list[str]:
    return [formatting.channel_number(judged.point.channel), plain(judged.point.frequency_mhz)]


def _setting(judged: PointResult) -> str:
    reading = judged.ports[0].reading
    return NONE if not reading or reading.setting is None else str(reading.setting)


def _power_cells(judged: PointResult, ports: Sequence[str]) -> list[str]:
    """Return each antenna's power and their total. Without named antennas, return the path loss and the power."""
    power = formatting.fixed(judged.power_dbm)
    if ports:
        dbm_by_port = {port.point.port: port.power_dbm for port in judged.antennas}
        return [*(formatting.fixed(dbm_by_port.get(port)) for port in ports), power]
    reading = judged.worst.reading
    loss_db = reading.loss_db if reading and reading.method else None
    return [formatting.fixed(loss_db), power]


def _tune_up_cells(judged: PointResult, *, is_measured: bool) -> list[str]:
    worst = judged.worst.point
    status = formatting.tune_up_status(judged.tune_up_status)
    if not worst.tune_up or not is_measured:
        status = NONE
    elif worst.antenna and judged.tune_up_status != "within":
        status += f": {worst.antenna}"
    return [str(worst.tune_up or NONE), formatting.signed(judged.tune_up_margin_db), status]


def _limit_cell(limit: LimitResult) -> str:
    status = formatting.status(limit)
    if limit.value is None:
        return status
    figure = formatting.value_and_rounding(limit)
    if limit.unit:
        return f"{figure} / {formatting.bound(limit)} {status}"
    return f"{figure} {status}"
