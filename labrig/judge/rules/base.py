"""What every rule takes (an `Emission`) and gives (a `LimitResult`)."""

import math
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Literal, NamedTuple

from labrig import arguments
from labrig.errors import InputError
from labrig.model.antennas import DIPOLE_DBI, Gain
from labrig.model.device import Evaluation, PeakDensity
from labrig.model.signals import Signal
from labrig.model.units import to_db, to_mw

Status = Literal["pass", "fail", "not-applicable"]

MOBILE_MM = 200
SAR_ENDS_MHZ = 6000
SAR_LIMIT_W_KG = {"body": 1.6, "extremity": 4.0}
# How wrong a figure that no source confirms is taken to be, where no confirmed one can stand in for it.
RECALL_DB = 10.0
_FLOAT_NOISE = 1e-9


class GainNeededError(InputError):
    """A rule needs the antenna gain, and none is declared."""


class Emission(NamedTuple):
    """A transmitter on one channel. `power_dbm` is conducted, during the burst."""

    frequency_mhz: float
    power_dbm: float
    separation_mm: float  # infinite where none is declared
    gain_dbi: float | None = None
    duty_factor: float = 1.0
    exposure: str = "body"
    kind: str = "other"
    detector: str | None = None
    category: str | None = None
    bandwidth_mhz: float | None = None
    emission_bandwidth_mhz: float | None = None
    occupied_bandwidth_mhz: float | None = None
    power_control: bool | None = None
    reported_sar: Evaluation | None = None
    array_gain: Gain | None = None  # of several antennas; `gain_dbi` is then its figure for exposure
    signal: Signal = Signal()
    reported_density: Evaluation | None = None
    radar_detection: bool | None = None
    outdoors: bool | None = None
    elevation_gain_dbi: float | None = None
    peak_densities: tuple[PeakDensity, ...] = ()

    @property
    def edges_mhz(self) -> tuple[float, float]:
        """The bottom and the top of its channel."""
        half_mhz = (self.bandwidth_mhz or 0) / 2
        return self.frequency_mhz - half_mhz, self.frequency_mhz + half_mhz

    @property
    def width_mhz(self) -> float | None:
        """The declared width of the signal: the measured one, or else the nominal one."""
        return self.occupied_bandwidth_mhz or self.bandwidth_mhz or self.emission_bandwidth_mhz

    @property
    def average_mw(self) -> float:
        """The conducted power, averaged over time."""
        return to_mw(self.power_dbm) * self.duty_factor

    @property
    def known_gain_dbi(self) -> float:
        """The gain for exposure and density. Raises GainNeededError if none is declared."""
        if self.gain_dbi is None:
            raise GainNeededError(
                "the antenna gain is needed, and none is declared. Give the radio an antenna_gain, "
                f"or the table a gain_dbi column, or pass {arguments.GAIN.like('2 dBi')}."
            )
        return self.gain_dbi

    @property
    def power_gain_dbi(self) -> float:
        """The gain that a limit on output power takes."""
        return self.array_gain.power_dbi if self.array_gain else self.known_gain_dbi

    @property
    def eirp_mw(self) -> float:
        """The EIRP, averaged over time."""
        return self.average_mw * to_mw(self.known_gain_dbi)

    @property
    def erp_mw(self) -> float:
        """The ERP, averaged over time."""
        return self.average_mw * to_mw(self.known_gain_dbi - DIPOLE_DBI)

    def require_separation(self) -> None:
        """Raise InputError if no separation is declared."""
        if self.separation_mm == math.inf:
            raise InputError(
                "it has no separation distance. "
                f"Pass {arguments.SEPARATION.like('5 mm')}, or a device file with {arguments.DEVICE}."
            )

    def average_working(self) -> str:
        """Return how the averaged power comes about, in words."""
        duty = f" x {self.duty_factor:.4g} duty factor" if self.duty_factor < 1 else ""
        total = " over all antennas" if self.array_gain else ""
        return f"P = {self.power_dbm:.2f} dBm{total}{duty} = {self.average_mw:.5g} mW"

    def eirp_working(self) -> str:
        """Return how the EIRP comes about, in words."""
        return f"EIRP = P + {round(self.known_gain_dbi, 2):g} dBi = {self.eirp_mw:.5g} mW"


class Doubt(NamedTuple):
    """A figure that no source confirms, and how much of a margin could be owed to it."""

    figure: str
    worth_db: float = RECALL_DB


class Assumed(NamedTuple):
    """Something undeclared that a pass needs. `words` completes "The pass holds only if", and names the key."""

    code: str
    words: str


class Term(NamedTuple):
    """What an emission adds to a simultaneous sum: `value` of an allowed `limit`."""

    value: float
    limit: float = 1.0
    doubts: tuple[Doubt, ...] = ()
    is_estimate: bool = False  # it holds only for an emission that passes alone

    @property
    def is_sar(self) -> bool:
        """Whether it is a SAR in W/kg. Any other term is a plain ratio."""
        return self.limit != 1

    @property
    def ratio(self) -> float:
        """The value as a fraction of the limit."""
        return self.value / self.limit


class LimitResult(NamedTuple):
    """One rule's result for one emission. `margin_db` is how far the power can rise before it fails."""

    rule: str
    emission: Emission
    status: Status
    working: tuple[str, ...]
    power_mw: float | None = None
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    margin_db: float | None = None
    rounded: float | None = None
    threshold_mw: float | None = None
    route: str | None = None
    compliance_distance_mm: float | None = None
    term: Term | None = None
    doubts: tuple[Doubt, ...] = ()
    assumes: tuple[Assumed, ...] = ()
    advice: str = ""  # for whoever does not pass
    excused: bool = False  # no pass, but no failure either: another route passes, or the band is another rule's

    @property
    def load(self) -> float:
        """The value as a fraction of the limit, or 0 if there is no value."""
        if self.value is None or not self.limit:
            return 0.0
        return self.value / self.limit

    @property
    def accepted(self) -> bool:
        """Whether it does not count against the emission."""
        return self.status == "pass" or self.excused

    @property
    def severity(self) -> tuple[bool, bool, bool, float]:
        """A key that sorts one rule's results from best to worst."""
        return not self.accepted, self.status == "fail", self.status == "pass", self.load

    @property
    def unconfirmed(self) -> tuple[str, ...]:
        """The unconfirmed figures that it rests on."""
        return tuple(doubt.figure for doubt in self.doubts)

    @property
    def passes_firmly(self) -> bool:
        """Whether it would pass whatever its unconfirmed figures turn out to be."""
        if self.status != "pass":
            return False
        worth_db = sum(doubt.worth_db for doubt in self.doubts)
        return not worth_db or (self.margin_db or 0) >= worth_db - _FLOAT_NOISE


class Rule(NamedTuple):
    """A rule's names and description, and the function that applies it."""

    id: str
    name: str  # as a filing cites it
    title: str
    citation: str
    method: str
    judge: Callable[[Emission], LimitResult]
    kind: Literal["exemption", "exposure limit", "power limit"] = "power limit"
    passing_means: str = "within the output power limit"

    @property
    def limits_exposure(self) -> bool:
        """Whether it is about RF exposure, and not about output power."""
        return self.kind != "power limit"


severity = attrgetter("severity")


def at_most(value: float, limit: float) -> bool:
    """Return whether a value is within its limit, with room for rounding in the arithmetic."""
    return value <= limit * (1 + _FLOAT_NOISE)


def status_and_sign(value: float, limit: float) -> tuple[Status, str]:
    """Return the status of a value against its limit, and the sign to write between the two."""
    return ("pass", "<=") if at_most(value, limit) else ("fail", ">")


def round_half_up(value: float, digits: int = 0) -> float:
    """Round as the rules do. Python's own `round` sends a tie to the even number."""
    scale = math.pow(10, digits)
    return math.floor(value * scale + 0.5 + _FLOAT_NOISE) / scale


def out_of_reach(rule: str, emission: Emission, reason: str, advice: str = "") -> LimitResult:
    """Return the result for an emission that a rule does not cover."""
    return LimitResult(rule, emission, "not-applicable", (reason,), advice=advice)


def near_field_mm(frequency_mhz: float) -> float:
    """Return λ/2π, where the reactive near field ends."""
    return 299_792.458 / frequency_mhz / (2 * math.pi)


def near_field_doubts(emission: Emission) -> tuple[Doubt, ...]:
    """Doubt a far-field formula that is used inside λ/2π, as labs do for NFC. A poor gain earns nothing there."""
    if emission.separation_mm >= near_field_mm(emission.frequency_mhz):
        return ()
    worth_db = RECALL_DB + max(-emission.known_gain_dbi, 0)
    return (Doubt("the far-field formula inside λ/2π", worth_db),)


def limit_in_table(rows: Iterable[tuple[float, float, float]], frequency_mhz: float) -> float | None:
    """Return the limit at a frequency, or None outside the table. An edge that two rows share takes the lower.

    Each row has its lowest frequency in MHz, its highest, and its limit.
    """
    return min((limit for low, high, limit in rows if low <= frequency_mhz <= high), default=None)


def past_6_ghz(emission: Emission) -> tuple[Doubt, ...]:
    """Doubt a result for a channel that reaches past 6 GHz, where SAR and every threshold made from it end."""
    if emission.edges_mhz[1] <= SAR_ENDS_MHZ:
        return ()
    return (Doubt("judging a channel that reaches past 6 GHz by its centre", math.inf),)


def against_threshold(
    rule: str, emission: Emission, power_mw: float, threshold_mw: float, *working: str
) -> LimitResult:
    """Hold a power against a threshold in mW."""
    status, sign = status_and_sign(power_mw, threshold_mw)
    return LimitResult(
        rule,
        emission,
        status,
        (*working, f"{power_mw:.5g} mW {sign} {threshold_mw:.5g} mW"),
        power_mw=power_mw,
        value=power_mw,
        limit=threshold_mw,
        unit="mW",
        margin_db=to_db(threshold_mw / power_mw),
        threshold_mw=threshold_mw,
    )


def in_the_far_field(
    rule: str, emission: Emission, formula: str, value: float, limit: float, unit: str, *, power_ratio: float
) -> LimitResult:
    """Hold a far-field figure against its limit.

    `power_ratio` is the EIRP as a fraction of the EIRP that would just reach the limit.
    """
    status, sign = status_and_sign(value, limit)
    doubts = near_field_doubts(emission)
    comparison = f"{formula} = {value:.4g} {sign} {limit:.4g} {unit}"
    return LimitResult(
        rule,
        emission,
        status,
        (emission.average_working(), emission.eirp_working(), comparison),
        power_mw=emission.eirp_mw,
        value=value,
        limit=limit,
        unit=unit,
        margin_db=-to_db(power_ratio),
        threshold_mw=emission.eirp_mw / power_ratio,
        compliance_distance_mm=emission.separation_mm * math.sqrt(power_ratio),
        term=Term(power_ratio, doubts=doubts),
        doubts=doubts,
    )
