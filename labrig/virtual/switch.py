"""A simulated RF switch. Its YAML gives the commands as patterns, and this module has the relays and their leakage."""

import re
from collections.abc import Sequence

from labrig.errors import InputError
from labrig.virtual.definitions import definition

_ISOLATION_DB = 60.0


class VirtualSwitch:
    """Connects one of the DUT's ports to the instruments. The first port is connected at the start.

    Attributes:
        profile: The id of the profile that drives this switch.
        stuck: A fault: the relays no longer move. They read back as moved, unless the switch senses their position.
    """

    def __init__(self, family: str, ports: Sequence[str], *, stuck: bool = False) -> None:
        self._described = definition(f"switch/{family}")
        if len(ports) > int(self._described["ports"]):
            raise InputError(f"the simulated {family} has {self._described['ports']} ports. Choose another switch.")
        self.profile: str = self._described["profile"]
        self.stuck = stuck
        self._port_numbers = {port: number for number, port in enumerate(ports, 1)}
        # These two hold the state of each relay: as it was commanded, and as it really is.
        self._commanded: dict[str, str] = {}
        self._actual = dict([self._wired(1)])
        self._is_sensing = False
        self._errors: list[str] = []

    def position(self, port: str) -> str:
        """Return the position that connects a port, as a bench file writes it."""
        wiring = self._described["wiring"]
        port_number = self._port_numbers[port]
        parts = []
        if "others" in wiring:
            other_numbers = [number for number in self._port_numbers.values() if number != port_number]
            parts = [wiring["others"].format(n=number) for number in other_numbers]
        parts.append(wiring["position"].format(n=port_number))
        return ", ".join(parts)

    def loss_db(self, port: str) -> float:
        """Return the loss of a port's path through the switch. Each port has a different one."""
        return 0.5 + 0.25 * self._port_numbers[port]

    def coupling_db(self, port: str) -> float:
        """Return the loss from a port to the instruments, with the relays as they now are."""
        relay, state = self._wired(self._port_numbers[port])
        is_connected = self._actual.get(relay) == state
        return self.loss_db(port) if is_connected else _ISOLATION_DB

    def frame(self, data: bytes) -> int:
        """Return the length of the first complete message, or 0."""
        return data.find(b"\n") + 1

    def respond(self, message: bytes) -> bytes:
        """Obey a message, and return the reply if it has one."""
        line = message.decode(errors="replace").strip().upper().lstrip(":")
        answer = self._answer_to(line)
        if answer is None:
            return b""
        reply: str = self._described["reply"].format(answer)
        return reply.encode()

    def _wired(self, port_number: int) -> tuple[str, str]:
        """Return the relay that connects a port, and the state in which it does."""
        wiring = self._described["wiring"]
        relay = wiring["relay"].format(n=port_number, i=port_number - 1)
        state = wiring["state"].format(n=port_number, i=port_number - 1)
        return relay, state

    def _answer_to(self, line: str) -> str | None:
        for command in self._described["commands"]:
            found = re.fullmatch(command["q"], line)
            if found:
                values = {"state": command.get("state", ""), **found.groupdict()}
                return self._obey(command, values)
        self._errors.append('-113,"Undefined header"')
        answer_to_unknown: str | None = self._described.get("unknown")
        return answer_to_unknown

    def _obey(self, command: dict[str, str], values: dict[str, str]) -> str | None:
        """Do what the YAML says that a command does, and return its answer. `values` has the relay and the state."""
        reported = self._actual if self._is_sensing else self._commanded
        match command.get("does"):
            case "move":
                self._move(values["relay"], values["state"])
            case "sense":
                self._is_sensing = True
            case "stop-sensing":
                self._is_sensing = False
            case "clear":
                self._errors.clear()
            case "error":
                return self._errors.pop(0) if self._errors else command["r"]
            case "state":
                return reported.get(values["relay"], "0")
            case "holds":
                return "1" if reported.get(values["relay"]) == values["state"] else "0"
            case "mask":
                return str(_bit_mask(reported))
        return command.get("r")

    def _move(self, relay: str, state: str) -> None:
        self._commanded[relay] = state
        if not self.stuck:
            self._actual[relay] = state
        elif self._is_sensing and self._actual.get(relay, "open") != state:
            self._errors.append('+601,"Channel verification failed"')


def _bit_mask(states: dict[str, str]) -> int:
    """Return the states of the relays A, B, ... as one number, with A as its lowest bit."""
    return sum(int(state) << (ord(relay) - ord("A")) for relay, state in states.items())
