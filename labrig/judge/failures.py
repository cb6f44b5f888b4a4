"""Findings that say why a verdict is not a pass."""

from collections.abc import Iterator
from itertools import islice

from labrig.errors import STILL_ON, shortened
from labrig.judge.headroom import headroom
from labrig.judge.regimes import ROUTES, Regime
from labrig.judge.result import ModeResult, PortResult, Result
from labrig.judge.rules import reported_sar
from labrig.judge.rules.base import Limit
from labrig.model.record import Finding, Record
from labrig.model.units import plain

INCOMPLETE_CODES = {"unmeasured", "mode-missing", "run-unfinished", "run-damaged", "rows-missing", "transmitter-on"}

# Searching for the power and distance that would pass is slow, and nobody reads past this many.
_MOST_MENDS = 200
_ENDINGS = {
    None: "The run has no last line: it was killed, or is still going.",
    "interrupted": "The run was interrupted.",
    "stopped": "The operator stopped the run.",
    "bench-fault": "A bench fault ended the run.",
}


def find(result: Result) -> Iterator[Finding]:
    yield from _ending(result.record)
    yield from map(out_of_tolerance, outside_tune_up(result))
    unmet = (
        (mode, regime, outcome.limit)
        for mode in result.modes
        for regime, outcome in zip(result.book.regimes, mode.outcomes, strict=True)
        if not outcome.limit.accepted
    )
    for mode, regime, limit in islice(unmet, _MOST_MENDS):
        yield _unmet(mode, regime, limit, _mend(mode, regime))
    for mode, regime, limit in unmet:
        yield _unmet(mode, regime, limit, "")
    for total in result.sums:
        if not total.accepted:
            outcome = f"need SAR evaluation, missing {total.rule}" if total.is_exemption else f"exceed {total.rule}"
            message = f"{' + '.join(map(shortened, total.radios))} together {outcome}: {total.working[-1]}."
            yield Finding("simultaneous-not-met", "error", message)
    if all(outcome.limit.status == "not-applicable" for mode in result.modes for outcome in mode.outcomes):
        yield Finding("nothing-judged", "error", "No chosen rule reaches any mode. Choose one that does.")
    yield from _missing(result)


def _ending(record: Record) -> Iterator[Finding]:
    if record.ending == "transmitter-on":
        yield Finding("transmitter-on", "error", f"{STILL_ON} {record.ending_reason}")
    elif record.ending != "complete":
        message = f"{_ENDINGS[record.ending]} {record.ending_reason or ''}".strip()
        run = record.replay_of or (record.path.name if record.path and record.path.suffix == ".jsonl" else "RUN")
        yield Finding("run-unfinished", "error", f"{message} To finish it, repeat the sweep with --resume -o {run}.")


def _decibels(amount: float) -> str:
    return f"{amount:.2f}" if amount >= 0.005 else f"{amount:.1g}"


def outside_tune_up(result: Result) -> list[PortResult]:
    return [port for point in result.points for port in point.held if port.tune_up_status in ("over", "under")]


def out_of_tolerance(point: PortResult) -> Finding:
    side, excess = point.tune_up_status, _decibels(-(point.tune_up_margin_db or 0.0))
    message = f"{point.point}: {point.power_dbm:.2f} dBm is {excess} dB {side} its tune-up ({point.point.tune_up} dBm)."
    return Finding(f"{side}-tune-up", "error", message)


def _unmet(mode: ModeResult, regime: Regime, limit: Limit, mend: str) -> Finding:
    emission, rule = limit.emission, ROUTES[limit.rule]
    where, mend = f"{mode.mode} at {plain(emission.frequency_mhz)} MHz", f"{mend} {limit.advice}".rstrip()
    if limit.status == "not-applicable":
        reasons = "; ".join(each.judge(emission).working[-1] for each in regime.rules)
        message = f"{where} is outside {' and '.join(regime.rule_ids)}, so nothing clears it: {reasons}."
        needs = " It needs SAR evaluation." if 10 <= emission.frequency_mhz <= 6000 else " It needs an evaluation."
        return Finding("rule-not-applicable", "error", message + needs * (not limit.advice) + mend)
    if all(emission.separation_mm != own.separation_mm for own in mode.emissions):
        where += f" and {emission.separation_mm:.0f} mm"
    excess = "" if limit.margin_db is None else f" by {_decibels(abs(limit.margin_db))} dB"
    if rule.kind == "exemption":
        needed = "SAR evaluation" if emission.frequency_mhz <= 6000 else "SAR evaluation and a measured power density"
        outcome = f"needs {needed}, missing {rule.id}"
    elif rule.id == reported_sar.ID:
        outcome = f"exceeds the SAR limit ({regime.name})"
    else:
        outcome = f"{'fails' if limit.value is None else 'exceeds'} {rule.id}"
    return Finding("limit-not-met", "error", f"{where} {outcome}{excess}: {limit.working[-1]}.{mend}")


def _mend(mode: ModeResult, regime: Regime) -> str:
    room, together = headroom(regime, mode.emissions), mode.mode.together
    ways = [] if room.max_power_dbm is None else [f"{room.max_power_dbm:.2f} dBm or less{' in total' * together}"]
    if (room.min_separation_mm or 0) > mode.emissions[0].separation_mm:  # coming closer is no mend
        ways.append(f"{room.min_separation_mm} mm")
    return f" It would pass at {', or at '.join(ways)}." if ways else ""


def _missing(result: Result) -> Iterator[Finding]:
    for mode in result.modes:
        if mode.status != "incomplete":
            continue
        if not mode.points:
            yield Finding("mode-missing", "error", f"{mode.mode} is declared, but has no reading here.")
        unreached: dict[str | None, list[str]] = {}
        for port in (port for point in mode.points for port in point.ports):
            if port.reading is None:
                unreached.setdefault(port.point.antenna, []).append(plain(port.point.frequency_mhz))
            elif port.power_dbm is None:
                yield Finding("unmeasured", "error", f"{port.point} has no reading. {port.reading.fault}")
        for antenna, missed in unreached.items():
            where = f"at {', '.join(missed)} MHz" if len(missed) < 7 else f"on {len(missed)} channels"
            yield Finding(
                "unmeasured", "error", f"{mode.mode} has no reading {where}{f' for {antenna}' if antenna else ''}."
            )
