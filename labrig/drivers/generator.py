"""Drives a signal generator, through the same interface that keys a DUT."""

from bisect import bisect_left
from collections.abc import Sequence

from labrig.drivers import handshake, replies
from labrig.drivers.dut.control import Control
from labrig.drivers.link import Connector
from labrig.drivers.session import Session
from labrig.errors import BenchError, InputError, LinkError, RefusalError, quoted
from labrig.model import units
from labrig.model.generator import GeneratorProfile, GeneratorSpec
from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.template import fill

_TUNED_WITHIN_MHZ = 0.001
_LEVEL_WITHIN_DB = 0.011


class Generator(Control):
    """A signal generator. It has a profile and an identity once `probe` has succeeded."""

    profile: GeneratorProfile
    _session: Session

    def __init__(self, spec: GeneratorSpec, connector: Connector) -> None:
        super().__init__(Keying("other", "[generator]", settle_s=spec.settle_s))
        self.identity = ""
        self._spec = spec
        self._dropped: set[str] = set()
        self._link = connector.equipment(spec.address, spec.timeout_s, adapter=spec.adapter)
        self._link.name = f"the generator at {spec.address}"
        self._is_set_up = False

    def probe(self) -> str:
        """Connect afresh and find the generator's profile. Return a line that gives its identity."""
        self._link.open()
        identity, profiles = handshake.identify(self._link, self._spec.profiles, self.identity)
        if not profiles:
            raise InputError(
                f"{self._link.name} answers {quoted(identity)}, which no generator profile matches. "
                "Check the address, or copy a profile from instruments/generator and name it as profile."
            )
        self.profile = profiles[0]
        self.identity = identity
        self._session = Session(self._link, self.profile.dialect, identity, self._dropped)
        return f"Identity: {identity}"

    def find_top_frequency(self, frequencies_mhz: Sequence[float]) -> None:
        """Lower the profile's top frequency to the highest of these rising frequencies that the generator takes.

        A model's frequency option may end below its family's range. The output stays off.
        """
        low_mhz, high_mhz = self.profile.frequency_mhz
        in_range_mhz = [mhz for mhz in frequencies_mhz if low_mhz <= mhz <= high_mhz]
        if not in_range_mhz or not self._refuses(in_range_mhz[-1]):
            return
        taken_count = bisect_left(in_range_mhz, True, key=self._refuses)
        if taken_count:
            self.profile = self.profile._replace(frequency_mhz=(low_mhz, in_range_mhz[taken_count - 1]))

    def check(self, point: Point) -> None:
        """Raise InputError if the point's frequency or the bench's level is outside the generator's range."""
        self._require_within(point.frequency_mhz, self.profile.frequency_mhz, "MHz")
        self._require_within(self._spec.level_dbm, self.profile.level_dbm, "dBm")

    def silence(self, point: Point) -> None:
        """Connect afresh and switch the output off, whatever state the generator is in."""
        try:
            self.probe()
        except LinkError:
            # It may still obey, though it no longer answers.
            if self.identity:
                self._link.write(self.profile.off)
            raise
        self._link.write(self.profile.off)
        self._session.clear_errors()
        self._is_set_up = False
        self._require_output(is_on=False)

    def start(self, point: Point) -> None:
        """Tune to the point's frequency, and switch the output on."""
        # The settings are confirmed before the output goes on, because a wrong level could harm the input.
        self._tune(point.frequency_mhz)
        self._session.exchange([self.profile.on])
        self._require_output(is_on=True)

    def stop(self, point: Point) -> None:
        """Confirm that the output was still on, and switch it off."""
        self._require_output(is_on=True)
        self._session.exchange([self.profile.off])
        self._require_output(is_on=False)

    def close(self, *, more_follows: bool = False) -> None:
        """Disconnect."""
        self._link.close()

    def _refuses(self, frequency_mhz: float) -> bool:
        """Try to tune to a frequency, and return whether that failed."""
        try:
            self._tune(frequency_mhz)
        except LinkError:
            raise
        except BenchError:
            self._session.clear_errors()
            return True
        return False

    def _tune(self, frequency_mhz: float) -> None:
        """Set the frequency and the level, and read both back."""
        if not self._is_set_up:
            self._session.send_settings(self.profile.setup, self.profile.setup)
            self._is_set_up = True
        values = {"frequency_hz": round(frequency_mhz * 1e6), "level_dbm": self._spec.level_dbm}
        self._session.exchange([fill(command, values) for command in self.profile.tune])
        self._require_settings(frequency_mhz)

    def _read_back(self, name: str) -> str:
        return self._session.exchange([self.profile.read_back[name]])[0].strip()

    def _require_within(self, value: float, limits: tuple[float, float], unit: str) -> None:
        low, high = limits
        if not low <= value <= high:
            raise InputError(f"{self._link.name} gives {low:g} to {high:g} {unit}, not {value:g} {unit}.")

    def _require_settings(self, frequency_mhz: float) -> None:
        frequency_reply = self._read_back("frequency")
        level_reply = self._read_back("level")
        try:
            tuned_mhz = units.parse(frequency_reply, units.FREQUENCY, "Hz")
        except InputError:
            tuned_mhz = 0.0
        level_dbm = replies.number(level_reply.lower().removesuffix("dbm").strip())
        is_off_frequency = abs(tuned_mhz - frequency_mhz) > _TUNED_WITHIN_MHZ
        is_off_level = abs(level_dbm - self._spec.level_dbm) > _LEVEL_WITHIN_DB
        if is_off_frequency or is_off_level:
            raise RefusalError(
                f"{self._link.name} was asked for {frequency_mhz:g} MHz at {self._spec.level_dbm:g} dBm, "
                f"and answers {quoted(frequency_reply)} and {quoted(level_reply)}. Does it reach that far?"
            )

    def _require_output(self, *, is_on: bool) -> None:
        reply = self._read_back("output")
        right_replies = ("1", "ON") if is_on else ("0", "OFF")
        if reply.upper().lstrip("+") not in right_replies:
            state = "on" if is_on else "off"
            raise BenchError(f"{self._link.name} should be {state}, and answers {quoted(reply)}.")
