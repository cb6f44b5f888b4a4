"""What a pass takes on trust. Only what the verdict turns on is listed, each with the way to settle it."""

from collections.abc import Iterable, Iterator, Sequence

from labrig.errors import summarise_list
from labrig.judge.findings import declaration, readings
from labrig.judge.judgement import Judgement
from labrig.judge.regimes import POWER_REGIMES, Regime
from labrig.judge.rules.base import Assumed, Emission
from labrig.model.device import Mode
from labrig.model.record import Finding, assume
from labrig.model.units import plain


def find(judgement: Judgement, remarks: Iterable[Finding]) -> Iterator[Finding]:
    """Yield every assumption. `remarks` are the findings about the source, of which some are assumptions."""
    yield from readings.about_the_source(judgement)
    yield from (remark for remark in remarks if remark.is_assumption)
    yield from readings.about_the_measurement(judgement)
    yield from judgement.overlap.assumptions()
    yield from declaration.find(judgement)
    for index, regime in enumerate(judgement.book.regimes):
        yield from _undeclared_conditions(judgement, index, regime)
        yield from _unconfirmed_figures(judgement, index, regime)
        yield from _channels_without_a_rule(judgement, index, regime)


def refusal(assumptions: Sequence[Finding]) -> Finding:
    """Return the error that ends a strict evaluation which has assumptions."""
    codes = summarise_list((assumption.code for assumption in assumptions), separator=", ")
    message = f"The evaluation is strict, and a pass would depend on these assumptions: {codes}."
    return Finding("assumptions-refused", "error", message)


def deciding_figures(judgement: Judgement, index: int) -> list[str]:
    """Return the unconfirmed figures that a pass in one regime turns on."""
    regime = judgement.book.regimes[index]
    outcomes = [ruling.outcomes[index] for mode in judgement.modes for ruling in mode.rulings]
    figures = [figure for outcome in outcomes if outcome.rests_on_doubt for figure in outcome.limit.unconfirmed]
    for total in judgement.sums:
        if total.regime == regime and total.rests_on_doubt:
            figures += total.unconfirmed
    return figures


def _undeclared_conditions(judgement: Judgement, index: int, regime: Regime) -> Iterator[Finding]:
    needed_by: dict[Assumed, list[Mode]] = {}
    for mode in judgement.modes:
        limits = [ruling.outcomes[index].limit for ruling in mode.rulings]
        for assumed in dict.fromkeys(each for limit in limits if limit.status == "pass" for each in limit.assumes):
            needed_by.setdefault(assumed, []).append(mode.mode)
    for assumed, modes in needed_by.items():
        message = f"{summarise_list(modes)}: the pass under {regime.name} holds only if {assumed.words}."
        yield assume(assumed.code, message)


def _unconfirmed_figures(judgement: Judgement, index: int, regime: Regime) -> Iterator[Finding]:
    figures = deciding_figures(judgement, index)
    if figures:
        message = (
            f"The pass under {' and '.join(regime.rule_ids)} turns on unconfirmed figures: {summarise_list(figures)}. "
            "No key settles this. Only the rule's text can, so check them against it."
        )
        yield assume("unconfirmed-figure", message)


def _channels_without_a_rule(judgement: Judgement, index: int, regime: Regime) -> Iterator[Finding]:
    if regime.limits_exposure:
        return
    places = []
    emissions: list[Emission] = []
    for mode in judgement.modes:
        limits = [ruling.outcomes[index].limit for ruling in mode.rulings]
        missed = [limit.emission for limit in limits if limit.status == "not-applicable"]
        if missed:
            places.append(f"{mode.mode} at {_span(missed)} MHz")
            emissions += missed
    if places:
        message = f"{regime.name} was not judged for {summarise_list(places)}: no chosen rule reaches there."
        yield assume("no-power-rule", f"{message} {_other_rules(regime, emissions)}")


def _span(emissions: Sequence[Emission]) -> str:
    lowest_mhz = min(emission.frequency_mhz for emission in emissions)
    highest_mhz = max(emission.frequency_mhz for emission in emissions)
    return plain(lowest_mhz) if lowest_mhz == highest_mhz else f"{plain(lowest_mhz)} to {plain(highest_mhz)}"


def _other_rules(regime: Regime, emissions: Sequence[Emission]) -> str:
    """Say which rules of the same market would reach these emissions."""
    market = next(market for market in POWER_REGIMES if market.id == regime.id)
    probes = [emission._replace(gain_dbi=0.0, array_gain=None) for emission in emissions]
    reaching = [
        rule.id for rule in market.rules if any(rule.judge(probe).status != "not-applicable" for probe in probes)
    ]
    if reaching:
        return f"Add the rule {' and '.join(reaching)}."
    return "labrig has none that does, so only the rule's text can settle this: judge it by hand."
