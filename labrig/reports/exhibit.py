"""The RF exposure exhibit: the verdict first, then the method, each radio, every channel, and the bench."""

from collections.abc import Iterator

from labrig.judge.judgement import ModeResult
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules import en62479, evaluated
from labrig.judge.thresholds import thresholds
from labrig.reports import plots
from labrig.reports.bench_section import bench_section
from labrig.reports.document import Block, Document, Facts, Heading, Paragraph
from labrig.reports.radio_section import radio_section
from labrig.reports.summary import findings_section, stamp_of, summary
from labrig.reports.tables.channels import channel_tables
from labrig.reports.tables.limits import threshold_table
from labrig.reports.tables.overview import most_modes_shown
from labrig.reports.tables.sums import sums_table
from labrig.reports.tables.tune_up import tune_up_table
from labrig.version import __version__

# These notes say how a file was parsed. They belong in `labrig read`, not in a filing.
_PARSING_CODES = ("columns-read", "rows-passed-over", "encoding-assumed")


def exhibit(result: Result) -> Document:
    """Return the exhibit for a result."""
    device = result.record.device
    stamp = stamp_of(result.labels, result.verdict)
    footer = f"FCC ID: {device.fcc_id}" if device.fcc_id else device.name
    return Document(f"RF exposure evaluation: {device.name}", stamp, list(_blocks(result, stamp)), footer)


def _blocks(result: Result, stamp: str) -> Iterator[Block]:
    problems = [finding for finding in result.findings if finding.severity != "note"]
    notes = [finding for finding in result.findings if finding.severity == "note"]
    yield from summary(result)
    if result.record.measured:
        yield tune_up_table(result.modes, most_modes_shown(result))
    yield from findings_section("Findings", problems)
    yield from _all_margins(result, stamp)
    yield from _method(result)
    yield from _radios(result, stamp)
    yield from _simultaneous(result)
    yield Heading("Every channel")
    yield from channel_tables(result)
    yield from bench_section(result.record, stamp)
    yield from findings_section("Notes", [note for note in notes if note.code not in _PARSING_CODES])
    yield from _approval()
    yield from _traces(result, stamp)


def _all_margins(result: Result, stamp: str) -> Iterator[Block]:
    """Show every mode in one plot, if there are too many to give each a panel."""
    swept = [mode for mode in result.modes if mode.points]
    if len(swept) > plots.MOST_PANELS:
        yield Heading("Every mode's margins")
        yield plots.margins_plot(result, stamp)


def _method(result: Result) -> Iterator[Block]:
    exposure = result.record.device.exposure
    yield Heading("Method")
    yield from map(Paragraph, _about_the_readings(result))
    yield from map(Paragraph, _about_the_routes(result))
    for rule in result.rules:
        yield Heading(f"{rule.title} ({rule.id})", 2)
        yield Paragraph(f"{rule.citation}. {rule.method}")
        # EN 62479 has only one level, which its method states.
        if rule.limits_exposure and rule.id != en62479.ID:
            yield threshold_table(rule, exposure, thresholds(rule, exposure))


def _about_the_readings(result: Result) -> Iterator[str]:
    yield (
        "Each reading is compared with the declared tune-up range, bounds included. Each rule then takes the higher "
        "of the tune-up maximum and the reading: at each listed channel, and at the worst channel of a declared range."
    )
    if any(reading.setting is not None for _, reading in result.readings):
        yield "The readings hold for the power setting that is listed beside each, which the product must use."
    if any(point.point.mode.together for point in result.points):
        yield (
            "Each antenna is held to its own tune-up range. Where several transmit together, their powers are added in "
            "mW, and every rule takes the total at the least separation, with the directional gain of KDB 662911 D01. "
            "Where practice varies the cautious reading is taken: cyclic delay counts as correlated for exposure and "
            "density, and has the highest antenna's gain for output power."
        )


def _about_the_routes(result: Result) -> Iterator[str]:
    for regime in result.book.regimes:
        if regime.limits_exposure and len(regime.rule_ids) > 1:
            routes = " and ".join(rule.name for rule in regime.rules)
            yield f"{routes} are alternative routes: each channel must meet one, and each group one sum."
    for route_id in result.unchosen_routes:
        route = ROUTES[route_id]
        yield route.method if route_id in evaluated.IDS else f"{route.citation}. {route.method}"


def _radios(result: Result, stamp: str) -> Iterator[Block]:
    swept = [mode for mode in result.modes if mode.points]
    plotted_keys = {mode.mode.key for mode in sorted(swept, key=_plot_priority)[: plots.MOST_PANELS]}
    for modes in result.by_radio().values():
        plotted = [mode for mode in modes if mode.mode.key in plotted_keys]
        yield from radio_section(result, modes, plotted, stamp)


def _plot_priority(mode: ModeResult) -> tuple[bool, float]:
    """Return a key that sorts first the modes that do not pass, and then those with the least tune-up margin."""
    least_margin_db = min((point.tune_up_margin_db or 0.0 for point in mode.measured), default=0.0)
    return mode.status == "pass", least_margin_db


def _simultaneous(result: Result) -> Iterator[Block]:
    yield Heading("Simultaneous transmission")
    if result.sums:
        yield sums_table(result.sums, detailed=True)
    elif result.record.device.never_simultaneous:
        yield Paragraph("No sum was formed: the radios are declared never to transmit together.")
    else:
        yield Paragraph("No sum was formed: no radios are declared to transmit together under an exposure rule.")


def _approval() -> Iterator[Block]:
    tool = f"labrig {__version__}, an aid to the engineer who signs. This is not a certification."
    yield Heading("Approval")
    yield Facts([("Computed by", tool), ("Name", ""), ("Date", ""), ("Signature", "")])


def _traces(result: Result, stamp: str) -> Iterator[Block]:
    traced = [port for port, reading in result.readings if reading.raw.get("traces")]
    if not traced:
        return
    closest = sorted(traced, key=lambda port: port.severity, reverse=True)[: plots.MOST_TRACES]
    closest_ids = set(map(id, closest))
    yield Heading("Appendix: analyzer traces")
    if len(closest) < len(traced):
        yield Paragraph(f"The {len(closest)} of {len(traced)} that lie closest to their limits. The run file has all.")
    yield from plots.trace_plots([port for port in traced if id(port) in closest_ids], stamp)
