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
ONE_ANTENNA = "one antenna"
BACK_TO_BACK = "back to back"


class _Method(NamedTuple):
    description: str
    dts_name: str  # Its name in KDB 558074, if it has one.
    unii_name: str  # Its name in KDB 789033, which applies in the U-NII bands.


# The keys are the ids that a run file stores.
_METHODS = {
    "meter-peak": _Method("peak power meter", "PKPM1", ""),
    "meter-average": _Method("average power meter, corrected for duty cycle", "AVGPM", "PM"),
    "meter-gated": _Method("gated average power meter", "AVGPM-G", "PM-G"),
    "analyzer-peak": _Method("analyzer peak, RBW above the signal's width", "", ""),
    "analyzer-average": _Method("analyzer RMS band power, corrected for duty cycle", "AVGSA-2", "SA-2"),
}
_LOWEST_UNII_MHZ = 5150


def method_name(method: str, frequency_mhz: float) -> str:
    """Return a method in words, with the name that the FCC's guidance for this frequency gives it."""
    description, dts_name, unii_name = _METHODS[method]
    if frequency_mhz < _LOWEST_UNII_MHZ:
        return f"{description} ({dts_name})" if dts_name else description
    return f"{description} (KDB 789033 D02, II.E, method {unii_name})" if unii_name else description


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
    """The power that was measured at one point, and how it was measured.

    A void reading has a `fault` and no power. A reading with both is in doubt, and a resume takes it again.
    A field is None where it does not apply or is not known.

    Attributes:
        power_dbm: The power at the DUT's port. It is `level_dbm` + `loss_db` + `duty_db`.
        fault: Why the reading is void or in doubt.
        time: When it was taken, in UTC and ISO 8601.
        instrument: The index in `Record.instruments` of the instrument that took it.
        method: How it was measured, such as "meter-peak". `method_name` puts it into words.
        level_dbm: The level at the instrument's input.
        loss_db: The path loss from the DUT's port to the instrument.
        duty: The duty cycle during the test, from 0 to 1.
        duty_source: Where `duty` came from: "declared", "packet", "measured" or "assumed".
        duty_db: The correction that was added for the duty cycle.
        spread_db: How far the repeated readings lie apart.
        raw: The readings or traces as the instrument gave them. A replay starts from these.
        exchange: Each command that was sent to the instrument, with its reply if it had one.
        retries: Why each earlier attempt at this point failed.
        switch: The index in `Record.instruments` of the switch that it went through.
        position: The position of that switch.
        position_known: How the connected port is known: "sensed", "commanded" or "by hand".
        floor_dbm: The level at the instrument with every radio off.
        burst_s: The measured length of a burst.
        dut_power_dbm: The power that the DUT says it has set.
        setting: The power setting that the DUT was keyed with, by `tune` or from a table of settings.
        tries: How many readings `tune` took to find that setting.
        overloaded: True if the reading is void because the instrument's input was overloaded.
        maximum_refused: True if the DUT was asked for its maximum power, and refused.
        shift_db: On a second visit, how far the power had moved since the first.
    """

    power_dbm: float | None
    fault: str | None = None
    time: str | None = None
    instrument: int | None = None
    method: str | None = None
    level_dbm: float | None = None
    loss_db: float = 0.0
    duty: float | None = None
    duty_source: str | None = None
    duty_db: float = 0.0
    spread_db: float | None = None
    raw: dict[str, Any] = field(default_factory=dict)
    exchange: list[tuple[str, str | None]] = field(default_factory=list)
    retries: list[str] = field(default_factory=list)
    switch: int | None = None
    position: str | None = None
    position_known: str | None = None
    floor_dbm: float | None = None
    burst_s: float | None = None
    dut_power_dbm: float | None = None
    setting: Setting | None = None
    tries: int | None = None
    overloaded: bool | None = None
    maximum_refused: bool | None = None
    shift_db: float | None = None

    @property
    def noise_db(self) -> float:
        """How many dB the noise floor has added to the level."""
        if self.floor_dbm is None or self.level_dbm is None or self.level_dbm <= self.floor_dbm:
            return 0.0
        return -to_db(1 - to_mw(self.floor_dbm - self.level_dbm))


@dataclass(frozen=True, slots=True)
class InstrumentInfo:
    """What a record keeps about an instrument or a switch.

    Attributes:
        address: Its address, as the bench file gives it.
        identity: Its reply to *IDN?, which is maker, model, serial number and firmware.
        profile: The id of the profile that drove it.
        loss: The name of each piece of the path in front of it.
        uncertainty_db: The measurement uncertainty that the bench file declares.
        calibration_due: The date on which its calibration runs out, year first.
        unverified: What its profile lists as not yet verified.
        warnings: What was wrong with its state when it was set up.
        calibrations: The pieces of its path that `labrig calibrate` measured.
    """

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
        """The maker and the model."""
        return " ".join(part.strip() for part in self.identity.split(",")[:2])

    @property
    def simulated(self) -> bool:
        """Whether it is simulated, or uses a simulated calibration.

        A virtual instrument says so in its serial number, so this holds wherever its address was copied to.
        """
        return "SIMULATED" in self.identity.upper() or any(loss.is_simulated for loss in self.calibrations)

    @property
    def serial(self) -> str:
        """The serial number, or "" if the identity has none."""
        fields = self.identity.split(",")
        return fields[2].strip() if len(fields) > 2 else ""


@dataclass(slots=True)
class Record:
    """A device's declaration and its measurements, ready to be judged. It holds no verdict.

    `load`, `sweep`, `tune` and `replay` each return a record. Pass it to `evaluate` or `report`; do not make one
    yourself. It may come from a run, from a lab's table, or from a device file alone.

    Only `path` and `simulated` are public. The other attributes may change in any release.

    Attributes:
        path: The file that the record was read from or written to, or None if it has none.
        simulated: Whether its readings come from a simulated bench. They then say nothing about a real device.
        device: What is declared about the device.
        points: Each mode, channel and antenna that was to be measured.
        readings: The reading of each point, in the same order. It is None where a point has none.
        measured: False if the source was never meant to hold readings, as with a device file.
        partial: Whether some modes were left out on purpose.
        replay_of: The name of the file or device that it replays, if it is a replay.
        serial: The serial number of the unit that was measured.
        started: When the run began, in UTC and ISO 8601.
        ending: How the run ended. It is None if the run has no last line.
        ending_reason: Why the run ended early.
        digest: The digest of the run's last line. It is None unless the run has ended and is undamaged.
        instruments: The instruments and switches of every sitting. A reading names them by index.
        remarks: The findings about the source itself, which hold under any rule.
        settings: The power setting of each point, if a table of settings gave them.
        search: The options of `tune`, if that made the record.
        tries: The readings that `tune` took while it searched, by the point's index.
        seconds: The time that was spent at the bench, by job.
        visits: The second reading of each point that was visited again, by the point's index.
        ports_shown: How each port was told apart from the others, or None if it could not be.
    """

    device: Device
    points: list[Point]
    readings: list[Reading | None]
    path: Path | None = None
    measured: bool = True
    partial: bool = False
    simulated: bool = False
    replay_of: str | None = None
    serial: str | None = None
    started: str | None = None
    ending: Ending | None = "complete"
    ending_reason: str | None = None
    digest: str | None = None
    instruments: list[InstrumentInfo] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)
    settings: list[Setting | None] = field(default_factory=list)
    search: dict[str, float | None] | None = None
    tries: dict[int, list[Reading]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    visits: dict[int, Reading] = field(default_factory=dict)
    ports_shown: dict[str, str | None] = field(default_factory=dict)

    def instruments_used(self) -> dict[int, str]:
        """Return the index of each instrument and switch that a reading names, with the time of its last reading."""
        last_times = {}
        for reading in self.readings:
            if reading is None:
                continue
            for index in (reading.instrument, reading.switch):
                if index is not None:
                    last_times[index] = reading.time or ""
        return last_times
