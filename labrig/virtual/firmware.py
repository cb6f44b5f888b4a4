"""The simulated DUT's test firmware. As on real parts, a start during a test is refused and the old one stays on.

These decode the wire on their own and share no table with the controls, so a mistake cannot cancel out.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from labrig.model.device import Mode, Setting
from labrig.model.plan import Point, points_at
from labrig.model.units import plain
from labrig.virtual.dut import VirtualDut

_PHY_NAMES = {1: "1M", 2: "2M", 3: "S8", 4: "S2"}
_PACKETS = {(1, 4): "DH1", (1, 11): "DH3", (1, 15): "DH5", (0, 4): "2-DH1", (0, 10): "2-DH3", (0, 14): "2-DH5"}
_PACKETS |= {(0, 8): "3-DH1", (0, 11): "3-DH3", (0, 15): "3-DH5"}


def _as_sent(point: Point, **settings: Setting) -> Point:
    """It is what came down the wire that sets the power, not what the device file meant."""
    return point._replace(mode=replace(point.mode, settings={**point.mode.settings, **settings}))


def _level(byte: int) -> int | None:
    """In dBm; None for the maximum."""
    return None if byte == 0x7F else int.from_bytes([byte], signed=True)


class Firmware:
    banner = b""

    def __init__(self, dut: VirtualDut) -> None:
        self.dut = dut
        self.say: Callable[[bytes], object] = len  # the server puts its connection here
        dut.on_restart.append(self._restart)

    def _restart(self) -> None:
        with suppress(OSError):
            self.say(self.banner)

    @property
    def running(self) -> bool:
        return self.dut.is_keyed_by(self)

    def _find(self, kind: str, channel: int, fits: Callable[[Mode], bool]) -> Point | None:
        """The first declared mode that fits what came down the wire."""
        modes = (mode for mode in self.dut.device.modes if mode.kind == kind and fits(mode))
        points = (points_at(mode, frequency)[0] for mode in modes for frequency in mode.channels_mhz)
        return next((point for point in points if point.channel == channel), None)

    def _start_le(self, channel: int, length: int, phy: int, power_dbm: int | None) -> bool:
        name = _PHY_NAMES.get(phy, "none")
        point = self._find(
            "ble", channel, lambda m: str(m.settings.get("phy", "1M")).upper().replace("=", "").endswith(name)
        )
        if point:
            air_us = {1: 80 + 8 * length, 2: 44 + 4 * length, 3: 720 + 64 * length, 4: 462 + 16 * length}[phy]
            point = point if power_dbm is None else _as_sent(point, power=f"{power_dbm} dBm")
            self.dut.key(self, point, air_us / (625 * math.ceil((air_us + 249) / 625)), air_us / 1e6)
        return point is not None


class HciFirmware(Firmware):
    """It keeps the last power until it is reset."""

    banner = bytes.fromhex("04 0E 03 01 00 00")
    _power_dbm: int | None = None

    def frame(self, data: bytes) -> int:
        return 4 + data[3] if len(data) >= 4 and len(data) >= 4 + data[3] else 0

    def respond(self, packet: bytes) -> bytes:
        opcode = int.from_bytes(packet[1:3], "little")
        result = bytes([self._status(opcode, packet[4:])]) + (b"\0\0" if opcode == 0x201F else b"")
        return bytes([0x04, 0x0E, 3 + len(result), 1]) + packet[1:3] + result

    def _status(self, opcode: int, data: bytes) -> int:
        if opcode in (0x0C03, 0x201F):
            self._power_dbm = None if opcode == 0x0C03 else self._power_dbm
            return 0 if self.dut.unkey(self) or opcode == 0x0C03 else 0x0C
        length = {0x201E: 3, 0x2034: 4, 0x207B: 10, 0xFC51: 16}.get(opcode)
        if length != len(data):
            return 0x01 if length is None else 0x12
        if self.running:
            return 0x0C
        if opcode == 0x207B:
            self._power_dbm = _level(data[9])
        if opcode != 0xFC51:
            return 0 if self._start_le(data[0], data[1], data[3] if length > 3 else 1, self._power_dbm) else 0x11
        packet = _PACKETS.get((data[9], data[10]))
        if point := self._find("bt-classic", data[7], lambda mode: str(mode.settings.get("packet")).upper() == packet):
            slots = int(str(packet)[-1])  # then one slot is left for the other side's reply
            self.dut.key(self, point, (625 * slots - 250) / (625 * (slots + 1)), (625 * slots - 250) / 1e6)
        return 0 if point else 0x12


class DtmFirmware(Firmware):
    """As Nordic's: the reset word leaves the power alone."""

    banner = b"\0"  # the line drops as it restarts
    maximum_dbm = 8
    _phy, _upper_length = 1, 0
    _power_dbm: int | None = None

    def frame(self, data: bytes) -> int:
        return 2 if len(data) >= 2 else 0

    def respond(self, word: bytes) -> bytes:
        command, field, parameter = word[0] >> 6, word[0] & 63, word[1]
        if command == 3:
            return b"\x80\x00" if self.dut.unkey(self) else b"\x00\x01"
        if command == 2:
            length = self._upper_length << 6 | parameter >> 2
            return (
                b"\x00\x00"
                if not self.running and self._start_le(field, length, self._phy, self._power_dbm)
                else b"\x00\x01"
            )
        self.dut.unkey(self)  # any set-up word ends a test
        if (command, field) == (0, 0):
            self._phy, self._upper_length = 1, 0
        elif (command, field) == (0, 1):
            self._upper_length = parameter >> 2
        elif (command, field) == (0, 2):
            self._phy = parameter >> 2
        elif (command, field) == (0, 9):
            self._power_dbm = _level(parameter)
            return (0x400 | self.maximum_dbm << 1 if parameter == 0x7F else parameter << 1).to_bytes(2)
        else:
            return b"\x00\x01"
        return b"\x00\x00"


class ConsoleFirmware(Firmware):
    """labrig's own: "tx MHZ RADIO MODE" and "stop", and before them "chains MASK ANTENNA" and "set POWER"."""

    prompt = "dut> "
    banner = b"labrig test firmware 1\r\ndut> "
    _mask, _antenna, _setting = 0, "", "none"

    def frame(self, data: bytes) -> int:
        return data.find(b"\n") + 1

    def respond(self, message: bytes) -> bytes:
        line = message.decode(errors="replace").strip()
        return f"{line}\r\n{self._run(line)}".encode()

    def _run(self, line: str) -> str:
        if line == "stop":
            self.dut.unkey(self)
            return f"OK\r\n{self.prompt}"
        if chains := re.fullmatch(r"chains (\d+) (.+)", line):
            self._mask, self._antenna = int(chains[1]), chains[2]
            return f"OK\r\n{self.prompt}"
        if line.startswith("set "):
            self._setting = line.removeprefix("set ")
            return f"OK\r\n{self.prompt}"
        point = self._asked_for(line)
        if self.running or not point:
            cause = "a test is running" if point else "no such mode here; give 'labrig sim serve' your device file"
            return f"ERROR: {cause}\r\n{self.prompt}"
        self.dut.key(self, point.at_setting(None if self._setting == "none" else self._setting))
        self.dut.port_asked_for = self._antenna or point.port
        return f"OK\r\n{self.prompt}"

    @cached_property
    def _modes(self) -> dict[str, Mode]:
        return {f"{mode.radio} {mode.name}": mode for mode in self.dut.device.modes}

    def _asked_for(self, line: str) -> Point | None:
        found = re.fullmatch(r"tx ([\d.]+) (.+)", line)
        mode = self._modes.get(found[2]) if found else None
        if not found or not mode or found[1] not in map(plain, mode.channels_mhz):
            return None
        chosen = tuple(antenna for antenna in mode.antennas if antenna.bit & (self._mask or 255))
        if mode.antennas and not chosen:
            return None
        if mode.together and chosen != mode.antennas:
            mode = replace(mode, antennas=chosen)
        return Point(mode, float(found[1]), None, chosen[0].name if chosen else None)


class EspressifFirmware(ConsoleFirmware):
    """cert_test: coloured log lines, and the one that confirms a start comes after the prompt."""

    prompt = "phy> "
    banner = b"rst:0xf (BROWNOUT_RST),boot:0xc\r\nphy> "
    _ht40 = False

    def _run(self, line: str) -> str:
        def log(text: str) -> str:
            return f"\x1b[0;32mI (1234) phy: {text}\x1b[0m\r\n"

        if line == "cmdstop":
            return self.prompt + (log("Tx Over 0x0") if self.dut.unkey(self) else "")
        if line == "tx_contin_en 1":
            return log("Tx continuous test!") + self.prompt
        if found := re.fullmatch(r"cbw40m_en ([01])", line):
            self._ht40 = found[1] == "1"
            return log(f"cbw40m_en: {found[1]}") + self.prompt
        found = re.fullmatch(r"esp_tx -n (\d+) -r (\w+) -p (\d+) -l \d+ -d \d+ -c 0", line)
        if not found:
            return f"Unrecognized command\r\n{self.prompt}"
        rate, width = found[2], 40 if self._ht40 else 20
        point = self._find(
            "wifi", int(found[1]), lambda m: (str(m.settings.get("rate")), m.bandwidth_mhz) == (rate, width)
        )
        if self.running or not point:
            return f"Command returned non-zero error code: 0x1 (ERROR)\r\n{self.prompt}"
        self.dut.key(self, _as_sent(point, attenuation=int(found[3])))
        return self.prompt + log(
            f"Wifi tx out: chan={found[1]}, rate={rate}, BK={found[3]}, len=1000, delay=1000, tx_num=0"
        )


class Nrf70Firmware(ConsoleFirmware):
    """Success prints nothing, init wipes the settings, and none may change while it transmits."""

    prompt = "\x1b[1;32muart:~$ \x1b[m"
    banner = b"*** Booting nRF Connect SDK ***\r\nuart:~$ "

    def __init__(self, dut: VirtualDut) -> None:
        super().__init__(dut)
        self._settings: dict[str, int] = {}

    def _run(self, line: str) -> str:
        found = re.fullmatch(r"wifi_radio_test (\w+) (-?\d+)", line)
        if not found:
            return f"{line}: command not found\r\n{self.prompt}"
        name, value = found[1], int(found[2])
        if (name, value) == ("tx", 0):
            self.dut.unkey(self)
        elif self.running:
            return f"Disable TX\r\n{self.prompt}"
        elif name != "tx":
            self._settings = {name: value} if name == "init" else self._settings | {name: value}
        elif point := self._find("wifi", self._settings.get("init", 0), self._fits):
            self.dut.key(self, _as_sent(point, tx_power=self._settings.get("tx_power", 0)))
        else:
            return f"Programming TX failed\r\n{self.prompt}"
        return self.prompt

    def _fits(self, mode: Mode) -> bool:
        return all(mode.settings.get(name) == self._settings.get(f"tx_pkt_{name}") for name in ("rate", "mcs"))
