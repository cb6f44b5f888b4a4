"""What the name of a mode says about the radio. One reading serves device files and labs' tables alike."""

import re
from functools import lru_cache
from typing import NamedTuple

from labrig.model.channels import WIFI, band, channel_plan
from labrig.model.device import Mode
from labrig.model.units import normalise


def _pattern(*alternatives: str) -> re.Pattern[str]:
    return re.compile("|".join(alternatives), re.IGNORECASE)


# The kind of radio.
_WIFI = _pattern(
    r"802\.?11|wi-?fi|wlan|u-?nii",
    r"\b(?:v?ht|he|eht|n|ac|ax)\s?(?:20|40|80|160|320)\b",
    r"\b[bgn] mode",
)
_BT_CLASSIC = _pattern(r"edr|\bbr\b|dq?psk|classic", r"\b[23]?-?dh[135]\b", r"(?:bt|bluetooth)\s?[23]")
_BLE = _pattern(r"\bble(?![a-z])|\ble\b|low energy", r"\b[12]\s?m(?:\s?bps)?\b", r"(?:bt|bluetooth)\s?4")
_MAY_BE_BLUETOOTH = _pattern(r"gfsk|\bbt|bluetooth")
_BLUETOOTH = _pattern(r"\b(?:ble|bt|edr)(?![a-z])|bluetooth")

# The band and the width.
_WIDTH = _pattern(r"(?:ht|he|bw|[nxce/]|(?=\d+ ?mhz)\b)[ (_-]?(20|40|80|160|320)(?!\d|\.\d|ts|%| ?%)")
_NAMED_BANDS = {
    "2.4 GHz": _pattern(r"2[.,]4\s?g", r"\b24\d\d\b"),
    "5 GHz": _pattern(r"\b5(?:[.,]\d)?\s?g", r"\b5[1-8]\d\d\b", r"u-?nii-?[1-4]"),
    "6 GHz": _pattern(r"(?<![\d.])6\s?(?:g|e\b)", r"\b(?:59|6\d|7[01])\d\d\b", r"u-?nii-?[5-8]"),
}
_ONLY_2_4_GHZ = _pattern(r"11\s?\(?[bg](?!e)", r"\b[bg] mode")
_NEVER_2_4_GHZ = _pattern(r"11\s?\(?a(?!x|/[bg])", r"\bvht")
_MAY_BE_6_GHZ = _pattern(r"11\s?\(?(?:ax|be)", r"\b(?:he|eht|ax|be)\s?\d", r"wi-?fi\s?[67]")

# The antennas.
_COUNTED = _pattern(  # 2TX, 2T2R, 2x2, 2SS, NSS2
    r"(?<![\w.])([1-8])\s?(?:tx\b(?![\s-]?(?:time)?\s?slot)|tx?[1-8]rx?\b|[x×]\s?[1-8]\b)",
    r"(?<![\w.])([2-8])\s?ss\b",
    r"\bnss\s?=?\s?([2-8])\b",
)
_JOINED = _pattern(r"\b(?:ant\w*|chain|core)\.?\s?[\da-d](?:\s?\+\s?[a-z]{0,7}\s?[\da-d]\b)+")  # Ant 1+2
_SEVERAL = _pattern(r"mimo|cyclic", r"(?<![a-z])(?:miso|cdd|stbc|sdm)(?![a-z])")
_SINGLE = _pattern(r"(?<![a-z])(?:siso|diversity)(?![a-z])")
_NOT_DENIED = r"(?<![a-z])(?<!non[- ])(?<!no )"
_BEAMFORMING = _pattern(_NOT_DENIED + r"(?:(?:tx[ -]?)?(?<!non[- ]tx[ -])bf(?![a-z])|beam-?\s?form)")
_CYCLIC_DELAY = _pattern(_NOT_DENIED + r"(?:c[ds]d(?![a-z])|cyclic)")
_SPACE_TIME_CODE = _pattern(r"stbc")
_STREAMS = _pattern(r"(?<![\w.])([1-8])\s?(?:ss\b|s[1-8]t\b|streams?\b)", r"\bnss\s?=?\s?([1-8])\b")

# The modulation.
_WIFI_GENERATIONS = (  # the narrowest first, for a name that lists several
    ("dsss", _pattern(r"11\s?\(?(?:a/)?b(?![ae])", r"\bb mode|\bcck\b|dsss")),
    ("legacy", _pattern(r"11\s?\(?[ag](?![cx])", r"non-?ht")),
    ("ht", _pattern(r"(?<![a-z])v?ht(?![a-z])", r"11\s?\(?(?:n|ac)", r"\b(?:n|ac)\s?\d")),
    ("he", _pattern(r"(?<![a-z])(?:he|eht)(?![a-z])", r"11\s?\(?(?:ax|be)", r"\b(?:ax|be)\s?\d")),
)
_RU_SIZE = r"(?<![\d.])(?:[234]\s?[x×*]\s?)?(?:26|52|106|242|484|996)(?!\d)"
_RU_SIZES = rf"{_RU_SIZE}(?:\s?t?\s?\+\s?{_RU_SIZE})*"
_TONES = _pattern(  # RU26, 52+26-tone, 242T, 106 RU, 484+242
    rf"(?<![a-z])m?ru[ -]?\(?({_RU_SIZES})(?![ -]?\(?{_RU_SIZE}[ -]?t)",
    rf"({_RU_SIZES})[ -]?(?:tones?|t|m?ru)(?![a-z])",
    rf"({_RU_SIZE}(?:\s?\+\s?{_RU_SIZE})+)",
)
_RESOURCE_UNIT = _pattern(r"(?<![a-z])(?<!full[ -])m?rus?(?![a-z])", r"resource unit|ofdma|partial")
_FULL_RU = _pattern(r"full[ -]?(?:ru|tone|load)")
_PUNCTURED = _pattern(_NOT_DENIED + "punct")
_PHY_2M = _pattern(r"(?<![\d.])2\s?M(?!Hz)")
_PHY_1M = _pattern(r"(?<![\d.])1\s?M")
_CODED = _pattern(r"(?<!un)coded|long[ -]?range|\blr\b")
_S8 = _pattern(r"(?<![a-z])s\s?[=-]?\s?8(?!\d)", r"(?<![\d.])125\s?k")
_S2 = _pattern(r"(?<![a-z])s\s?[=-]?\s?2(?!\d)", r"(?<![\d.])500\s?k")
_EDR = _pattern(r"psk|[23]-?(?:dh|ev)[135]", r"(?<![\d.])[23]\s?m(?:bps|\b)")
_BASIC_RATE = _pattern(r"gfsk|basic rate", r"(?<![\w-])(?:1-?)?d[hm][135]\b", r"\bb[d]?r\b(?!\s?[/+&])")
_O_QPSK = _pattern(r"o-?qpsk|802\.?15\.?4|zig-?bee|thread|\bmatter\b")

# The sub-bands that a US product normally fills to the top, edge to edge in MHz.
_USUAL_BANDS = ((2402, 2472), (5170, 5250), (5250, 5330), (5490, 5710), (5735, 5835))


class Named(NamedTuple):
    """What a name says about the signal. A field is None, empty or False where the name is silent."""

    combine: str | None  # "beamforming" or "cdd"
    streams: int | None  # The fewest that it names. A space-time code counts as two.
    widths_mhz: tuple[float, ...]  # Those of a Wi-Fi channel, the narrowest first.
    generation: str | None  # Of Wi-Fi: "dsss", "legacy", "ht" or "he".
    tones: tuple[int, ...]  # The size of each resource unit that it names.
    is_resource_unit: bool
    is_punctured: bool
    phy: str | None  # Of BLE: "S8", "S2", "1M" or "2M".
    modulation: str | None  # "edr", "basic rate" or "o-qpsk"
    is_bluetooth: bool


def read_names(mode: Mode) -> Named:
    """Return what a mode's name and `phy` setting say about it. Where they are silent, its radio's name counts."""
    own = read_name(f"{mode.name} {mode.settings.get('phy', '')}")
    radio = read_name(mode.radio)
    return Named(*(said or inherited for said, inherited in zip(own, radio, strict=True)))  # type: ignore[arg-type]


@lru_cache(maxsize=4096)
def read_name(name: str) -> Named:
    """Return what a name says about how its mode transmits. Of several kinds in one name, the narrowest counts."""
    name = normalise(name).replace("_", " ")
    widths_mhz = sorted(named_widths_mhz(name))
    is_punctured = bool(_PUNCTURED.search(name))
    return Named(
        combine=_combine_named(name),
        streams=_streams_named(name),
        # A punctured mode may also name the width that it leaves out.
        widths_mhz=tuple(widths_mhz[-1:] if is_punctured else widths_mhz),
        generation=next((generation for generation, pattern in _WIFI_GENERATIONS if pattern.search(name)), None),
        tones=tuple(_count_tones("".join(sizes)) for sizes in _TONES.findall(name)),
        is_resource_unit=bool(_RESOURCE_UNIT.search(name)) and not _FULL_RU.search(name),
        is_punctured=is_punctured,
        phy=_phy_named(name),
        modulation=_modulation_named(name),
        is_bluetooth=names_bluetooth(name),
    )


def _streams_named(name: str) -> int | None:
    counts = [int("".join(digits)) for digits in _STREAMS.findall(name)]
    if not counts:
        return None
    return 2 * min(counts) if _SPACE_TIME_CODE.search(name) else min(counts)


def _phy_named(name: str) -> str | None:
    if _S8.search(name):
        return "S8"
    if _S2.search(name):
        return "S2"
    if _CODED.search(name):
        return "S8"
    if _PHY_1M.search(name):
        return "1M"
    return "2M" if _PHY_2M.search(name) else None


def _combine_named(name: str) -> str | None:
    if _BEAMFORMING.search(name):
        return "beamforming"
    return "cdd" if _CYCLIC_DELAY.search(name) else None


def _count_tones(sizes: str) -> int:
    """Add up a text like "2x996+484"."""
    total = 0
    for part in sizes.split("+"):
        *times, size = re.findall(r"\d+", part)
        total += int(size) * int(times[0] if times else 1)
    return total


def _modulation_named(name: str) -> str | None:
    """A mode may be called "BR/EDR GFSK", so the modulation counts before the word EDR does."""
    if _O_QPSK.search(name):
        return "o-qpsk"
    if _EDR.search(name):
        return "edr"
    if _BASIC_RATE.search(name):
        return "basic rate"
    return "edr" if "edr" in name.lower() else None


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


@lru_cache(maxsize=4096)
def chains_named(name: str) -> int | None:
    """Return the most antennas that a name says transmit together: two if it gives no count, None if it is silent."""
    counts = [int("".join(digits)) for digits in _COUNTED.findall(name.replace("_", " "))]
    counts += [joined.count("+") + 1 for joined in _JOINED.findall(name)]
    if counts:
        return max(counts)
    if _SEVERAL.search(name) or read_name(name).combine:
        return 2
    return 1 if _SINGLE.search(name) else None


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
