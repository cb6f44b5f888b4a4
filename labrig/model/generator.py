"""A signal generator: its family's commands, and its place on the bench."""

from collections.abc import Mapping
from typing import NamedTuple

from labrig.model.profile import Dialect


class GeneratorProfile(NamedTuple):
    """A family of signal generators.

    Attributes:
        identity: A pattern for the reply to *IDN?.
        frequency_mhz: Its lowest and highest frequency.
        level_dbm: Its lowest and highest level.
        tune: The templates that set the frequency and the level.
        on: The command that switches the output on.
        off: The command that switches the output off.
        read_back: The queries for "frequency", "level" and "output".
    """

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
    """A bench file's [generator] table. The generator's identity picks one of the `profiles`."""

    address: str
    profiles: tuple[GeneratorProfile, ...]
    level_dbm: float
    settle_s: float
    timeout_s: float
    adapter: str | None = None
