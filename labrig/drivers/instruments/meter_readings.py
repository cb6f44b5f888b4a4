"""Sends a power meter its settings, and takes single readings: peak, average and gated average."""

import math
from collections.abc import Hashable

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Driver
from labrig.drivers.instruments.methods import HEADROOM_DB, Signal
from labrig.errors import BenchError, LinkError, NoSignalError, OutOfStepError, OverloadError
from labrig.model.units import to_db, to_mw

_UNTRIGGERED_TABLES = ("peak", "average")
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
    """The part of a meter's driver that takes one reading at a time. `table` names a command table of its profile."""

    def floor_key(self, signal: Signal) -> Hashable:
        """Return the detector, which is all that a meter's floor depends on."""
        return signal.detector

    def floor_dbm(self, signal: Signal) -> float:
        """Read with [peak] or [average] while nothing is on the air."""
        # With no period it gets the longest window, which has the highest noise peaks.
        self._send_setup(signal.detector, signal._replace(period_s=None))
        return self._read_dbm(signal.detector)

    def _can_trigger(self, signal: Signal) -> bool:
        return signal.low_dbm - HEADROOM_DB >= self.profile.trigger_floor_dbm

    def _trigger_dbm(self, signal: Signal) -> float:
        return max(round(signal.low_dbm - _TRIGGER_BELOW_DB), self.profile.trigger_floor_dbm)

    def _send_setup(self, table: str, signal: Signal, **more_placeholders: float) -> None:
        """Send [commands] tune and the table's `setup`, if anything in them has changed."""
        values = self._placeholders(table, signal) | more_placeholders
        self._configure(self.profile.measurements[table], signal.frequency_mhz, values)

    def _placeholders(self, table: str, signal: Signal) -> dict[str, float]:
        """Return the value of each placeholder in the table's `setup`."""
        values = _window_placeholders(table, signal.period_s)
        values["sample_rate_khz"] = 1000 * self.profile.sample_rate_mhz
        if table not in _UNTRIGGERED_TABLES:
            values["trigger_dbm"] = self._trigger_dbm(signal)
            values["trigger_w"] = to_mw(values["trigger_dbm"]) / 1000
        if table == "gated" and signal.burst_s:
            # The gate keeps clear of the amplifier's ramps.
            values["gate_start_s"] = 0.1 * signal.burst_s
            values["gate_length_s"] = 0.8 * signal.burst_s
            values["gate_stop_s"] = 0.9 * signal.burst_s
            values["hold_off_s"] = _hold_off_s(signal.burst_s, signal.duty)
        return values

    def _read_dbm(self, table: str) -> float:
        """Send the table's `start` and `read`, and return the reading."""
        reply = self._start_and_fetch(self.profile.measurements[table])
        return replies.power_dbm(reply, self.profile.reading_unit)

    def _read_in_range_dbm(self, table: str, signal: Signal) -> float:
        """Take a reading with the settings in force. Raise BenchError if it lies outside the meter's range."""
        try:
            level_dbm = self._read_dbm(table)
        except LinkError as error:
            if table in _UNTRIGGERED_TABLES or isinstance(error, OutOfStepError):
                raise
            raise LinkError(f"{error} It may have seen no burst to trigger on. {replies.NO_SIGNAL}") from None
        burst_dbm = level_dbm - to_db(signal.duty or 1) if table == "average" else level_dbm
        self._require_in_range(signal, level_dbm, burst_dbm)
        return level_dbm

    def _require_in_range(self, signal: Signal, level_dbm: float, burst_dbm: float) -> None:
        """Raise BenchError unless the meter reads well at both the reading's level and the level within a burst."""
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


def _window_placeholders(table: str, period_s: float | None) -> dict[str, float]:
    """Return the window and the number of averages that suit a signal of this period."""
    if not period_s or table == "gated":
        return {"window_s": _LONG_WINDOW_S, "long_window_s": _LONG_WINDOW_S, "averages": _AVERAGES}
    is_average = table == "average"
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
