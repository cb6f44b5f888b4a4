"""One radio's part of the exhibit: declaration, plot, worst cases and conclusion."""

from collections.abc import Iterator, Sequence

from labrig.judge.evaluate import worst_verdict
from labrig.judge.findings import audit
from labrig.judge.judgement import ModeResult
from labrig.judge.regimes import ROUTES, Outcome
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult, Rule
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.units import plain, to_mw
from labrig.reports import figures, plots
from labrig.reports.document import NONE, Block, Facts, Heading, Paragraph, Row, Table
from labrig.reports.figures import TONES, distinct, fixed

_ARRAY_HEADINGS = ("Mode", "Antennas", "Total tune-up", "Directional gain")


def radio_section(result: Result, modes: list[ModeResult], plotted: list[ModeResult], stamp: str) -> Iterator[Block]:
    yield Heading(modes[0].mode.radio)
    emissions = [point.limits[0].emission for mode in modes for point in mode.points] or [modes[0].limits[0].emission]
    antennas = [antenna for mode in modes for own in mode.variants for antenna in own.antennas]
    gains = [f"{antenna.name}: {_gain(antenna.gain_dbi)}" for antenna in antennas] or [
        _gain(e.gain_dbi) for e in emissions
    ]
    yield Facts(
        [
            ("Detector", distinct(emission.detector or "not stated" for emission in emissions)),
            ("Antenna gain", distinct(gains)),
            ("Separation", figures.distances(emissions)),
            *_evaluations(modes[0].mode),
        ]
    )
    headings = ["Mode", "Range (MHz)", "Width (MHz)", "Tune-up", "Duty factor", "Its basis"]
    yield Table(
        "Tune-up declaration" + ", for each antenna" * bool(antennas),
        headings,
        "llllll",
        [_declaration(mode) for mode in modes],
    ).without_empty()
    if arrays := _arrays(modes):
        yield Table(
            "Antennas that transmit together, and their directional gain (KDB 662911)", _ARRAY_HEADINGS, "llll", arrays
        )
    if plotted:
        yield from plots.radio_plots(result, plotted, stamp)
    if len(plotted) < sum(bool(mode.points) for mode in modes):
        yield Paragraph(f"Only the device's {plots.MOST_PANELS} closest modes are plotted. The tables hold all.")
    for index, rule in enumerate(result.rules):
        if any(mode.limits[index].status != "not-applicable" or not mode.limits[index].accepted for mode in modes):
            yield _worst_cases(result, modes, rule)
    status = worst_verdict(mode.status for mode in modes)
    if status == "pass" and result.verdict == "incomplete":
        status = "incomplete"
    elif status == "pass" and any(f.code in audit.CODES and f.severity == "error" for f in result.findings):
        status = "fail"
    sentences = list(_conclusion(result, modes, status))
    yield Paragraph("Conclusion. " + (" " if len(result.rules) == 1 else "\n").join(sentences), TONES[status])


def _evaluations(mode: Mode) -> Iterator[tuple[str, str]]:
    if mode.reported_sar:
        yield "Reported SAR", f"{mode.reported_sar.figure:g} W/kg"
    if mode.reported_density:
        yield "Reported power density", f"{mode.reported_density.figure:g} W/m²"


def _gain(dbi: float | None) -> str:
    return "not declared" if dbi is None else f"{plain(round(dbi, 2))} dBi (numeric {to_mw(dbi):.2f})"


def _arrays(modes: list[ModeResult]) -> list[Row]:
    rows = []
    for judged in modes:
        for mode in [mode for mode in judged.variants if mode.together][:1]:
            total = Point(mode, 0).tune_up
            workings = distinct(
                e.array_gain.working if e.array_gain else "no gain is declared" for e in judged.emissions
            )
            names = " + ".join(antenna.name for antenna in mode.antennas)
            rows.append(Row([mode.name, names, f"{total} dBm" if total else NONE, workings]))
    return rows


def _declaration(judged: ModeResult) -> Row:
    mode = judged.mode
    tune_ups = (
        [mode.tune_up] if mode.tune_up else [port.point.tune_up for point in judged.points for port in point.held]
    )
    texts = [(t.declared if t.declared.endswith(("dBm", "W")) else f"{t} dBm") if t else "none" for t in tune_ups]
    texts += [f"{tune_up} dBm at {plain(frequency)} MHz" for frequency, tune_up in mode.tune_up_at.items()]
    texts += [f"{antenna.tune_up} dBm on {antenna.name}" for antenna in mode.antennas if antenna.tune_up]
    span = " to ".join(dict.fromkeys(map(plain, mode.range_mhz))) if mode.range_mhz else "not declared"
    width = plain(mode.bandwidth_mhz) if mode.kind == "wifi" and mode.bandwidth_mhz else NONE
    basis = (mode.duty_basis or "none stated") if mode.duty_factor < 1 else NONE
    return Row([mode.name, span, width, distinct(texts), f"{plain(mode.duty_factor * 100)} %", basis])


def _worst_cases(result: Result, modes: Sequence[ModeResult], rule: Rule) -> Table:
    index, rows = result.rules.index(rule), []

    def add(name: str, case: str, reading_dbm: float | None, limit: LimitResult) -> None:
        accepted, emission = limit.accepted, limit.emission
        cells = [
            name,
            case,
            plain(emission.frequency_mhz),
            fixed(reading_dbm),
            fixed(emission.power_dbm),
            fixed(limit.power_mw, 4),
        ]
        cells += [figures.figure(limit), figures.bound(limit), figures.status(limit)]
        rows.append(Row(cells, "" if accepted else "bad"))

    for mode in modes:
        worst = result.worst_point([mode], rule)
        if worst:
            add(mode.mode.name, "measured", worst.power_dbm, worst.limits[index])
        if not worst or mode.limits[index].severity > worst.limits[index].severity:
            add(mode.mode.name, "declared", None, mode.limits[index])
    caption = f"Worst case under {rule.name}: as measured, and as declared where that is worse"
    headings = ["Mode", "Case", "MHz", "Reading (dBm)", "Judged at (dBm)", "Power (mW)", "Result", "Limit", "Status"]
    return Table(caption, headings, "llrrrrrrl", rows)


def _conclusion(result: Result, modes: list[ModeResult], status: str) -> Iterator[str]:
    measured = [
        port for mode in modes for point in mode.points for port in point.held if port.tune_up_margin_db is not None
    ]
    outside = sum(point.tune_up_status != "within" for point in measured)
    if status == "incomplete":
        yield "The evaluation is incomplete, so this radio is not cleared."
    if outside:
        yield f"Readings outside their tune-up range: {outside} of {len(measured)}."
    elif status != "incomplete":
        yield ("Every reading lies within its tune-up range." if measured else "The tune-up tolerance was not checked.")
    for index, regime in enumerate(result.book.regimes):
        by_route: dict[str, list[tuple[Outcome, ModeResult]]] = {}
        for mode in modes:
            for outcome in (ruling.outcomes[index] for ruling in mode.rulings):
                route = "" if outcome.limit.status == "not-applicable" else outcome.limit.rule
                by_route.setdefault(route, []).append((outcome, mode))
        if missed := distinct((mode.mode.name for _, mode in by_route.pop("", [])), joint=", "):
            names = " and ".join(rule.name for rule in regime.rules)
            yield f"Not reached by {names}, so {'not cleared' if regime.limits_exposure else 'not judged'}: {missed}."
        for cases in by_route.values():
            outcome, mode = max(cases, key=lambda case: (not case[0].limit.accepted, case[0].limit.load))
            yield _under_rule(
                result, modes, mode, outcome.limit, "fail" if missed and regime.limits_exposure else status
            )


def _under_rule(result: Result, modes: list[ModeResult], mode: ModeResult, limit: LimitResult, status: str) -> str:
    rule = ROUTES[limit.rule]
    case = f"{figures.figure(limit)} against {figures.bound(limit)}" if limit.value is not None else limit.working[-1]
    sentence = (
        f"Under {rule.name} the worst case is {mode.mode.name} at {plain(limit.emission.frequency_mhz)} MHz, {case}"
    )
    if rule in result.rules and (worst := result.worst_point(modes, rule)):
        measured = worst.limits[result.rules.index(rule)]
        if measured.value is not None and measured.load < limit.load:
            sentence += f" (the worst measured channel gives {figures.value(measured)})"
    if limit.status == "fail":
        sentence += f": the radio is NOT {rule.passing_means}"
        sentence += ", and needs SAR evaluation" if rule.kind == "exemption" else ""
    elif status == "pass":
        sentence += f": on its own, the radio is {rule.passing_means}"
    elif status == "fail":
        sentence += ", which meets this rule"
    return sentence + (", on unconfirmed figures." if limit.unconfirmed else ".")
