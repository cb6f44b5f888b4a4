"""What every rule takes and gives."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from labrig.errors import InputError
from labrig.model.units import to_db, to_mw

Status = Literal["pass", "fail", "not-applicable"]

DIPOLE_DBI = 2.15
MOBILE_MM = 200
_FLOAT_NOISE = 1e-9


class Emission(NamedTuple):
    """A transmitter on one channel. `power_dbm` is conducted, during the burst."""

    frequency_mhz: float
    power_dbm: float
    separation_mm: float
    gain_dbi: float | None = None
    duty_factor: float = 1.0
    exposure: str = "body"
    kind: str = "other"
    detector: str | None = None
    category: str | None = None
    bandwidth_mhz: float | None = None
    emission_bandwidth_mhz: float | None = None

    @property
    def average_mw(self) -> float:
        return to_mw(self.power_dbm) * self.duty_factor

    @property
    def known_gain_dbi(self) -> float:
        if self.gain_dbi is None:
            raise InputError(
                "the antenna gain is needed, and none is declared. Give the radio an antenna_gain, "
                'or the table a gain_dbi column, or pass --gain "2 dBi".'
            )
        return self.gain_dbi

    @property
    def eirp_mw(self) -> float:
        return self.average_mw * to_mw(self.known_gain_dbi)

    @property
    def erp_mw(self) -> float:
        return self.average_mw * to_mw(self.known_gain_dbi - DIPOLE_DBI)

    def average_working(self) -> str:
        duty = f" x {self.duty_factor:.4g} duty factor" if self.duty_factor < 1 else ""
        return f"P = {self.power_dbm:.2f} dBm{duty} = {self.average_mw:.5g} mW"

    def eirp_working(self) -> str:
        return f"EIRP = P + {self.known_gain_dbi:g} dBi = {self.eirp_mw:.5g} mW"


@dataclass(slots=True)
class Limit:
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
    share: float | None = None  # its term in a simultaneous sum
    unconfirmed: tuple[str, ...] = ()  # what the result rests on that no source confirms
    share_unconfirmed: tuple[str, ...] = ()

    @property
    def load(self) -> float:
        return 0.0 if self.value is None or not self.limit else self.value / self.limit


@dataclass(slots=True)
class Sum:
    """One rule's result for radios that transmit together."""

    rule: str
    radios: tuple[str, ...]
    status: Status
    working: tuple[str, ...]
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    unconfirmed: tuple[str, ...] = ()


# Each radio of a group, with its results over all its modes and channels.
Group = Mapping[str, Sequence[Limit]]


class Rule(NamedTuple):
    id: str
    name: str  # as a filing cites it
    title: str
    citation: str
    method: str
    judge: Callable[[Emission], Limit]
    combine: Callable[[Group], Sum] | None = None  # None for an output power limit
    passing_means: str = "within the output power limit"

    @property
    def limits_exposure(self) -> bool:
        return self.combine is not None

    def accepts(self, limit: Limit) -> bool:
        return self.accepts_status(limit.status)

    def accepts_status(self, status: Status) -> bool:
        """An exposure rule that does not reach an emission excludes nothing; a power limit just lets it be."""
        return status == "pass" or (status == "not-applicable" and not self.limits_exposure)

    def severity(self, limit: Limit) -> tuple[bool, bool, float]:
        """Sorts this rule's results from best to worst."""
        return not self.accepts(limit), limit.status == "fail", limit.load


def at_most(value: float, limit: float) -> bool:
    return value <= limit * (1 + _FLOAT_NOISE)


def round_half_up(value: float, digits: int = 0) -> float:
    scale = math.pow(10, digits)
    return math.floor(value * scale + 0.5 + _FLOAT_NOISE) / scale


def out_of_reach(rule: str, emission: Emission, reason: str) -> Limit:
    return Limit(rule, emission, "not-applicable", (reason,))


def against_threshold(rule: str, emission: Emission, power_mw: float, threshold_mw: float, *working: str) -> Limit:
    """The commonest test: a power held against a threshold in mW."""
    passes = at_most(power_mw, threshold_mw)
    return Limit(
        rule,
        emission,
        "pass" if passes else "fail",
        (*working, f"{power_mw:.5g} mW {'<=' if passes else '>'} {threshold_mw:.5g} mW"),
        power_mw=power_mw,
        value=power_mw,
        limit=threshold_mw,
        unit="mW",
        margin_db=to_db(threshold_mw / power_mw),
        threshold_mw=threshold_mw,
    )


def add_shares(rule: str, group: Group, limit: float, unit: str = "", *, estimates: bool = False) -> Sum:
    """Add each radio's largest share. An estimate holds only for a radio that passes alone."""
    radios = tuple(group)
    total, working, unconfirmed = 0.0, [], {}
    for radio, results in group.items():
        if any(result.share is None for result in results):
            return Sum(rule, radios, "not-applicable", (f"the rule gives no term for {radio}",))
        if estimates and any(result.status != "pass" for result in results):
            return Sum(rule, radios, "fail", (f"{radio} fails alone, so its SAR must be measured",))
        worst = max(results, key=lambda result: result.share or 0.0)
        total += worst.share or 0.0
        working.append(f"{radio} at {worst.emission.frequency_mhz:g} MHz: {worst.share:.4f} {unit}".rstrip())
        unconfirmed.update(dict.fromkeys(worst.unconfirmed + worst.share_unconfirmed))
    passes = at_most(total, limit)
    working.append(f"sum = {total:.4f} {'<=' if passes else '>'} {limit:g} {unit}".rstrip())
    return Sum(rule, radios, "pass" if passes else "fail", tuple(working), total, limit, unit, (*unconfirmed,))
