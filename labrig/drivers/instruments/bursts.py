"""Times a signal's bursts on traces of power against time, for meters and analyzers alike."""

import math
from collections.abc import Callable
from statistics import fmean, stdev
from typing import NamedTuple

from labrig.drivers.instruments.driver import Timing
from labrig.drivers.instruments.envelope import Envelope, TimeTrace
from labrig.errors import BenchError

UNTIMED = "the bursts are too short, rare or irregular to time. Declare the mode's test_duty."

# A long trace shows rare gaps, and a short one shows brief gaps.
# The long ones are not round, so that their samples do not keep step with a round period.
LONG_TRACE_S = 0.103
MIDDLE_TRACE_S = 0.01
SHORT_TRACE_S = 0.001
_TRACES_FOR_RARE_BURSTS_S = (0.311, 0.971)
_SHORTEST_TRACE_S = 0.00025
_LONGEST_TRACE_S = 1.0
_TRIES_TO_MEET_A_BURST = 12
_FAR_HIGHER_DB = 10.0
# Samples that miss every burst for so long, with this chance, may have met a real pause.
_CHANCE_OF_A_FALSE_PAUSE = 1e-4

_PERIODS_SHOWN = 2.1
# Even bursts are timed until more than this many points have lain on them, as the method asks.
_POINTS_ON_BURSTS = 100
_LEAST_POINTS_A_BURST = 20
_LEAST_POINTS_FOR_A_GATE = 5
# A fade can start a gate only if the meter is armed inside a burst, which is rare up to this duty cycle.
MOST_DUTY_FOR_A_GATE = 0.06

# Uneven bursts are timed until three standard errors of their duty cycle are within 0.1 dB.
_STANDARD_ERROR = 0.0075
_FEWEST_TRACES = 8
_FEWEST_PAUSES = 6
_GOLDEN_RATIO = 1.618034  # Its multiples spread evenly between two whole numbers.
_MOST_TRACES = 400
_MOST_SECONDS = 5.0
# Gaps that take less than this share of the time on the air change a reading by under 0.05 dB.
_NEGLIGIBLE_SHARE = 0.01
# Gaps that show, but are too shallow to time, at least rule out a signal without gaps.
_MOST_WITH_SHALLOW_GAPS = 0.9
# Two timings of one signal agree this well.
_SAME_DUTY = 0.04


class Pattern(NamedTuple):
    """What the traces showed of a signal.

    Attributes:
        duty: The share of the time on the air, good to 0.1 dB. None if the traces could not give it that well.
        burst_s: The mean length of a burst. None if there are no gaps, or if the length is not known.
        is_even: Whether every burst and every gap is like the last.
        most_duty: What the duty cycle cannot exceed, where `duty` is None.
    """

    duty: float | None
    burst_s: float | None = None
    is_even: bool = True
    most_duty: float = 1.0

    @property
    def timing(self) -> Timing | None:
        """The duty cycle and the burst length, or None if the duty cycle is not known."""
        return Timing(self.duty, self.burst_s) if self.duty else None

    @property
    def period_s(self) -> float | None:
        """The time after which the signal repeats, where its bursts are even."""
        return Timing(self.duty, self.burst_s).period_s if self.is_even else None

    def agrees_with(self, other: "Pattern") -> bool:
        """Return whether both duty cycles are known, and are the same as far as two timings can tell."""
        if not self.duty or not other.duty:
            return False
        return math.isclose(self.duty, other.duty, rel_tol=_SAME_DUTY)

    def require_possible(self, declared_duty: float | None) -> None:
        """Raise BenchError if the traces rule out the declared duty cycle, or the 100 % that would be assumed."""
        most_duty = self.duty or self.most_duty
        if (declared_duty or 1.0) <= most_duty * (1 + _SAME_DUTY):
            return
        if declared_duty is None:
            raise BenchError(UNTIMED)
        raise BenchError(
            f"the DUT is on for at most {100 * most_duty:.2g} % of the time, but test_duty is "
            f"{100 * declared_duty:g} %. Correct one of them."
        )


def first_trace_s(known: Pattern | None) -> float:
    """Return the length of the first trace that is needed, given what is known of the signal."""
    if known and known.period_s:
        return _two_periods_s(known.period_s)
    if known and known.duty == 1:
        return MIDDLE_TRACE_S
    return LONG_TRACE_S


def _two_periods_s(period_s: float) -> float:
    """Return the length of a trace that always holds one whole period."""
    return max(_rounded(_PERIODS_SHOWN * period_s), _SHORTEST_TRACE_S)


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.3g}")


class BurstTimer:
    """Times one transmission.

    Args:
        capture: Takes a fresh trace of about this many seconds.

    Attributes:
        top_dbm: The highest level on any of its traces so far.
    """

    def __init__(self, capture: Callable[[float], TimeTrace]) -> None:
        self._capture = capture
        self.top_dbm = -math.inf

    def time(self) -> Pattern:
        """Time a signal of which nothing is known."""
        survey = self._survey()
        if all(envelope.is_unbroken() for envelope in survey):
            return Pattern(1.0)
        if not any(envelope.gaps_s for envelope in survey):
            has_shallow_gaps = not any(envelope.longest_gap_s for envelope in survey)
            most_duty = _MOST_WITH_SHALLOW_GAPS if has_shallow_gaps else _most_duty(survey[0])
            return Pattern(None, is_even=False, most_duty=most_duty)
        # A rare deep fade makes even bursts look uneven, and those take far longer to time than a second survey.
        return self._time_even(survey) or self._time_even(self._survey()) or self._time_uneven(survey)

    def time_again(self, known: Pattern) -> Pattern:
        """Time a signal that should be like an earlier one. One trace is usually enough if its bursts were even."""
        if known.duty == 1 and self._look(MIDDLE_TRACE_S).is_unbroken():
            return known
        # A deep fade can pass for a gap on one trace, and timing afresh takes far longer than a second trace.
        for _ in range(2):
            pattern = self._confirm_on_one_trace(known)
            if pattern:
                return pattern
        return self.time()

    def _confirm_on_one_trace(self, known: Pattern) -> Pattern | None:
        """Return what one trace shows, if that is the same even bursts as before."""
        if not (known.duty and known.period_s):
            return None
        envelope = self._look(_two_periods_s(known.period_s))
        if not envelope.periods:
            return None
        pattern = self._over_whole_periods(envelope)
        if not (pattern.duty and pattern.period_s):
            return None
        has_the_same_period = math.isclose(pattern.period_s, known.period_s, rel_tol=_SAME_DUTY)
        return pattern if has_the_same_period and _is_within_rounding(pattern.duty, known.duty, envelope) else None

    def _look(self, seconds: float) -> Envelope:
        trace = self._capture(_rounded(min(seconds, _LONGEST_TRACE_S)))
        self.top_dbm = max(self.top_dbm, max(trace.levels_dbm))
        return Envelope(trace, self.top_dbm)

    def _survey(self) -> list[Envelope]:
        """Look at the signal on every time scale. The longest trace comes first in the result."""
        survey = [self._look(LONG_TRACE_S)]
        for seconds in _TRACES_FOR_RARE_BURSTS_S:
            has_a_long_gap = survey[0].longest_gap_s > _NEGLIGIBLE_SHARE * LONG_TRACE_S
            if has_a_long_gap and survey[0].periods < 2:
                survey.insert(0, self._look(seconds))
        top_dbm = self.top_dbm
        survey += [self._look_at_a_burst(MIDDLE_TRACE_S), self._look_at_a_burst(SHORT_TRACE_S)]
        if self.top_dbm > top_dbm + _FAR_HIGHER_DB:
            # The first traces held nothing but noise, and took it for the signal.
            return [Envelope(envelope.trace, self.top_dbm) for envelope in survey]
        return survey

    def _look_at_a_burst(self, seconds: float) -> Envelope:
        """Take traces until one meets a burst. What looks like one burst from afar may be many, with brief gaps."""
        for _ in range(_TRIES_TO_MEET_A_BURST):
            envelope = self._look(seconds)
            if envelope.bursts_s or fmean(envelope.on) >= 0.5:
                break
        return envelope

    def _longest_pause_s(self, survey: list[Envelope], burst_s: float | None, duty: float) -> float:
        """Return the longest gap that the survey proves. Single samples can step over bursts, and so invent one."""
        pauses_s = [0.0]
        for envelope in survey:
            if _shows_bursts(envelope, burst_s):
                pauses_s.append(envelope.longest_gap_s)
                continue
            if _is_too_long_for_chance(envelope, duty):
                # The samples may have kept step with the bursts. Those of another length will not.
                other = self._look(envelope.trace.seconds / 1.37)
                if _is_too_long_for_chance(other, duty):
                    pauses_s.append(min(envelope.longest_gap_s, other.longest_gap_s))
        return max(pauses_s)

    def _time_even(self, survey: list[Envelope]) -> Pattern | None:
        """Zoom in on two periods. Return None unless the whole survey shows those same bursts and gaps."""
        with_periods = [envelope for envelope in survey if envelope.periods]
        if not with_periods:
            return None
        finest = with_periods[-1]
        _, total_s = finest.whole_periods_s()
        close_up = self._look(_two_periods_s(total_s / finest.periods))
        if not close_up.periods:
            return None
        burst_s = fmean(close_up.bursts_s)
        gap_s = fmean(close_up.gaps_s)
        if gap_s < close_up.points_for_a_gap * close_up.step_s:
            return None
        reliable = [envelope for envelope in (*survey, close_up) if _shows_bursts(envelope, burst_s)]
        if not all(_shows_only(envelope, burst_s, gap_s, close_up.step_s) for envelope in reliable):
            return None
        coarse = [envelope for envelope in survey if not _shows_bursts(envelope, burst_s)]
        if self._longest_pause_s(coarse, burst_s, burst_s / (burst_s + gap_s)):
            return None
        return self._over_whole_periods(close_up)

    def _over_whole_periods(self, first: Envelope) -> Pattern:
        """Time even bursts on this trace, and on more like it if too few of its points lie on them."""
        on_s, total_s = first.whole_periods_s()
        periods = first.periods
        points_a_burst = on_s / periods / first.step_s
        if points_a_burst < _LEAST_POINTS_A_BURST:
            # A gate can still follow such bursts, if it keeps within the shortest that they may be.
            most_duty = (on_s + 2 * periods * first.step_s) / total_s
            fits_a_gate = points_a_burst >= _LEAST_POINTS_FOR_A_GATE and most_duty <= MOST_DUTY_FOR_A_GATE
            burst_s = _rounded((points_a_burst - 1) * first.step_s) if fits_a_gate else None
            return Pattern(None, burst_s, most_duty=most_duty)
        for count in range(1, _FEWEST_TRACES):
            if on_s / first.step_s > _POINTS_ON_BURSTS:
                break
            # After a trigger, traces of one length would all be rounded in the same way.
            envelope = self._look(first.trace.seconds * (1 + 0.013 * count))
            more_on_s, more_total_s = envelope.whole_periods_s()
            on_s += more_on_s
            total_s += more_total_s
            periods += envelope.periods
        return Pattern(on_s / total_s, on_s / periods)

    def _time_uneven(self, survey: list[Envelope]) -> Pattern:
        """Take the duty cycle as the share of the time on the air, over as many traces as 0.1 dB needs."""
        seconds = _resolving_s(survey)
        most_traces = min(max(int(_MOST_SECONDS / seconds), _FEWEST_TRACES), _MOST_TRACES)
        envelopes = [self._look(_varied_s(seconds, count)) for count in range(_FEWEST_TRACES)]
        shares = [envelope.share_on() for envelope in envelopes]
        pause_s = self._longest_pause_s(survey, _mean_burst_s(envelopes), fmean(shares))
        while True:
            duty = fmean(shares)
            scatter = stdev(shares)
            error = scatter / math.sqrt(len(shares))
            # Traces that have all missed a rare pause agree with each other, and are wrong.
            with_a_pause = [envelope for envelope in envelopes if envelope.longest_gap_s >= pause_s / 2]
            is_precise = 0 < duty < 1 and error <= _STANDARD_ERROR * duty
            if is_precise and len(with_a_pause) >= _FEWEST_PAUSES:
                return Pattern(duty, _mean_burst_s(envelopes), is_even=False)
            is_hopeless = scatter / math.sqrt(most_traces) > 2 * _STANDARD_ERROR * duty
            if len(shares) >= most_traces or (is_hopeless and len(shares) >= 3 * _FEWEST_TRACES):
                return Pattern(None, is_even=False, most_duty=min(duty + 4 * error, _most_duty(survey[0])))
            envelopes.append(self._look(_varied_s(seconds, len(shares))))
            shares.append(envelopes[-1].share_on())


def _is_too_long_for_chance(envelope: Envelope, duty: float) -> bool:
    """Return whether a trace's longest gap has too many samples for all of them to have missed the bursts by chance."""
    misses = envelope.longest_gap_s / envelope.step_s
    return bool((1 - duty) ** misses < _CHANCE_OF_A_FALSE_PAUSE)


def _varied_s(seconds: float, count: int) -> float:
    """Vary the length of successive traces, so that they do not keep step with a pattern that repeats."""
    return seconds * (1 - 0.4 * (count * _GOLDEN_RATIO % 1))


def _is_within_rounding(duty: float, other: float, envelope: Envelope) -> bool:
    """Return whether two duty cycles differ by no more than the points of this trace can explain."""
    points_a_burst = fmean(envelope.bursts_s) / envelope.step_s
    return math.isclose(duty, other, rel_tol=max(0.01, 2 / points_a_burst))


def _shows_bursts(envelope: Envelope, burst_s: float | None) -> bool:
    """Return whether no burst can be missing from a trace. Single samples may step over one, and invent a gap."""
    return not envelope.is_sampled or burst_s is None or burst_s >= envelope.least_gap_points * envelope.step_s


def _shows_only(envelope: Envelope, burst_s: float, gap_s: float, known_within_s: float) -> bool:
    """Return whether a trace shows nothing but bursts and gaps of these lengths, as far as its points can tell."""
    # Rounding moves each edge by up to a point. Among single samples, a fade beside an edge moves it further.
    step_s = envelope.step_s + known_within_s
    usual_s = (2.1 if envelope.is_sampled else 1.1) * step_s
    most_s = (envelope.least_gap_points + 1) * step_s if envelope.is_sampled else usual_s
    if envelope.longest_gap_s > gap_s + most_s:
        return False
    offsets_s = [abs(length_s - gap_s) for length_s in envelope.gaps_s]
    if gap_s >= envelope.points_for_a_gap * envelope.step_s:  # Otherwise it joins some bursts together.
        offsets_s += [abs(length_s - burst_s) for length_s in envelope.bursts_s]
    unusual = [offset_s for offset_s in offsets_s if offset_s > usual_s]
    return len(unusual) <= len(offsets_s) / 10


def _resolving_s(survey: list[Envelope]) -> float:
    """Return the length of the longest trace that shows every gap that matters."""
    lengths_s = [LONG_TRACE_S * 3]
    for envelope in survey:
        if not envelope.gaps_s:
            continue
        negligible_s = _NEGLIGIBLE_SHARE * sum(envelope.on) * envelope.step_s
        for gap_s in sorted(envelope.gaps_s):
            negligible_s -= gap_s
            if negligible_s < 0:
                break
        lengths_s.append(len(envelope.on) * gap_s / envelope.points_for_a_gap)
        if envelope.bursts_s:
            lengths_s.append(len(envelope.on) * fmean(envelope.bursts_s) / envelope.points_for_a_gap)
    return max(min(lengths_s), _SHORTEST_TRACE_S)


def _mean_burst_s(envelopes: list[Envelope]) -> float | None:
    """Return the mean length of a burst on the finest traces that hold a whole one."""
    with_bursts = [envelope for envelope in envelopes if envelope.bursts_s]
    if not with_bursts:
        return None
    finest_s = min(envelope.step_s for envelope in with_bursts)
    return fmean(length_s for each in with_bursts if each.step_s < 2 * finest_s for length_s in each.bursts_s)


def _most_duty(longest: Envelope) -> float:
    """Return what the duty cycle cannot exceed. A trace of few periods may hold too few bursts by chance."""
    # Single samples may have missed every burst.
    share = max(sum(longest.on), 3) / len(longest.on)
    doubt = 3 / math.sqrt(max(longest.periods, 1))
    # However far the gaps are overstated, some of the time is off.
    return share * (1 + doubt) / (1 + share * doubt)
