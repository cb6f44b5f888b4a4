"""The ways of bringing one of the DUT's ports to the instrument: a switch, a local program, or the operator."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress

from labrig.drivers import replies
from labrig.drivers.clock import Clock
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator, confirm
from labrig.drivers.programs import Runner
from labrig.drivers.session import ask_identity
from labrig.errors import BenchError, InputError, LinkError, OutOfStepError, located, quoted
from labrig.model.loss import calibrations_of
from labrig.model.profile import matches
from labrig.model.record import InstrumentInfo
from labrig.model.switch import Move, SwitchSpec


class Selector(ABC):
    """Only called with the DUT off, except `confirm`."""

    known = "commanded"  # how its position is known

    @property
    def info(self) -> InstrumentInfo | None:
        return None

    def position(self, port: str) -> str | None:
        return None

    def connect(self) -> None:  # noqa: B027
        """Afresh, and check all that can be checked without moving."""

    @abstractmethod
    def select(self, port: str) -> None:
        """Return only once the port is connected."""

    def confirm(self, port: str) -> None:  # noqa: B027
        """Raise if the port is no longer the one connected."""

    def close(self) -> None:  # noqa: B027
        """Let go of the connection."""


def make_selector(spec: SwitchSpec | None, connector: Connector, operator: Operator) -> Selector:
    if spec is None:
        return ByHand(operator)
    return ProgramSwitch(spec) if spec.programs else ProfileSwitch(spec, connector)


class ByHand(Selector):
    known = "by hand"

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def select(self, port: str) -> None:
        self._operator.tell(f"\nConnect the cable to {port}, and put a 50 ohm load on every other port.")
        confirm(self._operator, "Enter when it is connected, q quits:")


class _Switch(Selector):
    def __init__(self, spec: SwitchSpec) -> None:
        self._spec = spec

    def position(self, port: str) -> str:
        return self._spec.ports[port].position

    def _info(self, address: str, identity: str, profile: str, unverified: tuple[str, ...] = ()) -> InstrumentInfo:
        losses = (f"{name}: {' + '.join(piece.name for piece in port.loss)}" for name, port in self._spec.ports.items())
        measured = calibrations_of(piece for port in self._spec.ports.values() for piece in port.loss)
        return InstrumentInfo(address, identity, profile, tuple(losses), unverified=unverified, calibrations=measured)


class ProgramSwitch(_Switch):
    def __init__(self, spec: SwitchSpec) -> None:
        super().__init__(spec)
        assert spec.programs
        self._commands, self._runner = spec.programs.start, Runner(spec.programs)

    @property
    def info(self) -> InstrumentInfo:
        return self._info("", f"Local program,{self._commands[0][0]}", "program")

    def connect(self) -> None:
        for command in self._commands:
            for port in self._spec.ports:
                self._runner.arguments(command, {"position": self.position(port), "antenna": port})

    def select(self, port: str) -> None:
        for command in self._commands:
            self._runner.run(command, {"position": self.position(port), "antenna": port})
        Clock().sleep(self._spec.settle_s)


class ProfileSwitch(_Switch):
    def __init__(self, spec: SwitchSpec, connector: Connector) -> None:
        super().__init__(spec)
        assert spec.profile
        self._profile = spec.profile
        self._identity = ""
        self._moves: dict[str, list[Move]] = {}
        self.known = "sensed" if spec.profile.senses and spec.verify else "commanded"
        self.link = connector.equipment(spec.address, spec.timeout_s, spec.baud, spec.adapter)
        self.link.newline = spec.profile.newline

    @property
    def info(self) -> InstrumentInfo:
        return self._info(
            self._spec.address, self._identity.removeprefix("MN="), self._profile.id, self._profile.unverified
        )

    def connect(self) -> None:
        profile = self._profile
        link = self.link
        link.open()
        identity = ask_identity(link, profile.identify, lambda reply: matches(profile.identity, reply))
        if not matches(profile.identity, identity):
            fault = BenchError if self._identity else InputError
            raise fault(f"the switch at {link.name} answers {quoted(identity)}, which {profile.id} does not match.")
        with located(f"the switch at {link.name}"):
            for port in self._spec.ports:
                self._moves[port] = profile.moves_for(self.position(port), identity, verify=self._spec.verify)
        self._identity = identity
        for query, reply, message, _ in profile.refuse:
            try:
                state = link.query(query)
            except LinkError:  # an older model has no such state
                link.open()
                continue
            if re.fullmatch(reply, state, re.I):
                raise BenchError(f"the switch at {link.name}: {message}")
        if profile.errors:
            link.write("*CLS")

    def select(self, port: str) -> None:
        self.link.log = []
        for command in (command for move in self._moves[port] for command in move.select):
            if self._profile.accepted:
                if not re.fullmatch(self._profile.accepted, reply := self.link.query(command), re.I):
                    raise BenchError(
                        f"the switch at {self.link.name} refused {quoted(command)}: it answered {quoted(reply)}."
                    )
            elif command.endswith("?"):
                self.link.query(command)
            else:
                self.link.write(command)
        self.link.clock.sleep(self._spec.settle_s)
        self.confirm(port)

    def confirm(self, port: str) -> None:
        link = self.link
        for move in self._moves[port]:
            if not link.is_quiet():
                raise OutOfStepError(
                    f"the switch at {link.name} is out of step: it sent something that was not asked for."
                )
            reply = link.query(move.read)
            if _state_in(reply, move) != move.reply:
                raise self._not_at(move, port, reply)
        error = self._next_error()
        if error:
            raise BenchError(
                f"the switch at {link.name} reports {error} at {self.position(port)}, for {port}.{self._verify_hint()}"
            )

    def _next_error(self) -> str | None:
        if not self._profile.errors:
            return None
        return replies.queued_error(self.link.query(self._profile.errors))

    def _not_at(self, move: Move, port: str, reply: str) -> BenchError:
        message = (
            f"the switch at {self.link.name} is not at {move.position}, for {port}: "
            f"it answers {quoted(move.read)} with {quoted(reply)}."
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

    def close(self) -> None:
        self.link.close()


def _state_in(reply: str, move: Move) -> str:
    """Return one relay's state from a read-back, which may be a mask with a bit for each relay."""
    if move.bit and reply.isdecimal():
        bit_number = ord(move.bit) - ord("A")
        return str((int(reply) >> bit_number) & 1)
    return reply.lstrip("+")
