"""A signal generator, keyed as a DUT is, so that the sweep's loop can drive it."""

from bisect import bisect_left
from collections.abc import Sequence

from labrig.drivers import replies
from labrig.drivers.dut.control import Control
from labrig.drivers.link import Connector
from labrig.drivers.session import Session, ask_identity
from labrig.errors import BenchError, InputError, LinkError, RefusalError, quoted
from labrig.model import units
from labrig.model.generator import GeneratorProfile, GeneratorSpec
from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.profile import matches
from labrig.model.template import fill


class Generator(Control):
    profile: GeneratorProfile
    _session: Session

    def __init__(self, spec: GeneratorSpec, connector: Connector) -> None:
        super().__init__(Keying("other", "[generator]", settle_s=spec.settle_s))
        self._spec, self.identity, self._dropped = spec, "", set[str]()
        self._link = connector.equipment(spec.address, spec.timeout_s, adapter=spec.adapter)
        self._link.name = f"the generator at {spec.address}"
        self._is_set_up = False

    def probe(self) -> str:
        """Nothing but *IDN? goes to equipment that is not known to be a generator."""
        link, profiles = self._link, self._spec.profiles
        link.open()
        identity = ask_identity(link, "*IDN?", lambda reply: any(matches(p.identity, reply) for p in profiles))
        if self.identity and identity != self.identity:
            raise BenchError(f"{link.name} is now {quoted(identity)}. Put the first one back.")
        if not (profile := next((p for p in profiles if matches(p.identity, identity)), None)):
            raise InputError(
                f"{link.name} answers {quoted(identity)}, which no generator profile matches. "
                "Check the address, or copy a profile from instruments/generator and name it as profile."
            )
        self.profile, self.identity = profile, identity
        self._session = Session(link, profile.dialect, identity, self._dropped)
        return f"Identity: {identity}"

    def find_its_top(self, frequencies_mhz: Sequence[float]) -> None:
        """A model's option may end below its family's range. The output stays off."""

        def is_refused(mhz: float) -> bool:
            try:
                self._tune(mhz)
            except LinkError:
                raise
            except BenchError:
                self._session.clear_errors()
                return True
            return False

        low, high = self.profile.frequency_mhz
        within = [mhz for mhz in frequencies_mhz if low <= mhz <= high]
        if within and is_refused(within[-1]) and (count := bisect_left(within, True, key=is_refused)):
            self.profile = self.profile._replace(frequency_mhz=(low, within[count - 1]))

    def check(self, point: Point) -> None:
        for value, (low, high), unit in (
            (point.frequency_mhz, self.profile.frequency_mhz, "MHz"),
            (self._spec.level_dbm, self.profile.level_dbm, "dBm"),
        ):
            if not low <= value <= high:
                raise InputError(f"{self._link.name} gives {low:g} to {high:g} {unit}, not {value:g} {unit}.")

    def silence(self, point: Point) -> None:
        try:
            self.probe()
        except LinkError:
            if self.identity:  # it may still obey, though it no longer answers
                self._link.write(self.profile.off)
            raise
        self._link.write(self.profile.off)
        self._session.clear_errors()
        self._is_set_up = False
        self._require_output(is_on=False)

    def start(self, point: Point) -> None:
        self._tune(point.frequency_mhz)  # before the output goes on, since a wrong level could harm the input
        self._session.exchange([self.profile.on])
        self._require_output(is_on=True)

    def _tune(self, frequency_mhz: float) -> None:
        profile, session = self.profile, self._session
        if not self._is_set_up:
            session.settings(profile.setup, profile.setup)
            self._is_set_up = True
        values = {"frequency_hz": round(frequency_mhz * 1e6), "level_dbm": self._spec.level_dbm}
        session.exchange([fill(command, values) for command in profile.tune])
        self._require_settings(frequency_mhz)

    def stop(self, point: Point) -> None:
        self._require_output(is_on=True)
        self._session.exchange([self.profile.off])
        self._require_output(is_on=False)

    def _ask(self, name: str) -> str:
        return self._session.exchange([self.profile.read_back[name]])[0].strip()

    def _require_settings(self, frequency_mhz: float) -> None:
        frequency, level = self._ask("frequency"), self._ask("level")
        try:
            mhz = units.parse(frequency, units.FREQUENCY, "Hz")
        except InputError:
            mhz = 0.0
        level_dbm = replies.number(level.lower().removesuffix("dbm").strip())
        if abs(mhz - frequency_mhz) > 0.001 or abs(level_dbm - self._spec.level_dbm) > 0.011:
            raise RefusalError(
                f"{self._link.name} was asked for {frequency_mhz:g} MHz at {self._spec.level_dbm:g} dBm, "
                f"and answers {quoted(frequency)} and {quoted(level)}. Does it reach that far?"
            )

    def _require_output(self, *, is_on: bool) -> None:
        if (reply := self._ask("output")).upper().lstrip("+") not in (("1", "ON") if is_on else ("0", "OFF")):
            raise BenchError(f"{self._link.name} should be {'on' if is_on else 'off'}, and answers {quoted(reply)}.")

    def close(self, *, more_follows: bool = False) -> None:
        self._link.close()
