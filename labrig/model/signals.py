"""How a mode's power is spread in frequency, as far as its keys and its name tell."""

import math
from typing import NamedTuple

from labrig.model.channels import band
from labrig.model.device import Mode
from labrig.model.signal_names import Named, read_names

# The spacing of the tones in 802.11ax and 802.11be.
_TONE_MHZ = 0.078125
# The part of its channel that each kind of Wi-Fi fills: 52 and 56 of 64 tones, and 242 of 256.
# 802.11b has no tones. In a filed report its strongest MHz held a tenth of its power.
_WIFI_FILL = {"dsss": 0.5, "legacy": 52 / 64, "ht": 56 / 64, "he": 242 / 256}
# Puncturing leaves at least this much of a channel.
_LEAST_UNPUNCTURED = 0.5

# How far a spectrum's top may stand above a flat one of the same width.
_OFDM_RIPPLE_DB = 0.45
_ROUNDED_TOP_DB = 2.0

# A flat spectrum of this width has the same strongest MHz as LE 2M.
_LE_2M_MHZ = 1.3
# LE Coded S=8 repeats one pattern, which makes spectral lines. Its strongest 3 kHz holds a quarter of its power.
_LE_CODED_MHZ = 0.012
# The 99 % width of IEEE 802.15.4 at 2.4 GHz. Its channels are 5 MHz apart, and that is often given as its width.
_O_QPSK_MHZ = 2.2
_O_QPSK_SPACING_MHZ = 5.0
# A greater width lifts a density's ceiling, so a measured one counts only as far as the channel has room.
_MOST_OCCUPIED = 1.1


class Signal(NamedTuple):
    """The bounds on a signal's spectrum. Each width is that of a flat spectrum with the same power.

    Attributes:
        widest_mhz: Its density is at least that of this width. None if no width is known.
        narrowest_mhz: Its density is at most that of this width. None if no width is known.
        tones_mhz: The width that its tones fill, if it is OFDM that fills its channel evenly.
        modulation: "edr", "basic rate" or "o-qpsk". None if the name does not say.
        is_bluetooth: Whether its name says Bluetooth, whatever its kind.
        named_width_mhz: A width that its name gives, if it has no channel plan.
        span_mhz: The distance from its first channel to its last, or 0 if that is not known.
    """

    widest_mhz: float | None = None
    narrowest_mhz: float | None = None
    tones_mhz: float | None = None
    modulation: str | None = None
    is_bluetooth: bool = False
    named_width_mhz: float | None = None
    span_mhz: float = 0.0


def occupied_mhz(mode: Mode) -> float | None:
    """Return the mode's declared 99 % width, cut to what its channel has room for."""
    if mode.occupied_bandwidth_mhz is None:
        return None
    return min(mode.occupied_bandwidth_mhz, _MOST_OCCUPIED * (mode.bandwidth_mhz or math.inf))


def signal_of(mode: Mode, frequency_mhz: float) -> Signal:
    """Return what is known of a mode's spectrum. Where its name and its keys differ, the narrower counts."""
    named = read_names(mode)
    is_at_2_4_ghz = band(frequency_mhz) == "2.4 GHz"
    low_mhz, high_mhz = mode.range_mhz or (0.0, 0.0)
    signal = Signal(
        modulation=named.modulation,
        is_bluetooth=bool(named.is_bluetooth) and is_at_2_4_ghz,
        named_width_mhz=named.narrow_width_mhz if mode.kind == "other" else None,
        span_mhz=high_mhz - low_mhz,
    )
    width_mhz = occupied_mhz(mode) or mode.bandwidth_mhz or mode.emission_bandwidth_mhz
    if width_mhz is None:
        return signal
    if mode.kind == "wifi":
        return _wifi(named, width_mhz, mode.bandwidth_mhz or width_mhz, frequency_mhz)
    if mode.kind == "ble":
        return _ble(named, width_mhz, is_measured=mode.occupied_bandwidth_mhz is not None)
    return _with_widths(signal, named, width_mhz, is_at_2_4_ghz=is_at_2_4_ghz)


def _with_widths(signal: Signal, named: Named, width_mhz: float, *, is_at_2_4_ghz: bool) -> Signal:
    """Add the bounds on the width to a signal that is neither Wi-Fi nor BLE."""
    if named.modulation == "o-qpsk" and is_at_2_4_ghz and width_mhz <= _O_QPSK_SPACING_MHZ:
        width_mhz = min(width_mhz, _O_QPSK_MHZ)
    if named.phy == "S8" and is_at_2_4_ghz:
        narrowest_mhz = _LE_CODED_MHZ
    else:
        least_width_mhz = min(width_mhz, signal.named_width_mhz or width_mhz)
        narrowest_mhz = _narrowed(least_width_mhz, _ROUNDED_TOP_DB)
    return signal._replace(widest_mhz=width_mhz, narrowest_mhz=narrowest_mhz)


def _narrowed(width_mhz: float, by_db: float) -> float:
    return width_mhz / math.pow(10, by_db / 10)


def _wifi(named: Named, width_mhz: float, channel_mhz: float, frequency_mhz: float) -> Signal:
    generation = named.generation or "legacy"
    if generation == "dsss" and band(frequency_mhz) != "2.4 GHz":
        generation = "legacy"
    filled_mhz = _WIFI_FILL[generation] * min([channel_mhz, *(named.widths_mhz or ())])
    tones_mhz = None
    if named.tones:
        filled_mhz = min(named.tones) * _TONE_MHZ
        width_mhz = min(width_mhz, max(named.tones) * _TONE_MHZ)
    elif named.is_punctured:
        filled_mhz *= _LEAST_UNPUNCTURED
    else:
        tones_mhz = filled_mhz
    return Signal(width_mhz, _narrowed(min(width_mhz, filled_mhz), _OFDM_RIPPLE_DB), tones_mhz)


def _ble(named: Named, width_mhz: float, *, is_measured: bool) -> Signal:
    if named.phy == "2M":
        width_mhz = min(width_mhz, _LE_2M_MHZ)
    else:
        # BLE's default bandwidth has room for the 2M PHY. The others fill half of it.
        width_mhz = min(width_mhz, _MOST_OCCUPIED) if is_measured else 1.0
    narrowest_mhz = _LE_CODED_MHZ if named.phy == "S8" else _narrowed(width_mhz, _ROUNDED_TOP_DB)
    return Signal(width_mhz, narrowest_mhz, is_bluetooth=True)
