"""A bench made ready: its instruments identified, and each point given to one that can measure it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from labrig.drivers.dut import make_control
from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument, Task
from labrig.drivers.instruments.methods import Signal, choose_method
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator
from labrig.errors import BenchError, InputError
from labrig.model.bench import Bench
from labrig.model.device import Device
from labrig.model.keying import Keying
from labrig.model.plan import Point


class LiveBench:
    def __init__(self, bench: Bench, connector: Connector, controls: Mapping[str, Control]) -> None:
        self.bench, self.controls = bench, controls
        self.instruments = [Instrument(connector, spec) for spec in bench.instruments]

    @classmethod
    def from_bench(cls, bench: Bench, kinds: set[str], operator: Operator) -> Self:
        by_hand = {kind: Keying(kind, str(bench.path)) for kind in kinds}
        connector = Connector(bench.backend)
        return cls(
            bench,
            connector,
            {k: make_control(keying, connector, operator) for k, keying in (by_hand | dict(bench.dut)).items()},
        )

    @classmethod
    def virtual(cls, device: Device, seed: str) -> Self:
        from labrig.virtual.bench import default_bench
        from labrig.virtual.dut import DirectControl, VirtualDut

        dut = VirtualDut(device, seed)
        return cls(*default_bench(dut), dict.fromkeys({mode.kind for mode in device.modes}, DirectControl(dut)))

    @property
    def simulated(self) -> bool:
        return self.bench.backend.endswith("@sim") or any(instrument.info.simulated for instrument in self.instruments)

    def check_controls(self, points: list[Point]) -> None:
        for point in points:
            control = self.controls[point.mode.kind]
            try:
                control.check(point)
            except InputError as error:
                raise InputError(f"{control.keying.place}, for {point.mode}: {error}") from None

    def connect(self, instrument: Instrument) -> str | None:
        """Reopen, check the identity and set up, a bounded number of times. Returns an error that was waiting."""
        attempts_left = ATTEMPTS
        while True:
            try:
                instrument.identify()
                waiting = instrument.driver.next_error()
                instrument.set_up()
            except BenchError:
                attempts_left -= 1
                if not attempts_left:
                    raise
            else:
                return waiting

    def assign(self, point: Point) -> tuple[int, Task]:
        """The first instrument that can measure the point, or InputError with each one's reason."""
        mode, tune_up = point.mode, point.tune_up
        assert tune_up and mode.detector
        packet_duty = self.controls[mode.kind].duty(point)
        duty_source = "packet" if packet_duty else "declared" if mode.test_duty else None
        low_dbm = tune_up.max_dbm if tune_up.min_dbm is None else tune_up.min_dbm
        reasons = []
        for index, instrument in enumerate(self.instruments):
            try:
                loss_db = instrument.spec.loss_db(point.frequency_mhz)
                signal = Signal(
                    point.frequency_mhz,
                    mode.bandwidth_mhz,
                    mode.detector,
                    low_dbm - loss_db,
                    tune_up.max_dbm - loss_db,
                    mode.kind == "bt-classic",
                    packet_duty or mode.test_duty,
                    None if packet_duty else mode.test_burst_s,
                    self.controls[mode.kind].keying.sends_bursts,
                )
                method = choose_method(instrument.profile, signal)
                return index, Task(signal, method, loss_db, duty_source, instrument.spec.repeats)
            except InputError as reason:
                reasons.append(f"{instrument}: {str(reason).rstrip('.')}.")
        raise InputError(f"{self.bench.path}: no instrument can measure {point}. {' '.join(reasons)}")

    def close(self) -> None:
        for instrument in self.instruments:
            instrument.link.close()
        for control in self.controls.values():
            with suppress(OSError):  # the terminal may be gone
                control.close()
