"""The ways of bringing one of the DUT's ports to the instrument: a switch, a local program, or the operator."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress

from labrig.drivers import handshake, replies
from labrig.drivers.clock import Clock
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator, confirm
from labrig.drivers.programs import Runner
from labrig.errors import BenchError, InputError, LinkError, OutOfStepError, located, quoted
from labrig.model.loss import calibrations_of
from labrig.model.record import InstrumentInfo
from labrig.model.switch import Move, SwitchSpec


class Selector(ABC):
    """Connects one port at a time. Only `confirm` may be called while the DUT transmits.

    Attributes:
        known: How the position is known: "sensed", "commanded" or "by hand".
    """

    known = "commanded"

    @property
    def info(self) -> InstrumentInfo | None:
        """What the record says about the switch, or None if there is no switch."""
        return None

    def position(self, port: str) -> str | None:
        """Return the switch's position for a port, or None if there is no switch."""
        return None

    def connect(self) -> None:  # noqa: B027
        """Connect afresh, and check all that can be checked without moving the switch."""

    @abstractmethod
    def select(self, port: str) -> None:
        """Connect a port, and return only once it is connected."""

    def confirm(self, port: str) -> None:  # noqa: B027
        """Raise BenchError if the port is no longer the one that is connected."""

    def close(self) -> None:  # noqa: B027
        """Disconnect from the switch."""


def make_selector(spec: SwitchSpec | None, connector: Connector, operator: Operator) -> Selector:
    """Return the selector for a bench's [switch] table. Without one, the operator moves the cable."""
    if spec is None:
        return ByHand(operator)
    if spec.programs:
        return ProgramSwitch(spec)
    return ProfileSwitch(spec, connector)


class ByHand(Selector):
    """The operator, who moves the cable."""

    known = "by hand"

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def select(self, port: str) -> None:
        """Ask the operator to connect the port, and wait for the answer."""
        self._operator.tell(f"\nConnect the cable to {port}, and put a 50 ohm load on every other port.")
        confirm(self._operator, "Enter when it is connected, q quits:")


class _Switch(Selector):
    """A switch that the bench file describes."""

    def __init__(self, spec: SwitchSpec) -> None:
        self._spec = spec

    def position(self, port: str) -> str:
        """Return the switch's position for a port."""
        return self._spec.ports[port].position

    def _info(self, address: str, identity: str, profile: str, unverified: tuple[str, ...] = ()) -> InstrumentInfo:
        losses = []
        for name, port in self._spec.ports.items():
            pieces = " + ".join(piece.name for piece in port.loss)
            losses.append(f"{name}: {pieces}")
        calibrations = calibrations_of(piece for port in self._spec.ports.values() for piece in port.loss)
        return InstrumentInfo(
            address, identity, profile, tuple(losses), unverified=unverified, calibrations=calibrations
        )


class ProgramSwitch(_Switch):
    """A switch that a local program moves. Its position cannot be read back."""

    def __init__(self, spec: SwitchSpec) -> None:
        super().__init__(spec)
        assert spec.programs
        self._commands = spec.programs.start
        self._runner = Runner(spec.programs)

    @property
    def info(self) -> InstrumentInfo:
        """What the record says about the switch."""
        program = self._commands[0][0]
        return self._info("", f"Local program,{program}", "program")

    def connect(self) -> None:
        """Check that each program exists, and that its arguments can be filled in for every port."""
        for command in self._commands:
            for port in self._spec.ports:
                self._runner.arguments(command, self._placeholders(port))

    def select(self, port: str) -> None:
        """Run the programs, and wait for the switch to settle."""
        for command in self._commands:
            self._runner.run(command, self._placeholders(port))
        Clock().sleep(self._spec.settle_s)

    def _placeholders(self, port: str) -> dict[str, str]:
        return {"position": self.position(port), "antenna": port}


class ProfileSwitch(_Switch):
    """A switch that labrig drives itself, with the commands of a switch profile."""

    def __init__(self, spec: SwitchSpec, connector: Connector) -> None:
        super().__init__(spec)
        assert spec.profile
        self._profile = spec.profile
        self._identity = ""
        self._moves: dict[str, list[Move]] = {}
        self.known = "sensed" if spec.profile.senses and spec.verify else "commanded"
        self.link = connector.equipment(spec.address, spec.timeout_s, spec.baud, spec.adapter)
        self.link.newline = spec.profile.newline
        self._name = f"the switch at {self.link.name}"

    @property
    def info(self) -> InstrumentInfo:
        """What the record says about the switch."""
        identity = self._identity.removeprefix("MN=")
        return self._info(self._spec.address, identity, self._profile.id, self._profile.unverified)

    def connect(self) -> None:
        """Connect afresh. Check that the profile fits the switch, and that this model has every position."""
        profile = self._profile
        self.link.open()
        identity, matching = handshake.identify(self.link, [profile], self._identity, query=profile.identify)
        if not matching:
            raise InputError(
                f"{self._name} answers {quoted(identity)}, which {profile.id} does not match. "
                "Check the address and the profile."
            )
        with located(self._name):
            for port in self._spec.ports:
                self._moves[port] = profile.moves_for(self.position(port), identity, verify=self._spec.verify)
        self._identity = identity
        self._require_usable_state()
        if profile.errors:
            self.link.write("*CLS")

    def select(self, port: str) -> None:
        """Move every relay for the port, wait for them to settle, and read them back."""
        self.link.log = []
        for move in self._moves[port]:
            for command in move.select:
                self._send(command)
        self.link.clock.sleep(self._spec.settle_s)
        self.confirm(port)

    def confirm(self, port: str) -> None:
        """Read every relay back, and raise BenchError if one is not set for the port."""
        for move in self._moves[port]:
            if not self.link.is_quiet():
                raise OutOfStepError(f"{self._name} is out of step: it sent something that was not asked for.")
            reply = self.link.query(move.read)
            if _state_in(reply, move) != move.reply:
                raise self._wrong_position(move, port, reply)
        error = self._next_error()
        if error:
            raise BenchError(f"{self._name} reports {error} at {self.position(port)}, for {port}.{self._verify_hint()}")

    def close(self) -> None:
        """Disconnect from the switch."""
        self.link.close()

    def _require_usable_state(self) -> None:
        """Raise BenchError if the switch is in a state that its profile refuses."""
        for check in self._profile.refuse:
            try:
                state = self.link.query(check.query)
            except LinkError:
                # An older model has no such state, and does not answer.
                self.link.open()
                continue
            if re.fullmatch(check.reply, state, re.IGNORECASE):
                raise BenchError(f"{self._name}: {check.message}")

    def _send(self, command: str) -> None:
        if self._profile.accepted:
            reply = self.link.query(command)
            if not re.fullmatch(self._profile.accepted, reply, re.IGNORECASE):
                raise BenchError(f"{self._name} refused {quoted(command)}: it answered {quoted(reply)}.")
        elif command.endswith("?"):
            self.link.query(command)
        else:
            self.link.write(command)

    def _next_error(self) -> str | None:
        if not self._profile.errors:
            return None
        return replies.queued_error(self.link.query(self._profile.errors))

    def _wrong_position(self, move: Move, port: str, reply: str) -> BenchError:
        message = (
            f"{self._name} is not at {move.position}, for {port}: it answers {quoted(move.read)} with {quoted(reply)}."
        )
        # A module may have refused the move, and its error queue then says why.
        with suppress(BenchError):
            error = self._next_error()
            if error:
                message += f" It reports {error}."
        return BenchError(f"{message} Check the relay.{self._verify_hint()}")

    def _verify_hint(self) -> str:
        if self._profile.has_verify and self._spec.verify:
            return " If the relay has no indicator lines, set verify = false under [switch]."
        return ""


def _state_in(reply: str, move: Move) -> str:
    """Return one relay's state from a read-back, which may be a mask with a bit for each relay."""
    if move.bit and reply.isdecimal():
        bit_number = ord(move.bit) - ord("A")
        return str((int(reply) >> bit_number) & 1)
    return reply.lstrip("+")
