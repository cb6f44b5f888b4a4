"""Simulated DUTs that are keyed by lines of text."""

import re
from dataclasses import replace
from functools import cached_property

from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.units import plain
from labrig.virtual.dut import VirtualDut
from labrig.virtual.firmware.base import Firmware, with_received_settings

_ALL_ANTENNAS_MASK = 0xFF


class ConsoleFirmware(Firmware):
    """labrig's example console, on which the vendors' consoles build.

    Its commands are "tx MHZ RADIO MODE" and "stop". Before "tx" may come "chains MASK ANTENNA" and "set POWER".
    """

    prompt = "dut> "
    banner = b"labrig test firmware 1\r\ndut> "
    _antenna_mask = 0
    _antenna = ""
    _power_setting = "none"

    def frame(self, data: bytes) -> int:
        """Return the length of the first complete line, or 0."""
        return data.find(b"\n") + 1

    def respond(self, message: bytes) -> bytes:
        """Obey a line, and return its echo and its output."""
        line = message.decode(errors="replace").strip()
        return f"{line}\r\n{self._obey(line)}".encode()

    def _with_prompt(self, row: str) -> str:
        return f"{row}\r\n{self.prompt}"

    def _obey(self, line: str) -> str:
        """Obey a line, and return what is printed after its echo."""
        chains = re.fullmatch(r"chains (\d+) (.+)", line)
        if line == "stop":
            self.dut.unkey(self)
        elif chains:
            self._antenna_mask = int(chains[1])
            self._antenna = chains[2]
        elif line.startswith("set "):
            self._power_setting = line.removeprefix("set ")
        else:
            return self._transmit(line)
        return self._with_prompt("OK")

    def _transmit(self, line: str) -> str:
        point = self._point_asked_for(line)
        if point is None:
            return self._with_prompt("ERROR: no such mode here; give 'labrig sim serve' your device file")
        if self.running:
            return self._with_prompt("ERROR: a test is running")
        setting = None if self._power_setting == "none" else self._power_setting
        self.dut.key(self, point.at_setting(setting))
        self.dut.port_asked_for = self._antenna or point.port
        return self._with_prompt("OK")

    @cached_property
    def _modes_by_name(self) -> dict[str, Mode]:
        return {f"{mode.radio} {mode.name}": mode for mode in self.dut.device.modes}

    def _point_asked_for(self, line: str) -> Point | None:
        """Return the point that a "tx" line names, on the chosen antennas, or None if the device has no such point."""
        found = re.fullmatch(r"tx ([\d.]+) (.+)", line)
        if not found:
            return None
        frequency, mode_name = found.groups()
        mode = self._modes_by_name.get(mode_name)
        if not mode or frequency not in map(plain, mode.channels_mhz):
            return None
        return self._on_chosen_antennas(mode, float(frequency))

    def _on_chosen_antennas(self, mode: Mode, frequency_mhz: float) -> Point | None:
        if not mode.antennas:
            return Point(mode, frequency_mhz)
        mask = self._antenna_mask or _ALL_ANTENNAS_MASK
        chosen = tuple(antenna for antenna in mode.antennas if antenna.bit & mask)
        if not chosen:
            return None
        if mode.together and chosen != mode.antennas:
            mode = replace(mode, antennas=chosen)
        return Point(mode, frequency_mhz, antenna=chosen[0].name)


class EspressifFirmware(ConsoleFirmware):
    """Espressif's cert_test. Its log lines are coloured, and the one that confirms a start comes after the prompt."""

    prompt = "phy> "
    banner = b"rst:0xf (BROWNOUT_RST),boot:0xc\r\nphy> "
    _bandwidth_mhz = 20

    def _obey(self, line: str) -> str:
        if line == "cmdstop":
            was_running = self.dut.unkey(self)
            return self.prompt + _espressif_log("Tx Over 0x0") if was_running else self.prompt
        if line == "tx_contin_en 1":
            return _espressif_log("Tx continuous test!") + self.prompt
        ht40 = re.fullmatch(r"cbw40m_en ([01])", line)
        if ht40:
            self._bandwidth_mhz = 40 if ht40[1] == "1" else 20
            return _espressif_log(f"cbw40m_en: {ht40[1]}") + self.prompt
        return self._transmit(line)

    def _transmit(self, line: str) -> str:
        found = re.fullmatch(r"esp_tx -n (\d+) -r (\w+) -p (\d+) -l \d+ -d \d+ -c 0", line)
        if not found:
            return self._with_prompt("Unrecognized command")
        channel, rate, attenuation = found.groups()

        def fits(mode: Mode) -> bool:
            return str(mode.settings.get("rate")) == rate and mode.bandwidth_mhz == self._bandwidth_mhz

        point = self._find_point("wifi", int(channel), fits)
        if self.running or not point:
            return self._with_prompt("Command returned non-zero error code: 0x1 (ERROR)")
        self.dut.key(self, with_received_settings(point, attenuation=int(attenuation)))
        confirmation = f"Wifi tx out: chan={channel}, rate={rate}, BK={attenuation}, len=1000, delay=1000, tx_num=0"
        return self.prompt + _espressif_log(confirmation)


def _espressif_log(text: str) -> str:
    return f"\x1b[0;32mI (1234) phy: {text}\x1b[0m\r\n"


class Nrf70Firmware(ConsoleFirmware):
    """Nordic's wifi_radio_test. Success prints nothing, "init" clears the settings, and none may change in a test."""

    prompt = "\x1b[1;32muart:~$ \x1b[m"
    banner = b"*** Booting nRF Connect SDK ***\r\nuart:~$ "

    def __init__(self, dut: VirtualDut) -> None:
        super().__init__(dut)
        self._settings: dict[str, int] = {}

    def _obey(self, line: str) -> str:
        found = re.fullmatch(r"wifi_radio_test (\w+) (-?\d+)", line)
        if not found:
            return self._with_prompt(f"{line}: command not found")
        name = found[1]
        value = int(found[2])
        if name == "tx" and value == 0:
            self.dut.unkey(self)
        elif self.running:
            return self._with_prompt("Disable TX")
        elif name == "tx":
            return self._start_test()
        elif name == "init":
            self._settings = {name: value}
        else:
            self._settings[name] = value
        return self.prompt

    def _start_test(self) -> str:
        channel = self._settings.get("init", 0)
        point = self._find_point("wifi", channel, self._fits_settings)
        if point is None:
            return self._with_prompt("Programming TX failed")
        self.dut.key(self, with_received_settings(point, tx_power=self._settings.get("tx_power", 0)))
        return self.prompt

    def _fits_settings(self, mode: Mode) -> bool:
        return all(mode.settings.get(name) == self._settings.get(f"tx_pkt_{name}") for name in ("rate", "mcs"))
