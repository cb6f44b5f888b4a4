"""The doctor's rehearsal of one device's sweep."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from labrig.drivers.dut.control import ATTEMPTS
from labrig.drivers.instruments.instrument import CLEAR_DB
from labrig.errors import STILL_ON, BenchError, OverloadError, RefusalError, summarise_list
from labrig.files.run_file import RunWriter
from labrig.model.device import Device
from labrig.model.plan import Point, plan_points
from labrig.model.record import Record
from labrig.workflows import preflight
from labrig.workflows.assignment import plan_steps
from labrig.workflows.doctor.check import Check
from labrig.workflows.evidence.rise_time import rise_time_s, settle_ms
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.transmitter import TransmitterOn, silence
from labrig.workflows.steps import Step, is_sound

# A level that is steady this soon after keying needs no wait.
_AT_ONCE_S = 0.005

# How long each point took to become steady, by the point's name. It is None for one that never did.
_RiseTimes = dict[str, float | None]


def points_to_rehearse(device: Device) -> list[Point]:
    """Return the usual plan, with a power setting for each point that needs one."""
    return [preflight.with_a_setting(point) for point in plan_points(device)]


def rehearse(live: LiveBench, device: Device, path: Path, *, key: bool) -> Iterator[Check]:
    """Make a sweep's own checks, send the instruments each mode's commands, and key each mode if asked to."""
    points = points_to_rehearse(device)
    preflight.check_declaration(device, path)
    preflight.check_controls(live, device, points)
    steps = plan_steps(live, device, points, range(len(points)))
    for assumption in preflight.clear_for_keying(live, points, steps).assumptions:
        yield Check("device", "warning", assumption.message)
    message = f"Its {len(points)} readings each have an instrument, and commands with every placeholder."
    yield Check("device", "ok", message)
    yield from _stop_each_radio(live, points)
    by_mode: dict[object, list[Step]] = {}
    for step in steps:
        by_mode.setdefault((step.point.mode.key, step.point.antenna), []).append(step)
    modes = list(by_mode.values())
    yield from _send_each_set_up(live, [mode_steps[0] for mode_steps in modes])
    if key:
        record = Record(device, points, [None] * len(points))
        yield from _key_each_mode(live, record, modes)
    else:
        yield Check("device", "ok", "Nothing was keyed. --key also keys each mode, and finds the settle that it needs.")


def _stop_each_radio(live: LiveBench, points: list[Point]) -> Iterator[Check]:
    last_points = {point.mode.kind: point for point in points}
    for kind, point in last_points.items():
        failure = silence(live.controls[kind], point)
        live.controls[kind].close()
        if isinstance(failure, RefusalError):  # An idle DUT may refuse to stop.
            yield Check("device", "warning", f"Stopping {kind}: {failure}")
        elif failure:
            yield Check("device", "fault", f"Stopping {kind}: {failure}")


def _send_each_set_up(live: LiveBench, steps: list[Step]) -> Iterator[Check]:
    masked = []
    for step in steps:
        for probe in step.probes:
            instrument = live.instruments[probe.instrument]
            instrument.rehearse(probe.task)
            floor_dbm = instrument.read_floor(probe.task, None)
            if floor_dbm + CLEAR_DB > probe.task.signal.low_dbm:
                masked.append(step.point.mode)
    yield Check("device", "ok", "The instruments took every mode's commands.")
    if masked:
        message = f"After every radio was told to stop, the level is already too near that of {summarise_list(masked)}."
        yield Check("device", "fault", f"{message} Unless that is noise, {STILL_ON}")


def _key_each_mode(live: LiveBench, record: Record, modes: list[list[Step]]) -> Iterator[Check]:
    """Read each mode's first channel, and watch its level rise on each channel of the plan."""
    rises_s: dict[str, _RiseTimes] = {}  # By kind of radio.
    failure = None
    try:
        with Interrupts() as interrupts:
            loop = PointLoop(live, RunWriter(record, None), interrupts, [steps[0] for steps in modes])
            loop.safe_ending.run_to_the_end(partial(_watch_each_mode, loop, modes, rises_s))
    except BenchError as error:
        failure = Check("device", "fault", str(error))
    label = " (simulated)" if live.simulated else ""
    for point, reading in zip(record.points, record.readings, strict=True):
        if reading and reading.fault:
            yield Check("device", "fault", f"{point}: {reading.fault}")
        elif reading:
            yield Check("device", "ok", f"{point}: {reading.power_dbm:.2f} dBm{label}")
    if failure:
        yield failure
        return
    for kind, rise_by_point in rises_s.items():
        yield from _settle_advice(kind, rise_by_point, live.controls[kind].keying.settle_s, label)


def _watch_each_mode(loop: PointLoop, modes: list[list[Step]], rises_s: dict[str, _RiseTimes]) -> None:
    """Record each mode's first step, and add its steps' rise times to `rises_s`."""
    for first, *others in modes:
        control = loop.live.control_for(first.point)
        if control.is_keyed_by_hand or not first.is_checked:
            loop.measure_all([first])
            continue
        # A mode's first keying is often its slowest, so that one is watched.
        first_rise_s = _rise_unless_it_fails(loop, first)
        wait_s = max(first_rise_s or 0.0, control.keying.settle_s)
        loop.measure_all([first._replace(wait_s=wait_s)])
        if not all(is_sound(loop.writer.record.readings[slot]) for slot in first.slots):
            continue
        rise_by_point = rises_s.setdefault(first.point.mode.kind, {})
        rise_by_point[str(first.point)] = first_rise_s
        for step in others:
            rise_by_point[str(step.point)] = rise_time_s(loop, step)


def _rise_unless_it_fails(loop: PointLoop, step: Step) -> float | None:
    """Watch a step's level rise, trying again after a fault. The reading that follows reports one that lasts."""
    for _ in range(ATTEMPTS):
        try:
            return rise_time_s(loop, step)
        except (TransmitterOn, OverloadError):
            raise
        except BenchError:
            continue
    return None


def _settle_advice(kind: str, rises_s: _RiseTimes, settle_s: float, label: str) -> Iterator[Check]:
    """Report a radio's slowest rise, and the `settle` to write for it."""
    subject = f"dut.{kind}"
    unsteady = [point for point, rise_s in rises_s.items() if rise_s is None]
    if unsteady:
        yield Check(
            subject, "fault", f"The level never became steady for {summarise_list(unsteady)}. Let the unit warm up."
        )
        return
    slowest = max(rises_s, key=lambda point: rises_s[point] or 0.0)
    slowest_s = rises_s[slowest] or 0.0
    seen = f"Of {len(rises_s)} points, the slowest was steady after {1000 * slowest_s:.0f} ms{label}: {slowest}."
    if slowest_s > max(settle_s, _AT_ONCE_S):
        yield Check(subject, "warning", f"{seen} A sweep would read it too soon, after {1000 * settle_s:g} ms.")
    else:
        yield Check(subject, "ok", seen)
    yield Check(subject, "ok", f'Under [{subject}], write: settle = "{settle_ms(slowest_s)} ms"')
