"""An instrument family's identity, limits and commands. A profile holds facts, and the drivers hold the logic."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from labrig.errors import InputError, quoted


class CommandSet(NamedTuple):
    """One command table of a profile, such as [peak]: how to set a measurement up, start it and read it.

    Attributes:
        name: The table's name in the profile.
        setup: The templates of its settings.
        start: The commands that start one measurement.
        read: The query that gives the result.
        reply: A pattern for the reply to `read`. Its first group is the result.
        confirm: Queries that go with every reading, each with the pattern that its reply must match.
        sweeps: How many sweeps an analyzer takes for one trace.
        period: In [bursts], the query for the bursts' period. `read` then gives their length.
        wait_s: How long to wait between `start` and `read`.
        is_binary: Whether a meter's trace comes only as 32-bit floats.
        has_single_samples: Whether each point of a meter's trace is one sample, not the mean of its slice of time.
    """

    name: str
    setup: tuple[str, ...]
    start: tuple[str, ...]
    read: str
    reply: str
    confirm: Mapping[str, str]
    sweeps: int
    period: str = ""
    wait_s: float = 0.0
    is_binary: bool = False
    has_single_samples: bool = False


class Dialect(NamedTuple):
    """How a family of equipment wants to be spoken to.

    Attributes:
        errors: The query that takes one entry from the error queue.
        compound: Whether it takes commands that are joined by ";".
        optional: Patterns for the commands that it may refuse.
        harmless: Patterns for the entries of its error queue that are no fault.
        newline: What ends each message.
        baud: Its speed on a serial port.
    """

    errors: str
    compound: bool = False
    optional: tuple[str, ...] = ()
    harmless: tuple[str, ...] = ()
    newline: str = "\n"
    baud: int = 9600


class StateCheck(NamedTuple):
    """A state to warn of, or to refuse to measure in.

    Attributes:
        query: What to ask.
        reply: A pattern for the reply that shows the state.
        message: What to tell the user.
        sensor: A pattern for the sensors that the check applies to.
    """

    query: str
    reply: str
    message: str
    sensor: str = ""


class FaultKind(Enum):
    """What a fault means for the sweep. After an overload, the DUT is not keyed again."""

    OVERLOAD = "overload"
    NO_SIGNAL = "no-signal"
    OTHER = "other"


class Fault(NamedTuple):
    """Something wrong that an instrument reports: the words for the user, and the kind for the program."""

    text: str
    kind: FaultKind = FaultKind.OTHER

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Return the fault that an instrument's error text, or a profile's quotation of its manual, describes."""
        if "overload" in text.lower():
            return cls(text, FaultKind.OVERLOAD)
        if re.search("log error|under range", text, re.IGNORECASE):
            return cls(text, FaultKind.NO_SIGNAL)
        return cls(text)

    @classmethod
    def combined(cls, faults: Sequence[Self], separator: str) -> Self:
        """Return one fault that names all of these, and is of the gravest kind among them."""
        text = separator.join(fault.text for fault in faults)
        for kind in (FaultKind.OVERLOAD, FaultKind.NO_SIGNAL):
            if any(fault.kind is kind for fault in faults):
                return cls(text, kind)
        return cls(text)


@dataclass(frozen=True)
class Profile:
    """A family of meters or analyzers. docs/adding-an-instrument.md describes the keys that these fields come from.

    Attributes:
        identity: A pattern for the reply to *IDN?.
        detectors: The detectors that this model may be used for.
        constant_envelope_only: Whether its peak is right only for a signal of constant amplitude.
        binary: The commands after which a trace comes as 32-bit floats.
        busy: The query for a register to poll, and the bit that is set while it measures.
        early_opc: Whether *OPC? may answer before the sweep has ended.
        read_back: The query for each setting that is read back with every result.
        status: For each status query, the fault that each bit stands for.
        sensor: A pattern for the sensors that the profile is for.
        crossover_dbm: The level at which the sensor changes from one path to another.
        measurements: The command tables, by name.
        models: For each model that differs, an identity pattern and the limits that differ.
    """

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
    detectors: tuple[str, ...]
    constant_envelope_only: bool
    rbw_mhz: tuple[float, ...]
    vbw_mhz: tuple[float, ...]
    setup: tuple[str, ...]
    tune: str
    sweep_time: str
    binary: tuple[str, ...]
    byte_order: str
    zero: tuple[str, ...]
    abort: tuple[str, ...]
    busy: tuple[str, int] | None
    early_opc: bool
    read_back: Mapping[str, str]
    status: Mapping[str, Mapping[int, Fault]]
    warn: tuple[StateCheck, ...]
    refuse: tuple[StateCheck, ...]
    sensor_query: str
    sensor: str
    crossover_dbm: float | None
    measurements: Mapping[str, CommandSet]
    models: tuple[tuple[str, Mapping[str, Any]], ...] = ()

    @property
    def role(self) -> str:
        """Either "analyzer" or "meter"."""
        return "analyzer" if self.driver == "analyzer" else "meter"

    @property
    def trigger_floor_dbm(self) -> float:
        """The lowest level that it can trigger on."""
        return max(self.min_trigger_dbm, self.min_dbm)

    def floor_dbm(self, detector: str) -> float:
        """Return the lowest level that it reads with this detector."""
        return max(self.min_peak_dbm, self.min_dbm) if detector == "peak" else self.min_dbm

    def for_model(self, identity: str) -> "Profile":
        """Return this profile with the limits of the model that gave this reply to *IDN?."""
        profile = self
        for pattern, limits in self.models:
            if matches(pattern, identity):
                profile = replace(profile, **limits)
        return profile


class Identifiable(Protocol):
    """The profile of an instrument, a generator or a switch."""

    @property
    def identity(self) -> str:
        """A pattern for the identity that the equipment gives."""


AnyProfile = TypeVar("AnyProfile", bound=Identifiable)


def matches(pattern: str, identity: str) -> bool:
    """Return whether an identity matches a pattern, in any case, with or without the spaces around its commas."""
    without_spaces = re.sub(r"\s*,\s*", ",", identity)
    return any(re.search(pattern, text, re.IGNORECASE) for text in (identity, without_spaces))


def matching_profiles(identity: str, profiles: Iterable[AnyProfile]) -> list[AnyProfile]:
    """Return the profiles whose pattern matches an identity."""
    return [profile for profile in profiles if matches(profile.identity, identity)]


def profiles_for(identity: str, candidates: Sequence[Profile]) -> list[Profile]:
    """Return the profiles for a reply to *IDN?, with their model's limits. Those for a certain sensor come first.

    Raises:
        InputError: No profile matches.
    """
    found = [profile.for_model(identity) for profile in matching_profiles(identity, candidates)]
    if found:
        return sorted(found, key=lambda profile: not profile.sensor)
    if len(candidates) == 1:
        raise InputError(
            f'it answers {quoted(identity)}, which the profile {candidates[0].id} does not match. Try profile = "auto".'
        )
    names = ", ".join(profile.id for profile in candidates)
    raise InputError(
        f"it answers {quoted(identity)}, which no profile matches. To write one, make a .toml file with an identity "
        f'pattern and extends = "<the nearest of {names}>", and give its '
        "path as profile in the bench file (see docs/adding-an-instrument.md)."
    )
