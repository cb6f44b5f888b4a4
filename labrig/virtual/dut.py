"""The simulated DUT's transmitter."""

import math
import re
import zlib
from collections.abc import Callable
from typing import NamedTuple

from labrig.drivers.dut.control import Control
from labrig.model.antennas import total_dbm
from labrig.model.device import Device
from labrig.model.keying import Keying
from labrig.model.plan import Point, points_at
from labrig.model.units import to_db, to_mw

_CREST_DB = {"wifi": 8.0, "bt-classic": 3.0, "ble": 0.2}
Coupling = Callable[[str], float]  # from a port to the instrument, as a loss

_BETWEEN_CABLES_DB = 70.0
_OCCUPIED = 0.85  # of the channel's width


class Burst(NamedTuple):
    """`power_dbm` is the average while the transmitter is on."""

    frequency_mhz: float
    width_mhz: float
    power_dbm: float
    crest_db: float = 0.0
    duty: float = 1.0
    length_s: float = 0.001
    port: str = ""


class VirtualDut:
    """Healthy unless told otherwise: each channel has a power of its own within the declared range."""

    def __init__(self, device: Device, seed: str = "") -> None:
        self.device = device
        self.true_dbm: Callable[[Point], float] = lambda point: _healthy_dbm(point, seed)
        self.on: dict[tuple[object, str], Burst] = {}  # by whoever keyed it, and the port
        self.stuck_on: dict[tuple[object, str], Burst] = {}  # It stays on the air, whatever the firmware believes.
        self.low_db: Callable[[], float] = lambda: 0.0  # How far it is below its settled power just now.
        self.droop_db = 0.0  # lost at every look that an instrument takes
        self.restarts_at: float | None = None  # the share of the next look after which it restarts
        self.on_restart: list[Callable[[], None]] = []
        self.stand_in: Callable[[], Burst | None] = lambda: None  # a generator in its place, as it arrives
        self.port_asked_for = ""  # an operator who follows the prompts has the cable there

    def key(self, owner: object, point: Point, duty: float | None = None, length_s: float | None = None) -> None:
        mode, self.port_asked_for = point.mode, point.port
        crest_db = _CREST_DB.get(mode.kind, 0.0)
        self.unkey(owner)
        for own in [point] if mode.takes_turns else points_at(mode, point.frequency_mhz):
            self.on[owner, own.port] = Burst(
                frequency_mhz=point.frequency_mhz,
                width_mhz=_OCCUPIED * (mode.bandwidth_mhz or 0.1),
                power_dbm=self.true_dbm(own) - (crest_db if mode.detector == "peak" else 0.0),
                crest_db=crest_db,
                duty=duty or mode.test_duty or (0.5 if mode.test_burst_s else 1.0),
                length_s=length_s or mode.test_burst_s or 0.001,
                port=own.port,
            )

    def is_keyed_by(self, owner: object) -> bool:
        return any(keyer is owner for keyer, _ in list(self.on))

    def unkey(self, owner: object) -> bool:
        """Whether it was on."""
        was_on, self.on = self.is_keyed_by(owner), {key: burst for key, burst in self.on.items() if key[0] is not owner}
        return was_on

    def restart(self) -> None:
        self.on = {}
        for announce in self.on_restart:
            announce()

    def _mishap_db(self) -> float:
        if self.droop_db:
            self.on = {key: burst._replace(power_dbm=burst.power_dbm - self.droop_db) for key, burst in self.on.items()}
        share, self.restarts_at = self.restarts_at, None
        if share is not None:
            self.restart()
        return -self.droop_db / 2 + to_db(share or 1) - self.low_db()

    def seen_through(
        self, loss_db: Callable[[float], float], coupling_db: Coupling = lambda _: 0.0
    ) -> Callable[[], Burst | None]:
        """What arrives at the end of a cable: the strongest signal, with what the other ports add to it."""

        def arriving() -> Burst | None:
            bursts = list((self.stuck_on or self.on).values())
            levels = [(b.power_dbm - loss_db(b.frequency_mhz) - coupling_db(b.port), b) for b in bursts]
            if not levels:
                return self.stand_in()
            strongest = max(levels)[1]
            return strongest._replace(power_dbm=total_dbm([level for level, _ in levels]) + self._mishap_db())

        return arriving


def cabled_to(port: Callable[[], str]) -> Coupling:
    return lambda name: 0.0 if name == port() else _BETWEEN_CABLES_DB


def _on_its_curve(point: Point, seed: str) -> float | None:
    """A mode's power at its setting: up to 2.5 dB too hot, with a ripple over the channels, compression and a clamp."""
    mode, adjust = point.mode, point.mode.adjust
    found = re.match(r"-?[\d.]+", str(mode.settings.get(adjust.setting))) if adjust else None
    if not (adjust and found and mode.tune_up):
        return None
    weakest, strongest = adjust.steps[0], adjust.steps[-1]
    span_db = min(abs(strongest - weakest), 14.0)
    ripple_db = 0.4 * math.sin(point.frequency_mhz / 17 + zlib.crc32(f"{seed} {mode} {point.antenna}".encode()))
    drive_db = 4 + ripple_db - span_db * (strongest - float(found[0])) / (strongest - weakest)
    compressed_db = drive_db - 0.5 * to_db(1 + to_mw(2 * (drive_db - 5)))
    own = mode.antenna(point.antenna).tune_up if point.antenna else None
    return (own or mode.tune_up).max_dbm + min(compressed_db, 2.5)


def _healthy_dbm(point: Point, seed: str) -> float:
    assert point.tune_up
    high = point.tune_up.max_dbm
    low = high - 2 if point.tune_up.min_dbm is None else point.tune_up.min_dbm
    if (curve_dbm := _on_its_curve(point, seed)) is not None:
        return curve_dbm
    level = zlib.crc32(f"{seed} {point.mode}".encode()) / 2**32
    ripple = zlib.crc32(f"{point.frequency_mhz} {seed} {point.mode}".encode()) / 2**32
    # Each antenna's chain is a little stronger or weaker than the last.
    imbalance = (0.13, -0.13, 0.0)[point.mode.antenna(point.antenna).bit.bit_length() % 3 - 1] if point.antenna else 0.0
    return low + (high - low) * (0.25 + 0.3 * level + 0.2 * ripple + imbalance)


class DirectControl(Control):
    """Keys the simulated DUT with no port and no delay."""

    def __init__(self, dut: VirtualDut) -> None:
        super().__init__(Keying("", "the virtual bench"))
        self._dut = dut

    @property
    def chooses_antennas(self) -> bool:
        return True

    def start(self, point: Point) -> None:
        self._dut.key(self, point)

    def stop(self, point: Point) -> None:
        self._dut.unkey(self)

    silence = stop
