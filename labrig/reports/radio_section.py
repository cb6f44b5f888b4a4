"""One radio's part of the exhibit: declaration, plot, worst cases and conclusion."""

from collections.abc import Iterator

from labrig.judge.judgement import ModeResult
from labrig.judge.result import Result
from labrig.judge.rules.base import Emission
from labrig.model.units import plain, to_mw
from labrig.reports import plots
from labrig.reports.conclusion import conclusion
from labrig.reports.document import Block, Facts, Heading, Paragraph
from labrig.reports.formatting import distances, distinct
from labrig.reports.tables.declaration import declaration_tables
from labrig.reports.tables.rules import modes_reached, rule_table


def radio_section(result: Result, modes: list[ModeResult], plotted: list[ModeResult], stamp: str) -> Iterator[Block]:
    """Yield the section of the radio that has these `modes`. Only those in `plotted` get a plot."""
    yield Heading(modes[0].mode.radio)
    yield _facts(modes)
    yield from declaration_tables(modes)
    if plotted:
        yield from plots.radio_plots(result, plotted, stamp)
    swept = [mode for mode in modes if mode.points]
    if len(plotted) < len(swept):
        yield Paragraph(f"Only the device's {plots.MOST_PANELS} closest modes are plotted. The tables hold all.")
    for rule in result.rules:
        if modes_reached(result, rule, modes):
            yield rule_table(result, rule, modes, detailed=True)
    yield conclusion(result, modes)


def _facts(modes: list[ModeResult]) -> Facts:
    emissions = [point.limits[0].emission for mode in modes for point in mode.points]
    if not emissions:
        emissions = [modes[0].limits[0].emission]
    facts = [
        ("Detector", distinct(emission.detector or "not stated" for emission in emissions)),
        ("Antenna gain", distinct(_gains(modes, emissions))),
        ("Separation", distances(emissions)),
    ]
    declared = modes[0].mode
    if declared.reported_sar:
        facts.append(("Reported SAR", f"{declared.reported_sar.figure:g} W/kg"))
    if declared.reported_density:
        facts.append(("Reported power density", f"{declared.reported_density.figure:g} W/m²"))
    return Facts(facts)


def _gains(modes: list[ModeResult], emissions: list[Emission]) -> list[str]:
    antennas = [antenna for mode in modes for variant in mode.variants for antenna in variant.antennas]
    if antennas:
        return [f"{antenna.name}: {_gain(antenna.gain_dbi)}" for antenna in antennas]
    return [_gain(emission.gain_dbi) for emission in emissions]


def _gain(gain_dbi: float | None) -> str:
    if gain_dbi is None:
        return "not declared"
    return f"{plain(round(gain_dbi, 2))} dBi (numeric {to_mw(gain_dbi):.2f})"
