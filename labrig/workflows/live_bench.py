"""A bench made ready: its equipment identified, and each point given to an instrument that can measure it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, Self, TypeVar

from labrig.drivers.dut import make_control
from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.link import Connector, Listener
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.drivers.switch import make_selector
from labrig.errors import BenchError, InputError, quoted, summarise_list
from labrig.files.locks import EquipmentLocks
from labrig.model.bench import Bench
from labrig.model.device import Device, Setting
from labrig.model.keying import Keying
from labrig.model.loss import total_loss_db
from labrig.model.plan import Point, ports_of, transmissions
from labrig.model.record import Finding, InstrumentInfo, assume, has_a_serial_number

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
    tries: int | None = None  # How many tries a search took to find that setting.
    is_try: bool = False  # It is one try of a search.
    is_visit: bool = False  # It checks an earlier reading.
    is_on_already: bool = False  # An operator has keyed it, and is not asked again.
    wait_s: float | None = None  # The wait after keying, where it is not the control's `settle`.

    @property
    def keyed_point(self) -> Point:
        """The point with this step's power setting."""
        return self.point.at_setting(self.setting)

    @property
    def slots(self) -> list[int]:
        """The places of its readings in the plan."""
        return [probe.slot for probe in self.probes]


def with_retries(attempt: Callable[[], T]) -> T:
    """Call `attempt` until it raises no BenchError, a few times at most."""
    for _ in range(ATTEMPTS - 1):
        with suppress(BenchError):
            return attempt()
    return attempt()


class LiveBench:
    """The instruments, the switch and the DUT's controls of one job. `controls` is by radio kind."""

    def __init__(
        self, bench: Bench, connector: Connector, controls: Mapping[str, Control], operator: Operator | None = None
    ) -> None:
        self.bench = bench
        self.controls = controls
        self.connector = connector
        self.clock = connector.clock
        # Plain pyvisa-sim gives one fixed reply, whatever is on the air.
        self._is_checked = not bench.backend.endswith("@sim")
        self.instruments = [Instrument(connector, spec, reads_back=self._is_checked) for spec in bench.instruments]
        self.selector = make_selector(bench.switch, connector, operator or TerminalOperator())
        self._locks = EquipmentLocks()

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

    @property
    def is_virtual(self) -> bool:
        """Whether this is the bench behind `--bench sim`, which lives inside this program."""
        return bool(self.bench.declared.get("virtual"))

    def claim(self, kinds: Iterable[str], *, with_generator: bool = False) -> None:
        """Lock the equipment, and the ports of these radio kinds, against a second labrig until `close`."""
        if self.is_virtual or not self._is_checked:
            return
        bench = self.bench
        places = [(spec.address, spec.adapter) for spec in bench.instruments]
        if bench.switch and bench.switch.address:
            places.append((bench.switch.address, bench.switch.adapter))
        if bench.generator and with_generator:
            places.append((bench.generator.address, bench.generator.adapter))
        for kind in sorted(kinds):
            port = self.controls[kind].keying.port
            if port:
                places.append((port.address, None))
        for address, adapter in places:
            self._locks.claim(self.connector.place_of(address, adapter), f"{bench.path}: {adapter or address}")
        for instrument in self.instruments:
            # Simulators on this computer share a few serial numbers among them.
            if not self.connector.is_loopback(instrument.spec.address, instrument.spec.adapter):
                instrument.claim = partial(self._claim_identity, instrument.spec.address)

    def _claim_identity(self, address: str, identity: str) -> None:
        """One instrument may have a host name, a number and a USB address. Its serial number is the same by all."""
        if has_a_serial_number(identity):
            self._locks.claim(identity, f"{self.bench.path}: {quoted(identity)} at {address}")

    def connect_all(self) -> None:
        """Identify and set up every instrument, and the switch."""
        for instrument in self.instruments:
            with_retries(instrument.connect)
        with_retries(self.selector.connect)

    def notes(self) -> list[Finding]:
        """Return a note on each instrument that would not give all its settings back."""
        found = []
        for instrument in self.instruments:
            if instrument.read_back and instrument.read_back.unreadable:
                queries = "; ".join(sorted(instrument.read_back.unreadable))
                message = (
                    f"{instrument} does not answer these queries, so their settings were not read back: {queries}."
                )
                found.append(Finding("not-read-back", "note", message))
        return found

    def remarks(self) -> list[Finding]:
        """The checks that an instrument refused, and so were dropped."""
        found = []
        for instrument in self.instruments:
            if dropped := "; ".join(sorted(instrument.dropped)):
                # With its error queue, a setting that it did not take would still have shown.
                is_blind = instrument.profile.dialect.errors in instrument.dropped and len(instrument.dropped) > 1
                message = f"{instrument} rejected these optional commands, so they were skipped: {dropped}."
                if is_blind:
                    found.append(assume("settings-unconfirmed", message))
                else:
                    found.append(Finding("check-dropped", "warning", message))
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
            f"and there is only {summarise_list(known, separator=', ')}. {mend}."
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
                return index, Task(signal, method, loss_db, duty_source, instrument.spec.repeats, self._is_checked)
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
        self._locks.release()
