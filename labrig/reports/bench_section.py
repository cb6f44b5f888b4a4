"""The exhibit's account of the bench: each instrument and switch, and the measured path loss."""

from collections.abc import Iterator

from labrig.model.plan import Point
from labrig.model.record import Reading, Record, method_name
from labrig.reports import plots
from labrig.reports.document import Block, Facts, Heading, Paragraph, Row, Table
from labrig.reports.formatting import distinct, from_to


def bench_section(record: Record, stamp: str) -> Iterator[Block]:
    """Yield the facts of each instrument and switch that was used, and then the calibrations of their paths."""
    yield Heading("Instruments and path loss")
    used = record.instruments_used()
    if not used:
        yield Paragraph("The source does not record them.")
    for index in sorted(used):
        switched = [reading for reading in record.readings if reading and reading.switch == index]
        if switched:
            yield _switch_facts(record, index, switched)
        else:
            yield _instrument_facts(record, index)
    yield from _calibrations(record, stamp)


def _model(record: Record, index: int) -> str:
    model = record.instruments[index].model
    return f"{model} (simulated)" if record.simulated else model


def _switch_facts(record: Record, index: int, readings: list[Reading]) -> Facts:
    positions = distinct(f"{reading.position} ({reading.position_known})" for reading in readings)
    losses = "; ".join(record.instruments[index].loss)
    return Facts([("Switch", _model(record, index)), ("Positions", positions), ("Port losses", losses)])


def _instrument_facts(record: Record, index: int) -> Facts:
    instrument = record.instruments[index]
    taken = _taken_by(record, index)
    with_power = [reading for _, reading in taken if reading.power_dbm is not None]
    facts = {
        "Instrument": _model(record, index),
        "Serial": instrument.serial or "not given",
        "Antennas": distinct(_antennas(taken)),
        "Calibration due": instrument.calibration_due or "not stated",
        "Uncertainty": f"±{instrument.uncertainty_db:g} dB" if instrument.uncertainty_db else "not stated",
        "Path loss": " + ".join(instrument.loss) + _applied_loss(with_power),
        "ANSI C63.10 method": distinct(_methods(taken)),
        "Duty cycle": distinct(_duty_cycles(with_power)),
    }
    return Facts([(name, value) for name, value in facts.items() if value])


def _taken_by(record: Record, index: int) -> list[tuple[Point, Reading]]:
    """Return the readings that one instrument took, each with its point."""
    pairs = zip(record.points, record.readings, strict=True)
    return [(point, reading) for point, reading in pairs if reading and reading.instrument == index]


def _antennas(taken: list[tuple[Point, Reading]]) -> Iterator[str]:
    for point, reading in taken:
        if point.antenna:
            yield f"{point.antenna} (cabled by hand)" if reading.position_known == "by hand" else point.antenna


def _methods(taken: list[tuple[Point, Reading]]) -> list[str]:
    return [method_name(reading.method, point.frequency_mhz) for point, reading in taken if reading.method]


def _duty_cycles(readings: list[Reading]) -> list[str]:
    return [f"{reading.duty * 100:.0f} % ({reading.duty_source})" for reading in readings if reading.duty]


def _applied_loss(readings: list[Reading]) -> str:
    losses_db = [reading.loss_db for reading in readings]
    if not losses_db:
        return ""
    span = from_to(f"{min(losses_db):.2f}", f"{max(losses_db):.2f}")
    return f" ({span} dB applied)"


def _calibrations(record: Record, stamp: str) -> Iterator[Block]:
    losses = {loss.name: loss for index in record.instruments_used() for loss in record.instruments[index].calibrations}
    if not losses:
        return
    rows = []
    for name, loss in losses.items():
        facts = [loss.calibration.get(key, "") for key in ("date", "generator", "instrument")]
        rows.append(Row([name, *facts]))
    yield Table("Path loss, as measured by substitution", ["File", "Date", "Generator", "Instrument"], "llll", rows)
    yield from plots.loss_plots(list(losses.values()), stamp)
