"""A record with every point and mode judged. The findings and the verdict are drawn from this."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from labrig.judge.overlap import Overlap
from labrig.judge.regimes import Outcome
from labrig.judge.rulebook import Rulebook, Ruling
from labrig.judge.rules import evaluated
from labrig.judge.rules.base import Emission, LimitResult, Rule, severity
from labrig.judge.sums import Sum
from labrig.model.device import Mode
from labrig.model.plan import Point
from labrig.model.record import Reading, Record

Verdict = Literal["pass", "fail", "incomplete"]
TuneUpStatus = Literal["within", "over", "under", "unmeasured"]

_BEST_TO_WORST = ("within", "unmeasured", "under", "over")


class PortResult(NamedTuple):
    """One antenna's reading against its own tune-up."""

    point: Point
    reading: Reading | None
    power_dbm: float | None
    tune_up_status: TuneUpStatus
    tune_up_margin_db: float | None

    @property
    def severity(self) -> tuple[int, float]:
        """A key that sorts ports from best to worst."""
        return _BEST_TO_WORST.index(self.tune_up_status), -(self.tune_up_margin_db or 0)


class PointResult(NamedTuple):
    """One transmission. `power_dbm` is the total of its ports, and `worst` is the one whose tune-up status it has."""

    point: Point
    ports: list[PortResult]
    power_dbm: float | None
    worst: PortResult
    ruling: Ruling
    status: Verdict

    @property
    def tune_up_status(self) -> TuneUpStatus:
        """The tune-up status of its worst port."""
        return self.worst.tune_up_status

    @property
    def tune_up_margin_db(self) -> float | None:
        """The tune-up margin of its worst port."""
        return self.worst.tune_up_margin_db

    @property
    def emission(self) -> Emission:
        """What the rules judged."""
        return self.ruling.emission

    @property
    def held(self) -> list[PortResult]:
        """What is held to a tune-up: each port, or the total where a lab declared only that."""
        return [self.worst] if self.point.mode.tune_up_is_total else self.ports

    @property
    def antennas(self) -> list[PortResult]:
        """Its ports, if they have names."""
        return self.ports if self.ports[0].point.antenna else []

    @property
    def limits(self) -> tuple[LimitResult, ...]:
        """Each rule's result."""
        return self.ruling.limits


class ModeResult(NamedTuple):
    """One mode. `rulings` covers its points and its whole declared range."""

    mode: Mode
    points: list[PointResult]
    rulings: list[Ruling]
    worst: Ruling
    status: Verdict

    @property
    def limits(self) -> tuple[LimitResult, ...]:
        """Each rule's worst result."""
        return self.worst.limits

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        """Each regime's worst outcome."""
        return self.worst.outcomes

    @property
    def emissions(self) -> list[Emission]:
        """All that the rules judged."""
        return [ruling.emission for ruling in self.rulings]

    @property
    def measured(self) -> list[PointResult]:
        """The points that have a power."""
        return [point for point in self.points if point.power_dbm is not None]

    @property
    def variants(self) -> list[Mode]:
        """The mode as each of its points has it. A table's rows may each depart from their mode."""
        by_identity = {id(point.point.mode): point.point.mode for point in self.points}
        return list(by_identity.values()) or [self.mode]


@dataclass(frozen=True)
class Judgement:
    """Every point, mode and group of a record under its rulebook."""

    record: Record
    book: Rulebook
    points: list[PointResult]
    modes: list[ModeResult]
    overlap: Overlap
    sums: list[Sum]

    @property
    def rules(self) -> list[Rule]:
        """The rules that were chosen."""
        return self.book.rules

    def by_radio(self) -> dict[str, list[ModeResult]]:
        """Return the modes under the names of their radios."""
        radios: dict[str, list[ModeResult]] = {}
        for mode in self.modes:
            radios.setdefault(mode.mode.radio, []).append(mode)
        return radios

    @cached_property
    def readings(self) -> list[tuple[PortResult, Reading]]:
        """Each port that has a power, with its reading."""
        ports = (port for point in self.points for port in point.ports)
        return [(port, port.reading) for port in ports if port.reading and port.power_dbm is not None]

    @cached_property
    def unchosen_routes(self) -> dict[str, list[tuple[ModeResult, LimitResult]]]:
        """The routes that count although they are no chosen rule, each with its worst result in each mode.

        They are a radio's own evaluations, and a standby route where it decides.
        """
        routes: dict[str, list[tuple[ModeResult, LimitResult]]] = {}
        for mode in self.modes:
            for limit in self._worst_by_unchosen_route(mode):
                routes.setdefault(limit.rule, []).append((mode, limit))
        return routes

    def _worst_by_unchosen_route(self, mode: ModeResult) -> list[LimitResult]:
        chosen = [rule.id for rule in self.rules]
        limits = []
        for ruling in mode.rulings:
            for outcome in ruling.outcomes:
                limits += [route for route in outcome.routes if route.rule in evaluated.IDS and route.value]
                if outcome.limit.rule not in chosen and outcome.limit.value:
                    limits.append(outcome.limit)
        return list({limit.rule: limit for limit in sorted(limits, key=severity)}.values())

    def worst_mode(self, modes: list[ModeResult], rule: Rule) -> ModeResult:
        """Return the one of these modes that comes closest to a rule's limit."""
        index = self.rules.index(rule)
        return max(modes, key=lambda mode: mode.limits[index].severity)

    def worst_point(self, modes: list[ModeResult], rule: Rule) -> PointResult | None:
        """Return the measured point of these modes that comes closest to a rule's limit."""
        index = self.rules.index(rule)
        points = (point for mode in modes for point in mode.measured)
        return max(points, key=lambda point: (point.limits[index].severity, point.power_dbm), default=None)
