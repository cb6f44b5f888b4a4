"""Simulated Bluetooth controllers, keyed by HCI or by the 2-wire protocol."""

import math

from labrig.model.device import Mode
from labrig.virtual.firmware.base import Firmware, with_received_settings

_SLOT_US = 625
_MAXIMUM_POWER = 0x7F
_PHY_1M = 1
_PHY_NAMES = {1: "1M", 2: "2M", 3: "S8", 4: "S2"}
# Each PHY's air time in microseconds has a fixed part, and a part for each byte of payload.
_AIR_TIME_US = {1: (80, 8), 2: (44, 4), 3: (720, 64), 4: (462, 16)}
# A BR/EDR packet is sent as two numbers: 1 for basic rate or 0 for EDR, and the code of its type.
_CLASSIC_PACKETS = {
    (1, 4): "DH1",
    (1, 11): "DH3",
    (1, 15): "DH5",
    (0, 4): "2-DH1",
    (0, 10): "2-DH3",
    (0, 14): "2-DH5",
    (0, 8): "3-DH1",
    (0, 11): "3-DH3",
    (0, 15): "3-DH5",
}

# These are HCI's opcodes, and the number of bytes in the parameters of each command that starts a test.
_RESET = 0x0C03
_LE_TEST_END = 0x201F
_LE_TX_TEST_V1 = 0x201E
_LE_TX_TEST_V2 = 0x2034
_LE_TX_TEST_V4 = 0x207B
_INFINEON_TX_TEST = 0xFC51
_PARAMETER_LENGTHS = {_LE_TX_TEST_V1: 3, _LE_TX_TEST_V2: 4, _LE_TX_TEST_V4: 10, _INFINEON_TX_TEST: 16}

# These are HCI's status codes.
_SUCCESS = 0x00
_UNKNOWN_COMMAND = 0x01
_DISALLOWED = 0x0C
_UNSUPPORTED_VALUE = 0x11
_INVALID_PARAMETERS = 0x12

# These are the 2-wire protocol's commands, the controls of its setup command, and its replies.
_DTM_SETUP = 0
_DTM_TRANSMIT = 2
_DTM_END = 3
_SETUP_RESET = 0
_SETUP_UPPER_LENGTH = 1
_SETUP_PHY = 2
_SETUP_POWER = 9
_DTM_SUCCESS = 0x0000
_DTM_ERROR = 0x0001
_DTM_AT_MAXIMUM = 0x0400
_DTM_PACKET_REPORT = 0x8000


class _LeFirmware(Firmware):
    """Runs LE transmitter tests, at the last power that was asked for."""

    _power_dbm: int | None = None  # None is the maximum, at which the declared mode decides the power.

    def _set_power(self, byte: int) -> None:
        self._power_dbm = None if byte == _MAXIMUM_POWER else int.from_bytes([byte], signed=True)

    def _start_le_test(self, channel: int, length: int, phy: int) -> bool:
        """Key the declared mode that has this channel and PHY. Return whether there is one."""
        phy_name = _PHY_NAMES.get(phy, "none")
        point = self._find_point("ble", channel, lambda mode: _declared_phy(mode).endswith(phy_name))
        if point is None:
            return False
        if self._power_dbm is not None:
            point = with_received_settings(point, power=f"{self._power_dbm} dBm")
        fixed_us, per_byte_us = _AIR_TIME_US[phy]
        air_time_us = fixed_us + per_byte_us * length
        period_us = _SLOT_US * math.ceil((air_time_us + 249) / _SLOT_US)
        self.dut.key(self, point, duty=air_time_us / period_us, length_s=air_time_us / 1e6)
        return True


def _declared_phy(mode: Mode) -> str:
    return str(mode.settings.get("phy", "1M")).upper().replace("=", "")


class HciFirmware(_LeFirmware):
    """A controller on HCI, with Infineon's BR/EDR test. It keeps the last power until it is reset."""

    banner = bytes.fromhex("04 0E 03 01 00 00")

    def frame(self, data: bytes) -> int:
        """Return the length of the first complete command, or 0."""
        header_length = 4
        if len(data) < header_length:
            return 0
        length = header_length + data[3]
        return length if len(data) >= length else 0

    def respond(self, packet: bytes) -> bytes:
        """Obey a command, and return its Command Complete event."""
        opcode_bytes = packet[1:3]
        opcode = int.from_bytes(opcode_bytes, "little")
        result = bytes([self._obey(opcode, packet[4:])])
        if opcode == _LE_TEST_END:
            result += b"\0\0"  # This is the number of packets that were received.
        return bytes([0x04, 0x0E, 3 + len(result), 1]) + opcode_bytes + result

    def _obey(self, opcode: int, parameters: bytes) -> int:
        """Obey a command, and return its status."""
        if opcode == _RESET:
            self._power_dbm = None
            self.dut.unkey(self)
            return _SUCCESS
        if opcode == _LE_TEST_END:
            was_running = self.dut.unkey(self)
            return _SUCCESS if was_running else _DISALLOWED
        if opcode not in _PARAMETER_LENGTHS:
            return _UNKNOWN_COMMAND
        if len(parameters) != _PARAMETER_LENGTHS[opcode]:
            return _INVALID_PARAMETERS
        if self.running:
            return _DISALLOWED
        if opcode == _INFINEON_TX_TEST:
            return self._obey_classic_test(parameters)
        return self._obey_le_test(opcode, parameters)

    def _obey_le_test(self, opcode: int, parameters: bytes) -> int:
        if opcode == _LE_TX_TEST_V4:
            self._set_power(parameters[9])
        phy = _PHY_1M if opcode == _LE_TX_TEST_V1 else parameters[3]
        has_started = self._start_le_test(channel=parameters[0], length=parameters[1], phy=phy)
        return _SUCCESS if has_started else _UNSUPPORTED_VALUE

    def _obey_classic_test(self, parameters: bytes) -> int:
        channel = parameters[7]
        packet = _CLASSIC_PACKETS.get((parameters[9], parameters[10]))
        point = self._find_point("bt-classic", channel, lambda mode: str(mode.settings.get("packet")).upper() == packet)
        if packet is None or point is None:
            return _INVALID_PARAMETERS
        slots = int(packet[-1])
        air_time_us = _SLOT_US * slots - 250
        period_us = _SLOT_US * (slots + 1)  # One slot is left for the other side's reply.
        self.dut.key(self, point, duty=air_time_us / period_us, length_s=air_time_us / 1e6)
        return _SUCCESS


class DtmFirmware(_LeFirmware):
    """A controller on the 2-wire UART. As in Nordic's firmware, the reset word leaves the power alone."""

    banner = b"\0"  # The line drops while the DUT restarts.
    maximum_dbm = 8
    _phy = _PHY_1M
    _upper_length = 0

    def frame(self, data: bytes) -> int:
        """Return the length of the first complete word, or 0."""
        return 2 if len(data) >= 2 else 0

    def respond(self, word: bytes) -> bytes:
        """Obey a word, and return the word that answers it."""
        command = word[0] >> 6
        field = word[0] & 0x3F
        return self._obey(command, field, parameter=word[1]).to_bytes(2)

    def _obey(self, command: int, field: int, parameter: int) -> int:
        if command == _DTM_END:
            was_running = self.dut.unkey(self)
            return _DTM_PACKET_REPORT if was_running else _DTM_ERROR
        if command == _DTM_TRANSMIT:
            if self.running:
                return _DTM_ERROR
            length = (self._upper_length << 6) | (parameter >> 2)
            has_started = self._start_le_test(channel=field, length=length, phy=self._phy)
            return _DTM_SUCCESS if has_started else _DTM_ERROR
        self.dut.unkey(self)  # Any other word ends a test.
        return self._set_up(field, parameter) if command == _DTM_SETUP else _DTM_ERROR

    def _set_up(self, control: int, parameter: int) -> int:
        if control == _SETUP_RESET:
            self._phy = _PHY_1M
            self._upper_length = 0
        elif control == _SETUP_UPPER_LENGTH:
            self._upper_length = parameter >> 2
        elif control == _SETUP_PHY:
            self._phy = parameter >> 2
        elif control == _SETUP_POWER:
            self._set_power(parameter)
            if parameter == _MAXIMUM_POWER:
                return _DTM_AT_MAXIMUM | (self.maximum_dbm << 1)
            return parameter << 1
        else:
            return _DTM_ERROR
        return _DTM_SUCCESS
