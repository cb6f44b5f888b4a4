"""The simulated DUT's transmitter, and the signal that arrives from it at the end of a cable."""

from collections.abc import Callable
from typing import NamedTuple

from labrig.drivers.dut.control import Control
from labrig.model.antennas import total_dbm
from labrig.model.device import Device
from labrig.model.keying import Keying
from labrig.model.plan import Point, points_at
from labrig.model.units import to_db
from labrig.virtual.healthy_power import healthy_dbm

# A coupling takes the name of a DUT's port, and returns the loss in dB from that port to an instrument.
Coupling = Callable[[str], float]

_CREST_DB = {"wifi": 8.0, "bt-classic": 3.0, "ble": 0.2}
_ISOLATION_BETWEEN_CABLES_DB = 70.0
_OCCUPIED_SHARE_OF_CHANNEL = 0.85


class Burst(NamedTuple):
    """A signal that repeats, or that is continuous if its duty is 1.

    Attributes:
        frequency_mhz: Its centre.
        width_mhz: The bandwidth that it occupies.
        power_dbm: Its average power while the transmitter is on.
        crest_db: How far its peaks lie above `power_dbm`.
        duty: The share of the time that it is on.
        length_s: The length of one burst.
        port: The DUT's port that it comes from.
    """

    frequency_mhz: float
    width_mhz: float
    power_dbm: float
    crest_db: float = 0.0
    duty: float = 1.0
    length_s: float = 0.001
    port: str = ""

    @property
    def period_s(self) -> float:
        """The time from the start of one burst to the start of the next."""
        return self.length_s / self.duty


def lossless(port: str) -> float:
    """Return no loss. This is the coupling of an instrument that sees every port directly."""
    return 0.0


def cabled_to(cabled_port: Callable[[], str]) -> Coupling:
    """Return the coupling of a cable on the port that `cabled_port` names at each moment. Other ports only leak."""
    return lambda port: 0.0 if port == cabled_port() else _ISOLATION_BETWEEN_CABLES_DB


class VirtualDut:
    """A transmitter that is healthy until a test sets one of its faults.

    Attributes:
        device: What the device file declares.
        true_dbm: Returns the power at a point. By default each channel has a different power in the declared range.
        on: The signals that are keyed, by their owner and their port. An owner is a control or a firmware.
        stuck_on: A fault: these signals stay on the air, whatever the firmware believes.
        low_db: A fault: returns how far the power is below its settled value at this moment.
        droop_db: A fault: the power falls by this much during every acquisition.
        restarts_at: A fault: the DUT restarts after this share of the next acquisition.
        on_restart: What is called when the DUT restarts.
        stand_in: Returns the signal that arrives from a generator in the DUT's place.
        port_asked_for: The port that was keyed last. An operator who follows the prompts has the cable there.
    """

    def __init__(self, device: Device, seed: str = "") -> None:
        self.device = device
        self.true_dbm: Callable[[Point], float] = lambda point: healthy_dbm(point, seed)
        self.on: dict[tuple[object, str], Burst] = {}
        self.stuck_on: dict[tuple[object, str], Burst] = {}
        self.low_db: Callable[[], float] = lambda: 0.0
        self.droop_db = 0.0
        self.restarts_at: float | None = None
        self.on_restart: list[Callable[[], None]] = []
        self.stand_in: Callable[[], Burst | None] = lambda: None
        self.port_asked_for = ""

    def key(self, owner: object, point: Point, duty: float | None = None, length_s: float | None = None) -> None:
        """Transmit a point, in place of what this owner keyed before. The bursts' timing defaults to the mode's."""
        mode = point.mode
        self.port_asked_for = point.port
        self.unkey(owner)
        crest_db = _CREST_DB.get(mode.kind, 0.0)
        true_above_average_db = crest_db if mode.detector == "peak" else 0.0
        default_duty = 0.5 if mode.test_burst_s else 1.0
        antenna_points = [point] if mode.takes_turns else points_at(mode, point.frequency_mhz)
        for antenna_point in antenna_points:
            self.on[owner, antenna_point.port] = Burst(
                frequency_mhz=point.frequency_mhz,
                width_mhz=_OCCUPIED_SHARE_OF_CHANNEL * (mode.bandwidth_mhz or 0.1),
                power_dbm=self.true_dbm(antenna_point) - true_above_average_db,
                crest_db=crest_db,
                duty=duty or mode.test_duty or default_duty,
                length_s=length_s or mode.test_burst_s or 0.001,
                port=antenna_point.port,
            )

    def is_keyed_by(self, owner: object) -> bool:
        """Return whether this owner has a signal on."""
        keys = list(self.on)  # Another thread may key the DUT meanwhile.
        return any(keyed_by is owner for keyed_by, _ in keys)

    def unkey(self, owner: object) -> bool:
        """Stop the signals of this owner. Return whether it had any."""
        was_on = self.is_keyed_by(owner)
        self.on = {(keyed_by, port): burst for (keyed_by, port), burst in self.on.items() if keyed_by is not owner}
        return was_on

    def restart(self) -> None:
        """Stop every signal, and let each firmware announce the restart."""
        self.on = {}
        for announce in self.on_restart:
            announce()

    def seen_through(
        self, loss_db: Callable[[float], float], coupling_db: Coupling = lossless
    ) -> Callable[[], Burst | None]:
        """Return a function that gives the signal at the end of a cable. Each call of it is one acquisition.

        The signal is the strongest one, with the power of the other ports added to it.

        Args:
            loss_db: Returns the cable's loss at a frequency in MHz.
            coupling_db: Returns the further loss from each port.
        """

        def arriving() -> Burst | None:
            bursts = list((self.stuck_on or self.on).values())
            if not bursts:
                return self.stand_in()
            levels_dbm = [burst.power_dbm - loss_db(burst.frequency_mhz) - coupling_db(burst.port) for burst in bursts]
            _, strongest = max(zip(levels_dbm, bursts, strict=True))
            return strongest._replace(power_dbm=total_dbm(levels_dbm) + self._apply_faults())

        return arriving

    def _apply_faults(self) -> float:
        """Let the faults act during one acquisition. Return the change in dB of its average power."""
        if self.droop_db:
            self.on = {key: burst._replace(power_dbm=burst.power_dbm - self.droop_db) for key, burst in self.on.items()}
        share_on = self.restarts_at
        self.restarts_at = None
        if share_on is not None:
            self.restart()
        return -self.droop_db / 2 + to_db(share_on or 1) - self.low_db()


class DirectControl(Control):
    """Keys the simulated DUT with no port and no delay."""

    def __init__(self, dut: VirtualDut) -> None:
        super().__init__(Keying("", "the virtual bench"))
        self._dut = dut

    @property
    def chooses_antennas(self) -> bool:
        """Always true, because the simulated DUT is given the point itself."""
        return True

    def silence(self, point: Point) -> None:
        """Stop the transmitter."""
        self._dut.unkey(self)

    def start(self, point: Point) -> None:
        """Key a point."""
        self._dut.key(self, point)

    def stop(self, point: Point) -> None:
        """Stop the transmitter."""
        self._dut.unkey(self)
