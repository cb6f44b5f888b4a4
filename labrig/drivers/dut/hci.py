"""Keys the DUT by HCI over UART (H4): LE Direct Test Mode, and Infineon's BR/EDR transmit test."""

import re
import struct
from collections.abc import Sequence
from typing import NamedTuple

from labrig.drivers.dut.control import Commands, PortControl
from labrig.drivers.dut.le_test import MAXIMUM_POWER, PHYS, checked_settings, le_packet
from labrig.errors import BenchError, RefusalError
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.section import choice, whole_number

# The first byte of a packet gives its type.
_COMMAND_PACKET = 0x01
_EVENT_PACKET = 0x04

# These are the opcodes of commands.
_RESET = 0x0C03
_LE_TX_TEST_V1 = 0x201E
_LE_TX_TEST_V2 = 0x2034
_LE_TX_TEST_V4 = 0x207B
_LE_TEST_END = 0x201F
_INFINEON_TX_TEST = 0xFC51

# These are the codes of events.
_COMMAND_COMPLETE = 0x0E
_COMMAND_STATUS = 0x0F
_HARDWARE_ERROR = 0x10

_SUCCESS = 0x00
_DISALLOWED = 0x0C
_STATUS_NAMES = {
    0x01: "unknown command",
    0x03: "hardware failure",
    0x07: "out of memory",
    0x0C: "disallowed",
    0x11: "unsupported feature or value",
    0x12: "invalid parameters",
    0x1F: "unspecified error",
    0x3A: "busy",
}

_MOST_UNASKED_EVENTS = 1000
_NO_TONE_EXTENSION = bytes([0, 0, 2, 0, 1])


class _ClassicPacket(NamedTuple):
    is_basic_rate: bool
    code: int
    longest_payload: int


_INFINEON_PACKETS = {
    "DH1": _ClassicPacket(True, 4, 27),
    "DH3": _ClassicPacket(True, 11, 183),
    "DH5": _ClassicPacket(True, 15, 339),
    "2-DH1": _ClassicPacket(False, 4, 54),
    "2-DH3": _ClassicPacket(False, 10, 367),
    "2-DH5": _ClassicPacket(False, 14, 679),
    "3-DH1": _ClassicPacket(False, 8, 83),
    "3-DH3": _ClassicPacket(False, 11, 552),
    "3-DH5": _ClassicPacket(False, 15, 1021),
}
_INFINEON_TEST_ADDRESS = bytes.fromhex("665544332211")
_INFINEON_SINGLE_FREQUENCY = 1
_INFINEON_PRBS9 = 4
_INFINEON_POWER_BY_INDEX = 9


def _command(opcode: int, parameters: bytes = b"") -> bytes:
    return struct.pack("<BHB", _COMMAND_PACKET, opcode, len(parameters)) + parameters


def le_start(point: Point, default_dbm: int | None = None) -> bytes:
    """Return the command that starts an LE transmitter test.

    It is the oldest version of the command that can express the point, because more controllers know that one.

    Args:
        point: The point to key.
        default_dbm: The power to ask for if the mode names none. With None, the DUT's power is left as it is.
    """
    packet = le_packet(point.mode)
    power_dbm = default_dbm if packet.power_dbm is None else packet.power_dbm
    parameters = bytes([point.channel or 0, packet.length, packet.payload])
    if power_dbm is None and packet.phy == PHYS["1M"]:
        return _command(_LE_TX_TEST_V1, parameters)
    parameters += bytes([packet.phy])
    if power_dbm is None:
        return _command(_LE_TX_TEST_V2, parameters)
    parameters += _NO_TONE_EXTENSION + struct.pack("b", power_dbm)
    return _command(_LE_TX_TEST_V4, parameters)


def infineon_start(point: Point) -> bytes:
    """Return Infineon's vendor command that starts a BR/EDR transmitter test."""
    settings = checked_settings(point.mode, ("packet", "length", "power_index"))
    packet_name = settings.require("packet", choice(_INFINEON_PACKETS), '"DH5"')
    packet = _INFINEON_PACKETS[packet_name]
    length = settings.get_or("length", whole_number(0, packet.longest_payload), packet.longest_payload)
    power_index = settings.get_or("power_index", whole_number(0, 255), 0)
    unused_power_dbm = 0
    parameters = struct.pack(
        "<5BH3B",
        _INFINEON_SINGLE_FREQUENCY,
        point.channel,
        _INFINEON_PRBS9,
        packet.is_basic_rate,
        packet.code,
        length,
        _INFINEON_POWER_BY_INDEX,
        unused_power_dbm,
        power_index,
    )
    return _command(_INFINEON_TX_TEST, _INFINEON_TEST_ADDRESS + parameters)


class HciControl(PortControl):
    """Keys a BLE or BR/EDR radio by HCI commands."""

    _default_dbm: int | None = None

    def check(self, point: Point) -> None:
        """Raise InputError if no command can express this point."""
        super().check(point)
        self._start_command(point)

    def commands(self, point: Point) -> Commands:
        """Return the one command that keys a point, in hexadecimal."""
        return (self._start_command(point).hex(),)

    def sends(self, setting: str) -> bool:
        """Return whether this is the setting that the start command sends as the power."""
        power_setting = "power" if self._is_le else "power_index"
        return setting == power_setting

    def set_modes(self, modes: Sequence[Mode]) -> None:
        """Ask for the maximum power by default if any mode sets a power, because the DUT might keep that one."""
        if any(map(_sets_power, modes)):
            self._default_dbm = MAXIMUM_POWER

    def packets(self, point: Point) -> tuple[float, float] | None:
        """Return the LE test packets' duty cycle and their period in seconds, or None for BR/EDR."""
        return le_packet(point.mode).timing if self._is_le else None

    def silence(self, point: Point) -> None:
        """Connect afresh, end any test, and reset the DUT."""
        self._link.open()
        # There are two exchanges, because a DUT that is running late can answer one with an older reply.
        status_if_idle = _DISALLOWED if self._is_le else _SUCCESS
        self._exchange(self._stop_command(), tolerated_status=status_if_idle)
        self._exchange(_command(_RESET))

    def start(self, point: Point) -> None:
        """Start the transmitter test."""
        self._link.pending()  # A restart between two points loses nothing, so what it sent is dropped.
        unasked = self._exchange(self._start_command(point))
        self._require_harmless(unasked)

    def stop(self, point: Point) -> None:
        """End the test. Raise UnaskedError if the DUT may have restarted since the start."""
        unasked: list[bytes] = []
        while len(unasked) < _MOST_UNASKED_EVENTS and self._link.has_unread():
            unasked.append(self._read_event())
        self._require_harmless(unasked)
        unasked = self._exchange(self._stop_command())
        self._require_harmless(unasked)

    @property
    def _is_le(self) -> bool:
        return self.keying.kind == "ble"

    def _start_command(self, point: Point) -> bytes:
        return le_start(point, self._default_dbm) if self._is_le else infineon_start(point)

    def _stop_command(self) -> bytes:
        return _command(_LE_TEST_END if self._is_le else _RESET)

    def _require_harmless(self, events: list[bytes]) -> None:
        """Raise UnaskedError for an event that matches no `harmless` pattern.

        A controller that restarts may announce it with a Command Complete event that names no command.
        """
        for event in events:
            shown = event.hex(" ").upper()
            if not any(re.search(pattern, shown, re.IGNORECASE) for pattern in self.keying.harmless):
                raise self._unasked_error(shown)

    def _read_event(self) -> bytes:
        link = self._link
        packet_type = link.read(1)
        if packet_type[0] != _EVENT_PACKET:
            raise BenchError(
                f"{link.name} sent {packet_type.hex().upper()}, which is not the start of an HCI event. "
                "Check its supply and baud rate."
            )
        header = link.read(2)
        event_code, length = header
        if event_code == _HARDWARE_ERROR:
            raise BenchError(f"{link.name} reports a hardware error. Power-cycle it.")
        return packet_type + header + link.read(length)

    def _exchange(self, command: bytes, tolerated_status: int = _SUCCESS) -> list[bytes]:
        """Send a command and wait for its outcome. Return the unasked events that came before that."""
        shown = command.hex(" ").upper()
        opcode = command[1:3]
        self._link.send(command, shown)
        unasked = []
        status = None
        while status is None:
            event = self._read_event()
            if _is_completion_of(event, opcode):
                status = event[6]
            elif not _is_status_of(event, opcode):
                unasked.append(event)
            elif event[3] != _SUCCESS:  # Here a success only says that the command has begun.
                status = event[3]
        if status not in (_SUCCESS, tolerated_status):
            cause = _STATUS_NAMES.get(status, "an error")
            raise RefusalError(f"{self._link.name} refused {shown}: {cause} (0x{status:02X}).")
        return unasked


def _sets_power(mode: Mode) -> bool:
    adjusts_power = mode.adjust is not None and mode.adjust.setting == "power"
    return "power" in mode.settings or adjusts_power


def _is_completion_of(event: bytes, opcode: bytes) -> bool:
    """Return whether this is a command's Command Complete event, with the status in its byte 6."""
    return event[1] == _COMMAND_COMPLETE and event[4:6] == opcode and len(event) > 6


def _is_status_of(event: bytes, opcode: bytes) -> bool:
    """Return whether this is a command's Command Status event, with the status in its byte 3."""
    return event[1] == _COMMAND_STATUS and event[5:7] == opcode
