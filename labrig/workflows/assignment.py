"""Gives each point to an instrument that can measure it, and orders the points into steps."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.errors import InputError, quoted, summarise_list
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.device import Device
from labrig.model.loss import total_loss_db
from labrig.model.plan import Point, ports_of, transmissions
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Probe, Step

# A peak sensor may be this much quieter than its data sheet says. That is tried only if nothing else can take a point.
_QUIET_SENSOR_DB = 10.0


def plan_steps(live: LiveBench, device: Device, points: Sequence[Point], slots: Iterable[int]) -> list[Step]:
    """Return the steps that measure these slots. They go port by port, so that a cable or a relay moves only once."""
    has_several_antennas = any(mode.antennas for mode in device.modes) and len(ports_of(device)) > 1
    has_ports_to_select = bool(live.bench.switch) or has_several_antennas
    wanted = set(slots)
    by_port: dict[str | None, list[Step]] = {None: []}
    for span in transmissions(points):
        read_at_once = []
        for slot in range(span.start, span.stop):
            if slot not in wanted:
                continue
            point = points[slot]
            instrument, task = assign(live, point)
            probe = Probe(slot, instrument, task)
            if has_ports_to_select and not live.bench.instruments[instrument].antenna:
                by_port.setdefault(point.port, []).append(Step(point, point.port, (probe,)))
            else:
                read_at_once.append(probe)
        if read_at_once:
            by_port[None].append(Step(points[read_at_once[0].slot], None, tuple(read_at_once)))
    return [step for steps in by_port.values() for step in steps]


def assign(live: LiveBench, point: Point) -> tuple[int, Task]:
    """Return the index of the first instrument that can measure the point, and its task.

    Raises:
        InputError: No instrument can. The message gives each one's reason.
    """
    try:
        return _first_able_instrument(live, point, leeway_db=0.0)
    except InputError:
        with suppress(InputError):
            return _first_able_instrument(live, point, leeway_db=_QUIET_SENSOR_DB)
        raise


def _first_able_instrument(live: LiveBench, point: Point, leeway_db: float) -> tuple[int, Task]:
    packets = live.control_for(point).packets(point)
    duty_source = None
    if packets:
        duty_source = "packet"
    elif point.mode.test_duty:
        duty_source = "declared"
    reasons = []
    for index in _instruments_reaching(live.bench, point):
        instrument = live.instruments[index]
        try:
            loss_db = _path_loss_db(live.bench, instrument.spec, point)
            signal = _expected_signal(live, point, packets, loss_db, leeway_db)
            method = choose_method(instrument.profile, signal)
        except InputError as reason:
            reasons.append(f"{instrument}: {reason}")
        else:
            return index, Task(signal, method, loss_db, duty_source, instrument.spec.repeats, live.is_checked)
    raise InputError(f"{live.bench.path}: no instrument can measure {point}. {' '.join(reasons)}")


def _instruments_reaching(bench: Bench, point: Point) -> list[int]:
    """Return the instruments that are fixed to the point's port, then those that it can be brought to."""
    port = point.port
    reaching = [index for index, spec in enumerate(bench.instruments) if spec.antenna == port]
    if not bench.switch or port in bench.switch.ports:
        reaching += [index for index, spec in enumerate(bench.instruments) if not spec.antenna]
    if not reaching:
        raise _missing_port(bench, point)
    return reaching


def _missing_port(bench: Bench, point: Point) -> InputError:
    known = [spec.antenna for spec in bench.instruments if spec.antenna]
    if bench.switch:
        known += bench.switch.ports
    hint = "Add it" if point.antenna else "Add that name, or name the radio's antenna in the device file's antennas"
    return InputError(
        f"{bench.path}: {point.mode} needs the port {quoted(point.port)}, "
        f"and there is only {summarise_list(known, separator=', ')}. {hint}."
    )


def _path_loss_db(bench: Bench, spec: InstrumentSpec, point: Point) -> float:
    loss_db = spec.loss_db(point.frequency_mhz)
    if bench.switch and not spec.antenna:
        loss_db += total_loss_db(bench.switch.ports[point.port].loss, point.frequency_mhz)
    return loss_db


def _expected_signal(
    live: LiveBench, point: Point, packets: tuple[float, float] | None, loss_db: float, leeway_db: float
) -> Signal:
    """Return what should arrive at the instrument. `packets` is the duty and the period that a protocol fixes."""
    mode = point.mode
    tune_up = point.tune_up
    assert tune_up and mode.detector
    packet_duty, period_s = packets or (None, None)
    low_dbm = tune_up.max_dbm if tune_up.min_dbm is None else tune_up.min_dbm
    return Signal(
        frequency_mhz=point.frequency_mhz,
        bandwidth_mhz=mode.bandwidth_mhz,
        detector=mode.detector,
        low_dbm=low_dbm - loss_db,
        high_dbm=tune_up.max_dbm - loss_db,
        hopping=mode.kind == "bt-classic",
        duty=packet_duty or mode.test_duty,
        burst_s=None if packet_duty else mode.test_burst_s,
        period_s=period_s,
        in_bursts=live.control_for(point).keying.sends_bursts,
        mode=mode.key,
        leeway_db=leeway_db,
    )
