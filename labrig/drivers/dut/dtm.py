"""LE Direct Test Mode over the 2-wire UART: one 16-bit word each way, high byte first."""

import time

from labrig.drivers.dut.control import Commands, PortControl
from labrig.drivers.dut.le_test import MAXIMUM_POWER, le_packet
from labrig.errors import BenchError, InputError, RefusalError
from labrig.model.plan import Point

_RESET, _UPPER_LENGTH, _PHY, _POWER, _TRANSMIT, _END = 0x0000, 0x0100, 0x0200, 0x0900, 0x8000, 0xC000
_PACKET_REPORT, _ERROR = 0x8000, 0x0001
_TURNAROUND_S = 0.005


def start_words(point: Point) -> list[int]:
    """Return the words that key a point, in the order that they are sent."""
    packet = le_packet(point.mode)
    if packet.payload > 2:  # Type 3 is a vendor command here, not PRBS15.
        raise InputError("the 2-wire protocol has only the payloads PRBS9, 11110000 and 10101010. Choose one.")
    # The upper length bits and the PHY would otherwise stay from the last test.
    words = [_RESET]
    if packet.phy != 1:
        words.append(_PHY | packet.phy << 2)
    # The reset leaves the power alone, so the last mode's, or the last run's, would stay.
    power = MAXIMUM_POWER if packet.power_dbm is None else packet.power_dbm
    words.append(_POWER | power & 0xFF)
    # Old firmware takes every other set-up word for a reset, so the length goes last.
    if packet.length > 63:
        words.append(_UPPER_LENGTH | (packet.length >> 6) << 2)
    words.append(_TRANSMIT | (point.channel or 0) << 8 | (packet.length & 63) << 2 | packet.payload)
    return words


class DtmControl(PortControl):
    _ready_at = 0.0

    def check(self, point: Point) -> None:
        super().check(point)
        start_words(point)

    def commands(self, point: Point) -> Commands:
        return tuple(f"{word:04X}" for word in start_words(point))

    def sends(self, setting: str) -> bool:
        return setting == "power"

    def packets(self, point: Point) -> tuple[float, float] | None:
        return le_packet(point.mode).timing

    def silence(self, point: Point) -> None:
        self._link.open()
        self._link.pending()
        self._exchange(_END)  # an idle DUT may refuse it
        self._require_success(_RESET)

    def start(self, point: Point) -> float | None:
        self._link.pending()  # A restart between two points loses nothing.
        self.maximum_refused = False
        set_dbm = None
        for word in start_words(point):
            if word == _POWER | MAXIMUM_POWER:
                set_dbm = self._ask_for_the_maximum(word)
            elif word & 0xFF00 == _POWER:
                set_dbm = _power_in(self._require_success(word))
                if set_dbm & 0xFF != word & 0xFF and not self.takes_nearest:
                    raise RefusalError(f"the DUT has no such power level, and set {set_dbm} dBm. Ask for one it has.")
            else:
                self._require_success(word)
        return set_dbm

    def _ask_for_the_maximum(self, word: int) -> int | None:
        """Return the power that the DUT set. Firmware from before this command refuses it, or only says "done"."""
        reply = self._exchange(word)
        self.maximum_refused = reply == 0 or bool(reply & (_PACKET_REPORT | _ERROR))
        return None if self.maximum_refused else _power_in(reply)

    def stop(self, point: Point) -> None:
        if not (reply := self._exchange(_END)) & _PACKET_REPORT:
            raise BenchError(f"{self._link.name} answered the test's end with {reply:04X}, no report.")

    def _require_success(self, word: int) -> int:
        reply = self._exchange(word)
        if reply & (_PACKET_REPORT | _ERROR):
            raise RefusalError(f"{self._link.name} refused {word:04X}: it answered {reply:04X}.")
        return reply

    def _exchange(self, word: int) -> int:
        """No reply names its command, so a single stray byte means that none can be trusted."""
        link = self._link
        time.sleep(max(self._ready_at - time.perf_counter(), 0))
        stray = link.pending()
        if not stray:
            link.send(word.to_bytes(2), f"{word:04X}")
            reply = link.read(2)
            self._ready_at = time.perf_counter() + _TURNAROUND_S
            stray = link.pending()
        if stray:
            raise self._unasked(stray[:8].hex(" ").upper())
        return int.from_bytes(reply)


def _power_in(reply: int) -> int:
    return int.from_bytes([(reply >> 1) & 0xFF], signed=True)
