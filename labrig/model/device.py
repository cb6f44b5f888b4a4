"""What the maker declares about a device."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from labrig.errors import shortened
from labrig.model.antennas import Antenna
from labrig.model.channels import channel_plan
from labrig.model.tune_up import TuneUp

DEFAULT_RULES = ("kdb447498-v06",)
DETECTORS = ("peak", "average")
EXPOSURES = ("body", "extremity")
# The kinds of system in the ISM bands, as 47 CFR 15.247 knows them.
SYSTEMS = ("hopping", "hopping-50", "hopping-75", "digital", "hybrid")
OUTDOOR_CATEGORIES = ("outdoor-access-point", "point-to-point")
CATEGORIES = (
    *SYSTEMS,
    "client",
    "indoor-access-point",
    *OUTDOOR_CATEGORIES,
    "subordinate",
    "standard-power-access-point",
    "standard-power-client",
    "very-low-power",
    "geofenced-access-point",
    "geofenced-client",
)

# A hard-driven amplifier can double a channel's 26 dB width. Beyond this the figure is a slip.
MOST_SPREAD = 2.5

Setting = str | int | float


class Adjust(NamedTuple):
    """The setting that changes a mode's power, and its values from the weakest to the strongest."""

    setting: str
    steps: tuple[float, ...]


class Evaluation(NamedTuple):
    """A radio's reported SAR in W/kg or power density in W/m², with the declared conditions that it holds for."""

    figure: float
    power_dbm: float
    separation_mm: float
    gain_dbi: float | None
    exposure: str


class PeakDensity(NamedTuple):
    """A measured spectrum: its strongest `per_mhz` holds `db` of the signal's whole power."""

    db: float
    per_mhz: float


@dataclass(frozen=True, slots=True)
class Mode:
    """One way of transmitting, with what it inherits from its radio. A table may leave much unsaid."""

    radio: str
    name: str
    kind: str = "other"
    detector: str | None = None
    gain_dbi: float | None = None
    separation_mm: float | None = None
    category: str | None = None
    range_mhz: tuple[float, float] | None = None
    frequencies_mhz: tuple[float, ...] = ()
    bandwidth_mhz: float | None = None
    emission_bandwidth_mhz: float | None = None
    tune_up: TuneUp | None = None
    tune_up_at: Mapping[float, TuneUp] = field(default_factory=dict)
    test_duty: float | None = None
    test_burst_s: float | None = None
    duty_factor: float = 1.0
    settings: Mapping[str, Setting] = field(default_factory=dict)
    duty_basis: str | None = None
    occupied_bandwidth_mhz: float | None = None
    power_control: bool | None = None
    reported_sar: Evaluation | None = None
    antennas: tuple[Antenna, ...] = ()  # none where the radio's one antenna has no name; `gain_dbi` is then its gain
    combine: str = "alone"
    streams: int = 1
    directional_gain_dbi: float | None = None
    tune_up_is_total: bool = False  # only a lab's table declares it so
    array_gain_db: float = 0.0  # what a table adds to `gain_dbi`, for antennas that it does not list
    radiated: str = ""  # what a lab's table gave its powers as, before the gain was taken off
    gain_is_assumed: bool = False
    adjust: Adjust | None = None
    reported_density: Evaluation | None = None
    peak_densities: tuple[PeakDensity, ...] = ()
    radar_detection: bool | None = None
    outdoors: bool | None = None
    elevation_gain_dbi: float | None = None  # The highest gain above 30 degrees of elevation.
    bands_together: bool | None = None  # Whether its radio transmits in several bands at once.
    described_as: str = ""  # What the other columns of a table say about the signal, like "RU 26".
    own_channel: bool = False  # Its radio never transmits on a channel that another radio is using.

    def __str__(self) -> str:
        return f"{shortened(self.radio)} {shortened(self.name)}"

    @property
    def key(self) -> tuple[str, str]:
        return self.radio, self.name

    @property
    def has_gain(self) -> bool:
        """Whether the gain of every antenna is known."""
        if self.directional_gain_dbi is not None:
            return True
        gains_dbi = [antenna.gain_dbi for antenna in self.antennas] or [self.gain_dbi]
        return None not in gains_dbi

    @property
    def together(self) -> bool:
        """Whether several antennas transmit at once."""
        return self.combine != "alone" and len(self.antennas) > 1

    @property
    def takes_turns(self) -> bool:
        """Whether it has several antennas, of which one transmits at a time."""
        return self.combine == "alone" and len(self.antennas) > 1

    def antenna(self, name: str) -> Antenna:
        return next(antenna for antenna in self.antennas if antenna.name == name)

    @property
    def channels_mhz(self) -> list[float]:
        """Every channel of the declared range."""
        if self.kind == "other" or self.range_mhz is None:
            return sorted(self.frequencies_mhz)
        low, high = self.range_mhz
        return [centre for centre in channel_plan(self.kind, self.bandwidth_mhz) if low <= centre <= high]

    def covers(self, frequency_mhz: float) -> bool:
        return self.range_mhz is None or self.range_mhz[0] <= frequency_mhz <= self.range_mhz[1]


@dataclass(frozen=True, slots=True)
class Device:
    name: str
    modes: tuple[Mode, ...]
    exposure: str = "body"
    rules: tuple[str, ...] = DEFAULT_RULES
    simultaneous: tuple[tuple[str, ...], ...] = ()
    fcc_id: str | None = None
    model: str | None = None
    lab: str | None = None
    # `simultaneous = []`. Format 1 stored that as it did no key at all, so a resume cannot compare it.
    never_simultaneous: bool = field(default=False, compare=False)
    # Nobody chose `rules`. Older runs do not store this, so a resume cannot compare it either.
    rules_are_default: bool = field(default=False, compare=False)
