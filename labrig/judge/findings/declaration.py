"""The assumptions about a declaration that says less than it might.

Each is found in the same way: the doubtful modes are judged again as the worst reading of the declaration would have
them. If the pass does not survive that, it is an assumption.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from labrig.errors import summarise_list
from labrig.judge.emissions import declared_emissions, emission_of
from labrig.judge.judgement import Judgement, ModeResult
from labrig.judge.overlap import Overlap
from labrig.judge.regimes import FCC_V06
from labrig.judge.rulebook import Rulebook, Ruling
from labrig.judge.rules import fcc_mpe
from labrig.model.device import Mode
from labrig.model.record import Finding, assume
from labrig.model.signal_names import chains_named, read_names
from labrig.model.units import plain

# More than any antenna that is carried within 200 mm of a body is likely to have.
HIGHEST_PORTABLE_GAIN_DBI = 15.0

# Returns the mode as it might be, or the same object if there is no doubt about it.
Change = Callable[[Mode], Mode]


def find(judgement: Judgement) -> Iterator[Finding]:
    """Yield an assumption for each gap in the declaration that the pass turns on."""
    too_few = summarise_list(
        mode.mode for mode in judgement.modes if any(map(_has_fewer_antennas_than_named, mode.variants))
    )
    if too_few:
        message = f"Judged with fewer antennas transmitting together than the name suggests: {too_few}."
        yield assume("antennas-undeclared", f"{message} Declare antennas and combine, or give each its own column.")

    misnamed = summarise_list(_modes_that_turn(judgement, combined_as_named))
    if misnamed:
        message = "The name suggests more directional gain than combine and streams give, and the pass turns on it"
        yield assume("antennas-undeclared", f"{message}: {misnamed}. Correct combine and streams, or the name.")

    duties = summarise_list(
        f"{mode} ({plain(mode.duty_factor * 100)} %)" for mode in _modes_that_turn(judgement, _without_unexplained_duty)
    )
    if duties:
        message = f"It passes only by a duty_factor that has no stated basis: {duties}."
        hint = "Only a duty inherent in the source counts: say why in duty_basis."
        yield assume("duty-factor-unexplained", f"{message} {hint}")

    flat = summarise_list(_modes_that_turn(judgement, _with_array_gain))
    if flat:
        message = f"It passes only by a directional gain that adds nothing for the array: {flat}."
        yield assume("antennas-assumed", f"{message} If that is the figure for power, give the one for density.")

    yield from _at_200_mm(judgement)


def _has_fewer_antennas_than_named(mode: Mode) -> bool:
    named = chains_named(mode.name)
    if named is None and not mode.antennas:
        named = chains_named(mode.radio)
    declared = len(mode.antennas) if mode.together else 1
    return (named or 1) > declared


def combined_as_named(mode: Mode) -> Mode:
    """Give a mode the `combine` and `streams` of its name, where those mean more gain."""
    if not mode.together:
        return mode
    named = read_names(mode)
    combine = mode.combine
    # Fewer streams than antennas are spread over them by cyclic delay, if by nothing else.
    has_spare_antennas = named.streams is not None and named.streams < len(mode.antennas)
    if named.combine == "beamforming":
        combine = "beamforming"
    elif combine == "uncorrelated" and (named.combine == "cdd" or has_spare_antennas):
        combine = "cdd"
    streams = min(mode.streams, named.streams or mode.streams)
    if mode.combine == "uncorrelated" and mode.streams == 1:
        # Streams do not matter to uncorrelated antennas, so the 1 is only the default.
        streams = min(named.streams or 1, len(mode.antennas))
    if combine == "uncorrelated" or (combine, streams) == (mode.combine, mode.streams):
        return mode
    return _with_array_gain(replace(mode, combine=combine, streams=streams))


def _without_unexplained_duty(mode: Mode) -> Mode:
    if mode.duty_factor < 1 and not mode.duty_basis:
        return replace(mode, duty_factor=1.0)
    return mode


def _with_array_gain(mode: Mode) -> Mode:
    """Drop a declared directional gain that is no higher than one antenna's.

    Reports give cyclic delay two gains, and that is the one for output power.
    """
    if mode.directional_gain_dbi is None or mode.combine not in ("cdd", "beamforming"):
        return mode
    gains_dbi = [antenna.gain_dbi for antenna in mode.antennas if antenna.gain_dbi is not None]
    if len(gains_dbi) < len(mode.antennas) or mode.directional_gain_dbi > max(gains_dbi, default=0) + 0.05:
        return mode
    return replace(mode, directional_gain_dbi=None)


def _at_200_mm(judgement: Judgement) -> Iterator[Finding]:
    """v06 ends at 200 mm and needs no gain. But whoever stands there must be safe too, by the power density."""
    regime = next((regime for regime in judgement.book.regimes if regime.id == FCC_V06.id), None)
    if regime is None:
        return
    book = judgement.book
    if fcc_mpe.ID not in regime.rule_ids and not regime.standby:
        book = Rulebook([*(rule.id for rule in book.rules), fcc_mpe.ID])
        # A copy counts as a change, so every mode with a gain is judged again.
        too_strong = summarise_list(
            _modes_that_turn(judgement, lambda mode: replace(mode) if mode.has_gain else mode, book)
        )
        if too_strong:
            message = f"{too_strong} would exceed the power density limit at 200 mm, where v06 ends."
            yield assume("farther-not-judged", f"{message} Add the rule fcc-mpe.")
    without_gain = summarise_list(_modes_that_turn(judgement, _with_a_high_gain, book))
    if without_gain:
        message = (
            f"{without_gain}: with a gain of {HIGHEST_PORTABLE_GAIN_DBI:g} dBi, the power density at 200 mm would "
            "exceed its limit. Give the radio an antenna_gain, or pass --gain."
        )
        yield assume("gain-undeclared", message)


def _with_a_high_gain(mode: Mode) -> Mode:
    if mode.has_gain:
        return mode
    antennas = tuple(antenna._replace(gain_dbi=HIGHEST_PORTABLE_GAIN_DBI) for antenna in mode.antennas)
    return replace(mode, gain_dbi=HIGHEST_PORTABLE_GAIN_DBI, antennas=antennas)


def _modes_that_turn(judgement: Judgement, change: Change, book: Rulebook | None = None) -> list[Mode]:
    """Return the modes that pass, alone or in a group, and would not if they were changed or judged by `book`."""
    book = book or judgement.book
    device = judgement.record.device
    doubtful = [
        judged
        for judged in judgement.modes
        if any(change(mode) is not mode for mode in (judged.mode, *judged.variants))
    ]
    if not doubtful:
        return []
    changed = {judged.mode.key: _judged_again(judged, change, book, device.exposure) for judged in doubtful}
    turning = [judged.mode for judged in doubtful if _is_worse(changed[judged.mode.key], judged.rulings)]

    rulings = [(judged.mode, changed.get(judged.mode.key, judged.rulings)) for judged in judgement.modes]
    for radios, _ in judgement.overlap.sums_that_fail_in(Overlap(book, device, rulings)):
        turning += [judged.mode for judged in doubtful if judged.mode.radio in radios]
    return turning


def _judged_again(judged: ModeResult, change: Change, book: Rulebook, exposure: str) -> list[Ruling]:
    emissions = declared_emissions(change(judged.mode), exposure)
    changed_modes = {id(mode): change(mode) for mode in judged.variants}
    for point in judged.points:
        mode = changed_modes[id(point.point.mode)]
        ports = [port.point._replace(mode=mode) for port in point.ports]
        emission = emission_of(ports, [port.power_dbm for port in point.ports], exposure)
        if emission:
            emissions.append(emission)
    return [book.judge(emission) for emission in dict.fromkeys(emissions)]


def _is_worse(changed: Sequence[Ruling], original: Sequence[Ruling]) -> bool:
    """Return whether a mode that passed now fails, or needs a new kind of assumption."""
    if not all(ruling.passes for ruling in original):
        return False
    return not all(ruling.passes for ruling in changed) or not _assumed_codes(changed) <= _assumed_codes(original)


def _assumed_codes(rulings: Sequence[Ruling]) -> set[str]:
    return {assumed.code for ruling in rulings for outcome in ruling.outcomes for assumed in outcome.limit.assumes}
