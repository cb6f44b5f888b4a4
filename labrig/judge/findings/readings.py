"""The assumptions about the readings themselves: where they came from, and how they were taken."""

from collections.abc import Iterator

from labrig.errors import summarise_list
from labrig.judge.findings.ports import ports_not_told_apart
from labrig.judge.judgement import Judgement, PortResult
from labrig.model.record import Finding, Reading, Record, assume

FAR_BELOW_DB = 10.0
NOISY_DB = 0.1

_RULES_ON_EIRP_ALONE = ("fcc-mpe", "en62311", "en300328", "en301893")


def about_the_source(judgement: Judgement) -> Iterator[Finding]:
    """Yield the assumptions that can be seen from the record's figures alone."""
    record = judgement.record
    if record.simulated:
        yield assume("simulated", "These readings are simulated. No device was measured: sweep on a real bench.")

    left_out = summarise_list(mode.mode for mode in judgement.modes if not mode.points)
    if record.partial and left_out:
        message = f"Not swept, so judged on declared power alone: {left_out}. Sweep without --only."
        yield assume("partial-sweep", message)

    without_tune_up = summarise_list(point.point.mode for point in judgement.points if point.point.tune_up is None)
    if without_tune_up:
        message = f"No tune-up tolerance is declared, so the readings alone were judged: {without_tune_up}."
        yield assume("no-tolerance", f"{message} Add a tune_up column, or pass --device.")

    # Nothing else would catch a dead transmitter's leakage under a declaration with no lower bound.
    faint = summarise_list(
        port.point
        for port, _ in judgement.readings
        if (port.tune_up_margin_db or 0) > FAR_BELOW_DB and has_no_lower_bound(port)
    )
    if faint:
        message = f"More than {FAR_BELOW_DB:g} dB below the declared maximum; was it at full power? {faint}."
        yield assume("far-below-maximum", f"{message} Give tune_up a lower bound.")


def about_the_measurement(judgement: Judgement) -> Iterator[Finding]:
    """Yield the assumptions that only the source knows, and that bare figures in a table would lose."""
    yield from _assumed_gain(judgement)
    yield from _about_the_instruments(judgement.record)
    yield from _about_each_reading(judgement)
    alike = summarise_list(ports_not_told_apart(judgement))
    if alike:
        message = (
            f"{alike} read as much alike as one port read twice would, and nothing else told them apart. Check the "
            "relay or the cable. With {antenna_mask} in the DUT's commands, labrig keys one antenna to tell."
        )
        yield assume("same-port", message)


def has_no_lower_bound(port: PortResult) -> bool:
    """Return whether a port's tune-up is a bare maximum."""
    tune_up = port.point.tune_up
    return tune_up is not None and tune_up.min_dbm is None


def _assumed_gain(judgement: Judgement) -> Iterator[Finding]:
    takes_conducted_power = any(rule.id not in _RULES_ON_EIRP_ALONE for rule in judgement.rules)
    modes = summarise_list(point.point.mode for point in judgement.points if point.point.mode.gain_is_assumed)
    if takes_conducted_power and modes:
        message = f"Only radiated power is given, and the gain was taken as 0 dBi: {modes}."
        yield assume("gain-assumed", f"{message} Under that, the conducted power is higher: pass --gain.")


def _about_the_instruments(record: Record) -> Iterator[Finding]:
    for index, last_used in record.instruments_used().items():
        instrument = record.instruments[index]
        if instrument.calibration_due and instrument.calibration_due < last_used[:10]:
            message = f"{instrument.model} was due for calibration on {instrument.calibration_due}."
            yield assume("calibration-overdue", f"{message} Have it calibrated, and update calibration_due.")
        for warning in instrument.warnings:
            yield assume("instrument-state", f"{instrument.model}: {warning}")


def _about_each_reading(judgement: Judgement) -> Iterator[Finding]:
    readings = judgement.readings
    ungated = summarise_list(port.point.mode for port, reading in readings if reading.duty_source == "assumed")
    if ungated:
        message = "The duty cycle was neither given nor measured, so the ungated average assumed 100 %."
        yield assume("duty-assumed", f"{message} Bursts would read low: declare test_duty for {ungated}.")

    doubtful = summarise_list(port.point for port, reading in readings if reading.fault)
    if doubtful:
        message = f"The DUT did not confirm its stop, so it may have quit in mid-reading: {doubtful}."
        yield assume("doubtful-reading", f"{message} --resume takes it again.")

    lifted = summarise_list(port.point for port, reading in readings if _only_noise_lifts_it_into_range(port, reading))
    if lifted:
        message = f"Without the noise, these would lie under their tune-up: {lifted}. Use less attenuation."
        yield assume("noise-decides", message)

    averaged = summarise_list(
        port.point.mode for port, reading in readings if _is_an_averaged_peak(judgement.record, reading)
    )
    if averaged:
        message = "An R&S wideband sensor's trace maximum is likely an average, so these peaks may read low"
        yield assume("peak-unproven", f"{message}: {averaged}. Measure them on another instrument.")

    unraised = summarise_list(
        port.point.mode for port, reading in readings if reading.maximum_refused and has_no_lower_bound(port)
    )
    if unraised:
        message = f"The DUT did not take the command for its maximum power, and may have sent less: {unraised}."
        yield assume("maximum-not-set", f"{message} Give tune_up a lower bound, which the readings must then reach.")


def _only_noise_lifts_it_into_range(port: PortResult, reading: Reading) -> bool:
    tune_up = port.point.tune_up
    if tune_up is None or tune_up.min_dbm is None or reading.noise_db <= NOISY_DB:
        return False
    above_minimum_db = (port.power_dbm or 0) - tune_up.min_dbm
    return 0 <= above_minimum_db < reading.noise_db


def _is_an_averaged_peak(record: Record, reading: Reading) -> bool:
    """Runs of format 1 may hold such peaks, which these profiles no longer claim."""
    if reading.method != "meter-peak" or reading.instrument is None:
        return False
    return record.instruments[reading.instrument].profile in ("rs-nrp-wideband", "rs-nrp-z8x")
