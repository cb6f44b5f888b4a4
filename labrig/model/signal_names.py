"""What the name of a mode says about its antennas and its spectrum.

One reading of the name serves device files and labs' tables alike.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from labrig.model.device import Mode
from labrig.model.mode_names import any_of, named_widths_mhz, names_bluetooth
from labrig.model.units import normalise

# The antennas.
_COUNTED = any_of(  # 2TX, 2T2R, 2x2, 2SS, NSS2
    r"(?<![\w.])([1-8])\s?(?:tx\b(?![\s-]?(?:time)?\s?slot)|tx?[1-8]rx?\b|[x×]\s?[1-8]\b)",
    r"(?<![\w.])([2-8])\s?ss\b",
    r"\bnss\s?=?\s?([2-8])\b",
)
_JOINED = any_of(r"\b(?:ant\w*|chain|core)\.?\s?[\da-d](?:\s?\+\s?[a-z]{0,7}\s?[\da-d]\b)+")  # Ant 1+2
_SEVERAL = any_of(r"mimo|cyclic", r"(?<![a-z])(?:miso|cdd|stbc|sdm)(?![a-z])")
_SINGLE = any_of(r"(?<![a-z])(?:siso|diversity)(?![a-z])")
_BEAMFORMING_WORDS = r"(?:[ei]?(?:tx[ -]?)?bf(?:m|on|er|ing)?(?![a-z])|beam-?\s?form\w*|mu-?\s?mimo|波束)"
_CYCLIC_DELAY_WORDS = r"(?:c[ds]d(?![a-z])|cyclic|correlated)"
_SPACE_TIME_CODE = any_of(r"stbc")
_STREAMS = any_of(
    r"(?<![\w.])([1-8])[\s-]?(?:ss\b|s[1-8]t\b|(?:spatial )?streams?\b)",
    r"(?<![a-z])n?ss\s?[=:-]?\s?([1-8])\b",
)
# 802.11n counts its streams in its MCS.
_ONE_STREAM = any_of(r"single[ -](?:spatial )?stream", r"(?:(?<![a-z])ht\s?[24]0|11n).*mcs\s?[0-7](?!\d)")
_SEVERAL_LINKS = any_of(r"(?<![a-z])(?:mlo|dbs|dbdc)(?![a-z])|tri-?band|multi-?link")

# The modulation.
_WIFI_GENERATIONS = (  # The narrowest comes first, for a name that lists several.
    ("dsss", any_of(r"11\s?\(?(?:a/)?b(?![ae])", r"\bb mode|\bcck\b|dsss")),
    ("legacy", any_of(r"11\s?\(?[ag](?![cx])", r"non-?ht")),
    ("ht", any_of(r"(?<![a-z])v?ht(?![a-z])", r"11\s?\(?(?:n|ac)", r"\b(?:n|ac)\s?\d")),
    ("he", any_of(r"(?<![a-z])(?:he|eht)(?![a-z])", r"11\s?\(?(?:ax|be)", r"\b(?:ax|be)\s?\d")),
)
_RU_SIZE = r"(?:26|52|106|242|484|996)(?!\d)"
_RU_PART = rf"(?:[234]\s?[x×*]\s?)?(?:m?ru)?{_RU_SIZE}(?:[ -]?t\b|t(?=[x×]))?(?:\s?[x×*]\s?[234](?![\dx×]))?"
_RU_SUM = any_of(rf"(?<![\d.])(?<!ch)(?<!ch ){_RU_PART}(?:\s?\+\s?{_RU_PART})*")  # 26, 996x2, RU484+RU242
_RESOURCE_UNIT_WORDS = (
    r"(?:(?:ax|be)?m?ru(?:s|size)?(?![a-z])|resource unit|ofdma|tones?(?![a-z])|tb(?![a-z])|er[ -]?su)"
)
_SIZE_AS_A_RESOURCE_UNIT = any_of(rf"(?<![\d.]){_RU_SIZE}(?:[ -]?t(?![a-wyz])|\s?\+|/\d\d?\b)", rf"\bt{_RU_SIZE}")
_FULL = any_of(r"(?<![a-z])full(?![a-z]| power)")
_PARTIAL = any_of(r"partial")
# A resource unit of unknown size is anything from the smallest to the largest.
_ANY_RESOURCE_UNIT = (26, 4 * 996)
_PUNCTURED_WORDS = r"(?:(?:preamble ?)?punc\w*|\((?:80|160|320)\s?-\s?(?:20|40|80)\))"
_PHY_2M = any_of(r"(?<![\d.])2\s?M(?!Hz)")
_PHY_1M = any_of(r"(?<![\d.])1\s?M")
_CODED = any_of(r"(?<!un)coded|long[ -]?range|\bb?lr\b")
_S8 = any_of(
    r"(?:(?<![a-z])s|lr)\s?[=-]?\s?(?:2\s?[/,&]\s?)?8(?!\d)",
    r"(?<![\d.])(?:0\.)?125(?!\d|\s?[km]hz)",
    r"\bphy 3\b",  # The test commands number the PHYs so.
)
_S2 = any_of(r"(?:(?<![a-z])s|lr)\s?[=-]?\s?2(?!\d)", r"(?<![\d.])500\s?k(?!hz)")
_EDR = any_of(r"psk|[23]-?(?:dh|ev)[135]", r"(?<![\d.])[23]\s?m(?:bps|\b)")
_BR_AND_EDR = any_of(r"\bbd?r\s?[/+&]\s?edr")
_BASIC_RATE = any_of(r"gfsk|basic rate", r"(?<![\w-])(?:1-?)?d[hm][135]\b", r"\bbd?r\b")
_O_QPSK = any_of(r"o-?qpsk|(?<![\d])15\.4|802\.?15\.?4|zig-?bee|thread|\b(?:matter|zb)\b|rf4ce|hart\b|lowpan")
_WIDTH_IN_KHZ = any_of(r"(?<![\d.])(\d+(?:\.\d+)?)\s?khz", r"\bbw\s?(125|250|500)\b")
# These settings of a DUT say as much about the signal as a name does.
_TELLING_SETTINGS = ("phy", "rate", "coding", "ru", "ru_size", "tones")

# The cells of a table's column such as "Beamforming".
_YES = ("yes", "y", "on", "true", "enabled", "enable", "v", "✓", "√")
_NO = ("", "-", "--", "/", "no", "n", "off", "false", "disabled", "disable", "none", "n/a", "na")
_ABOUT_THE_RATE = any_of(r"rate|phy|bps|cod|described")


class Named(NamedTuple):
    """What a name says about the signal. A field is None where the name is silent.

    Attributes:
        combine: "beamforming" or "cdd". It is "" where the name denies one of them.
        streams: The fewest spatial streams that it names. A space-time code counts as two.
        widths_mhz: The widths of a Wi-Fi channel, the narrowest first.
        narrow_width_mhz: The least width that it gives in kHz.
        generation: The generation of Wi-Fi: "dsss", "legacy", "ht" or "he".
        tones: The sizes of its resource units. It is empty where the name says "full".
        is_punctured: Whether a part of the channel is left out.
        phy: The PHY of BLE: "S8", "S2", "1M" or "2M".
        modulation: "edr", "basic rate" or "o-qpsk".
        is_bluetooth: True if it says Bluetooth outright.
        has_several_links: True if it says that several bands are used at once.
    """

    combine: str | None
    streams: int | None
    widths_mhz: tuple[float, ...] | None
    narrow_width_mhz: float | None
    generation: str | None
    tones: tuple[int, ...] | None
    is_punctured: bool | None
    phy: str | None
    modulation: str | None
    is_bluetooth: bool | None
    has_several_links: bool | None


def read_names(mode: Mode) -> Named:
    """Return what a mode's name and settings say about it. Where they are silent, its radio's name counts."""
    settings = [f"{key} {value}" for key, value in mode.settings.items() if key.lower() in _TELLING_SETTINGS]
    return _read_with_radio(" ".join([mode.name, mode.described_as, *settings]), mode.radio)


@lru_cache(maxsize=4096)
def _read_with_radio(name: str, radio: str) -> Named:
    said = {key: value for key, value in read_name(name)._asdict().items() if value is not None}
    named = read_name(radio)._replace(**said)
    if named.generation in ("dsss", "legacy"):
        named = named._replace(streams=1)
    # Resource units in the radio's name do not apply to a mode of an older generation.
    is_older = said.get("generation") not in (None, "he")
    if is_older and "tones" not in said:
        named = named._replace(tones=None)
    return named


@lru_cache(maxsize=4096)
def read_name(name: str) -> Named:
    """Return what a name says about how its mode transmits. Of several kinds in one name, the narrowest counts."""
    name = normalise(name).replace("_", " ")
    widths_mhz = sorted(named_widths_mhz(name))
    is_punctured = _says(_PUNCTURED_WORDS, name)
    if is_punctured:
        # A punctured mode may also name the width that it leaves out.
        widths_mhz = widths_mhz[-1:]
    widths_khz = [float("".join(digits)) for digits in _WIDTH_IN_KHZ.findall(name)]
    return Named(
        combine=_combine_named(name),
        streams=_streams_named(name),
        widths_mhz=tuple(widths_mhz) or None,
        narrow_width_mhz=min(widths_khz) / 1000 if widths_khz else None,
        generation=_generation_named(name),
        tones=_tones_named(name),
        is_punctured=is_punctured,
        phy=_phy_named(name),
        modulation=_modulation_named(name),
        is_bluetooth=names_bluetooth(name) or None,
        has_several_links=bool(_SEVERAL_LINKS.search(name)) or None,
    )


def described_by(heading: str, cell: str) -> str:
    """Return what one cell of a table says about its row's signal, in words that a mode's name could hold."""
    if cell.lower() in _NO:
        return ""
    text = heading if cell.lower() in _YES else f"{heading} {cell}"
    named = read_name(text)
    words = []
    if named.tones:
        words += ["RU", *_RU_SUM.findall(text)]
    if named.is_punctured:
        words.append("punctured")
    if named.combine == "beamforming":
        words.append("TxBF")
    if named.phy == "S8" and (_ABOUT_THE_RATE.search(heading) or not cell[:1].isdigit()):
        words.append("S8")
    return " ".join(words)


def _says(words: str, name: str) -> bool | None:
    """Return True if a name holds these words, False if it only denies them, and None if it lacks them."""
    denial = rf"(?<![a-z])(?:non?|w/o|without)[ -]?{words}|{words}[ :=-]*(?:off|disabled?|no|none)\b"
    without_denials, denials = re.subn(denial, " ", name, flags=re.IGNORECASE)
    if re.search(rf"(?<![a-z]){words}", without_denials, re.IGNORECASE):
        return True
    return False if denials else None


def _generation_named(name: str) -> str | None:
    for generation, pattern in _WIFI_GENERATIONS:
        if pattern.search(name):
            return generation
    return None


def _streams_named(name: str) -> int | None:
    counts = [int("".join(digits)) for digits in _STREAMS.findall(name)]
    if _ONE_STREAM.search(name):
        counts.append(1)
    if not counts:
        return None
    return 2 * min(counts) if _SPACE_TIME_CODE.search(name) else min(counts)


def _tones_named(name: str) -> tuple[int, ...] | None:
    says_resource_unit = _says(_RESOURCE_UNIT_WORDS, name)
    if says_resource_unit or _SIZE_AS_A_RESOURCE_UNIT.search(name):
        sizes = tuple(_count_tones(text) for text in _RU_SUM.findall(name))
        if sizes:
            return sizes
    if _PARTIAL.search(name) or (says_resource_unit and not _FULL.search(name)):
        return _ANY_RESOURCE_UNIT
    return None if says_resource_unit is None else ()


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
    beamforming = _says(_BEAMFORMING_WORDS, name)
    cyclic_delay = _says(_CYCLIC_DELAY_WORDS, name)
    if beamforming:
        return "beamforming"
    if cyclic_delay:
        return "cdd"
    return None if beamforming is None and cyclic_delay is None else ""


def _count_tones(sizes: str) -> int:
    """Add up a text like "2x996+484"."""
    return sum(math.prod(map(int, re.findall(r"\d+", part))) for part in sizes.split("+"))


def _modulation_named(name: str) -> str | None:
    """Return the modulation. "BR/EDR" often names the whole radio, so a modulation beside it counts first."""
    if _O_QPSK.search(name):
        return "o-qpsk"
    rest = _BR_AND_EDR.sub(" ", name)
    if _EDR.search(rest) or "edr" in rest.lower():
        return "edr"
    if _BASIC_RATE.search(rest):
        return "basic rate"
    return None if rest == name else "edr"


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
