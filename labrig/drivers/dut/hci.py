"""HCI over UART (H4): LE Direct Test Mode, and Infineon's BR/EDR transmit test."""

import re
import struct
from collections.abc import Sequence

from labrig.drivers.dut.control import Commands, PortControl
from labrig.drivers.dut.le_test import MAXIMUM_POWER, le_packet, own_settings
from labrig.errors import BenchError, RefusalError
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.section import choice, whole_number

_RESET, _TEST_END, _INFINEON_TX_TEST = 0x0C03, 0x201F, 0xFC51
_TX_TEST_V1, _TX_TEST_V2, _TX_TEST_V4 = 0x201E, 0x2034, 0x207B
_COMMAND_COMPLETE, _COMMAND_STATUS, _HARDWARE_ERROR = 0x0E, 0x0F, 0x10
_DISALLOWED = 0x0C
_MOST_UNASKED = 1000
_STATUS = {
    0x01: "unknown command",
    0x03: "hardware failure",
    0x07: "out of memory",
    0x0C: "disallowed",
    0x11: "unsupported feature or value",
    0x12: "invalid parameters",
    0x1F: "unspecified error",
    0x3A: "busy",
}
# Basic rate or not, the packet type's code, and its longest payload.
INFINEON_PACKETS = {
    "DH1": (1, 4, 27),
    "DH3": (1, 11, 183),
    "DH5": (1, 15, 339),
    "2-DH1": (0, 4, 54),
    "2-DH3": (0, 10, 367),
    "2-DH5": (0, 14, 679),
    "3-DH1": (0, 8, 83),
    "3-DH3": (0, 11, 552),
    "3-DH5": (0, 15, 1021),
}
_TEST_ADDRESS = bytes.fromhex("665544332211")


def command(opcode: int, parameters: bytes = b"") -> bytes:
    return struct.pack("<BHB", 1, opcode, len(parameters)) + parameters


def le_start(point: Point, default_dbm: int | None = None) -> bytes:
    """The oldest version of the command that can say it, since every controller knows that one."""
    packet = le_packet(point.mode)
    packet = packet._replace(power_dbm=default_dbm) if packet.power_dbm is None else packet
    common = bytes([point.channel or 0, packet.length, packet.payload])
    if packet.power_dbm is not None:
        no_tone_extension = bytes([0, 0, 2, 0, 1])
        return command(
            _TX_TEST_V4, common + bytes([packet.phy]) + no_tone_extension + struct.pack("b", packet.power_dbm)
        )
    return command(_TX_TEST_V1, common) if packet.phy == 1 else command(_TX_TEST_V2, common + bytes([packet.phy]))


def infineon_start(point: Point) -> bytes:
    settings = own_settings(point.mode, ("packet", "length", "power_index"))
    basic_rate, code, longest = INFINEON_PACKETS[settings.require("packet", choice(INFINEON_PACKETS), '"DH5"')]
    length = settings.get_or("length", whole_number(0, longest), longest)
    single_frequency, prbs9, by_index = 1, 4, 9
    fields = (single_frequency, point.channel, prbs9, basic_rate, code, length, by_index, 0)
    index = settings.get_or("power_index", whole_number(0, 255), 0)
    return command(_INFINEON_TX_TEST, _TEST_ADDRESS + struct.pack("<5BH3B", *fields, index))


class HciControl(PortControl):
    _default_dbm: int | None = None

    @property
    def _is_le(self) -> bool:
        return self.keying.kind == "ble"

    def _start_command(self, point: Point) -> bytes:
        return le_start(point, self._default_dbm) if self._is_le else infineon_start(point)

    def check(self, point: Point) -> None:
        super().check(point)
        self._start_command(point)

    def commands(self, point: Point) -> Commands:
        return (self._start_command(point).hex(),)

    def sends(self, setting: str) -> bool:
        return setting == ("power" if self._is_le else "power_index")

    def set_modes(self, modes: Sequence[Mode]) -> None:
        """A mode that asks for no power might keep another's."""
        if any("power" in mode.settings or (mode.adjust and mode.adjust.setting == "power") for mode in modes):
            self._default_dbm = MAXIMUM_POWER

    def packets(self, point: Point) -> tuple[float, float] | None:
        return le_packet(point.mode).timing if self._is_le else None

    def silence(self, point: Point) -> None:
        """Two exchanges, because a DUT that is running late can answer one with an older reply."""
        self._link.open()
        self._send(command(_TEST_END if self._is_le else _RESET), tolerate=_DISALLOWED if self._is_le else 0)
        self._send(command(_RESET))

    def start(self, point: Point) -> None:
        self._link.pending()  # a restart between two points loses nothing
        self._require_harmless(self._send(self._start_command(point)))

    def stop(self, point: Point) -> None:
        unasked: list[bytes] = []
        while len(unasked) < _MOST_UNASKED and self._link.has_unread():
            unasked.append(self._event())
        self._require_harmless(unasked)
        self._require_harmless(self._send(command(_TEST_END if self._is_le else _RESET)))

    def _require_harmless(self, events: list[bytes]) -> None:
        """A controller that restarts may announce it, as the completion of no command."""
        for shown in (event.hex(" ").upper() for event in events):
            if not any(re.search(known, shown, re.IGNORECASE) for known in self.keying.harmless):
                raise self._unasked(shown)

    def _event(self) -> bytes:
        link = self._link
        head = link.read(1)
        if head != b"\x04":
            raise BenchError(
                f"{link.name} sent {head.hex().upper()}, which starts no HCI event. Check its supply and baud rate."
            )
        head += link.read(2)
        if head[1] == _HARDWARE_ERROR:
            raise BenchError(f"{link.name} reports a hardware error. Power-cycle it.")
        return head + link.read(head[2])

    def _send(self, packet: bytes, tolerate: int = 0) -> list[bytes]:
        """Returns the events that came before its own."""
        sent, others = packet.hex(" ").upper(), []
        self._link.send(packet, sent)
        while (status := _status_in(event := self._event(), packet[1:3])) is None:
            others += [] if event[1] == _COMMAND_STATUS and event[5:7] == packet[1:3] else [event]
        if status not in (0, tolerate):
            raise RefusalError(f"{self._link.name} refused {sent}: {_STATUS.get(status, 'an error')} (0x{status:02X}).")
        return others


def _status_in(event: bytes, opcode: bytes) -> int | None:
    """The outcome of the command, if this event gives it."""
    if event[1] == _COMMAND_COMPLETE and event[4:6] == opcode and len(event) > 6:
        return event[6]
    return event[3] or None if event[1] == _COMMAND_STATUS and event[5:7] == opcode else None
