"""Findings that say why a verdict is not a pass."""

from collections.abc import Iterator

from labrig.errors import STILL_ON, shortened
from labrig.judge.headroom import headroom
from labrig.judge.judgement import Judgement, ModeResult, PortResult
from labrig.judge.regimes import ROUTES, Regime
from labrig.judge.rules import evaluated
from labrig.judge.rules.base import MOBILE_MM, SAR_ENDS_MHZ, LimitResult
from labrig.judge.sums import Sum
from labrig.model.record import Finding, Record
from labrig.model.units import plain

INCOMPLETE_CODES = {"unmeasured", "mode-missing", "run-unfinished", "run-damaged", "rows-missing", "transmitter-on"}

# Searching for the power and distance that would pass is slow, and nobody reads past this many.
_MOST_HINTS = 200
_MOST_CHANNELS_LISTED = 6
_ENDINGS = {
    None: "The run has no last line: it was killed, or is still going.",
    "interrupted": "The run was interrupted.",
    "stopped": "The operator stopped the run.",
    "bench-fault": "A bench fault ended the run.",
}


def find(judgement: Judgement) -> Iterator[Finding]:
    """Yield an error for everything that keeps the verdict from being a pass."""
    yield from _bad_ending(judgement.record)
    yield from map(out_of_tolerance, outside_tune_up(judgement))
    yield from _unmet_limits(judgement)
    yield from (_unmet_sum(total) for total in judgement.sums if not total.accepted)
    if all(outcome.limit.status == "not-applicable" for mode in judgement.modes for outcome in mode.outcomes):
        yield Finding("nothing-judged", "error", "No chosen rule reaches any mode. Choose one that does.")
    for mode in judgement.modes:
        if mode.status == "incomplete":
            yield from _missing_readings(mode)


def outside_tune_up(judgement: Judgement) -> list[PortResult]:
    """Return the readings that lie over or under their tune-up range."""
    ports = (port for point in judgement.points for port in point.held)
    return [port for port in ports if port.tune_up_status in ("over", "under")]


def out_of_tolerance(port: PortResult) -> Finding:
    """Return the error for a reading outside its tune-up range."""
    side = port.tune_up_status
    excess = _decibels(-(port.tune_up_margin_db or 0.0))
    message = f"{port.point}: {port.power_dbm:.2f} dBm is {excess} dB {side} its tune-up ({port.point.tune_up} dBm)."
    return Finding(f"{side}-tune-up", "error", message)


def _bad_ending(record: Record) -> Iterator[Finding]:
    if record.ending == "transmitter-on":
        yield Finding("transmitter-on", "error", f"{STILL_ON} {record.ending_reason}")
    elif record.ending != "complete":
        message = f"{_ENDINGS[record.ending]} {record.ending_reason or ''}".strip()
        run_name = record.path.name if record.path and record.path.suffix == ".jsonl" else "RUN"
        hint = f"To finish it, repeat the sweep with --resume -o {record.replay_of or run_name}."
        yield Finding("run-unfinished", "error", f"{message} {hint}")


def _decibels(amount_db: float) -> str:
    """Write a small excess with enough digits that it does not look like none."""
    return f"{amount_db:.2f}" if amount_db >= 0.005 else f"{amount_db:.1g}"


def _unmet_limits(judgement: Judgement) -> Iterator[Finding]:
    count = 0
    for mode in judgement.modes:
        for regime, outcome in zip(judgement.book.regimes, mode.outcomes, strict=True):
            if outcome.limit.accepted:
                continue
            count += 1
            hints = [_what_would_pass(mode, regime) if count <= _MOST_HINTS else "", outcome.limit.advice]
            if outcome.limit.status == "not-applicable":
                code = "rule-not-applicable"
                sentence = _outside_every_rule(mode, regime, outcome.limit)
            else:
                code = "limit-not-met"
                sentence = _over_the_limit(mode, regime, outcome.limit)
            yield Finding(code, "error", " ".join(filter(None, [sentence, *hints])))


def _outside_every_rule(mode: ModeResult, regime: Regime, limit: LimitResult) -> str:
    emission = limit.emission
    reasons = "; ".join(rule.judge(emission).working[-1] for rule in regime.rules)
    where = f"{mode.mode} at {plain(emission.frequency_mhz)} MHz"
    sentence = f"{where} is outside {' and '.join(regime.rule_ids)}, so nothing clears it: {reasons}."
    if emission.frequency_mhz > SAR_ENDS_MHZ and emission.separation_mm < MOBILE_MM and not emission.reported_density:
        return f"{sentence} It needs a measured power density. Give that to the radio as evaluated_density."
    if limit.advice:
        return sentence
    if 10 <= emission.frequency_mhz <= SAR_ENDS_MHZ:
        return f"{sentence} It needs SAR evaluation."
    return f"{sentence} It needs an evaluation."


def _over_the_limit(mode: ModeResult, regime: Regime, limit: LimitResult) -> str:
    emission = limit.emission
    rule = ROUTES[limit.rule]
    where = f"{mode.mode} at {plain(emission.frequency_mhz)} MHz"
    if all(emission.separation_mm != declared.separation_mm for declared in mode.emissions):
        where += f" and {emission.separation_mm:.0f} mm"
    if rule.kind == "exemption" and emission.frequency_mhz > SAR_ENDS_MHZ:
        outcome = f"needs a measured power density (evaluated_density), missing {rule.id}"
    elif rule.kind == "exemption":
        outcome = f"needs SAR evaluation, missing {rule.id}"
    elif rule.id == evaluated.SAR_ID:
        outcome = f"exceeds the SAR limit ({regime.name})"
    elif rule.id == evaluated.DENSITY_ID:
        outcome = f"exceeds the power density limit ({regime.name})"
    elif limit.value is None:
        outcome = f"fails {rule.id}"
    else:
        outcome = f"exceeds {rule.id}"
    if limit.margin_db is not None:
        outcome += f" by {_decibels(abs(limit.margin_db))} dB"
    return f"{where} {outcome}: {limit.working[-1]}."


def _what_would_pass(mode: ModeResult, regime: Regime) -> str:
    room = headroom(regime, mode.emissions)
    ways = []
    if room.max_power_dbm is not None:
        in_total = " in total" if mode.mode.together else ""
        ways.append(f"{room.max_power_dbm:.2f} dBm or less{in_total}")
    # Some rules are kinder at a smaller distance, but coming closer is no remedy.
    if (room.min_separation_mm or 0) > mode.emissions[0].separation_mm:
        ways.append(f"{room.min_separation_mm} mm")
    return f"It would pass at {', or at '.join(ways)}." if ways else ""


def _unmet_sum(total: Sum) -> Finding:
    outcome = f"need SAR evaluation, missing {total.rule}" if total.is_exemption else f"exceed {total.rule}"
    message = f"{' + '.join(map(shortened, total.radios))} together {outcome}: {total.working[-1]}."
    return Finding("simultaneous-not-met", "error", message)


def _missing_readings(mode: ModeResult) -> Iterator[Finding]:
    if not mode.points:
        yield Finding("mode-missing", "error", f"{mode.mode} is declared, but has no reading here.")
    unreached_mhz: dict[str | None, list[str]] = {}
    for point in mode.points:
        for port in point.ports:
            if port.reading is None:
                unreached_mhz.setdefault(port.point.antenna, []).append(plain(port.point.frequency_mhz))
            elif port.power_dbm is None:
                yield Finding("unmeasured", "error", f"{port.point} has no reading. {port.reading.fault}")
    for antenna, frequencies in unreached_mhz.items():
        where = f"at {', '.join(frequencies)} MHz"
        if len(frequencies) > _MOST_CHANNELS_LISTED:
            where = f"on {len(frequencies)} channels"
        if antenna:
            where += f" for {antenna}"
        yield Finding("unmeasured", "error", f"{mode.mode} has no reading {where}.")
