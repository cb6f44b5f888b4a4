"""An instrument in its place on the bench: who it is, and a reading corrected to the DUT's port."""

import re
from statistics import fmean
from typing import NamedTuple

from labrig.drivers.instruments.analyzer import Analyzer
from labrig.drivers.instruments.driver import Driver
from labrig.drivers.instruments.meter import AnritsuMeter, Meter
from labrig.drivers.instruments.methods import Signal
from labrig.drivers.link import Connector
from labrig.errors import BenchError, LinkError, located
from labrig.model.bench import InstrumentSpec
from labrig.model.profile import Profile, profile_for
from labrig.model.record import InstrumentInfo, Reading
from labrig.model.units import to_db, to_mw

_DRIVERS: dict[str, type[Driver]] = {"meter": Meter, "anritsu-meter": AnritsuMeter, "analyzer": Analyzer}
_IDENTITY = re.compile(r"[ -+\--~]+(?:,[ -~]*)+")
_IDENTIFY_WITHIN_S = 5.0


class Task(NamedTuple):
    """One reading to take, settled before anything transmits."""

    signal: Signal
    method: str
    loss_db: float
    duty_source: str | None
    repeats: int = 1


class Instrument:
    profile: Profile
    driver: Driver

    def __init__(self, connector: Connector, spec: InstrumentSpec) -> None:
        self.spec = spec
        self.link = connector.equipment(spec.address, _IDENTIFY_WITHIN_S)
        self.identity = ""
        self.warnings: list[str] = []

    def __str__(self) -> str:
        return f"{self.info.model} at {self.spec.address}" if self.identity else self.spec.address

    @property
    def info(self) -> InstrumentInfo:
        spec = self.spec
        return InstrumentInfo(
            spec.address,
            self.identity,
            self.profile.id,
            tuple(piece.name for piece in spec.loss),
            spec.uncertainty_db,
            spec.calibration_due,
            self.profile.unverified,
            tuple(self.warnings),
        )

    def identify(self) -> None:
        """Opens a new connection. After the first, the same instrument must answer."""
        self.link.timeout_s = min(self.spec.timeout_s or _IDENTIFY_WITHIN_S, _IDENTIFY_WITHIN_S)
        self.link.open()
        for command in self.profile.abort if self.identity else ():  # it may still be waiting for a trigger
            self.link.write(command)
        identity = self.link.query("*IDN?")
        if not _IDENTITY.fullmatch(identity):
            raise LinkError(f"{self.spec.address} answers *IDN? with {identity[:40]!r}. Check the address and port.")
        if not self.identity:
            with located(self.spec.address):
                self.profile = profile_for(identity, self.spec.profiles)
            self.identity = identity
        elif identity != self.identity:
            raise BenchError(f"{self.spec.address} is now '{identity}', not '{self.identity}'. Put that one back.")
        timeout_s = self.spec.timeout_s or self.profile.timeout_s
        self.link.timeout_s = timeout_s
        self.driver = _DRIVERS[self.profile.driver](self.link, self.profile, timeout_s)

    def set_up(self) -> None:
        try:
            self.warnings = self.driver.set_up()
        except BenchError as error:
            raise self._named(error) from None

    def prepare(self, task: Task, *, while_settling: bool = False) -> None:
        self.link.log = []
        try:
            self.driver.prepare(task.signal, task.method)
            if while_settling:
                self.driver.retune()
        except BenchError as error:
            raise self._named(error) from None

    def read(self, task: Task) -> Reading:
        try:
            levels, raw, measured_duty = self.driver.acquire(task.signal, task.method, task.repeats)
        except BenchError as error:
            raise self._named(error) from None
        one_will_do = task.signal.detector == "peak" or len(levels) == 1
        level_dbm = max(levels) if one_will_do else to_db(fmean(map(to_mw, levels)))
        reading = Reading(level_dbm, method=task.method, level_dbm=level_dbm, loss_db=task.loss_db, raw=raw)
        # Only an ungated average includes the off-time; a peak or a gated reading is never lifted.
        if task.method.endswith("-average"):
            reading.duty = measured_duty or task.signal.duty or 1.0
            reading.duty_source = "measured" if measured_duty else task.duty_source or "assumed"
            reading.duty_db = to_db(1 / reading.duty)
        if task.loss_db or reading.duty_db:
            reading.power_dbm = round(level_dbm + task.loss_db + reading.duty_db, 10)
        if len(levels) > 1:
            reading.spread_db = max(levels) - min(levels)
        reading.exchange = self.link.log
        return reading

    def _named(self, error: BenchError) -> BenchError:
        return error if isinstance(error, LinkError) else type(error)(f"{self}: {error}")
