"""The exhibit's tables of every channel."""

from collections.abc import Iterator, Sequence

from labrig.judge.result import PointResult, Result
from labrig.judge.rules.base import Limit
from labrig.model.units import plain
from labrig.reports import figures
from labrig.reports.document import NONE, Block, Heading, Row, Table
from labrig.reports.figures import fixed

_READING_HEADINGS = ("Path loss (dB)", "Power (dBm)", "Tune-up (dBm)", "Margin (dB)", "Tune-up status")


def channel_section(result: Result) -> Iterator[Block]:
    yield Heading("Every channel")
    rules = range(len(result.rules))
    for radio, modes in result.by_radio().items():
        if points := [point for mode in modes for point in mode.points]:
            # A bare ratio fits beside the readings. Rules with units follow in twos.
            beside = int(not any(point.limits[0].unit for point in points))
            yield _table(result, radio, points, rules[:beside], with_readings=True)
            for start in rules[beside::2]:
                yield _table(result, radio, points, rules[start : start + 2], with_readings=False)


def _table(
    result: Result, radio: str, points: list[PointResult], rules: Sequence[int], *, with_readings: bool
) -> Table:
    rows = []
    for judged in points:
        point = judged.point
        cells = [point.mode.name, NONE if point.channel is None else str(point.channel), plain(point.frequency_mhz)]
        cells += _reading_cells(judged, result.record.measured) if with_readings else []
        accepted = [judged.limits[index].accepted for index in rules]
        cells += [_limit_cell(judged.limits[index]) for index in rules]
        out_of_range = with_readings and result.record.measured and judged.tune_up_status != "within"
        rows.append(Row(cells, "bad" if out_of_range or not all(accepted) else ""))
    headings = ["Mode", "Channel", "MHz", *(_READING_HEADINGS if with_readings else ())]
    headings += [result.rules[index].name for index in rules]
    return Table(radio, headings, "lrr" + "rrrrl" * with_readings + "r" * len(rules), rows).without_empty()


def _reading_cells(judged: PointResult, measured: bool) -> list[str]:
    reading, tune_up = judged.reading, judged.point.tune_up
    return [
        fixed(reading.loss_db if reading and reading.method else None),
        fixed(judged.power_dbm),
        str(tune_up or NONE),
        fixed(judged.tune_up_margin_db, sign="+"),
        figures.tune_up_status(judged.tune_up_status) if tune_up and measured else NONE,
    ]


def _limit_cell(limit: Limit) -> str:
    against = f" / {figures.bound(limit)}" if limit.unit else ""
    figure = "" if limit.value is None else f"{figures.figure(limit)}{against} "
    return figure + figures.status(limit)
