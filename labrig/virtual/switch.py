"""A simulated RF switch. Its YAML gives the commands as patterns; the relays and their leakage are here."""

import re
from collections.abc import Sequence

from labrig.errors import InputError
from labrig.files.bundled import bundled
from labrig.virtual.instrument import definition

ISOLATION_DB = 60.0


class VirtualSwitch:
    """Stuck relays stay as the first port left them, and read back as moved unless the switch senses them."""

    def __init__(self, family: str, ports: Sequence[str], *, stuck: bool = False) -> None:
        self._described = definition(bundled("sim") / "switch" / f"{family}.yaml")
        if len(ports) > int(self._described["ports"]):
            raise InputError(f"the simulated {family} has {self._described['ports']} ports. Choose another switch.")
        self.profile: str = self._described["profile"]
        self.stuck, self._numbers = stuck, {port: number for number, port in enumerate(ports, 1)}
        self._commanded: dict[str, str] = {}
        self._actual = dict([self._wired(1)])
        self._sensing, self._errors = False, list[str]()

    def _wired(self, number: int) -> tuple[str, str]:
        """The relay, and the state of it, that connect a port."""
        relay, state = (self._described["wiring"][key].format(n=number, i=number - 1) for key in ("relay", "state"))
        return relay, state

    def position(self, port: str) -> str:
        """As a bench file writes it."""
        own, wiring = self._numbers[port], self._described["wiring"]
        others = [wiring["others"].format(n=n) for n in self._numbers.values() if n != own and "others" in wiring]
        return ", ".join([*others, wiring["position"].format(n=own)])

    def loss_db(self, port: str) -> float:
        return 0.5 + 0.25 * self._numbers[port]

    def coupling_db(self, port: str) -> float:
        relay, state = self._wired(self._numbers[port])
        return self.loss_db(port) if self._actual.get(relay) == state else ISOLATION_DB

    def frame(self, data: bytes) -> int:
        return data.find(b"\n") + 1

    def respond(self, message: bytes) -> bytes:
        reply = self._run(message.decode(errors="replace").strip().upper().lstrip(":"))
        return b"" if reply is None else (self._described["reply"].format(reply)).encode()

    def _run(self, line: str) -> str | None:
        for command in self._described["commands"]:
            if found := re.fullmatch(command["q"], line):
                return self._obey(command, {"state": command.get("state", ""), **found.groupdict()})
        self._errors.append('-113,"Undefined header"')
        unknown: str | None = self._described.get("unknown")
        return unknown

    def _obey(self, command: dict[str, str], values: dict[str, str]) -> str | None:
        shown = self._actual if self._sensing else self._commanded
        match command.get("does"):
            case "move":
                self._commanded[values["relay"]] = values["state"]
                if not self.stuck:
                    self._actual[values["relay"]] = values["state"]
                elif self._sensing and self._actual.get(values["relay"], "open") != values["state"]:
                    self._errors.append('+601,"Channel verification failed"')
            case "sense":
                self._sensing = True
            case "stop-sensing":
                self._sensing = False
            case "clear":
                self._errors.clear()
            case "error":
                return self._errors.pop(0) if self._errors else command["r"]
            case "state":
                return shown.get(values["relay"], "0")
            case "holds":
                return str(int(shown.get(values["relay"]) == values["state"]))
            case "mask":
                return str(sum(int(state) << (ord(relay) - ord("A")) for relay, state in shown.items()))
        return command.get("r")
