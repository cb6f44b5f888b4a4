"""An instrument family's identity, limits and commands. Facts only, no control flow."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted


class Measurement(NamedTuple):
    setup: tuple[str, ...]
    start: tuple[str, ...]
    read: str
    reply: str  # a pattern whose first group is the number
    confirm: Mapping[str, str]
    sweeps: int


@dataclass(frozen=True)
class Profile:
    id: str
    name: str
    identity: str
    driver: str
    unverified: tuple[str, ...]
    compound: bool
    reading_unit: str
    timeout_s: float
    frequency_mhz: tuple[float, float]
    min_dbm: float
    max_dbm: float
    min_peak_dbm: float
    min_trigger_dbm: float
    video_bandwidth_mhz: float
    rbw_mhz: tuple[float, ...]
    vbw_mhz: tuple[float, ...]
    setup: tuple[str, ...]
    tune: str
    errors: str
    zero: tuple[str, ...]
    abort: tuple[str, ...]
    busy: tuple[str, int] | None
    early_opc: bool
    read_back: Mapping[str, str]
    status: Mapping[str, Mapping[int, str]]
    warn: tuple[tuple[str, str, str], ...]
    measurements: Mapping[str, Measurement]
    models: tuple[tuple[str, Mapping[str, Any]], ...] = ()  # an identity pattern, and the limits that differ for it

    @property
    def role(self) -> str:
        return "analyzer" if self.driver == "analyzer" else "meter"

    @property
    def trigger_floor_dbm(self) -> float:
        return max(self.min_trigger_dbm, self.min_dbm)

    def floor_dbm(self, detector: str) -> float:
        return max(self.min_peak_dbm, self.min_dbm) if detector == "peak" else self.min_dbm


def matches(pattern: str, identity: str) -> bool:
    """Some makers put spaces after the commas of an identity, and some only after one."""
    return any(re.search(pattern, text, re.I) for text in (identity, re.sub(r"\s*,\s*", ",", identity)))


def profile_for(identity: str, candidates: Sequence[Profile]) -> Profile:
    """The first that answers to an *IDN? reply, with its model's limits."""
    for profile in candidates:
        if matches(profile.identity, identity):
            for pattern, limits in profile.models:
                profile = replace(profile, **limits) if matches(pattern, identity) else profile
            return profile
    if len(candidates) == 1:
        raise InputError(
            f'it answers {quoted(identity)}, which the profile {candidates[0].id} does not match. Try profile = "auto".'
        )
    raise InputError(
        f"it answers {quoted(identity)}, which no profile matches. To write one, make a .toml file with an identity "
        f'pattern and extends = "<the nearest of {", ".join(profile.id for profile in candidates)}>", and give its '
        "path as profile in the bench file (see docs/adding-an-instrument.md)."
    )
