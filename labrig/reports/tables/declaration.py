"""The tables of what is declared about a radio: its tune-up, and its antennas that transmit together."""

from collections.abc import Iterator

from labrig.judge.judgement import ModeResult
from labrig.model.plan import Point
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain
from labrig.reports.document import NONE, Row, Table
from labrig.reports.formatting import distinct


def declaration_tables(modes: list[ModeResult]) -> Iterator[Table]:
    """Yield one radio's tune-up declaration, and its directional gains if it has any."""
    caption = "Tune-up declaration"
    if any(variant.antennas for mode in modes for variant in mode.variants):
        caption += ", for each antenna"
    headings = ["Mode", "Range (MHz)", "Width (MHz)", "Tune-up", "Duty factor", "Its basis"]
    yield Table(caption, headings, "llllll", [_declaration_row(mode) for mode in modes]).without_empty_columns()
    array_rows = list(_array_rows(modes))
    if array_rows:
        caption = "Antennas that transmit together, and their directional gain (KDB 662911)"
        yield Table(caption, ["Mode", "Antennas", "Total tune-up", "Directional gain"], "llll", array_rows)


def _declaration_row(judged: ModeResult) -> Row:
    mode = judged.mode
    span = " to ".join(dict.fromkeys(map(plain, mode.range_mhz))) if mode.range_mhz else "not declared"
    width = plain(mode.bandwidth_mhz) if mode.kind == "wifi" and mode.bandwidth_mhz else NONE
    duty = f"{plain(mode.duty_factor * 100)} %"
    basis = NONE
    if mode.duty_factor < 1:
        basis = mode.duty_basis or "none stated"
    return Row([mode.name, span, width, distinct(_tune_ups(judged)), duty, basis])


def _tune_ups(judged: ModeResult) -> Iterator[str]:
    """Yield the mode's tune-up, or else those of its points, and then each exception for a channel or an antenna."""
    mode = judged.mode
    if mode.tune_up:
        yield _as_declared(mode.tune_up)
    else:
        for point in judged.points:
            yield from (_as_declared(port.point.tune_up) for port in point.held)
    for frequency_mhz, tune_up in mode.tune_up_at.items():
        yield f"{tune_up} dBm at {plain(frequency_mhz)} MHz"
    for antenna in mode.antennas:
        if antenna.tune_up:
            yield f"{antenna.tune_up} dBm on {antenna.name}"


def _as_declared(tune_up: TuneUp | None) -> str:
    """Return a tune-up as the user wrote it, if that names its unit."""
    if not tune_up:
        return "none"
    return tune_up.declared if tune_up.declared.endswith(("dBm", "W")) else f"{tune_up} dBm"


def _array_rows(modes: list[ModeResult]) -> Iterator[Row]:
    for judged in modes:
        mode = next((variant for variant in judged.variants if variant.together), None)
        if mode is None:
            continue
        names = " + ".join(antenna.name for antenna in mode.antennas)
        total = Point(mode, 0).tune_up
        gains = distinct(
            emission.array_gain.working if emission.array_gain else "no gain is declared"
            for emission in judged.emissions
        )
        yield Row([mode.name, names, f"{total} dBm" if total else NONE, gains])
