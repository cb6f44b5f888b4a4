"""What the names that labs give their modes say about the radio. Used only where no device file speaks."""

import re
from functools import lru_cache

from labrig.model.channels import WIFI, band, channel_plan

_KINDS = (
    ("wifi", re.compile(r"802\.?11|wi-?fi|wlan|\b(?:v?ht|he|eht|n|ac|ax)\s?(?:20|40|80|160|320)\b|u-?nii", re.I)),
    ("bt-classic", re.compile(r"edr|\bbr\b|dq?psk|\b[23]?-?dh[135]\b|classic|(?:bt|bluetooth)\s?[23]", re.I)),
    ("ble", re.compile(r"\bble(?![a-z])|\ble\b|low energy|\b[12]\s?m(?:\s?bps)?\b|(?:bt|bluetooth)\s?4", re.I)),
)
_BLUETOOTH = re.compile(r"gfsk|\bbt|bluetooth", re.I)
_WIDTH = re.compile(r"(?:ht|he|[nxce(\s_-])(20|40|80|160|320)(?!\d|\.\d)", re.I)
_LOW_BAND = re.compile(r"11\s?\(?[bg](?!e)|2[.,]4\s?g", re.I)
_SIX_GHZ = re.compile(r"\b6\s?(?:g|e\b)|u-?nii-?[5-8]", re.I)

# The sub-bands that a US product normally fills to the top, edge to edge in MHz.
_USUAL_BANDS = ((2402, 2472), (5170, 5250), (5250, 5330), (5490, 5710), (5735, 5835))


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """The radio kind that a name settles; "other" if it settles none."""
    return next((kind for kind, pattern in _KINDS if pattern.search(name)), "other")


def is_bluetooth(name: str) -> bool:
    kind = kind_of(name)
    return kind in ("ble", "bt-classic") or (kind == "other" and bool(_BLUETOOTH.search(name)))


@lru_cache(maxsize=4096)
def wifi_width_mhz(name: str, frequency_mhz: float | None = None) -> float:
    if named := _WIDTH.search(name):
        return float(named[1])
    return float(next((width for width, plan in WIFI.items() if frequency_mhz in plan), 20))


def wifi_band_of(name: str) -> str:
    if _SIX_GHZ.search(name):
        return "6 GHz"
    return "2.4 GHz" if _LOW_BAND.search(name) else ""


def usual_channels_mhz(name: str, frequency_mhz: float) -> list[float]:
    """The channels that a mode of this name normally shares a range with at this frequency."""
    kind = kind_of(name)
    if is_bluetooth(name) and band(frequency_mhz) == "2.4 GHz":
        return list(channel_plan("ble" if kind == "ble" else "bt-classic", None))
    if kind == "wifi":
        width = wifi_width_mhz(name, frequency_mhz)
        for low, high in _USUAL_BANDS:
            if low <= frequency_mhz <= high:
                return [f for f in channel_plan(kind, width) if low + width / 2 <= f <= high - width / 2]
    return []
