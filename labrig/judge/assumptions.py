"""What a pass takes on trust. Only what the verdict turns on is listed, each with the way to settle it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from labrig.errors import some
from labrig.judge.cautions import NOISY_DB
from labrig.judge.emissions import emissions_at
from labrig.judge.ports import ports_not_told_apart
from labrig.judge.regimes import MARKETS, Regime, Ruling
from labrig.judge.result import ModeResult, PortResult, Result
from labrig.judge.rules.base import Emission
from labrig.judge.sums import group_sums
from labrig.model.device import Mode
from labrig.model.mode_names import chains_named
from labrig.model.record import Finding, Reading, Record
from labrig.model.units import plain

FAR_BELOW_DB = 10.0

# A reader or a sweep makes an assumption by leaving a warning with one of these codes in the record.
_RECORDED = {
    *("channels-assumed", "column-not-used", "correction-not-applied", "not-stopped-first"),
    *("calibration-overdue", "doubtful-reading", "duty-assumed", "instrument-state", "same-port"),
    *("note-not-used", "antennas-assumed", "settings-unconfirmed", "noise-decides", "peak-unproven"),
    *("table-not-used", "pages-not-read", "range-assumed", "eirp-differs", "gain-assumed", "above-filed-limit"),
    *("same-commands", "loss-counted-twice", "unsteady-power", "maximum-not-set"),
}


def _assume(code: str, message: str) -> Finding:
    return Finding(code, "warning", message)


def find(result: Result, remarks: Iterable[Finding]) -> Iterator[Finding]:
    yield from _about_the_source(result)
    yield from (remark for remark in remarks if remark.code in _RECORDED and remark.severity == "warning")
    yield from about_the_measurement(result)
    yield from _undeclared_overlap(result)
    yield from _unexplained_duty(result)
    yield from _array_gain_left_out(result)
    for index, regime in enumerate(result.book.regimes):
        yield from _in_regime(result, index, regime)


def refusal(assumptions: Sequence[Finding]) -> Finding:
    codes = some((assumption.code for assumption in assumptions), joint=", ")
    return Finding("assumptions-refused", "error", f"A strict pass may assume nothing, and this one would: {codes}.")


def _about_the_source(result: Result) -> Iterator[Finding]:
    record = result.record
    if record.simulated:
        yield _assume("simulated", "These readings are simulated. No device was measured: sweep on a real bench.")
    if record.partial and (left_out := some(mode.mode for mode in result.modes if not mode.points)):
        yield _assume(
            "partial-sweep", f"Not swept, so judged on declared power alone: {left_out}. Sweep without --only."
        )
    if bare := some(point.point.mode for point in result.points if point.point.tune_up is None):
        message = f"No tune-up tolerance is declared, so the readings alone were judged: {bare}."
        yield _assume("no-tolerance", f"{message} Add a tune_up column, or pass --device.")
    # Nothing else would catch a dead transmitter's leakage under a declaration with no lower bound.
    if faint := some(
        port.point
        for port, _ in result.readings()
        if (port.tune_up_margin_db or 0) > FAR_BELOW_DB and port.point.tune_up and port.point.tune_up.min_dbm is None
    ):
        message = f"More than {FAR_BELOW_DB:g} dB below the declared maximum; was it at full power? {faint}."
        yield _assume("far-below-maximum", f"{message} Give tune_up a lower bound.")
    if short := some(mode.mode for mode in result.modes if _has_fewer_antennas_than_named(mode)):
        message = f"Judged with fewer antennas transmitting together than the name suggests: {short}."
        yield _assume("antennas-undeclared", f"{message} Declare antennas and combine, or give each its own column.")


def _has_fewer_antennas_than_named(judged: ModeResult) -> bool:
    for mode in {id(point.point.mode): point.point.mode for point in judged.points}.values() or [judged.mode]:
        named = chains_named(mode.name) or (None if mode.antennas else chains_named(mode.radio)) or 1
        if named > (len(mode.antennas) if mode.together else 1):
            return True
    return False


def about_the_measurement(result: Result) -> Iterator[Finding]:
    """What only the source knows, and bare figures in a table would lose."""
    record = result.record
    takes_conducted = any(rule.id not in ("fcc-mpe", "en300328", "en301893") for rule in result.rules)
    if takes_conducted and (bare := some(p.point.mode for p in result.points if p.point.mode.gain_is_assumed)):
        message = f"Only radiated power is given, and the gain was taken as 0 dBi: {bare}."
        yield _assume("gain-assumed", f"{message} Under that, the conducted power is higher: pass --gain.")
    for index, time in record.instruments_used().items():
        instrument = record.instruments[index]
        if instrument.calibration_due and instrument.calibration_due < time[:10]:
            message = f"{instrument.model} was due for calibration on {instrument.calibration_due}."
            yield _assume("calibration-overdue", f"{message} Have it calibrated, and update calibration_due.")
        for warning in instrument.warnings:
            yield _assume("instrument-state", f"{instrument.model}: {warning}")
    if assumed := some(point.point.mode for point, reading in result.readings() if reading.duty_source == "assumed"):
        message = "The duty cycle was neither given nor measured, so the ungated average assumed 100 %."
        yield _assume("duty-assumed", f"{message} Bursts would read low: declare test_duty for {assumed}.")
    if unconfirmed := some(point.point for point, reading in result.readings() if reading.fault):
        message = f"The DUT did not confirm its stop, so it may have quit in mid-reading: {unconfirmed}."
        yield _assume("doubtful-reading", f"{message} --resume takes it again.")
    if lifted := some(
        port.point for port, reading in result.readings() if _only_noise_lifts_it_into_range(port, reading)
    ):
        yield _assume(
            "noise-decides", f"Without the noise, these would lie under their tune-up: {lifted}. Use less attenuation."
        )
    if averaged := some(
        port.point.mode for port, reading in result.readings() if _is_an_averaged_peak(record, reading)
    ):
        message = (
            f"An R&S wideband sensor's trace maximum is likely an average, so these peaks may read low: {averaged}."
        )
        yield _assume("peak-unproven", f"{message} Measure them on another instrument.")
    unraised = some(
        port.point.mode
        for port, reading in result.readings()
        if reading.maximum_refused and port.point.tune_up and port.point.tune_up.min_dbm is None
    )
    if unraised:
        message = f"The DUT did not take the command for its maximum power, and may have sent less: {unraised}."
        yield _assume("maximum-not-set", f"{message} Give tune_up a lower bound, which the readings must then reach.")
    if alike := some(ports_not_told_apart(result)):
        message = f"{alike} read as much alike as one port read twice would, and nothing else told them apart."
        hint = (
            "Check the relay or the cable. With {antenna_mask} in the DUT's commands, labrig keys one antenna to tell."
        )
        yield _assume("same-port", f"{message} {hint}")


def _only_noise_lifts_it_into_range(port: PortResult, reading: Reading) -> bool:
    lowest_dbm = port.point.tune_up.min_dbm if port.point.tune_up else None
    return (
        reading.noise_db > NOISY_DB
        and lowest_dbm is not None
        and 0 <= (port.power_dbm or 0) - lowest_dbm < reading.noise_db
    )


def _is_an_averaged_peak(record: Record, reading: Reading) -> bool:
    """Runs of format 1 may hold such peaks, which these profiles no longer claim."""
    taken_by = None if reading.instrument is None else record.instruments[reading.instrument].profile
    return reading.method == "meter-peak" and taken_by in ("rs-nrp-wideband", "rs-nrp-z8x")


def _undeclared_overlap(result: Result) -> Iterator[Finding]:
    device, rulings = result.record.device, result.rulings_by_radio()
    if len(rulings) < 2 or device.simultaneous or device.never_simultaneous:
        return
    alone = [
        regime
        for index, regime in enumerate(result.book.regimes)
        if all(m.outcomes[index].limit.accepted for m in result.modes)
    ]
    unmet = [t for t in group_sums(result.book, list(rulings), rulings) if not t.accepted and t.regime in alone]
    if sums := some(f"{total.rule}: {total.working[-1]}" for total in unmet):
        yield _assume(
            "simultaneous-undeclared",
            f"The radios are taken never to transmit together, and all at once they would not pass ({sums}). "
            "List the groups under simultaneous in the device file, or write simultaneous = [] if there are none.",
        )


def _unexplained_duty(result: Result) -> Iterator[Finding]:
    unexplained = {id(mode): mode for mode in result.modes if mode.mode.duty_factor < 1 and not mode.mode.duty_basis}
    if not unexplained:
        return

    def without_it(mode: ModeResult) -> list[Ruling]:
        if id(mode) not in unexplained:
            return mode.rulings
        return [result.book.judge(emission._replace(duty_factor=1.0)) for emission in mode.emissions]

    needing = [m for m in unexplained.values() if m.worst.passes and not all(r.passes for r in without_it(m))]
    device, now = result.record.device, result.rulings_by_radio()
    then = {radio: [r for mode in modes for r in without_it(mode)] for radio, modes in result.by_radio().items()}
    undeclared = [] if device.never_simultaneous or len(now) < 2 else [tuple(now)]
    for radios in device.simultaneous or undeclared:
        pairs = zip(group_sums(result.book, radios, now), group_sums(result.book, radios, then), strict=True)
        if any(before.accepted and not after.accepted for before, after in pairs):
            needing += [mode for mode in unexplained.values() if mode.mode.radio in radios]
    if modes := some(f"{mode.mode} ({plain(mode.mode.duty_factor * 100)} %)" for mode in needing):
        message = f"It passes only by a duty_factor that has no stated basis: {modes}."
        yield _assume(
            "duty-factor-unexplained", f"{message} Only a duty inherent in the source counts: say why in duty_basis."
        )


def _array_gain_left_out(result: Result) -> Iterator[Finding]:
    """Reports give cyclic delay two gains. The one for output power is no higher than an antenna's own."""

    def needs_it(mode: Mode, frequency_mhz: float | None = None) -> bool:
        """On one channel, or on any of its range."""
        if mode.directional_gain_dbi is None or mode.combine not in ("cdd", "beamforming"):
            return False
        gains = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
        if len(gains) < len(mode.antennas) or mode.directional_gain_dbi > max(gains, default=0) + 0.05:
            return False
        by_formula = replace(mode, directional_gain_dbi=None)
        frequencies_mhz = [frequency_mhz] if frequency_mhz else mode.channels_mhz
        emissions = emissions_at(by_formula, frequencies_mhz, result.record.device.exposure)
        return not all(result.book.judge(emission).passes for emission in emissions)

    needing = (
        judged.mode
        for judged in result.modes
        if judged.worst.passes
        and (needs_it(judged.mode) or any(needs_it(p.point.mode, p.point.frequency_mhz) for p in judged.points))
    )
    if modes := some(needing):
        message = f"It passes only by a directional gain that adds nothing for the array: {modes}."
        yield _assume("antennas-assumed", f"{message} If that is the figure for power, give the one for density.")


def _in_regime(result: Result, index: int, regime: Regime) -> Iterator[Finding]:
    outcomes = [(mode, ruling.outcomes[index]) for mode in result.modes for ruling in mode.rulings]
    needs: dict[tuple[str, str], list[object]] = {}
    for mode, outcome in outcomes:
        for assumption in outcome.limit.assumes if outcome.limit.status == "pass" else ():
            needs.setdefault(assumption, []).append(mode.mode)
    for (code, words), modes in needs.items():
        yield _assume(code, f"{some(modes)}: the pass under {regime.name} holds only if {words}.")
    figures = [figure for _, outcome in outcomes if outcome.rests_on_doubt for figure in outcome.limit.unconfirmed]
    figures += [figure for t in result.sums if t.regime == regime and t.rests_on_doubt for figure in t.unconfirmed]
    if figures:
        message = f"The pass under {' and '.join(regime.rule_ids)} turns on unconfirmed figures: {some(figures)}."
        yield _assume("unconfirmed-figure", f"{message} Check them against the text.")
    if not regime.limits_exposure:
        missed = [(mode.mode, o.limit.emission) for mode, o in outcomes if o.limit.status == "not-applicable"]
        if missed:
            message = f"{regime.name} was not judged for {some(mode for mode, _ in missed)}: no chosen rule reaches it."
            yield _assume("no-power-rule", f"{message} {_other_rules(regime, [emission for _, emission in missed])}")


def _other_rules(regime: Regime, emissions: Sequence[Emission]) -> str:
    market = next(market for market in MARKETS if market.id == regime.id)
    probes = [emission._replace(gain_dbi=0.0, array_gain=None) for emission in emissions]
    reaching = [rule.id for rule in market.rules if any(rule.judge(e).status != "not-applicable" for e in probes)]
    return f"Add the rule {' and '.join(reaching)}." if reaching else "labrig has none that does: judge it by hand."
