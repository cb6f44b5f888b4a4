"""The equipment of one job: its instruments, its switch and the DUT's controls, locked and connected."""

import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Self, TypeVar

from labrig.drivers.dut import make_control
from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.link import Connector, Listener
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.drivers.switch import Selector, make_selector
from labrig.errors import BenchError, quoted
from labrig.files.locks import EquipmentLocks
from labrig.model.bench import Bench
from labrig.model.device import Device
from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.record import Finding, InstrumentInfo, assume, has_a_serial_number

logger = logging.getLogger(__name__)

T = TypeVar("T")


def with_retries(attempt: Callable[[], T]) -> T:
    """Call `attempt` until it raises no BenchError, a few times at most."""
    for _ in range(ATTEMPTS - 1):
        with suppress(BenchError):
            return attempt()
    return attempt()


class LiveBench:
    """The instruments, the switch and the DUT's controls of one job.

    Attributes:
        controls: The control that keys each kind of radio.
        selector: What brings a port to the instrument. By default it is the bench's switch, or else the operator.
        is_checked: Whether readings can be checked. Plain pyvisa-sim gives one fixed reply, whatever is on the air.
    """

    def __init__(
        self,
        bench: Bench,
        connector: Connector,
        controls: Mapping[str, Control],
        operator: Operator | None = None,
        selector: Selector | None = None,
    ) -> None:
        self.bench = bench
        self.controls = controls
        self.connector = connector
        self.clock = connector.clock
        self.is_checked = not bench.backend.endswith("@sim")
        self.instruments = [Instrument(connector, spec, reads_back=self.is_checked) for spec in bench.instruments]
        self.selector = selector or make_selector(bench.switch, connector, operator or TerminalOperator())
        self._locks = EquipmentLocks()

    @classmethod
    def from_bench(
        cls, bench: Bench, kinds: Iterable[str], operator: Operator, listener: Listener | None = None
    ) -> Self:
        """Return the bench of a bench file. The operator keys each of `kinds` that the file has no control for."""
        keyings = {kind: Keying(kind, str(bench.path)) for kind in kinds}
        keyings.update(bench.dut)
        connector = Connector(bench.backend, listener=listener)
        controls = {kind: make_control(keying, connector, operator) for kind, keying in keyings.items()}
        return cls(bench, connector, controls, operator)

    @classmethod
    def virtual(cls, device: Device, seed: str) -> Self:
        """Return the bench behind `--bench sim`, with a simulated unit of this device."""
        from labrig.virtual.bench import default_bench
        from labrig.virtual.dut import DirectControl, VirtualDut

        dut = VirtualDut(device, seed)
        bench, connector = default_bench(dut)
        kinds = {mode.kind for mode in device.modes}
        return cls(bench, connector, dict.fromkeys(kinds, DirectControl(dut)))

    @property
    def equipment(self) -> list[InstrumentInfo]:
        """The instruments in the bench file's order, then the switch."""
        equipment = [instrument.info for instrument in self.instruments]
        if self.selector.info:
            equipment.append(self.selector.info)
        return equipment

    @property
    def simulated(self) -> bool:
        """Whether any of the equipment is simulated."""
        return not self.is_checked or any(info.simulated for info in self.equipment)

    @property
    def is_virtual(self) -> bool:
        """Whether this is the bench behind `--bench sim`, which lives inside this program."""
        return bool(self.bench.declared.get("virtual"))

    def control_for(self, point: Point) -> Control:
        """Return the control that keys this point."""
        return self.controls[point.mode.kind]

    def claim(self, kinds: Iterable[str], *, with_generator: bool = False) -> None:
        """Lock the equipment, and the ports of these radio kinds, against a second labrig until `close`."""
        if self.is_virtual or not self.is_checked:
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
        """Lock an instrument by its serial number, which is the same whichever of its addresses is used."""
        if has_a_serial_number(identity):
            self._locks.claim(identity, f"{self.bench.path}: {quoted(identity)} at {address}")

    def connect_all(self) -> None:
        """Identify and set up every instrument, and the switch."""
        for instrument in self.instruments:
            logger.debug("Connect to %s.", instrument)
            with_retries(instrument.connect)
        if self.bench.switch:
            logger.debug("Connect to the switch.")
        with_retries(self.selector.connect)

    def unread_settings(self) -> list[Finding]:
        """Return a note on each instrument that would not give all its settings back."""
        notes = []
        for instrument in self.instruments:
            if instrument.read_back and instrument.read_back.unreadable:
                queries = "; ".join(sorted(instrument.read_back.unreadable))
                message = (
                    f"{instrument} does not answer these queries, so their settings were not read back: {queries}."
                )
                notes.append(Finding("not-read-back", "note", message))
        return notes

    def skipped_commands(self) -> list[Finding]:
        """Return a finding for each instrument that rejected optional commands."""
        findings = []
        for instrument in self.instruments:
            if not instrument.dropped:
                continue
            commands = "; ".join(sorted(instrument.dropped))
            message = f"{instrument} rejected these optional commands, so they were skipped: {commands}."
            # With an error queue, a setting that it did not take would still have shown.
            lacks_an_error_queue = instrument.profile.dialect.errors in instrument.dropped
            if lacks_an_error_queue and len(instrument.dropped) > 1:
                findings.append(assume("settings-unconfirmed", message))
            else:
                findings.append(Finding("check-dropped", "warning", message))
        return findings

    def close(self) -> None:
        """Close every connection, and release the locks."""
        for instrument in self.instruments:
            instrument.link.close()
        self.selector.close()
        self.connector.close()
        for control in self.controls.values():
            with suppress(OSError):  # The terminal may be gone.
                control.close()
        self._locks.release()
