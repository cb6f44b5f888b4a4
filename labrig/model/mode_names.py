"""What the names that labs give their modes say about the radio. Used only where no device file speaks."""

import re
from functools import lru_cache

from labrig.model.channels import WIFI, band, channel_plan
from labrig.model.units import normalise

_KINDS = (
    (
        "wifi",
        re.compile(
            r"802\.?11|wi-?fi|wlan|\b(?:v?ht|he|eht|n|ac|ax)\s?(?:20|40|80|160|320)\b|u-?nii|\b[bgn] mode", re.I
        ),
    ),
    ("bt-classic", re.compile(r"edr|\bbr\b|dq?psk|\b[23]?-?dh[135]\b|classic|(?:bt|bluetooth)\s?[23]", re.I)),
    ("ble", re.compile(r"\bble(?![a-z])|\ble\b|low energy|\b[12]\s?m(?:\s?bps)?\b|(?:bt|bluetooth)\s?4", re.I)),
)
_BLUETOOTH = re.compile(r"gfsk|\bbt|bluetooth", re.I)
_WIDTH = re.compile(r"(?:ht|he|bw|[nxce/]|(?=\d+ ?mhz)\b)[ (_-]?(20|40|80|160|320)(?!\d|\.\d|ts|%| ?%)", re.I)
_NAMED_BANDS = {
    "2.4 GHz": re.compile(r"2[.,]4\s?g|\b24\d\d\b", re.I),
    "5 GHz": re.compile(r"\b5(?:[.,]\d)?\s?g|\b5[1-8]\d\d\b|u-?nii-?[1-4]", re.I),
    "6 GHz": re.compile(r"(?<![\d.])6\s?(?:g|e\b)|\b(?:59|6\d|7[01])\d\d\b|u-?nii-?[5-8]", re.I),
}
_ONLY_LOW = re.compile(r"11\s?\(?[bg](?!e)|\b[bg] mode", re.I)
_NEVER_LOW = re.compile(r"11\s?\(?a(?!x|/[bg])|\bvht", re.I)
_MAY_BE_6_GHZ = re.compile(r"11\s?\(?(?:ax|be)|\b(?:he|eht|ax|be)\s?\d|wi-?fi\s?[67]", re.I)
_COUNTED = re.compile(  # 2TX, 2T2R, 2x2, 2SS, NSS2
    r"(?<![\w.])([1-8])\s?(?:tx\b(?![\s-]?(?:time)?\s?slot)|tx?[1-8]rx?\b|[x×]\s?[1-8]\b)"
    r"|(?<![\w.])([2-8])\s?ss\b|\bnss\s?=?\s?([2-8])\b",
    re.I,
)
_JOINED = re.compile(r"\b(?:ant\w*|chain|core)\.?\s?[\da-d](?:\s?\+\s?[a-z]{0,7}\s?[\da-d]\b)+", re.I)
_SEVERAL = re.compile(r"mimo|cyclic|(?<![a-z])(?:miso|cdd|stbc|sdm)(?![a-z])", re.I)

# The sub-bands that a US product normally fills to the top, edge to edge in MHz.
_USUAL_BANDS = ((2402, 2472), (5170, 5250), (5250, 5330), (5490, 5710), (5735, 5835))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    return re.sub(r"[\s()_/:-]+", "", normalise(name).casefold().replace("π", "pi"))


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """The radio kind that a name settles; "other" if it settles none."""
    return next((kind for kind, pattern in _KINDS if pattern.search(name)), "other")


def is_bluetooth(name: str) -> bool:
    kind = kind_of(name)
    return kind in ("ble", "bt-classic") or (kind == "other" and bool(_BLUETOOTH.search(name)))


def named_widths_mhz(name: str) -> list[float]:
    return list(map(float, _WIDTH.findall(name)))


@lru_cache(maxsize=4096)
def wifi_width_mhz(name: str, frequency_mhz: float | None = None) -> float:
    if named := named_widths_mhz(name):
        return named[0]
    return float(next((width for width, plan in WIFI.items() if frequency_mhz in plan), 20))


def names_bluetooth(name: str) -> bool:
    """Unlike GFSK or 1M, which a radio in any band may use."""
    return bool(re.search(r"\b(?:ble|bt|edr)(?![a-z])|bluetooth", name, re.I))


@lru_cache(maxsize=4096)
def names_2m_phy(name: str) -> bool:
    return bool(re.search(r"(?<![\d.])2\s?M(?!Hz)", name, re.I)) and not re.search(r"(?<![\d.])1\s?M|coded", name, re.I)


@lru_cache(maxsize=4096)
def chains_named(name: str) -> int | None:
    """The most antennas that a name says transmit together, two if it gives no count; None if it does not say."""
    counts = [int("".join(found)) for found in _COUNTED.findall(name.replace("_", " "))]
    if counts := counts + [joined.count("+") + 1 for joined in _JOINED.findall(name)]:
        return max(counts)
    if _SEVERAL.search(name) or names_beamforming(name):
        return 2
    return 1 if re.search(r"(?<![a-z])(?:siso|diversity)(?![a-z])", name, re.I) else None


def names_beamforming(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(?<!non[- ])(?<!no )(?:(?:tx)?bf(?![a-z])|beam-?\s?form)", name, re.I))


def names_a_band(text: str) -> bool:
    return bool(text) and any(pattern.search(text) for pattern in _NAMED_BANDS.values())


def wifi_bands(name: str, caption: str) -> set[str]:
    """The bands that a mode's name, or else the caption above it, leaves open. Channel numbers repeat among them."""
    text = name if names_a_band(name) else caption
    bands = {band_name for band_name, pattern in _NAMED_BANDS.items() if pattern.search(text)}
    bands = bands or {"2.4 GHz", "5 GHz", *(["6 GHz"] if _MAY_BE_6_GHZ.search(f"{name} {caption}") else [])}
    if _ONLY_LOW.search(name):
        return {"2.4 GHz"}
    return bands - {"2.4 GHz"} if _NEVER_LOW.search(name) else bands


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
