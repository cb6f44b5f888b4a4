"""HCI over UART (H4): LE Direct Test Mode, and Infineon's BR/EDR transmit test."""

import struct

from labrig.drivers.dut.control import PortControl
from labrig.drivers.dut.le_test import le_packet, own_settings
from labrig.errors import BenchError, RefusalError
from labrig.model.plan import Point
from labrig.model.section import choice, whole

_RESET, _TEST_END, _INFINEON_TX_TEST = 0x0C03, 0x201F, 0xFC51
_TX_TEST_V1, _TX_TEST_V2, _TX_TEST_V4 = 0x201E, 0x2034, 0x207B
_COMMAND_COMPLETE, _COMMAND_STATUS, _HARDWARE_ERROR = 0x0E, 0x0F, 0x10
_DISALLOWED = 0x0C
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


def le_start(point: Point) -> bytes:
    """The oldest version of the command that can say it, since every controller knows that one."""
    packet = le_packet(point.mode)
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
    length = settings.get_or("length", whole(0, longest), longest)
    single_frequency, prbs9, by_index = 1, 4, 9
    fields = (single_frequency, point.channel, prbs9, basic_rate, code, length, by_index, 0)
    index = settings.get_or("power_index", whole(0, 255), 0)
    return command(_INFINEON_TX_TEST, _TEST_ADDRESS + struct.pack("<5BH3B", *fields, index))


class HciControl(PortControl):
    @property
    def _is_le(self) -> bool:
        return self.keying.kind == "ble"

    def _start_command(self, point: Point) -> bytes:
        return le_start(point) if self._is_le else infineon_start(point)

    def check(self, point: Point) -> None:
        super().check(point)
        self._start_command(point)

    def duty(self, point: Point) -> float | None:
        return le_packet(point.mode).duty if self._is_le else None

    def silence(self, point: Point) -> None:
        """Two exchanges, because a DUT that is running late can answer one with an older reply."""
        self._link.open()
        self._send(command(_TEST_END if self._is_le else _RESET), tolerate=_DISALLOWED if self._is_le else 0)
        self._send(command(_RESET))

    def start(self, point: Point) -> None:
        self._send(self._start_command(point))

    def stop(self, point: Point) -> None:
        self._send(command(_TEST_END if self._is_le else _RESET))

    def _send(self, packet: bytes, tolerate: int = 0) -> None:
        link, sent = self._link, packet.hex(" ").upper()
        link.send(packet, sent)
        while True:
            indicator, event, length = link.read(3)
            if indicator != 0x04:
                raise BenchError(f"{link.name} answered {sent} with no HCI event. Check the baud rate.")
            body = link.read(length)
            if event == _HARDWARE_ERROR:
                raise BenchError(f"{link.name} reports a hardware error. Power-cycle it.")
            if event == _COMMAND_COMPLETE and body[1:3] == packet[1:3] and length > 3:
                status = body[3]
                break
            if event == _COMMAND_STATUS and body[2:4] == packet[1:3] and body[0]:
                status = body[0]
                break
        if status not in (0, tolerate):
            meaning = _STATUS.get(status, "an error")
            raise RefusalError(f"{link.name} refused {sent}: {meaning} (0x{status:02X}).")
