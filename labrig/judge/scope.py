"""What a verdict covers, and what it does not."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from labrig.judge.regimes import FCC_V06, Regime
from labrig.judge.rulebook import Rulebook, Ruling
from labrig.judge.rules import fcc_mpe
from labrig.judge.rules.base import MOBILE_MM, Emission
from labrig.model.channels import band

_MARKETS = ("the FCC", "Canada", "the EU")
# Wi-Fi above channel 11 lies so close to 2483.5 MHz that the band edge sets its power.
_CHANNEL_11_TOP_MHZ = 2472


class Topic(NamedTuple):
    """One thing that was judged, or was not. `message` is a phrase, to stand in a list."""

    code: str
    message: str


class Scope(NamedTuple):
    """What a verdict covers, and what it does not."""

    judged: tuple[Topic, ...] = ()
    not_judged: tuple[Topic, ...] = ()

    def sentences(self) -> list[str]:
        """Return the scope as a sentence for each of its two lists."""
        sentences = []
        for label, topics in (("Judged", self.judged), ("Not judged", self.not_judged)):
            if topics:
                sentences.append(f"{label}: {'; '.join(topic.message for topic in topics)}.")
        return sentences

    def to_dict(self) -> dict[str, list[dict[str, str]]]:
        """Return the scope as JSON has it."""
        return {
            "judged": [topic._asdict() for topic in self.judged],
            "not_judged": [topic._asdict() for topic in self.not_judged],
        }


def scope_of(book: Rulebook, rulings: Sequence[Ruling], *, tune_up_is_checked: bool) -> Scope:
    """Return the scope of a verdict that rests on these rulings."""
    emissions = [ruling.emission for ruling in rulings]
    judged = []
    not_judged = []
    if tune_up_is_checked:
        judged.append(Topic("tune-up", "the readings against their tune-up range"))
    else:
        not_judged.append(Topic("tune-up", "the tune-up tolerance"))

    exposure = [regime for regime in book.regimes if regime.limits_exposure]
    default = ", by default since no rule was chosen" if book.is_default else ""
    judged += [Topic("exposure", f"RF exposure {_under(regime)}{default}") for regime in exposure]
    not_judged += _other_markets("exposure", "RF exposure", exposure)
    not_judged += _farther_away(exposure, emissions)

    power = [regime for regime in book.regimes if not regime.limits_exposure]
    for regime in power:
        index = book.regimes.index(regime)
        is_reached = [ruling.outcomes[index].limit.status != "not-applicable" for ruling in rulings]
        if any(is_reached):
            judged.append(Topic("output-power", f"output power {_under(regime)}{_as_client(regime, emissions)}"))
        if not all(is_reached):
            not_judged.append(Topic("output-power", f"output power for {regime.market} where no chosen rule reaches"))
    not_judged += _other_markets("output-power", "output power and which channels are allowed", power)

    not_judged += _other_tests(emissions, has_a_power_rule=bool(power))
    return Scope(tuple(judged), tuple(not_judged))


def _other_tests(emissions: Sequence[Emission], *, has_a_power_rule: bool) -> Iterator[Topic]:
    """Yield the tests of a filing that labrig does not make."""
    yield _band_edges(emissions)
    if has_a_power_rule:
        yield Topic("density", "spectral density, beyond the ceiling that it puts on the power")
        if any(emission.edges_mhz[1] > 5250 and emission.edges_mhz[0] < 5725 for emission in emissions):
            yield Topic("radar-detection", "radar detection")
    else:
        yield Topic("density", "spectral density")
    yield Topic("spurious", "spurious and radiated emissions")


def common_scope(scopes: Sequence[Scope]) -> Scope:
    """Return what every one of several verdicts covers, and what any of them leaves out."""
    judged = [topic for topic in scopes[0].judged if all(topic in scope.judged for scope in scopes)]
    not_judged = dict.fromkeys(topic for scope in scopes for topic in scope.not_judged)
    return Scope(tuple(judged), tuple(not_judged))


def _under(regime: Regime) -> str:
    return f"for {regime.market} ({', '.join(regime.rule_ids)})"


def _as_client(regime: Regime, emissions: Iterable[Emission]) -> str:
    """Say that the category was a default, where it picks the limit."""
    has_categories = "fcc-15.407" in regime.rule_ids or "en301893" in regime.rule_ids
    if has_categories and any(emission.category is None and emission.frequency_mhz > 5000 for emission in emissions):
        return ", as a client where no category is declared"
    return ""


def _other_markets(code: str, subject: str, regimes: Sequence[Regime]) -> Iterator[Topic]:
    chosen = {regime.market for regime in regimes}
    others = [market for market in _MARKETS if market not in chosen]
    if not chosen:
        yield Topic(code, f"{subject}, in any market")
    elif others:
        yield Topic(code, f"{subject} for {' and '.join(others)}")


def _farther_away(regimes: Sequence[Regime], emissions: Sequence[Emission]) -> Iterator[Topic]:
    """v06 ends at 200 mm, and needs no gain. The check at that distance needs both a gain and fcc-mpe."""
    portable = [emission for emission in emissions if emission.separation_mm < MOBILE_MM]
    for regime in regimes:
        if regime.id != FCC_V06.id or not portable:
            continue
        if fcc_mpe.ID not in regime.rule_ids and not regime.standby:
            yield Topic("farther-away", "the power density at 200 mm, which needs the rule fcc-mpe")
        elif any(emission.gain_dbi is None for emission in portable):
            yield Topic("farther-away", "the power density at 200 mm, which needs the antenna gain")


def _band_edges(emissions: Iterable[Emission]) -> Topic:
    for emission in emissions:
        is_low_band_wifi = emission.kind == "wifi" and band(emission.frequency_mhz) == "2.4 GHz"
        if is_low_band_wifi and emission.edges_mhz[1] > _CHANNEL_11_TOP_MHZ:
            return Topic("band-edge", "band edges, which allow much less power above channel 11")
    return Topic("band-edge", "band edges")
