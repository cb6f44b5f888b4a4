"""Whether an instrument can measure a signal, and by which ANSI C63.10 method."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from labrig.errors import InputError
from labrig.model.profile import Profile
from labrig.model.units import plain, to_db

# A hot unit must still be readable, and must not harm the input.
HEADROOM_DB = 3.0
CONTINUOUS_DUTY = 0.98
_BASIC_RATE_MHZ = 1.0
_WIDEST_CONSTANT_MHZ = 5.0


class Signal(NamedTuple):
    """What should arrive at the instrument. The levels are the tune-up range less the path loss."""

    frequency_mhz: float
    bandwidth_mhz: float | None
    detector: str
    low_dbm: float
    high_dbm: float
    hopping: bool = False
    duty: float | None = None
    burst_s: float | None = None
    period_s: float | None = None  # where the protocol fixes it, or it was measured
    in_bursts: bool = False  # known from the DUT control, even where their timing is not
    mode: Hashable = None  # signals of one mode have the same bursts
    leeway_db: float = 0.0  # below a peak sensor's usual floor; the floor that is read then decides

    def floor_dbm(self, profile: Profile) -> float:
        return max(profile.floor_dbm(self.detector) - self.leeway_db, profile.floor_dbm("average"))

    @property
    def vbw_per_rbw(self) -> int:
        """The least ratio that the method allows."""
        return 1 if self.hopping and self.detector == "peak" else 3


class Task(NamedTuple):
    """One reading to take, settled before anything transmits. A replay has nothing to check."""

    signal: Signal
    method: str
    loss_db: float
    duty_source: str | None
    repeats: int = 1
    is_checked: bool = True


class Sweep(NamedTuple):
    """An analyzer's settings, in MHz."""

    span: float
    rbw: float
    vbw: float


def choose_method(profile: Profile, signal: Signal) -> str:
    """Raises InputError with the reason if the instrument cannot measure the signal."""
    low, high = profile.frequency_mhz
    if not low <= signal.frequency_mhz <= high:
        raise InputError(f"its frequency range is {plain(low)} to {plain(high)} MHz")
    if signal.detector not in profile.measurements or signal.detector not in profile.detectors:
        raise InputError(f"it cannot measure {signal.detector} power")
    method = _meter_method(profile, signal) if profile.role == "meter" else _analyzer_method(profile, signal)
    excess_db = signal.high_dbm + HEADROOM_DB - profile.max_dbm
    if excess_db > 1e-9:
        raise InputError(
            f"up to {signal.high_dbm:.1f} dBm would reach an input limited to {profile.max_dbm:g} dBm. With "
            f"{HEADROOM_DB:g} dB to spare, it needs {math.ceil(excess_db - 1e-9)} dB more attenuation"
        )
    floor_dbm = signal.floor_dbm(profile)
    weakest_dbm = signal.low_dbm + (to_db(signal.duty or 1) if method == "meter-average" else 0)
    if weakest_dbm < floor_dbm:
        raise InputError(
            f"as little as {weakest_dbm:.1f} dBm would reach it, and it reads from {floor_dbm:g} dBm. "
            f"It needs {math.ceil(floor_dbm - weakest_dbm)} dB less attenuation"
        )
    return method


def _meter_method(profile: Profile, signal: Signal) -> str:
    if signal.detector == "peak":
        if profile.video_bandwidth_mhz < math.inf and profile.video_bandwidth_mhz < _width(signal):
            raise InputError(
                f"its {plain(profile.video_bandwidth_mhz)} MHz video bandwidth is too narrow for the peak of a "
                f"{plain(_width(signal))} MHz signal"
            )
        if profile.constant_envelope_only and _may_vary_in_amplitude(signal):
            raise InputError(
                "it reads the peak of a constant envelope only, which EDR and OFDM do not have. "
                f"If this mode is Bluetooth BR, declare a bandwidth of {plain(_BASIC_RATE_MHZ)} MHz"
            )
        return "meter-peak"
    # A gate must lie inside the burst, and a trigger needs an edge that it can see.
    has_edges = signal.burst_s is not None and (signal.duty or 0) < CONTINUOUS_DUTY
    if has_edges and "gated" in profile.measurements and signal.low_dbm - HEADROOM_DB >= profile.trigger_floor_dbm:
        return "meter-gated"
    if (has_edges or signal.in_bursts) and signal.duty is None:
        raise InputError("an ungated average of these bursts would read low, so the mode needs a test_duty")
    # Such a sensor picks its path by the average, and bursts above the crossover would overdrive the lower one.
    crossover_dbm, duty = profile.crossover_dbm, signal.duty or 1
    if (
        crossover_dbm is not None
        and duty < CONTINUOUS_DUTY
        and signal.low_dbm + to_db(duty) < crossover_dbm < signal.high_dbm
    ):
        raise InputError(
            f"its bursts would lie above {crossover_dbm:g} dBm and their average below, where it reads wrongly. "
            f"It needs {math.ceil(signal.high_dbm - crossover_dbm)} dB more attenuation"
        )
    return "meter-average"


def _may_vary_in_amplitude(signal: Signal) -> bool:
    """Whether the signal is wider than the constant-envelope modes of its kind: BR, or else LE and 802.15.4."""
    widest_mhz = _BASIC_RATE_MHZ if signal.hopping else _WIDEST_CONSTANT_MHZ
    return _width(signal) > widest_mhz


def _analyzer_method(profile: Profile, signal: Signal) -> str:
    analyzer_sweep(profile, signal)
    return f"analyzer-{signal.detector}"


def _width(signal: Signal) -> float:
    if signal.bandwidth_mhz is None:
        raise InputError("it must know the signal's width, so the mode needs a bandwidth")
    return signal.bandwidth_mhz


def analyzer_sweep(profile: Profile, signal: Signal) -> Sweep:
    width, ratio = _width(signal), signal.vbw_per_rbw
    if signal.detector == "peak":
        rbws = [rbw for rbw in profile.rbw_mhz if rbw >= width]
        need = f"the peak of a {plain(width)} MHz signal needs an RBW at least as wide"
    else:
        # 1 to 5 % of the occupied width, which is less than the channel's; the U-NII procedure fixes 1 MHz.
        widest = 1.0 if signal.frequency_mhz > 5000 and width >= 20 else min(1.0, 0.04 * width)
        rbws = [rbw for rbw in reversed(profile.rbw_mhz) if 0.008 * min(width, 100) <= rbw <= widest]
        need = f"the band power of a {plain(width)} MHz signal needs an RBW near {plain(widest)} MHz"
    for rbw in rbws:
        for vbw in profile.vbw_mhz:
            if vbw >= ratio * rbw * (1 - 1e-9):
                return Sweep(5 * rbw if signal.detector == "peak" else 1.5 * width, rbw, vbw)
    raise InputError(
        f"{need} and a VBW {ratio} times that; its widest are {plain(max(profile.rbw_mhz, default=0))} and "
        f"{plain(max(profile.vbw_mhz, default=0))} MHz"
    )
