"""A rule's thresholds as a table, by frequency and distance."""

from collections.abc import Sequence
from typing import NamedTuple

from labrig.judge.rules.base import Emission, Rule
from labrig.model.signals import Signal

TABLE_FREQUENCIES_MHZ = (150, 300, 450, 835, 900, 1500, 1900, 2450, 3600, 5200, 5400, 5800)

_PORTABLE_MM = range(5, 51, 5)
_MOBILE_MM = (200, 250, 300, 400, 500, 1000)
_CHANNELS_MHZ = {
    "fcc-15.247": (2402, 2441, 2480),
    "fcc-15.407": (5180, 5260, 5500, 5745, 5865, 5955),
    "rss247": (2437, 5180, 5260, 5500, 5745),
    "en300328": (2412, 2442, 2472),
    "en301893": (5180, 5260, 5500, 5955),
}
_WIFI_CLIENT = Emission(0, 0, 5, gain_dbi=0, kind="wifi", bandwidth_mhz=20, signal=Signal(20, 20))


class Thresholds(NamedTuple):
    """A rule's thresholds in mW, by frequency in MHz and then by distance."""

    distances_mm: Sequence[int]
    rows: dict[int, list[float | None]]
    unconfirmed: tuple[str, ...]


def thresholds(rule: Rule, exposure: str) -> Thresholds:
    """Return a rule's table for a 0 dBi antenna. An output power limit is that of a 20 MHz Wi-Fi client."""
    distances_mm: Sequence[int] = (5,)
    if rule.limits_exposure:
        distances_mm = _PORTABLE_MM if rule.kind == "exemption" else _MOBILE_MM
    rows = {}
    unconfirmed: list[str] = []
    for frequency_mhz in _CHANNELS_MHZ.get(rule.id, TABLE_FREQUENCIES_MHZ):
        emission = _WIFI_CLIENT._replace(frequency_mhz=frequency_mhz, exposure=exposure)
        limits = [rule.judge(emission._replace(separation_mm=distance_mm)) for distance_mm in distances_mm]
        rows[frequency_mhz] = [limit.threshold_mw for limit in limits]
        unconfirmed += [figure for limit in limits for figure in limit.unconfirmed]
    return Thresholds(distances_mm, rows, tuple(dict.fromkeys(unconfirmed)))
