"""A signal generator: its family's commands, and its place on the bench."""

from collections.abc import Mapping
from typing import NamedTuple

from labrig.model.profile import Dialect


class GeneratorProfile(NamedTuple):
    id: str
    identity: str
    unverified: tuple[str, ...]
    dialect: Dialect
    frequency_mhz: tuple[float, float]
    level_dbm: tuple[float, float]
    setup: tuple[str, ...]
    tune: tuple[str, ...]
    on: str
    off: str
    read_back: Mapping[str, str]


class GeneratorSpec(NamedTuple):
    address: str
    profiles: tuple[GeneratorProfile, ...]  # its identity picks one of these
    level_dbm: float
    settle_s: float
    timeout_s: float
    adapter: str | None = None
