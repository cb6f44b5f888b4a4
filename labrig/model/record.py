"""What was measured and where it came from. A record holds no verdict."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from labrig.model.device import Device, Setting
from labrig.model.loss import Loss
from labrig.model.plan import Point
from labrig.model.units import to_db, to_mw

Severity = Literal["error", "warning", "note"]
Ending = Literal["complete", "interrupted", "stopped", "bench-fault", "transmitter-on"]

# The two ways of showing that the instrument was at an antenna's own port, as a run file stores them.
ONE_ANTENNA, BACK_TO_BACK = "one antenna", "back to back"

# By the id that a run file stores: the method's words, its name in KDB 558074, and in KDB 789033 for U-NII bands.
_METHODS = {
    "meter-peak": ("peak power meter", "PKPM1", ""),
    "meter-average": ("average power meter, corrected for duty cycle", "AVGPM", "PM"),
    "meter-gated": ("gated average power meter", "AVGPM-G", "PM-G"),
    "analyzer-peak": ("analyzer peak, RBW above the signal's width", "", ""),
    "analyzer-average": ("analyzer RMS band power, corrected for duty cycle", "AVGSA-2", "SA-2"),
}


def method_name(method: str, frequency_mhz: float) -> str:
    words, dts, unii = _METHODS[method]
    name = dts if frequency_mhz < 5150 else unii and f"KDB 789033 D02, II.E, method {unii}"
    return f"{words} ({name})" if name else words


def has_a_serial_number(identity: str) -> bool:
    """Say whether an *IDN? reply names one unit. Older instruments give 0 in place of the number, or nothing."""
    fields = identity.split(",")
    return len(fields) >= 4 and any(digit in fields[2] for digit in "123456789")


class Finding(NamedTuple):
    """Something that a result has to say. Programs go by its `code`, since its `message` may be reworded."""

    code: str
    severity: Severity
    message: str

    @property
    def is_assumption(self) -> bool:
        """Whether a pass takes this on trust."""
        return isinstance(self, Assumption)


class Assumption(Finding):
    """A warning about something unchecked that a pass depends on. A strict evaluation allows none."""

    __slots__ = ()


def assume(code: str, message: str) -> Finding:
    """Return an assumption."""
    return Assumption(code, "warning", message)


@dataclass(slots=True)
class Reading:
    """`power_dbm` is at the DUT's port: level, plus loss, plus duty correction.

    A void reading has a `fault` and no power. One with both is in doubt, and a resume takes it again.
    """

    power_dbm: float | None
    fault: str | None = None
    time: str | None = None
    instrument: int | None = None
    method: str | None = None
    level_dbm: float | None = None
    loss_db: float = 0.0
    duty: float | None = None
    duty_source: str | None = None  # declared, packet, measured or assumed
    duty_db: float = 0.0
    spread_db: float | None = None
    raw: dict[str, Any] = field(default_factory=dict)
    exchange: list[tuple[str, str | None]] = field(default_factory=list)
    retries: list[str] = field(default_factory=list)
    switch: int | None = None  # among the instruments
    position: str | None = None
    position_known: str | None = None  # sensed, commanded, or by hand
    floor_dbm: float | None = None  # at the instrument, with every radio off
    burst_s: float | None = None  # as measured
    dut_power_dbm: float | None = None  # what the DUT says that it set
    setting: Setting | None = None  # the power setting that it was keyed with, by tune or by a table of settings
    tries: int | None = None  # how many readings tune took to find that
    overloaded: bool | None = None  # It is void because the instrument's input was overloaded.
    maximum_refused: bool | None = None  # The DUT was asked for its maximum power, and did not take that.
    shift_db: float | None = None  # On a second visit, how far the power had moved since the first.

    @property
    def noise_db(self) -> float:
        """How much of the level is the floor's."""
        if self.floor_dbm is None or self.level_dbm is None or self.level_dbm <= self.floor_dbm:
            return 0.0
        return -to_db(1 - to_mw(self.floor_dbm - self.level_dbm))


@dataclass(frozen=True, slots=True)
class InstrumentInfo:
    address: str
    identity: str
    profile: str
    loss: tuple[str, ...] = ()
    uncertainty_db: float | None = None
    calibration_due: str | None = None
    unverified: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    calibrations: tuple[Loss, ...] = ()

    @property
    def model(self) -> str:
        return " ".join(part.strip() for part in self.identity.split(",")[:2])

    @property
    def simulated(self) -> bool:
        """Every virtual instrument says so in its serial number, wherever its address was copied to."""
        return "SIMULATED" in self.identity.upper() or any(loss.is_simulated for loss in self.calibrations)

    @property
    def serial(self) -> str:
        return "".join(self.identity.split(",")[2:3]).strip()


@dataclass(slots=True)
class Record:
    """A run, a table or a declaration alone, ready to be judged. `readings` pairs with `points`."""

    device: Device
    points: list[Point]
    readings: list[Reading | None]
    path: Path | None = None
    measured: bool = True  # False where the source never meant to hold readings
    partial: bool = False  # some modes were left out on purpose
    simulated: bool = False
    replay_of: str | None = None
    serial: str | None = None
    started: str | None = None
    ending: Ending | None = "complete"  # None where the run has no last line
    ending_reason: str | None = None
    digest: str | None = None
    instruments: list[InstrumentInfo] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)  # about the source itself, under any rule
    settings: list[Setting | None] = field(default_factory=list)  # for each point, where a table gave them
    search: dict[str, float | None] | None = None  # the options of tune, if it made this record
    tries: dict[int, list[Reading]] = field(default_factory=dict)  # by point
    seconds: dict[str, float] = field(default_factory=dict)  # where the time at the bench went, by job
    visits: dict[int, Reading] = field(default_factory=dict)  # The second visits, by point.
    ports_shown: dict[str, str | None] = field(
        default_factory=dict
    )  # How each was told apart; None if it could not be.

    def instruments_used(self) -> dict[int, str]:
        """Each instrument and switch that a reading names, by position, with the time of its last."""
        uses = ((index, r.time or "") for r in self.readings if r for index in (r.instrument, r.switch))
        return {index: time for index, time in uses if index is not None}
