"""A bench made ready: its equipment identified, and each point given to an instrument that can measure it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, Self, TypeVar

from labrig.drivers.dut import make_control
from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.link import Connector, Listener
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.drivers.switch import make_selector
from labrig.errors import BenchError, InputError, quoted, some
from labrig.model.bench import Bench
from labrig.model.device import Device, Setting
from labrig.model.keying import Keying
from labrig.model.loss import total_loss_db
from labrig.model.plan import Point, ports_of, transmissions
from labrig.model.record import Finding, InstrumentInfo

T = TypeVar("T")
# How much quieter than its data sheet a peak sensor may prove, when nothing else on the bench can take the point.
_QUIET_SENSOR_DB = 10.0


class Probe(NamedTuple):
    """One reading to take: its place in the plan, and the instrument's place on the bench."""

    slot: int
    instrument: int
    task: Task


class Step(NamedTuple):
    """One keying of the DUT. `port` must first be brought to the instrument; sensors on their own ports need none."""

    point: Point
    port: str | None
    probes: tuple[Probe, ...]
    setting: Setting | None = None
    is_try: bool = False  # one of a search


def persisting(attempt: Callable[[], T]) -> T:
    for _ in range(ATTEMPTS - 1):
        with suppress(BenchError):
            return attempt()
    return attempt()


class LiveBench:
    def __init__(
        self, bench: Bench, connector: Connector, controls: Mapping[str, Control], operator: Operator | None = None
    ) -> None:
        self.bench, self.controls, self.clock, self.connector = bench, controls, connector.clock, connector
        self.instruments = [Instrument(connector, spec) for spec in bench.instruments]
        self.selector = make_selector(bench.switch, connector, operator or TerminalOperator())

    @classmethod
    def from_bench(
        cls, bench: Bench, kinds: Iterable[str], operator: Operator, listener: Listener | None = None
    ) -> Self:
        keyings = {kind: Keying(kind, str(bench.path)) for kind in kinds} | dict(bench.dut)
        connector = Connector(bench.backend, listener=listener)
        controls = {kind: make_control(keying, connector, operator) for kind, keying in keyings.items()}
        return cls(bench, connector, controls, operator)

    @classmethod
    def virtual(cls, device: Device, seed: str) -> Self:
        from labrig.virtual.bench import default_bench
        from labrig.virtual.dut import DirectControl, VirtualDut

        dut = VirtualDut(device, seed)
        return cls(*default_bench(dut), dict.fromkeys({mode.kind for mode in device.modes}, DirectControl(dut)))

    @property
    def equipment(self) -> list[InstrumentInfo]:
        """The instruments in the bench file's order, then the switch."""
        return [*(instrument.info for instrument in self.instruments), *filter(None, [self.selector.info])]

    @property
    def simulated(self) -> bool:
        return self.bench.backend.endswith("@sim") or any(info.simulated for info in self.equipment)

    def check_controls(self, device: Device, points: list[Point], *, adjusted: bool = False) -> None:
        """`adjusted` says that each mode's `adjust` is to be used."""
        for kind, control in self.controls.items():
            control.expect([mode for mode in device.modes if mode.kind == kind])
        for point in points:
            control, adjust = self.controls[point.mode.kind], point.mode.adjust
            try:
                control.check(point)
                if adjusted and adjust and not control.sends(adjust.setting):
                    raise InputError(
                        f"nothing sends {quoted(adjust.setting)}. Give adjust the setting that this control takes."
                    )
            except InputError as error:
                mend = " Or add it to that mode's settings, in the device file." * ("unknown placeholder" in str(error))
                raise InputError(f"{control.keying.place}, for {point.mode}: {error}{mend}") from None

    def connect_all(self) -> None:
        for instrument in self.instruments:
            persisting(instrument.connect)
        persisting(self.selector.connect)

    def remarks(self) -> list[Finding]:
        """The checks that an instrument refused, and so were dropped."""
        found = []
        for instrument in self.instruments:
            if dropped := "; ".join(sorted(instrument.dropped)):
                # With its error queue, a setting that it did not take would still have shown.
                is_blind = instrument.profile.dialect.errors in instrument.dropped and len(instrument.dropped) > 1
                message = f"{instrument} refused, and so went without: {dropped}."
                found.append(Finding("settings-unconfirmed" if is_blind else "check-dropped", "warning", message))
        return found

    def steps(self, device: Device, points: Sequence[Point], wanted: Iterable[int]) -> list[Step]:
        """Port by port, so that a cable or a relay moves once for each antenna."""
        has_choice = bool(self.bench.switch) or (
            any(mode.antennas for mode in device.modes) and len(ports_of(device)) > 1
        )
        by_port: dict[str | None, list[Step]] = {None: []}
        wanted = set(wanted)
        for span in transmissions(points):
            at_once = []
            for index in filter(wanted.__contains__, range(span.start, span.stop)):
                probe = Probe(index, *self.assign(points[index]))
                if has_choice and not self.bench.instruments[probe.instrument].antenna:
                    port = points[index].port
                    by_port.setdefault(port, []).append(Step(points[index], port, (probe,)))
                else:
                    at_once.append(probe)
            if at_once:
                by_port[None].append(Step(points[at_once[0].slot], None, tuple(at_once)))
        return [step for steps in by_port.values() for step in steps]

    def _reaching(self, point: Point) -> list[tuple[int, Instrument]]:
        """The instruments on the point's own port, then those that a switch or the operator can bring it to."""
        switch, port = self.bench.switch, point.port
        own = [entry for entry in enumerate(self.instruments) if entry[1].spec.antenna == port]
        shared = [entry for entry in enumerate(self.instruments) if not entry[1].spec.antenna]
        if reaching := own + (shared if not switch or port in switch.ports else []):
            return reaching
        known = [*filter(None, (spec.antenna for spec in self.bench.instruments)), *(switch.ports if switch else ())]
        mend = "Add it" if point.antenna else "Add that name, or name the radio's antenna in the device file's antennas"
        raise InputError(
            f"{self.bench.path}: {point.mode} needs the port {quoted(port)}, "
            f"and there is only {some(known, joint=', ')}. {mend}."
        )

    def assign(self, point: Point) -> tuple[int, Task]:
        """The first instrument that can measure the point, or InputError with each one's reason."""
        try:
            return self._assign(point, 0.0)
        except InputError:
            with suppress(InputError):
                return self._assign(point, _QUIET_SENSOR_DB)
            raise

    def _assign(self, point: Point, leeway_db: float) -> tuple[int, Task]:
        mode, tune_up, control = point.mode, point.tune_up, self.controls[point.mode.kind]
        assert tune_up and mode.detector
        packet_duty, period_s = control.packets(point) or (None, None)
        duty_source = "packet" if packet_duty else "declared" if mode.test_duty else None
        low_dbm = tune_up.max_dbm if tune_up.min_dbm is None else tune_up.min_dbm
        reasons = []
        for index, instrument in self._reaching(point):
            try:
                loss_db = instrument.spec.loss_db(point.frequency_mhz)
                if self.bench.switch and not instrument.spec.antenna:
                    loss_db += total_loss_db(self.bench.switch.ports[point.port].loss, point.frequency_mhz)
                signal = Signal(
                    frequency_mhz=point.frequency_mhz,
                    bandwidth_mhz=mode.bandwidth_mhz,
                    detector=mode.detector,
                    low_dbm=low_dbm - loss_db,
                    high_dbm=tune_up.max_dbm - loss_db,
                    hopping=mode.kind == "bt-classic",
                    duty=packet_duty or mode.test_duty,
                    burst_s=None if packet_duty else mode.test_burst_s,
                    period_s=period_s,
                    in_bursts=control.keying.sends_bursts,
                    mode=mode.key,
                    leeway_db=leeway_db,
                )
                method = choose_method(instrument.profile, signal)
                # Plain pyvisa-sim gives one fixed reply, whatever is on the air.
                return index, Task(
                    signal,
                    method,
                    loss_db,
                    duty_source,
                    instrument.spec.repeats,
                    is_checked=not self.bench.backend.endswith("@sim"),
                )
            except InputError as reason:
                reasons.append(f"{instrument}: {str(reason).rstrip('.')}.")
        raise InputError(f"{self.bench.path}: no instrument can measure {point}. {' '.join(reasons)}")

    def close(self) -> None:
        for instrument in self.instruments:
            instrument.link.close()
        self.selector.close()
        self.connector.close()
        for control in self.controls.values():
            with suppress(OSError):  # the terminal may be gone
                control.close()
