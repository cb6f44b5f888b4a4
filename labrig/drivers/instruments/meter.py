"""Power meters and sensors: peak, average and gated average."""

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Acquisition, Driver
from labrig.drivers.instruments.methods import Signal
from labrig.errors import BenchError, LinkError, OverloadError
from labrig.model.profile import Measurement
from labrig.model.units import to_db, to_mw

_TRIGGER_BELOW_DB = 10


class Meter(Driver):
    def _measurement(self, method: str) -> Measurement:
        return self.profile.measurements[method.removeprefix("meter-")]

    def prepare(self, signal: Signal, method: str) -> None:
        values: dict[str, float] = {}
        if method == "meter-gated" and signal.burst_s:
            trigger_dbm = max(round(signal.low_dbm - _TRIGGER_BELOW_DB), self.profile.trigger_floor_dbm)
            # The gate keeps clear of the amplifier's ramps.
            values = {
                "trigger_dbm": trigger_dbm,
                "trigger_w": to_mw(trigger_dbm) / 1000,
                "gate_start_s": 0.1 * signal.burst_s,
                "gate_length_s": 0.8 * signal.burst_s,
                "gate_stop_s": 0.9 * signal.burst_s,
            }
        self._configure(self._measurement(method), signal.frequency_mhz, values)

    def acquire(self, signal: Signal, method: str, repeats: int) -> Acquisition:
        levels = [self._level_dbm(signal, method) for _ in range(repeats)]
        return Acquisition(levels, {"readings_dbm": levels})

    def _level_dbm(self, signal: Signal, method: str) -> float:
        profile = self.profile
        try:
            level = replies.power_dbm(self._read(self._measurement(method))[0], profile.reading_unit)
        except LinkError as error:
            if method == "meter-gated":
                raise LinkError(f"{error} It may have seen no burst to trigger on. {replies.NO_SIGNAL}") from None
            raise
        floor_dbm = profile.floor_dbm(signal.detector)
        if level < floor_dbm:
            raise BenchError(f"it reads {level:.1f} dBm, below its {floor_dbm:g} dBm floor. {replies.NO_SIGNAL}")
        burst_dbm = level - to_db(signal.duty) if method == "meter-average" and signal.duty else level
        if burst_dbm > profile.max_dbm:
            raise OverloadError(f"overload: {burst_dbm:.1f} dBm at a {profile.max_dbm:g} dBm input. Add attenuation.")
        return level


class AnritsuMeter(Meter):
    """The ML249x is not SCPI: some queries have no "?", replies repeat the command, and errors are digits."""

    _has_measured = False

    def _is_query(self, command: str) -> bool:
        return "?" in command or command.split()[0] in ("CWO", "PMRDO", "GPNMO", "SYERLST")

    def _send(self, command: str) -> str | None:
        if command != "*TRG":
            return super()._send(command)
        self._has_measured = True
        # *TRG queues one or two readings. Left unread they would shift every later reply.
        self.link.write(command)
        self.link.write("*OPC?")
        if not any(self._value(self.link.read_line()) == "1" for _ in range(3)):
            raise BenchError("its replies after *TRG are out of step.")
        return None

    def _value(self, answer: str) -> str:
        return answer.removeprefix("R").replace(" ", ",").rpartition(",")[2]

    def _error(self, reply: str) -> str | None:
        has_measured, self._has_measured = self._has_measured, False
        return replies.anritsu_error(reply, after_a_reading=has_measured)
