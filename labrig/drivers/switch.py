"""The ways of bringing one of the DUT's ports to the instrument: a switch, a local program, or the operator."""

import re
import time
from abc import ABC, abstractmethod

from labrig.drivers import replies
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
        time.sleep(self._spec.settle_s)


class ProfileSwitch(_Switch):
    def __init__(self, spec: SwitchSpec, connector: Connector) -> None:
        super().__init__(spec)
        assert spec.profile
        self._profile, self._identity = spec.profile, ""
        self._moves: dict[str, list[Move]] = {}
        self.known = "sensed" if spec.profile.senses else "commanded"
        self.link = connector.equipment(spec.address, spec.timeout_s)
        self.link.newline = spec.profile.newline

    @property
    def info(self) -> InstrumentInfo:
        return self._info(
            self._spec.address, self._identity.removeprefix("MN="), self._profile.id, self._profile.unverified
        )

    def connect(self) -> None:
        profile, link = self._profile, self.link
        link.open()
        identity = ask_identity(link, profile.identify, lambda reply: matches(profile.identity, reply))
        if not matches(profile.identity, identity):
            fault = BenchError if self._identity else InputError
            raise fault(f"the switch at {link.name} answers {quoted(identity)}, which {profile.id} does not match.")
        with located(f"the switch at {link.name}"):
            self._moves = {port: profile.moves_for(self.position(port), identity) for port in self._spec.ports}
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
            state = reply = link.query(move.read)
            if move.bit and reply.isdecimal():
                state = str(int(reply) >> (ord(move.bit) - ord("A")) & 1)
            if state.lstrip("+") != move.reply:
                raise BenchError(
                    f"the switch at {link.name} is not at {move.position}, for {port}: "
                    f"it answers {quoted(move.read)} with {quoted(reply)}. Check the relay."
                )
        if self._profile.errors and (error := replies.queued_error(link.query(self._profile.errors))):
            raise BenchError(f"the switch at {link.name} reports {error} at {self.position(port)}, for {port}.")

    def close(self) -> None:
        self.link.close()
