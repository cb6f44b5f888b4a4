"""The channel plans of Bluetooth and Wi-Fi. A plan maps each centre frequency in MHz to its channel number."""

from collections.abc import Iterable, Mapping, Sequence

from labrig.errors import InputError
from labrig.model.units import plain

KINDS = ("bt-classic", "ble", "wifi", "other")

# These are wide enough for EDR's 20 dB width and for the LE 2M PHY.
DEFAULT_BANDWIDTH_MHZ = {"bt-classic": 1.4, "ble": 2.0, "wifi": 20.0}


def _grid(start_mhz: int, *number_ranges: Iterable[int]) -> dict[float, int]:
    """Return a Wi-Fi plan, in which channel n lies 5 n MHz above the start."""
    return {start_mhz + 5.0 * number: number for numbers in number_ranges for number in numbers}


_BLUETOOTH = {
    "bt-classic": {2402.0 + number: number for number in range(79)},
    # This is the RF channel that the test commands take, not the link layer's index.
    "ble": {2402.0 + 2 * number: number for number in range(40)},
}
# The Wi-Fi plans, by the channel's width in MHz.
WIFI: Mapping[float, Mapping[float, int]] = {
    20: {
        **_grid(2407, range(1, 14)),
        2484.0: 14,
        **_grid(5000, range(36, 65, 4), range(100, 145, 4), range(149, 178, 4)),
        5935.0: 2,
        **_grid(5950, range(1, 234, 4)),
    },
    40: {
        **_grid(2407, range(3, 12)),
        **_grid(5000, range(38, 63, 8), range(102, 143, 8), range(151, 176, 8)),
        **_grid(5950, range(3, 228, 8)),
    },
    80: _grid(5000, (42, 58, 106, 122, 138, 155, 171)) | _grid(5950, range(7, 216, 16)),
    160: _grid(5000, (50, 114, 163)) | _grid(5950, range(15, 208, 32)),
    320: _grid(5950, range(31, 192, 32)),
}


def channel_plan(kind: str, bandwidth_mhz: float | None) -> Mapping[float, int]:
    """Return every channel of a kind of radio, in rising order. The kind "other" has none."""
    if kind == "wifi":
        return WIFI.get(bandwidth_mhz or 20, {})
    return _BLUETOOTH.get(kind, {})


def band(frequency_mhz: float) -> str:
    """Return the Bluetooth or Wi-Fi band that holds a frequency, or "" if none does."""
    if 2400 <= frequency_mhz <= 2500:
        return "2.4 GHz"
    if 5150 <= frequency_mhz < 5925:
        return "5 GHz"
    if 5925 <= frequency_mhz <= 7125:
        return "6 GHz"
    return ""


def require_channel(kind: str, bandwidth_mhz: float | None, frequency_mhz: float) -> None:
    """Raise InputError if the kind of radio has a channel plan, and the frequency is not in it."""
    plan = channel_plan(kind, bandwidth_mhz)
    if not plan or frequency_mhz in plan:
        return
    by_distance = sorted(plan, key=lambda centre_mhz: abs(centre_mhz - frequency_mhz))
    lower_mhz, upper_mhz = sorted(by_distance[:2])
    name = f"{plain(bandwidth_mhz or 20)} MHz Wi-Fi" if kind == "wifi" else kind
    raise InputError(
        f"{plain(frequency_mhz)} MHz is not the centre of a {name} channel. "
        f"The nearest are {plain(lower_mhz)} and {plain(upper_mhz)} MHz."
    )


def low_middle_high(frequencies: Sequence[float]) -> tuple[float, float, float]:
    """Return the first, the middle and the last frequency. Of two in the middle, the earlier is taken."""
    middle = (len(frequencies) - 1) // 2
    return frequencies[0], frequencies[middle], frequencies[-1]
