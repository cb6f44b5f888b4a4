"""A power meter's settings and single readings: peak, average and gated average."""

import math
from collections.abc import Hashable

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Driver
from labrig.drivers.instruments.methods import HEADROOM_DB, Signal
from labrig.errors import BenchError, LinkError, NoSignalError, OutOfStepError, OverloadError
from labrig.model.units import to_db, to_mw

UNTRIGGERED = ("peak", "average")
_TRIGGER_BELOW_DB = 10

# Where the period is not known, the window must hold many bursts.
_LONG_WINDOW_S = 0.1
_AVERAGES = 4
# Where it is known, a few whole periods do not scatter. The AVGPM method asks for five.
_SHORT_PEAK_WINDOW_S = 0.01
_SHORT_AVERAGE_WINDOW_S = 0.005
_PERIODS_AVERAGED = 5
_LONGEST_WINDOW_S = 1.0
_LONGEST_HOLD_OFF_S = 0.4


class MeterReadings(Driver):
    """Takes one reading at a time. `name` is always that of a measurement in the profile."""

    def floor_key(self, signal: Signal) -> Hashable:
        return signal.detector

    def floor_dbm(self, signal: Signal) -> float:
        # The longest window has the highest noise peaks.
        self._set(signal.detector, signal._replace(period_s=None))
        return self._reading_dbm(signal.detector)

    def _can_trigger(self, signal: Signal) -> bool:
        return signal.low_dbm - HEADROOM_DB >= self.profile.trigger_floor_dbm

    def _trigger_dbm(self, signal: Signal) -> float:
        return max(round(signal.low_dbm - _TRIGGER_BELOW_DB), self.profile.trigger_floor_dbm)

    def _set(self, name: str, signal: Signal, **more: float) -> None:
        self._configure(self.profile.measurements[name], signal.frequency_mhz, self._values(name, signal) | more)

    def _values(self, name: str, signal: Signal) -> dict[str, float]:
        """Return the value of each placeholder in the measurement's settings."""
        values = _window(name, signal.period_s)
        values["sample_rate_khz"] = 1000 * self.profile.sample_rate_mhz
        if name not in UNTRIGGERED:
            values["trigger_dbm"] = self._trigger_dbm(signal)
            values["trigger_w"] = to_mw(values["trigger_dbm"]) / 1000
        if name == "gated" and signal.burst_s:
            # The gate keeps clear of the amplifier's ramps.
            values["gate_start_s"] = 0.1 * signal.burst_s
            values["gate_length_s"] = 0.8 * signal.burst_s
            values["gate_stop_s"] = 0.9 * signal.burst_s
            values["hold_off_s"] = _hold_off_s(signal.burst_s, signal.duty)
        return values

    def _reading_dbm(self, name: str) -> float:
        reply, _ = self._read(self.profile.measurements[name])
        return replies.power_dbm(reply, self.profile.reading_unit)

    def _level_dbm(self, name: str, signal: Signal) -> float:
        """Take a reading with the settings in force. Raise BenchError if it lies outside the meter's range."""
        try:
            level_dbm = self._reading_dbm(name)
        except LinkError as error:
            if name in UNTRIGGERED or isinstance(error, OutOfStepError):
                raise
            raise LinkError(f"{error} It may have seen no burst to trigger on. {replies.NO_SIGNAL}") from None
        burst_dbm = level_dbm - to_db(signal.duty or 1) if name == "average" else level_dbm
        self._require_in_range(signal, level_dbm, burst_dbm)
        return level_dbm

    def _require_in_range(self, signal: Signal, level_dbm: float, burst_dbm: float) -> None:
        profile = self.profile
        floor_dbm = signal.floor_dbm(profile)
        if level_dbm < floor_dbm:
            raise NoSignalError(f"it reads {level_dbm:.1f} dBm, below its {floor_dbm:g} dBm floor. {replies.NO_SIGNAL}")
        if burst_dbm > profile.max_dbm:
            raise OverloadError(f"overload: {burst_dbm:.1f} dBm at a {profile.max_dbm:g} dBm input. Add attenuation.")
        if profile.crossover_dbm is not None and level_dbm < profile.crossover_dbm < burst_dbm:
            raise BenchError(
                f"its bursts lie above {profile.crossover_dbm:g} dBm and their average below. Add attenuation."
            )


def _hold_off_s(burst_s: float, duty: float | None) -> float:
    """Return a hold-off that ends in the gap after a burst. Inside the burst, a fade would start the next gate."""
    half_a_gap_s = burst_s * (1 / duty - 1) / 2 if duty else 0.1 * burst_s
    return min(burst_s + min(half_a_gap_s, burst_s), _LONGEST_HOLD_OFF_S)


def _window(name: str, period_s: float | None) -> dict[str, float]:
    """Return the window and the number of averages that suit a signal of this period."""
    if not period_s or name == "gated":
        return {"window_s": _LONG_WINDOW_S, "long_window_s": _LONG_WINDOW_S, "averages": _AVERAGES}
    is_average = name == "average"
    periods = _PERIODS_AVERAGED if is_average else 1
    averages = 1
    if periods * period_s > _LONGEST_WINDOW_S:
        averages = periods
        periods = 1
    short_s = _SHORT_AVERAGE_WINDOW_S if is_average else _SHORT_PEAK_WINDOW_S
    return {
        "window_s": round(period_s * max(periods, math.ceil(short_s / period_s)), 9),
        "long_window_s": round(period_s * max(periods, math.ceil(_LONG_WINDOW_S / period_s)), 9),
        "averages": averages,
    }
