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

# A hard-driven amplifier can double a channel's 26 dB width. A wider figure than this is a typing error.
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
    """The strongest part of a measured spectrum.

    Attributes:
        db: The power in that part, relative to the signal's whole power.
        per_mhz: The width of that part.
    """

    db: float
    per_mhz: float


@dataclass(frozen=True, slots=True)
class Mode:
    """One way in which a radio transmits, with all that it inherits from that radio.

    A field is None where nothing is declared. A lab's table may leave most of them so.

    Attributes:
        radio: The name of its radio.
        name: Its name, such as "802.11g".
        kind: The kind of radio, which decides the channel plan. It is one of `channels.KINDS`.
        detector: Whether its power is measured as "peak" or as "average".
        gain_dbi: The gain of the radio's one antenna. It is not used if `antennas` names any.
        separation_mm: The least distance from the antenna to a person.
        category: The kind of equipment, as the limits on output power know it. It is one of `CATEGORIES`.
        range_mhz: The centres of its lowest and its highest channel.
        frequencies_mhz: The channels to measure, if they are listed.
        bandwidth_mhz: The width of its channel.
        emission_bandwidth_mhz: The measured 26 dB width of its signal.
        tune_up: The declared range of its power.
        tune_up_at: The channels that have another range, by frequency in MHz.
        test_duty: The duty cycle during the test, from 0 to 1.
        test_burst_s: The length of a burst during the test.
        duty_factor: The highest duty cycle in normal use, from 0 to 1. Exposure is averaged with it.
        settings: The values of the placeholders in the DUT's commands.
        duty_basis: The reason that is given for `duty_factor`.
        occupied_bandwidth_mhz: The measured 99 % width of its signal.
        power_control: Whether its radio has transmit power control.
        reported_sar: The SAR that was evaluated for its radio.
        antennas: The antennas that it uses. It is empty if the radio's one antenna has no name.
        combine: How those antennas transmit. It is one of `antennas.COMBINES`.
        streams: The number of spatial streams.
        directional_gain_dbi: The declared gain of the antennas together, in place of the calculated one.
        tune_up_is_total: Whether `tune_up` is for all antennas together. Only a lab's table declares it so.
        array_gain_db: What a table adds to `gain_dbi`, for antennas that it does not list.
        radiated: "EIRP", "ERP" or "field strength" if a table gave its powers so. The gain has been taken off them.
        gain_is_assumed: Whether the gain is labrig's assumption, because a table gave none.
        adjust: The setting that `tune` may change.
        reported_density: The power density that was evaluated for its radio.
        peak_densities: Its measured spectral densities, at most one for each width.
        radar_detection: Whether its radio detects radar.
        outdoors: Whether its radio is used outdoors.
        elevation_gain_dbi: The highest gain above 30 degrees of elevation.
        bands_together: Whether its radio transmits in several bands at once.
        described_as: What the other columns of a table say about the signal, like "RU 26".
        own_channel: True if its radio never transmits on a channel that another radio is using.
    """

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
    antennas: tuple[Antenna, ...] = ()
    combine: str = "alone"
    streams: int = 1
    directional_gain_dbi: float | None = None
    tune_up_is_total: bool = False
    array_gain_db: float = 0.0
    radiated: str = ""
    gain_is_assumed: bool = False
    adjust: Adjust | None = None
    reported_density: Evaluation | None = None
    peak_densities: tuple[PeakDensity, ...] = ()
    radar_detection: bool | None = None
    outdoors: bool | None = None
    elevation_gain_dbi: float | None = None
    bands_together: bool | None = None
    described_as: str = ""
    own_channel: bool = False

    def __str__(self) -> str:
        return f"{shortened(self.radio)} {shortened(self.name)}"

    @property
    def key(self) -> tuple[str, str]:
        """The names of its radio and of itself, which tell it from every other mode of a device."""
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
        """Return the antenna that has this name."""
        return next(antenna for antenna in self.antennas if antenna.name == name)

    @property
    def channels_mhz(self) -> list[float]:
        """Every channel of the declared range."""
        if self.kind == "other" or self.range_mhz is None:
            return sorted(self.frequencies_mhz)
        low, high = self.range_mhz
        return [centre for centre in channel_plan(self.kind, self.bandwidth_mhz) if low <= centre <= high]

    def covers(self, frequency_mhz: float) -> bool:
        """Return whether a frequency is in the declared range. Without a range, every frequency is."""
        if self.range_mhz is None:
            return True
        low_mhz, high_mhz = self.range_mhz
        return low_mhz <= frequency_mhz <= high_mhz


@dataclass(frozen=True, slots=True)
class Device:
    """A device, as its file declares it or as a table describes it.

    Attributes:
        name: Its name.
        modes: Every mode of every radio.
        exposure: The part of a person that it is used near. It is one of `EXPOSURES`.
        rules: The ids of the rules that it is judged under.
        simultaneous: Each group of radios that can transmit at the same time, by their names.
        fcc_id: Its FCC ID, for the reports.
        model: Its model number, for the reports.
        lab: The name of the test lab, for the reports.
        never_simultaneous: Whether the file says `simultaneous = []`.
        rules_are_default: Whether `rules` holds the default, because nobody chose any.
    """

    name: str
    modes: tuple[Mode, ...]
    exposure: str = "body"
    rules: tuple[str, ...] = DEFAULT_RULES
    simultaneous: tuple[tuple[str, ...], ...] = ()
    fcc_id: str | None = None
    model: str | None = None
    lab: str | None = None
    # Older runs do not store these two, so a resume cannot compare them.
    never_simultaneous: bool = field(default=False, compare=False)
    rules_are_default: bool = field(default=False, compare=False)
