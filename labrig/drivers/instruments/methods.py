"""Decides whether an instrument can measure a signal, and by which ANSI C63.10 method."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from labrig.errors import InputError
from labrig.model.profile import Profile
from labrig.model.units import plain, to_db

# A hot unit must still be readable, and must not harm the input.
HEADROOM_DB = 3.0
# From this duty cycle up, a signal counts as having no gaps.
CONTINUOUS_DUTY = 0.98
_BASIC_RATE_MHZ = 1.0
_WIDEST_CONSTANT_ENVELOPE_MHZ = 5.0
_ROUNDING = 1e-9


class Signal(NamedTuple):
    """What should arrive at the instrument.

    Attributes:
        frequency_mhz: Its centre.
        bandwidth_mhz: Its width, if that is declared.
        detector: "peak" or "average".
        low_dbm: The bottom of the tune-up range, less the path loss.
        high_dbm: The top of the tune-up range, less the path loss.
        hopping: Whether it comes from a frequency-hopping radio.
        duty: Its duty cycle, if that is declared or the protocol fixes it.
        burst_s: The length of a burst, if that is declared.
        period_s: The time after which it repeats, if the protocol fixes that or it was measured.
        in_bursts: Whether the DUT control is known to send bursts, even if their timing is not known.
        mode: A key for its mode. Signals of one mode have the same bursts.
        leeway_db: How far below a peak sensor's usual floor it may lie. The floor that is read then decides.
    """

    frequency_mhz: float
    bandwidth_mhz: float | None
    detector: str
    low_dbm: float
    high_dbm: float
    hopping: bool = False
    duty: float | None = None
    burst_s: float | None = None
    period_s: float | None = None
    in_bursts: bool = False
    mode: Hashable = None
    leeway_db: float = 0.0

    def floor_dbm(self, profile: Profile) -> float:
        """Return the lowest level at which this instrument can read the signal."""
        return max(profile.floor_dbm(self.detector) - self.leeway_db, profile.floor_dbm("average"))

    @property
    def has_low_duty(self) -> bool:
        """Whether its duty cycle is given, and is too low to count as continuous."""
        return (self.duty or 1) < CONTINUOUS_DUTY

    @property
    def vbw_per_rbw(self) -> int:
        """The least ratio of VBW to RBW that the method allows."""
        return 1 if self.hopping and self.detector == "peak" else 3


class Task(NamedTuple):
    """One reading to take. It is settled before anything transmits.

    Attributes:
        signal: What should arrive at the instrument.
        method: What `choose_method` returned for the signal.
        loss_db: The path loss to add to the reading.
        duty_source: Where the signal's duty cycle comes from, such as "declared" or "packet".
        repeats: How many readings to take.
        is_checked: Whether to time the bursts and cross-check the reading. A replay has nothing to check.
    """

    signal: Signal
    method: str
    loss_db: float
    duty_source: str | None
    repeats: int = 1
    is_checked: bool = True


class Bandwidths(NamedTuple):
    """The span, RBW and VBW with which an analyzer reads a signal's power."""

    span_mhz: float
    rbw_mhz: float
    vbw_mhz: float


def choose_method(profile: Profile, signal: Signal) -> str:
    """Return the method by which an instrument measures a signal.

    Returns:
        "meter-peak", "meter-average", "meter-gated", "analyzer-peak" or "analyzer-average".

    Raises:
        InputError: It cannot measure the signal. The message is in whole sentences, which call the instrument "it",
            and which suit a signal generator as well as a DUT.
    """
    low_mhz, high_mhz = profile.frequency_mhz
    if not low_mhz <= signal.frequency_mhz <= high_mhz:
        raise InputError(f"Its frequency range is {plain(low_mhz)} to {plain(high_mhz)} MHz.")
    if signal.detector not in profile.measurements or signal.detector not in profile.detectors:
        raise InputError(f"It cannot measure {signal.detector} power.")
    if profile.role == "analyzer":
        analyzer_bandwidths(profile, signal)  # This raises if it has no bandwidths that suit the signal.
        method = f"analyzer-{signal.detector}"
    elif signal.detector == "peak":
        _require_meter_follows_peak(profile, signal)
        method = "meter-peak"
    else:
        method = _meter_average_method(profile, signal)
    _require_level_in_range(profile, signal, method)
    return method


def analyzer_bandwidths(profile: Profile, signal: Signal) -> Bandwidths:
    """Return the bandwidths that the method asks for. Raise InputError if the analyzer has none that will do."""
    width_mhz = _width_mhz(signal)
    if signal.detector == "peak":
        rbws_mhz = [rbw for rbw in profile.rbw_mhz if rbw >= width_mhz]
        need = f"The peak of a {plain(width_mhz)} MHz signal needs an RBW at least as wide"
    else:
        narrowest_mhz, widest_mhz = _band_power_rbw_range_mhz(signal)
        rbws_mhz = [rbw for rbw in reversed(profile.rbw_mhz) if narrowest_mhz <= rbw <= widest_mhz]
        need = f"The band power of a {plain(width_mhz)} MHz signal needs an RBW near {plain(widest_mhz)} MHz"
    for rbw_mhz in rbws_mhz:
        span_mhz = 5 * rbw_mhz if signal.detector == "peak" else 1.5 * width_mhz
        least_vbw_mhz = signal.vbw_per_rbw * rbw_mhz * (1 - _ROUNDING)
        for vbw_mhz in profile.vbw_mhz:
            if vbw_mhz >= least_vbw_mhz:
                return Bandwidths(span_mhz, rbw_mhz, vbw_mhz)
    raise InputError(
        f"{need}, and a VBW {signal.vbw_per_rbw} times that. "
        f"Its widest RBW is {plain(max(profile.rbw_mhz, default=0))} MHz, "
        f"and its widest VBW is {plain(max(profile.vbw_mhz, default=0))} MHz."
    )


def _band_power_rbw_range_mhz(signal: Signal) -> tuple[float, float]:
    """Return 1 to 5 % of the occupied width, which is less than the channel's. The U-NII procedure fixes 1 MHz."""
    width_mhz = _width_mhz(signal)
    is_u_nii = signal.frequency_mhz > 5000 and width_mhz >= 20
    widest_mhz = 1.0 if is_u_nii else min(1.0, 0.04 * width_mhz)
    return 0.008 * min(width_mhz, 100), widest_mhz


def _require_level_in_range(profile: Profile, signal: Signal, method: str) -> None:
    excess_db = signal.high_dbm + HEADROOM_DB - profile.max_dbm
    if excess_db > _ROUNDING:
        raise InputError(
            f"Up to {signal.high_dbm:.1f} dBm would reach an input limited to {profile.max_dbm:g} dBm. "
            f"With {HEADROOM_DB:g} dB to spare, it needs {_ways_to_lower(excess_db - _ROUNDING)}."
        )
    floor_dbm = signal.floor_dbm(profile)
    weakest_dbm = signal.low_dbm
    if method == "meter-average":
        weakest_dbm += to_db(signal.duty or 1)
    if weakest_dbm < floor_dbm:
        shortfall_db = math.ceil(floor_dbm - weakest_dbm)
        raise InputError(
            f"As little as {weakest_dbm:.1f} dBm would reach it, and it reads from {floor_dbm:g} dBm. "
            f"It needs {shortfall_db} dB less attenuation, or a level that is {shortfall_db} dB higher."
        )


def _ways_to_lower(excess_db: float) -> str:
    whole_db = math.ceil(excess_db)
    return f"{whole_db} dB more attenuation, or a level that is {whole_db} dB lower"


def _require_meter_follows_peak(profile: Profile, signal: Signal) -> None:
    video_mhz = profile.video_bandwidth_mhz
    # A meter with no limit needs no declared width.
    if video_mhz < math.inf and video_mhz < _width_mhz(signal):
        raise InputError(
            f"Its {plain(video_mhz)} MHz video bandwidth is too narrow for the peak of a "
            f"{plain(_width_mhz(signal))} MHz signal."
        )
    if profile.constant_envelope_only and _may_vary_in_amplitude(signal):
        raise InputError(
            "It reads the peak of a constant envelope only, which EDR and OFDM do not have. "
            f"If this mode is Bluetooth BR, declare a bandwidth of {plain(_BASIC_RATE_MHZ)} MHz."
        )


def _meter_average_method(profile: Profile, signal: Signal) -> str:
    # A gate must lie inside the burst, and a trigger needs an edge that it can see.
    has_edges = signal.burst_s is not None and (signal.duty or 0) < CONTINUOUS_DUTY
    can_trigger = signal.low_dbm - HEADROOM_DB >= profile.trigger_floor_dbm
    if has_edges and can_trigger and "gated" in profile.measurements:
        return "meter-gated"
    if (has_edges or signal.in_bursts) and signal.duty is None:
        raise InputError("An ungated average of these bursts would read low, so the mode needs a test_duty.")
    _require_one_side_of_crossover(profile, signal)
    return "meter-average"


def _require_one_side_of_crossover(profile: Profile, signal: Signal) -> None:
    """Refuse bursts that would overdrive a sensor's lower path. Such a sensor picks its path by the average."""
    crossover_dbm = profile.crossover_dbm
    if crossover_dbm is None or not signal.has_low_duty:
        return
    lowest_average_dbm = signal.low_dbm + to_db(signal.duty or 1)
    if lowest_average_dbm < crossover_dbm < signal.high_dbm:
        raise InputError(
            f"The bursts would lie above {crossover_dbm:g} dBm and their average below, where it reads wrongly. "
            f"It needs {_ways_to_lower(signal.high_dbm - crossover_dbm)}."
        )


def _may_vary_in_amplitude(signal: Signal) -> bool:
    """Return whether the signal is wider than the constant-envelope modes of its kind: BR, or else LE and 802.15.4."""
    widest_mhz = _BASIC_RATE_MHZ if signal.hopping else _WIDEST_CONSTANT_ENVELOPE_MHZ
    return _width_mhz(signal) > widest_mhz


def _width_mhz(signal: Signal) -> float:
    if signal.bandwidth_mhz is None:
        raise InputError("It must know the signal's width, so the mode needs a bandwidth.")
    return signal.bandwidth_mhz
