"""An instrument in its place on the bench: who it is, and a reading corrected to the DUT's port."""

import math
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from statistics import fmean

from labrig.drivers import handshake, replies
from labrig.drivers.instruments.analyzer import Analyzer
from labrig.drivers.instruments.driver import Acquisition, Driver
from labrig.drivers.instruments.meter import Meter
from labrig.drivers.instruments.methods import Signal, Task
from labrig.drivers.instruments.radipower import RadiPower
from labrig.drivers.instruments.read_back import ReadBack
from labrig.drivers.link import Connector
from labrig.drivers.session import AnritsuSession, RadiPowerSession, Session
from labrig.errors import (
    BenchError,
    InputError,
    LinkError,
    NoSignalError,
    OverloadError,
    SetUpChangedError,
    located,
    quoted,
)
from labrig.model.bench import InstrumentSpec
from labrig.model.loss import calibrations_of
from labrig.model.profile import Dialect, Profile, profiles_for
from labrig.model.record import InstrumentInfo, Reading
from labrig.model.units import to_db, to_mw

_DRIVERS: dict[str, tuple[type[Driver], type[Session]]] = {
    "meter": (Meter, Session),
    "anritsu-meter": (Meter, AnritsuSession),
    "radipower": (RadiPower, RadiPowerSession),
    "analyzer": (Analyzer, Session),
}
# Any reply to *IDN? is printable, and has a maker's name and then commas. A reading or an error entry does not.
_IDENTITY_FORM = re.compile(r"[A-Za-z][ -+\--:<-~]*(?:,[ -~]*)+")
_IDENTIFY_WITHIN_S = 5.0
_TEST_MHZ = 1000.0
# Noise this far down lifts a reading by 1.3 dB. Any closer, and the reading may be nothing but noise.
CLEAR_DB = 6.0


class MaskedError(BenchError):
    """The reading does not stand clear of what the instrument shows with every radio off."""


class Instrument:
    """A meter or an analyzer. It has a profile and a driver once it has been identified.

    Args:
        connector: Makes its link.
        spec: Its table in the bench file.
        reads_back: Whether its settings are read back as a whole, to show that nobody has changed them.

    Attributes:
        identity: Its reply to *IDN?, or "" before it has been identified.
        warnings: What its profile warns of in the state that it was in at its last set-up.
        dropped: The optional commands that it has refused.
        floors_dbm: The levels that it read with every radio off, by `floor_key`.
        claim: Is called with the identity before anything else is sent. It raises if someone else has the instrument.
    """

    profile: Profile
    driver: Driver

    def __init__(self, connector: Connector, spec: InstrumentSpec, *, reads_back: bool = False) -> None:
        self.spec = spec
        # Until it has answered, its dialect is known only if the bench file names one profile.
        dialect = spec.profiles[0].dialect if len(spec.profiles) == 1 else Dialect(errors="")
        self.link = connector.equipment(spec.address, _IDENTIFY_WITHIN_S, spec.baud or dialect.baud, spec.adapter)
        self.link.newline = dialect.newline
        self.identity = ""
        self.warnings: list[str] = []
        self.dropped: set[str] = set()
        self.floors_dbm: dict[Hashable, float] = {}
        self.read_back = ReadBack() if reads_back else None
        self.claim: Callable[[str], None] = lambda identity: None

    def __str__(self) -> str:
        return f"{self.info.model} at {self.spec.address}" if self.identity else self.spec.address

    @property
    def info(self) -> InstrumentInfo:
        """What the record says about the instrument."""
        spec = self.spec
        return InstrumentInfo(
            address=spec.address,
            identity=self.identity,
            profile=self.profile.id,
            loss=tuple(piece.name for piece in spec.loss),
            uncertainty_db=spec.uncertainty_db,
            calibration_due=spec.calibration_due,
            unverified=self.profile.unverified,
            warnings=tuple(self.warnings),
            calibrations=calibrations_of(spec.loss),
        )

    def connect(self) -> str | None:
        """Open a new connection and set up. Return an error that was waiting in the instrument's queue."""
        waiting = self.identify()
        # Setting up resets it, which would hide a change. `take_change` tells of any.
        with suppress(SetUpChangedError):
            self.check_set_up()
        self.set_up()
        return waiting

    def identify(self) -> str | None:
        """Open a new connection, and choose the profile and the driver. Return an error that was waiting in its queue.

        Raises:
            InputError: No profile suits the instrument.
            BenchError: It does not answer, or is not the instrument that answered the first time.
        """
        identity = self._ask_identity()
        self.claim(identity)
        with located(self.link.name):
            candidates = [self.profile] if self.identity else profiles_for(identity, self.spec.profiles)

        # The candidates differ in their sensor, so the first will do to ask which sensor it has.
        first = candidates[0]
        self.link.newline = first.dialect.newline
        self.link.timeout_s = self.spec.timeout_s or first.timeout_s
        _, session_type = _DRIVERS[first.driver]
        session = session_type(self.link, first.dialect, identity, self.dropped)
        waiting = session.first_error()
        if waiting:
            session.clear_errors()
        sensor = ""
        if first.sensor_query:
            sensor = session.ask_optional(first.sensor_query) or ""

        self.profile = self._profile_for_sensor(sensor, candidates)
        self.identity = identity
        driver_type, _ = _DRIVERS[self.profile.driver]
        session = session_type(self.link, self.profile.dialect, identity, self.dropped)
        self.driver = driver_type(session, self.profile, sensor, self.read_back)
        return waiting.text if waiting else None

    def _ask_identity(self) -> str:
        self.link.timeout_s = min(self.spec.timeout_s or _IDENTIFY_WITHIN_S, _IDENTIFY_WITHIN_S)
        self.link.open()
        if self.identity:
            # It may still be waiting for a trigger.
            for command in self.profile.abort:
                self.link.write(command)
        return handshake.identify(self.link, self.spec.profiles, self.identity, form=_IDENTITY_FORM).identity

    def _profile_for_sensor(self, sensor: str, candidates: list[Profile]) -> Profile:
        """Return the first profile that is for this sensor. *IDN? names a meter, but its sensor sets its limits."""
        for profile in candidates:
            if not sensor or re.search(profile.sensor, sensor):
                return profile
        wanted = candidates[0]
        cause = f"{self.link.name}: its sensor is {quoted(sensor)}, and {wanted.id} is for {wanted.name}."
        if self.identity:
            raise BenchError(cause)
        raise InputError(f'{cause} Try profile = "auto".')

    def set_up(self) -> None:
        """Reset the instrument, and make its general settings."""
        if self.read_back:
            self.read_back.forget()
        with self._naming_errors():
            self.warnings = self.driver.set_up()
            if self.read_back:
                self.read_back.learn_general(self.driver.session, self.profile)

    def check_set_up(self) -> None:
        """Raise SetUpChangedError if anything that labrig set no longer reads back as it did."""
        with self._naming_errors():
            self.driver.check_set_up()

    def take_change(self) -> str:
        """Return, once, the last change that was found in its settings. It is empty if there was none."""
        return self.read_back.take_change() if self.read_back else ""

    def is_same_instrument(self, other: "Instrument") -> bool:
        """Return whether two connections reach one instrument: tuning through one then retunes the other."""
        low_mhz, high_mhz = self.profile.frequency_mhz
        with self._naming_errors():
            self.driver.set_frequency(min(max(_TEST_MHZ, low_mhz), high_mhz - 1))
            other.driver.set_frequency(min(max(_TEST_MHZ, low_mhz) + 1, high_mhz))
            return not self.driver.is_still_tuned()

    def floor_key(self, task: Task, port: str | None) -> Hashable:
        """Return what the tasks that share a floor have in common."""
        return port, self.driver.floor_key(task.signal)

    def read_floor(self, task: Task, port: str | None) -> float:
        """Read and keep the floor for this task. Every radio must be off."""
        floor_dbm = self._level_or_nothing(self.driver.floor_dbm, task)
        self.floors_dbm[self.floor_key(task, port)] = floor_dbm
        return floor_dbm

    def level_dbm(self, task: Task) -> float:
        """Return whatever is at the input, read as a floor is. An overload is infinite."""
        try:
            return self._level_or_nothing(self.driver.floor_dbm, task)
        except OverloadError:
            return self._overloaded()

    def look_dbm(self, task: Task) -> float:
        """Return whatever is at the input, by the quickest reading that would show this task's signal."""
        try:
            return self._level_or_nothing(self.driver.look_dbm, task)
        except OverloadError:
            return self._overloaded()

    def _overloaded(self) -> float:
        self.driver.session.clear_errors()
        return math.inf

    def _level_or_nothing(self, read: Callable[[Signal], float], task: Task) -> float:
        self.link.log = []  # The last reading keeps the old one.
        with self._naming_errors():
            try:
                return read(task.signal)
            except NoSignalError:
                # It may have queued several errors, which would be blamed on the next reading.
                self.driver.session.clear_errors()
                return -math.inf

    def rehearse(self, task: Task) -> None:
        """Send every setting that this task may need, to find a refusal before the DUT transmits."""
        with self._naming_errors():
            self.driver.rehearse(task)

    def prepare(self, task: Task, *, while_settling: bool = True) -> None:
        """Begin a point. While the DUT settles there is time to send its settings; otherwise the reading does."""
        self.link.log = []
        self.driver.begin_point()
        if while_settling:
            with self._naming_errors():
                self.driver.prepare(task)
                self.driver.retune()

    def read(self, task: Task, port: str | None = None) -> Reading:
        """Read the signal, and correct it for the path loss and the duty cycle. Raises BenchError if it is void."""
        with self._naming_errors():
            acquisition = self.driver.acquire(task)
            self.driver.end_point()
            level_dbm = _combined_level_dbm(acquisition.levels_dbm, task.signal.detector)
            floor_dbm = self.floors_dbm.get(self.floor_key(task, port), -math.inf)
            if level_dbm < floor_dbm + CLEAR_DB:
                raise MaskedError(
                    f"it reads {level_dbm:.1f} dBm, and {floor_dbm:.1f} dBm with every radio off. {replies.NO_SIGNAL} "
                    "If it is, switch off whatever else transmits, or use less attenuation."
                )
        reading = _corrected_reading(task, acquisition, level_dbm)
        reading.floor_dbm = floor_dbm if math.isfinite(floor_dbm) else None
        reading.exchange = self.link.log
        self.link.log = []
        return reading

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Put the instrument's name in front of an error. A link's errors have it already."""
        try:
            yield
        except LinkError:
            raise
        except BenchError as error:
            raise type(error)(f"{self}: {error}") from None


def _combined_level_dbm(levels_dbm: list[float], detector: str) -> float:
    """Return one level for all the repeats: the highest of peaks, or the mean power of averages."""
    if detector == "peak" or len(levels_dbm) == 1:
        return max(levels_dbm)
    return to_db(fmean(map(to_mw, levels_dbm)))


def _corrected_reading(task: Task, acquisition: Acquisition, level_dbm: float) -> Reading:
    """Return the reading at the DUT's port: the level, plus the path loss and any correction for the duty cycle."""
    reading = Reading(
        level_dbm, method=acquisition.method, level_dbm=level_dbm, loss_db=task.loss_db, raw=acquisition.raw
    )
    if acquisition.timing:
        reading.duty = acquisition.timing.duty
        reading.duty_source = "measured"
        reading.burst_s = acquisition.timing.burst_s
    # Only an ungated average includes the gaps. A peak or a gated reading is never lifted.
    if acquisition.method.endswith("-average"):
        reading.duty = reading.duty or task.signal.duty or 1.0
        reading.duty_source = reading.duty_source or task.duty_source or "assumed"
        reading.duty_db = to_db(1 / reading.duty)
    if task.loss_db or reading.duty_db:
        reading.power_dbm = round(level_dbm + task.loss_db + reading.duty_db, 10)
    if len(acquisition.levels_dbm) > 1:
        reading.spread_db = max(acquisition.levels_dbm) - min(acquisition.levels_dbm)
    return reading
