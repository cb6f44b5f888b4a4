"""What the name of a mode says about its kind of radio, its band and its width."""

import re
from functools import lru_cache

from labrig.model.channels import WIFI, band, channel_plan
from labrig.model.units import normalise


def any_of(*alternatives: str) -> re.Pattern[str]:
    """Return a pattern that matches any of these, in either case."""
    return re.compile("|".join(alternatives), re.IGNORECASE)


# The kind of radio.
_WIFI = any_of(
    r"802\.?11|wi-?fi|wlan|u-?nii",
    r"\b(?:v?ht|he|eht|n|ac|ax)\s?(?:20|40|80|160|320)\b",
    r"\b[bgn] mode",
)
_BT_CLASSIC = any_of(r"edr|\bbr\b|dq?psk|classic", r"\b[23]?-?dh[135]\b", r"(?:bt|bluetooth)\s?[23]")
_BLE = any_of(r"\bble(?![a-z])|\ble\b|low energy", r"\b[12]\s?m(?:\s?bps)?\b", r"(?:bt|bluetooth)\s?4")
_MAY_BE_BLUETOOTH = any_of(r"gfsk|\bbt|bluetooth")
_BLUETOOTH = any_of(r"\b(?:ble|bt|edr)(?![a-z])|bluetooth")

# The band and the width.
_WIDTH = any_of(r"(?:ht|he|bw|[nxce/]|(?=\d+ ?mhz)\b)[ (_-]?(20|40|80|160|320)(?!\d|\.\d|ts|%| ?%)")
_NAMED_BANDS = {
    "2.4 GHz": any_of(r"2[.,]4\s?g", r"\b24\d\d\b"),
    "5 GHz": any_of(r"\b5(?:[.,]\d)?\s?g", r"\b5[1-8]\d\d\b", r"u-?nii-?[1-4]"),
    "6 GHz": any_of(r"(?<![\d.])6\s?(?:g|e\b)", r"\b(?:59|6\d|7[01])\d\d\b", r"u-?nii-?[5-8]"),
}
_ONLY_2_4_GHZ = any_of(r"11\s?\(?[bg](?!e)", r"\b[bg] mode")
_NEVER_2_4_GHZ = any_of(r"11\s?\(?a(?!x|/[bg])", r"\bvht")
_MAY_BE_6_GHZ = any_of(r"11\s?\(?(?:ax|be)", r"\b(?:he|eht|ax|be)\s?\d", r"wi-?fi\s?[67]")

# The sub-bands that a US product normally fills to the top, edge to edge in MHz.
_USUAL_BANDS = ((2402, 2472), (5170, 5250), (5250, 5330), (5490, 5710), (5735, 5835))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a name without its case, spaces and punctuation, so that two spellings of it compare equal."""
    folded = normalise(name).casefold().replace("π", "pi")
    return re.sub(r"[\s()_/:-]+", "", folded)


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """Return the kind of radio that a name settles, or "other" if it settles none."""
    for kind, pattern in (("wifi", _WIFI), ("bt-classic", _BT_CLASSIC), ("ble", _BLE)):
        if pattern.search(name):
            return kind
    return "other"


def is_bluetooth(name: str) -> bool:
    """Return whether a name could be that of a Bluetooth mode. "GFSK" alone is enough."""
    kind = kind_of(name)
    if kind == "other":
        return bool(_MAY_BE_BLUETOOTH.search(name))
    return kind in ("ble", "bt-classic")


def names_bluetooth(name: str) -> bool:
    """Return whether a name says Bluetooth outright. A radio in any band may use GFSK or 1M."""
    return bool(_BLUETOOTH.search(name))


def named_widths_mhz(name: str) -> list[float]:
    """Return the Wi-Fi channel widths in a name, in the order written."""
    return [float(width) for width in _WIDTH.findall(name)]


@lru_cache(maxsize=4096)
def wifi_width_mhz(name: str, frequency_mhz: float | None = None) -> float:
    """Return a Wi-Fi mode's width: by its name, or else the narrowest that has a channel at this frequency."""
    named_mhz = named_widths_mhz(name)
    if named_mhz:
        return named_mhz[0]
    fitting_mhz = [width for width, plan in WIFI.items() if frequency_mhz in plan]
    return float(min(fitting_mhz, default=20))


def names_a_band(text: str) -> bool:
    """Return whether a text names a Wi-Fi band, or a frequency in one."""
    return any(pattern.search(text) for pattern in _NAMED_BANDS.values())


def wifi_bands(name: str, caption: str) -> set[str]:
    """Return the bands that a mode's name, or else the caption above it, leaves open.

    Channel numbers repeat from band to band, so a number alone does not give a frequency.
    """
    if _ONLY_2_4_GHZ.search(name):
        return {"2.4 GHz"}
    text = name if names_a_band(name) else caption
    bands = {band_name for band_name, pattern in _NAMED_BANDS.items() if pattern.search(text)}
    if not bands:
        bands = {"2.4 GHz", "5 GHz"}
        if _MAY_BE_6_GHZ.search(f"{name} {caption}"):
            bands.add("6 GHz")
    if _NEVER_2_4_GHZ.search(name):
        bands.discard("2.4 GHz")
    return bands


def usual_channels_mhz(name: str, frequency_mhz: float) -> list[float]:
    """Return the channels that a mode of this name normally has, in the sub-band of this frequency."""
    kind = kind_of(name)
    if is_bluetooth(name) and band(frequency_mhz) == "2.4 GHz":
        return list(channel_plan("ble" if kind == "ble" else "bt-classic", None))
    if kind != "wifi":
        return []
    width_mhz = wifi_width_mhz(name, frequency_mhz)
    for low, high in _USUAL_BANDS:
        if low <= frequency_mhz <= high:
            plan = channel_plan(kind, width_mhz)
            return [centre for centre in plan if low + width_mhz / 2 <= centre <= high - width_mhz / 2]
    return []
