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
    period: str = ""  # beside `read`, which then gives the bursts' length
    wait_s: float = 0.0
    is_binary: bool = False  # a meter's trace comes only as 32-bit floats
    has_single_samples: bool = False  # each point of a meter's trace is one sample, not the mean of its slice of time


class Dialect(NamedTuple):
    errors: str  # the query that takes one entry from the error queue
    compound: bool = False
    optional: tuple[str, ...] = ()  # patterns of the commands that it may refuse
    harmless: tuple[str, ...] = ()  # patterns of the queue's entries that are no fault
    newline: str = "\n"
    baud: int = 9600


class StateCheck(NamedTuple):
    query: str
    reply: str
    message: str
    sensor: str = ""  # it applies only with a sensor of this pattern


@dataclass(frozen=True)
class Profile:
    id: str
    name: str
    identity: str
    driver: str
    unverified: tuple[str, ...]
    dialect: Dialect
    reading_unit: str
    timeout_s: float
    frequency_mhz: tuple[float, float]
    min_dbm: float
    max_dbm: float
    min_peak_dbm: float
    min_trigger_dbm: float
    video_bandwidth_mhz: float
    sample_rate_mhz: float
    detectors: tuple[str, ...]  # those of its measurements that this model may be used for
    constant_envelope_only: bool  # its peak is right only for a signal of constant amplitude
    rbw_mhz: tuple[float, ...]
    vbw_mhz: tuple[float, ...]
    setup: tuple[str, ...]
    tune: str
    sweep_time: str
    binary: tuple[str, ...]  # the commands after which a trace comes as 32-bit floats
    byte_order: str
    zero: tuple[str, ...]
    abort: tuple[str, ...]
    busy: tuple[str, int] | None
    early_opc: bool
    read_back: Mapping[str, str]
    status: Mapping[str, Mapping[int, str]]
    warn: tuple[StateCheck, ...]
    refuse: tuple[StateCheck, ...]
    sensor_query: str
    sensor: str  # a pattern for the sensors that it is for
    crossover_dbm: float | None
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


def profiles_for(identity: str, candidates: Sequence[Profile]) -> list[Profile]:
    """Those that answer to an *IDN? reply, with their model's limits. One that needs a certain sensor comes first."""
    found = []
    for profile in candidates:
        if matches(profile.identity, identity):
            for pattern, limits in profile.models:
                profile = replace(profile, **limits) if matches(pattern, identity) else profile
            found.append(profile)
    if found:
        return sorted(found, key=lambda profile: not profile.sensor)
    if len(candidates) == 1:
        raise InputError(
            f'it answers {quoted(identity)}, which the profile {candidates[0].id} does not match. Try profile = "auto".'
        )
    raise InputError(
        f"it answers {quoted(identity)}, which no profile matches. To write one, make a .toml file with an identity "
        f'pattern and extends = "<the nearest of {", ".join(profile.id for profile in candidates)}>", and give its '
        "path as profile in the bench file (see docs/adding-an-instrument.md)."
    )
