"""An instrument in its place on the bench: who it is, and a reading corrected to the DUT's port."""

import math
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from statistics import fmean

from labrig.drivers import replies
from labrig.drivers.instruments.analyzer import Analyzer
from labrig.drivers.instruments.driver import Driver
from labrig.drivers.instruments.meter import Meter
from labrig.drivers.instruments.methods import Signal, Task
from labrig.drivers.instruments.radipower import RadiPower
from labrig.drivers.instruments.read_back import ReadBack
from labrig.drivers.link import Connector
from labrig.drivers.session import AnritsuSession, RadiPowerSession, Session, ask_identity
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
from labrig.model.profile import Profile, matches, profiles_for
from labrig.model.record import InstrumentInfo, Reading
from labrig.model.units import to_db, to_mw

_DRIVERS: dict[str, tuple[type[Driver], type[Session]]] = {
    "meter": (Meter, Session),
    "anritsu-meter": (Meter, AnritsuSession),
    "radipower": (RadiPower, RadiPowerSession),
    "analyzer": (Analyzer, Session),
}
_IDENTITY = re.compile(r"[A-Za-z][ -+\--:<-~]*(?:,[ -~]*)+")
_IDENTIFY_WITHIN_S = 5.0
_TEST_MHZ = 1000.0
# Noise this far down lifts a reading by 1.3 dB. Any closer, and the reading may be nothing but noise.
CLEAR_DB = 6.0


class MaskedError(BenchError):
    """The reading does not stand clear of what the instrument shows with every radio off."""


class Instrument:
    """A meter or an analyzer. It has a profile and a driver once it has been identified."""

    profile: Profile
    driver: Driver

    def __init__(self, connector: Connector, spec: InstrumentSpec, *, reads_back: bool = False) -> None:
        self.spec = spec
        pinned = spec.profiles[0].dialect if len(spec.profiles) == 1 else None
        baud = spec.baud or (pinned.baud if pinned else 9600)
        self.link = connector.equipment(spec.address, _IDENTIFY_WITHIN_S, baud, spec.adapter)
        self.link.newline = pinned.newline if pinned else "\n"
        self.identity = ""
        self._sensor = ""
        self.warnings: list[str] = []
        self.dropped: set[str] = set()
        self.floors_dbm: dict[Hashable, float] = {}  # The levels with every radio off.
        self.read_back = ReadBack() if reads_back else None
        # It hears the identity before anything else is sent, and may raise if the instrument is not ours to use.
        self.claim: Callable[[str], None] = lambda identity: None

    def __str__(self) -> str:
        return f"{self.info.model} at {self.spec.address}" if self.identity else self.spec.address

    @property
    def info(self) -> InstrumentInfo:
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
        """After the first time, the same instrument must answer. Returns an error that was waiting in its queue."""
        link = self.link
        link.timeout_s = min(self.spec.timeout_s or _IDENTIFY_WITHIN_S, _IDENTIFY_WITHIN_S)
        link.open()
        for command in self.profile.abort if self.identity else ():  # it may still be waiting for a trigger
            link.write(command)
        identity = ask_identity(link, "*IDN?", self._is_expected)
        if not _IDENTITY.fullmatch(identity):
            raise LinkError(f"{link.name} answers *IDN? with {identity[:40]!r}. Check the address and port.")
        if self.identity and identity != self.identity:
            raise BenchError(f"{link.name} is now '{identity}', not '{self.identity}'. Put that one back.")
        self.claim(identity)
        with located(link.name):
            candidates = [self.profile] if self.identity else profiles_for(identity, self.spec.profiles)
        first = candidates[0]
        link.newline, link.timeout_s = first.dialect.newline, self.spec.timeout_s or first.timeout_s
        session = _DRIVERS[first.driver][1](link, first.dialect, identity, self.dropped)
        waiting = session.first_error()
        if waiting:
            session.clear_errors()
        self._sensor = (session.offer(first.sensor_query) or "") if first.sensor_query else ""
        self.profile, self.identity = self._suited(candidates), identity
        session = type(session)(link, self.profile.dialect, identity, self.dropped)
        self.driver = _DRIVERS[self.profile.driver][0](session, self.profile, self._sensor, self.read_back)
        return waiting

    def _is_expected(self, reply: str) -> bool:
        return reply == self.identity if self.identity else any(matches(p.identity, reply) for p in self.spec.profiles)

    def _suited(self, candidates: list[Profile]) -> Profile:
        """*IDN? names a meter, but it is the sensor that decides what can be measured."""
        for profile in candidates:
            if not self._sensor or re.search(profile.sensor, self._sensor):
                return profile
        wanted = candidates[0]
        cause = f"{self.link.name}: its sensor is {quoted(self._sensor)}, and {wanted.id} is for {wanted.name}."
        raise BenchError(cause) if self.identity else InputError(f'{cause} Try profile = "auto".')

    def set_up(self) -> None:
        """Reset the instrument, and make its general settings."""
        if self.read_back:
            self.read_back.forget()
        with self._named():
            self.warnings = self.driver.set_up()
            if self.read_back:
                self.read_back.learn_general(self.driver.session, self.profile)

    def check_set_up(self) -> None:
        """Raise SetUpChangedError if anything that labrig set no longer reads back as it did."""
        with self._named():
            self.driver.check_set_up()

    def take_change(self) -> str:
        """Return, once, the last change that was found in its settings. It is empty if there was none."""
        return self.read_back.take_change() if self.read_back else ""

    def is_also(self, other: "Instrument") -> bool:
        """Say whether two connections reach one instrument: tuning through one then retunes the other."""
        low_mhz, high_mhz = self.profile.frequency_mhz
        with self._named():
            self.driver.set_frequency(min(max(_TEST_MHZ, low_mhz), high_mhz - 1))
            other.driver.set_frequency(min(max(_TEST_MHZ, low_mhz) + 1, high_mhz))
            return not self.driver.is_still_tuned()

    def floor_key(self, task: Task, port: str | None) -> Hashable:
        """Return what the tasks that share a floor have in common."""
        return port, self.driver.floor_key(task.signal)

    def listen(self, task: Task, port: str | None) -> float:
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
        with self._named():
            try:
                return read(task.signal)
            except NoSignalError:
                # It may have queued several errors, which would be blamed on the next reading.
                self.driver.session.clear_errors()
                return -math.inf

    def rehearse(self, task: Task) -> None:
        with self._named():
            self.driver.rehearse(task)

    def prepare(self, task: Task, *, while_settling: bool = True) -> None:
        """Begin a point. While the DUT settles there is time to send its settings; otherwise the reading does."""
        self.link.log = []
        self.driver.begin_point()
        if while_settling:
            with self._named():
                self.driver.prepare(task)
                self.driver.retune()

    def read(self, task: Task, port: str | None = None) -> Reading:
        """Read the signal, and correct it for the path loss and the duty cycle. Raises BenchError if it is void."""
        with self._named():
            method, levels, raw, timing = self.driver.acquire(task)
            self.driver.end_point()
            one_will_do = task.signal.detector == "peak" or len(levels) == 1
            level_dbm = max(levels) if one_will_do else to_db(fmean(map(to_mw, levels)))
            floor_dbm = self.floors_dbm.get(self.floor_key(task, port), -math.inf)
            if level_dbm < floor_dbm + CLEAR_DB:
                raise MaskedError(
                    f"it reads {level_dbm:.1f} dBm, and {floor_dbm:.1f} dBm with every radio off. {replies.NO_SIGNAL} "
                    "If it is, switch off whatever else transmits, or use less attenuation."
                )
        reading = Reading(level_dbm, method=method, level_dbm=level_dbm, loss_db=task.loss_db, raw=raw)
        reading.floor_dbm = floor_dbm if math.isfinite(floor_dbm) else None
        if timing:
            reading.duty, reading.duty_source, reading.burst_s = timing.duty, "measured", timing.burst_s
        # Only an ungated average includes the off-time; a peak or a gated reading is never lifted.
        if method.endswith("-average"):
            reading.duty = reading.duty or task.signal.duty or 1.0
            reading.duty_source = reading.duty_source or task.duty_source or "assumed"
            reading.duty_db = to_db(1 / reading.duty)
        if task.loss_db or reading.duty_db:
            reading.power_dbm = round(level_dbm + task.loss_db + reading.duty_db, 10)
        if len(levels) > 1:
            reading.spread_db = max(levels) - min(levels)
        reading.exchange = self.link.log
        self.link.log = []
        return reading

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except LinkError:
            raise
        except BenchError as error:
            raise type(error)(f"{self}: {error}") from None
