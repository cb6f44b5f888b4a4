"""The exhibit's tables of every channel."""

from collections.abc import Iterator, Sequence

from labrig.judge.judgement import PointResult
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult
from labrig.model.units import plain
from labrig.reports import figures
from labrig.reports.document import NONE, Block, Heading, Row, Table
from labrig.reports.figures import fixed


def channel_section(result: Result) -> Iterator[Block]:
    yield Heading("Every channel")
    rules = range(len(result.rules))
    for radio, modes in result.by_radio().items():
        if points := [point for mode in modes for point in mode.points]:
            ports = list(dict.fromkeys(port.point.port for point in points for port in point.antennas))
            # A bare ratio fits beside the readings of one antenna. Rules with units follow in twos.
            beside = int(not ports and not any(point.limits[0].unit for point in points))
            yield _table(result, radio, points, rules[:beside], ports, with_readings=True)
            reaching = [i for i in rules[beside:] if any(not p.limits[i].excused or p.limits[i].value for p in points)]
            for start in range(0, len(reaching), 2):
                yield _table(result, radio, points, reaching[start : start + 2], (), with_readings=False)


def _table(
    result: Result,
    radio: str,
    points: list[PointResult],
    rules: Sequence[int],
    ports: Sequence[str],
    *,
    with_readings: bool,
) -> Table:
    rows = []
    for judged in points:
        point = judged.point
        name = point.mode.name + (f", {point.antenna}" if point.antenna and not with_readings else "")
        cells = [name, NONE if point.channel is None else str(point.channel), plain(point.frequency_mhz)]
        cells += [_setting(judged)] * with_readings
        cells += _reading_cells(judged, ports, result.record.measured) if with_readings else []
        cells += [_limit_cell(judged.limits[index]) for index in rules]
        out_of_range = with_readings and result.record.measured and judged.tune_up_status != "within"
        rows.append(Row(cells, "bad" if out_of_range or not all(judged.limits[i].accepted for i in rules) else ""))
    powers = [*(f"{port} (dBm)" for port in ports), "Total (dBm)"] if ports else ["Path loss (dB)", "Power (dBm)"]
    readings = ["Setting", *powers, "Tune-up (dBm)", "Margin (dB)", "Tune-up status"] if with_readings else []
    headings = ["Mode", "Channel", "MHz", *readings, *(result.rules[index].name for index in rules)]
    align = "lrr" + ("r" * (len(readings) - 1) + "l") * with_readings + "r" * len(rules)
    caption = f"{radio}. The tune-up range and the margin are those of the worst antenna." if ports else radio
    return Table(caption, headings, align, rows).without_empty()


def _setting(judged: PointResult) -> str:
    reading = judged.ports[0].reading
    return NONE if not reading or reading.setting is None else str(reading.setting)


def _reading_cells(judged: PointResult, ports: Sequence[str], measured: bool) -> list[str]:
    worst, by_port = judged.worst, {port.point.port: port for port in judged.antennas}
    loss = fixed(worst.reading.loss_db if worst.reading and worst.reading.method else None)
    status = figures.tune_up_status(judged.tune_up_status)
    status += f": {worst.point.antenna}" if worst.point.antenna and judged.tune_up_status != "within" else ""
    return [
        *([fixed(by_port[port].power_dbm) if port in by_port else NONE for port in ports] or [loss]),
        fixed(judged.power_dbm),
        str(worst.point.tune_up or NONE),
        fixed(judged.tune_up_margin_db, sign="+"),
        status if worst.point.tune_up and measured else NONE,
    ]


def _limit_cell(limit: LimitResult) -> str:
    against = f" / {figures.bound(limit)}" if limit.unit else ""
    figure = "" if limit.value is None else f"{figures.figure(limit)}{against} "
    return figure + figures.status(limit)
