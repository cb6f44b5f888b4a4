"""The RF exposure exhibit: the verdict first, then the method, each radio, every channel, and the bench."""

from collections.abc import Iterator, Sequence

from labrig.judge.judgement import ModeResult
from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.judge.rules import evaluated
from labrig.judge.rules.base import LimitResult, Rule
from labrig.judge.scope import Scope
from labrig.judge.thresholds import thresholds
from labrig.model.record import Finding, Record, method_name
from labrig.model.units import plain
from labrig.reports import figures, plots
from labrig.reports.channel_section import channel_section
from labrig.reports.document import Block, Document, Facts, Heading, Paragraph, Row, Table
from labrig.reports.figures import TONES, distinct, fixed
from labrig.reports.radio_section import radio_section
from labrig.version import __version__

_MOST_FINDINGS = 100
_PARSING = ("columns-read", "rows-passed-over", "encoding-assumed")  # `labrig read` is the place for these
_EXPOSURES = {
    "body": "Head and body (1-g SAR), general population",
    "extremity": "Extremity (10-g SAR), general population",
}


def stamp_of(labels: Sequence[str], verdict: str) -> str:
    return " · ".join([*labels, *(["incomplete"] if verdict == "incomplete" else [])]).upper()


def exhibit(result: Result) -> Document:
    stamp = stamp_of(result.labels, result.verdict)
    with_points = [mode for mode in result.modes if mode.points]
    plotted = {id(mode) for mode in sorted(with_points, key=_closeness)[: plots.MOST_PANELS]}
    findings = [finding for finding in result.findings if finding.severity != "note" and not finding.is_assumption]
    notes = [finding for finding in result.findings if finding.severity == "note" and finding.code not in _PARSING]
    blocks: list[Block] = [*summary(result), *findings_section("Findings", findings)]
    if len(with_points) > plots.MOST_PANELS:
        blocks += [Heading("Every mode's margins"), plots.margins_plot(result, stamp)]
    blocks += _method(result)
    for modes in result.by_radio().values():
        blocks += radio_section(result, modes, [mode for mode in modes if id(mode) in plotted], stamp)
    blocks += [
        *_simultaneous(result),
        *channel_section(result),
        *_bench(result.record),
        *_calibrations(result.record, stamp),
    ]
    blocks += [*findings_section("Notes", notes), *_signature(), *_traces(result, stamp)]
    device = result.record.device
    footer = f"FCC ID: {device.fcc_id}" if device.fcc_id else device.name
    return Document(f"RF exposure evaluation: {device.name}", stamp, blocks, footer)


def _closeness(mode: ModeResult) -> tuple[bool, float]:
    return mode.status == "pass", min((point.tune_up_margin_db or 0.0 for point in mode.measured), default=0.0)


def _verdict(result: Result) -> str:
    if result.verdict == "incomplete":
        if any(finding.code == "assumptions-refused" for finding in result.findings):
            return "INCOMPLETE. A pass would rest on the assumptions below, and the evaluation is strict."
        return "INCOMPLETE. Readings are missing or cannot be trusted, so nothing is concluded. See the findings."
    if result.verdict == "fail":
        return "FAIL. The findings below say where, and by how much."
    held = [port for point in result.points for port in point.held]
    checked = [port for port in held if port.tune_up_margin_db is not None]
    tolerance = f" All {len(checked)} readings lie within their tune-up range." if len(checked) == len(held) else ""
    caveat = " These readings are simulated: this is no evidence about a device." if result.simulated else ""
    if left_out := sum(not mode.points for mode in result.modes):
        caveat += f" {left_out} of its {len(result.modes)} modes were not swept, and are judged as declared."
    if result.assumptions:
        caveat += f" This holds only under the {figures.counted(len(result.assumptions), 'assumption')} below."
    claims = [claim for index in range(len(result.book.regimes)) for claim in _claims(result, index)]
    return f"PASS. {'. '.join(dict.fromkeys(claims))}.{tolerance}{caveat}"


def _claims(result: Result, index: int) -> Iterator[str]:
    """What one regime clears, by which route, and what it did not judge."""
    by_route: dict[str, dict[str, None]] = {}
    unjudged: dict[str, None] = {}
    for mode in result.modes:
        for limit in (ruling.outcomes[index].limit for ruling in mode.rulings):
            if limit.status == "pass":
                by_route.setdefault(limit.rule, {})[mode.mode.radio] = None
            else:
                unjudged[str(mode.mode)] = None
    for name, radios in by_route.items():
        whole = len(by_route) == 1 and not unjudged
        subject = (
            "The device is" if whole else f"{distinct(radios, joint=' and ')} {'are' if len(radios) > 1 else 'is'}"
        )
        route = ROUTES[name]
        yield f"{subject} {route.passing_means} {'by' if name in evaluated.IDS else 'under'} {route.name}"
    if unjudged:
        yield f"{result.book.regimes[index].name} was NOT JUDGED for {distinct(unjudged, joint=', ')}"


def scope_section(scope: Scope) -> Iterator[Block]:
    """Say what the verdict covers, and what it does not."""
    if scope.sentences():
        yield Paragraph("\n".join(scope.sentences()))


def assumptions_section(assumptions: Sequence[Finding]) -> Iterator[Block]:
    if assumptions:
        lines = [f"Assumption {number}. {assumption.message}" for number, assumption in enumerate(assumptions, 1)]
        yield Paragraph("\n".join(lines), "doubt")


def summary(result: Result) -> Iterator[Block]:
    record, device = result.record, result.record.device
    yield Paragraph(_verdict(result), TONES[result.verdict])
    yield from scope_section(result.scope)
    yield from assumptions_section(result.assumptions)
    facts = {
        "Device": device.name,
        "FCC ID": device.fcc_id,
        "Model": device.model,
        "Serial": record.serial,
        "Laboratory": device.lab,
        "Exposure": _EXPOSURES[device.exposure],
        "Separation": figures.distances(mode.limits[0].emission for mode in result.modes),
        "Run started": record.started and f"{record.started[:19].replace('T', ' ')} UTC",
        "Source": record.path and record.path.name,
        "Replay of": record.replay_of,
        "Run digest (SHA-256)": record.digest,
    }
    yield Facts([(name, str(value)) for name, value in facts.items() if value])
    rows = []
    for rule, mode, limit in _worst_cases(result):
        cells = [
            rule.name,
            str(mode.mode),
            plain(limit.emission.frequency_mhz),
            figures.figure(limit),
            figures.bound(limit),
        ]
        cells += [fixed(limit.margin_db, sign="+"), figures.status(limit)]
        rows.append(Row(cells, "" if limit.accepted else "bad"))
    caption = "The worst case under each rule. Brackets hold the rule's own rounding, which decides."
    if any(row.cells[-1].startswith("not met") for row in rows):
        caption += ' "Not met" is no failure: another route passes.'
    if any(finding.code == "unconfirmed-figure" for finding in result.findings):
        caption += " A question mark, here and below, means that the result rests on an unconfirmed figure."
    yield Table(caption, ["Rule", "Mode", "MHz", "Result", "Limit", "Margin (dB)", "Status"], "llrrrrl", rows)


def _worst_cases(result: Result) -> Iterator[tuple[Rule, ModeResult, LimitResult]]:
    for index, rule in enumerate(result.rules):
        mode = result.worst_mode(result.modes, rule)
        yield rule, mode, mode.limits[index]
    for route_id, cases in result.unchosen_routes.items():
        route = ROUTES[route_id]
        mode, limit = max(cases, key=lambda case: case[1].severity)
        yield route._replace(name=route.title), mode, limit


def findings_section(heading: str, findings: Sequence[Finding]) -> Iterator[Block]:
    """Of each kind, the first are listed, so that a flood of one cannot hide another."""
    counts: dict[str, int] = {}
    rows = []
    for finding in findings:
        counts[finding.code] = counts.get(finding.code, 0) + 1
        if counts[finding.code] <= _MOST_FINDINGS:
            severity = finding.severity.upper() if finding.severity == "error" else finding.severity
            rows.append(Row([severity, finding.message], "bad" if finding.severity == "error" else ""))
    if rows:
        yield Heading(heading)
        yield Table("", ["Severity", "Finding"], "ll", rows)
    if len(rows) < len(findings):
        yield Paragraph(f"{len(findings) - len(rows)} more of the same kinds are left out. The JSON output has all.")


def _method(result: Result) -> Iterator[Block]:
    exposure = result.record.device.exposure
    yield Heading("Method")
    yield Paragraph(
        "Each reading is compared with the declared tune-up range, bounds included. Each rule then takes the higher "
        "of the tune-up maximum and the reading: at each listed channel, and at the worst channel of a declared range."
    )
    if any(reading.setting is not None for _, reading in result.readings):
        yield Paragraph(
            "The readings hold for the power setting that is listed beside each, which the product must use."
        )
    if any(point.point.mode.together for point in result.points):
        yield Paragraph(
            "Each antenna is held to its own tune-up range. Where several transmit together, their powers are added in "
            "mW, and every rule takes the total at the least separation, with the directional gain of KDB 662911 D01. "
            "Where practice varies the cautious reading is taken: cyclic delay counts as correlated for exposure and "
            "density, and has the highest antenna's gain for output power."
        )
    for regime in result.book.regimes:
        if regime.limits_exposure and len(regime.rule_ids) > 1:
            routes = " and ".join(rule.name for rule in regime.rules)
            yield Paragraph(f"{routes} are alternative routes: each channel must meet one, and each group one sum.")
    for route_id in result.unchosen_routes:
        route = ROUTES[route_id]
        yield Paragraph(route.method if route_id in evaluated.IDS else f"{route.citation}. {route.method}")
    for rule in result.rules:
        yield Heading(f"{rule.title} ({rule.id})", 2)
        yield Paragraph(f"{rule.citation}. {rule.method}")
        if rule.limits_exposure and rule.id != "en62479":  # its one level is in the text
            yield figures.threshold_table(rule, exposure, thresholds(rule, exposure))


def _simultaneous(result: Result) -> Iterator[Block]:
    yield Heading("Simultaneous transmission")
    if not result.sums:
        declared = result.record.device.never_simultaneous
        cause = "the radios are declared never to" if declared else "no radios are declared to"
        yield Paragraph(f"No sum was formed: {cause} transmit together{'' if declared else ' under an exposure rule'}.")
        return
    rows = [
        Row(
            [" + ".join(total.radios), figures.sum_rules(total), "; ".join(total.working), figures.status(total)],
            "" if total.accepted else "bad",
        )
        for total in result.sums
    ]
    yield Table("Each radio counts with its worst mode and channel.", ["Radios", "Rule", "Sum", "Status"], "llll", rows)


def _bench(record: Record) -> Iterator[Block]:
    yield Heading("Instruments and path loss")
    used = record.instruments_used()
    if not used:
        yield Paragraph("The source does not record them.")
    for index in sorted(used):
        instrument = record.instruments[index]
        if switched := [r for r in record.readings if r and r.switch == index]:
            name = instrument.model + (" (simulated)" if record.simulated else "")
            positions = distinct(f"{reading.position} ({reading.position_known})" for reading in switched)
            yield Facts([("Switch", name), ("Positions", positions), ("Port losses", "; ".join(instrument.loss))])
            continue
        readings = [r for r in record.readings if r and r.instrument == index and r.power_dbm is not None]
        losses = sorted({f"{reading.loss_db:.2f}" for reading in readings}, key=float)
        applied = f" ({' to '.join(dict.fromkeys([losses[0], losses[-1]]))} dB applied)" if losses else ""
        duties = distinct(f"{r.duty * 100:.0f} % ({r.duty_source})" for r in readings if r.duty)
        facts = {
            "Instrument": instrument.model + (" (simulated)" if record.simulated else ""),
            "Serial": instrument.serial or "not given",
            "Antennas": distinct(
                point.antenna + " (cabled by hand)" * (reading.position_known == "by hand")
                for point, reading in zip(record.points, record.readings, strict=True)
                if point.antenna and reading and reading.instrument == index
            ),
            "Calibration due": instrument.calibration_due or "not stated",
            "Uncertainty": f"±{instrument.uncertainty_db:g} dB" if instrument.uncertainty_db else "not stated",
            "Path loss": " + ".join(instrument.loss) + applied,
            "ANSI C63.10 method": distinct(
                method_name(r.method, point.frequency_mhz)
                for point, r in zip(record.points, record.readings, strict=True)
                if r and r.method and r.instrument == index
            ),
            "Duty cycle": duties,
        }
        yield Facts([(name, value) for name, value in facts.items() if value])


def _calibrations(record: Record, stamp: str) -> Iterator[Block]:
    used = {loss.name: loss for index in record.instruments_used() for loss in record.instruments[index].calibrations}
    if used:
        facts = ("date", "generator", "instrument")
        rows = [Row([name, *(loss.calibration.get(fact, "") for fact in facts)]) for name, loss in used.items()]
        yield Table("Path loss, as measured by substitution", ["File", *map(str.title, facts)], "llll", rows)
        yield from plots.loss_plots(list(used.values()), stamp)


def _signature() -> Iterator[Block]:
    yield Heading("Approval")
    tool = f"labrig {__version__}, an aid to the engineer who signs. This is not a certification."
    yield Facts([("Computed by", tool), ("Name", ""), ("Date", ""), ("Signature", "")])


def _traces(result: Result, stamp: str) -> Iterator[Block]:
    traced = [port for port, reading in result.readings if reading.raw.get("traces")]
    closest = {id(port) for port in sorted(traced, key=lambda port: port.severity, reverse=True)[: plots.MOST_TRACES]}
    if traced:
        yield Heading("Appendix: analyzer traces")
        if len(closest) < len(traced):
            yield Paragraph(
                f"The {len(closest)} of {len(traced)} that lie closest to their limits. The run file has all."
            )
        yield from plots.trace_plots([port for port in traced if id(port) in closest], stamp)
