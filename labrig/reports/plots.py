"""What each plot shows. Every one is readable without colour."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure as Canvas

from labrig.errors import shortened
from labrig.judge.compare import Cover
from labrig.judge.judgement import ModeResult, PointResult, PortResult
from labrig.judge.result import Result
from labrig.model.loss import Loss
from labrig.model.plan import Point
from labrig.model.tune_up import TuneUp
from labrig.reports.document import Figure
from labrig.reports.panels import BLUE, LABEL_PT, RED, WIDTH_INCHES, panel_figures, stamped_figure, style_axes

MOST_PANELS = 30
MOST_TRACES = 48

_PALE_GREEN = "#cfe5cf"
_DARK_GREEN = "#3c7a3c"
_GREY = "#555555"
_MARKERS = "osD^vP<>h*"
# From this many readings in a panel, the markers are drawn smaller.
_CROWDED = 15
_LONGEST_TITLE = 26


def radio_plots(result: Result, modes: Sequence[ModeResult], stamp: str) -> Iterator[Figure]:
    """Plot power against channel, with a panel for each of one radio's modes."""
    caption = f"{modes[0].mode.radio}: conducted power against channel."
    return panel_figures(modes, lambda axes, mode: _draw_mode(axes, result, mode), caption, stamp)


def comparison_plots(covers: Sequence[Cover], names: Sequence[str], stamp: str) -> Iterator[Figure]:
    """Plot the power of each named run against channel, with a panel for each of one radio's modes."""
    caption = f"{covers[0].mode.radio}: each run's conducted power against channel."
    return panel_figures(covers, lambda axes, cover: _draw_runs(axes, cover, names), caption, stamp)


def trace_plots(ports: Sequence[PortResult], stamp: str) -> Iterator[Figure]:
    """Plot the analyzer's trace of each reading."""
    return panel_figures(ports, _draw_trace, "Each reading's trace, before path loss and duty correction.", stamp)


def loss_plots(losses: Sequence[Loss], stamp: str) -> Iterator[Figure]:
    """Plot each measured path loss against frequency."""
    return panel_figures(losses, _draw_loss, "The measured path loss against frequency.", stamp)


def margins_plot(result: Result, stamp: str) -> Figure:
    """Plot every mode's least margins in one panel."""
    canvas = Canvas(figsize=(WIDTH_INCHES, 2.8), layout="constrained")
    axes = canvas.add_subplot()
    _draw_margins(axes, [_tune_up_margin_db(mode) for mode in result.modes], "o", "to its tune-up range")
    _draw_margins(axes, [_rule_margin_db(mode) for mode in result.modes], "s", "to its tightest rule")
    axes.axhline(0, color=RED, linewidth=0.8, label="limit; a cross fails")
    axes.set_ylabel("Margin (dB)", fontsize=LABEL_PT)
    style_axes(axes, is_first_in_row=True)
    axes.margins(x=0.02)
    axes.set_xlabel("Mode, in the order of the tables", fontsize=LABEL_PT)
    canvas.legend(loc="outside lower center", ncols=3, fontsize=LABEL_PT, frameon=False)
    return stamped_figure(canvas, "Each mode's least margin.", stamp)


def _mark(axes: Any, places: Sequence[tuple[float, float | None]], marker: str, **style: Any) -> None:
    """Draw a marker at each (x, y). With no places nothing is drawn, so the legend gets no entry."""
    if places:
        xs, ys = zip(*places, strict=True)
        axes.plot(xs, ys, marker=marker, linestyle="", **style)


def _set_title(axes: Any, title: str) -> None:
    axes.set_title(shortened(title, _LONGEST_TITLE), fontsize=8.5, parse_math=False, y=1.0)


def _tune_up_margin_db(mode: ModeResult) -> float | None:
    margins_db = (point.tune_up_margin_db for point in mode.points)
    return min((margin_db for margin_db in margins_db if margin_db is not None), default=None)


def _rule_margin_db(mode: ModeResult) -> float | None:
    margins_db = (outcome.limit.margin_db for outcome in mode.outcomes)
    return min((margin_db for margin_db in margins_db if margin_db is not None), default=None)


def _draw_margins(axes: Any, margins_db: list[float | None], marker: str, label: str) -> None:
    known = [(number, margin_db) for number, margin_db in enumerate(margins_db, 1) if margin_db is not None]
    passing = [(number, margin_db) for number, margin_db in known if margin_db >= 0]
    failing = [(number, margin_db) for number, margin_db in known if margin_db < 0]
    _mark(axes, passing, marker, markersize=2.5, label=label)
    _mark(axes, failing, "x", markersize=5, color=RED)


def _draw_trace(axes: Any, port: PortResult) -> None:
    assert port.reading
    point = port.point
    trace = port.reading.raw["traces"][0]
    levels_dbm = trace["levels_dbm"]
    span_mhz = trace["span_hz"] / 1e6
    last = len(levels_dbm) - 1
    frequencies_mhz = [point.frequency_mhz + span_mhz * (index / last - 0.5) for index in range(len(levels_dbm))]
    name = shortened(f"{point.mode.name} {point.antenna or ''}".strip(), _LONGEST_TITLE)
    bandwidths = f"RBW {trace['rbw_hz'] / 1e6:g}, VBW {trace['vbw_hz'] / 1e6:g} MHz"
    axes.set_title(f"{name}\n{bandwidths}", fontsize=6.5, parse_math=False, y=1.0, pad=2)
    axes.plot(frequencies_mhz, levels_dbm, color=BLUE, linewidth=0.7, label="level at the analyzer's input")


def _draw_loss(axes: Any, loss: Loss) -> None:
    _set_title(axes, loss.name)
    axes.plot(loss.frequencies_mhz, loss.losses_db, ".", color=BLUE, markersize=3, label="path loss")
    axes.set_ylim(min(loss.losses_db) - 0.5, max(loss.losses_db) + 0.5)
    axes.set_ylabel("dB", fontsize=LABEL_PT)


def _draw_mode(axes: Any, result: Result, mode: ModeResult) -> None:
    points = sorted(mode.points, key=lambda judged: judged.point.frequency_mhz)
    size = 5 if len(points) < _CROWDED else 2.5
    _set_title(axes, mode.mode.name)
    _draw_tune_up(axes, [judged.point for judged in points])
    _draw_antennas(axes, points)
    _draw_threshold(axes, result, points)
    _draw_readings(axes, mode.measured, size, "total" if points[0].point.mode.together else "reading")
    # A missing reading has no power, so its marker stands just above the axis.
    missing = [(judged.point.frequency_mhz, 0.05) for judged in points if judged.status == "incomplete"]
    on_the_axis = axes.get_xaxis_transform()
    _mark(axes, missing, "^", fillstyle="none", color=RED, markersize=size, transform=on_the_axis, label="no reading")


def _draw_tune_up(axes: Any, points: Sequence[Point]) -> None:
    """Draw the tune-up range over all the mode's channels, measured or not. A bare maximum is drawn as a line."""
    first = points[0]
    declared = [first._replace(frequency_mhz=frequency_mhz) for frequency_mhz in first.mode.channels_mhz]
    tune_up_at = {point.frequency_mhz: point.tune_up for point in (*declared, *points)}
    frequencies_mhz = sorted(tune_up_at)
    edges_mhz = _step_edges_mhz(frequencies_mhz)
    axes.set_xlim(edges_mhz[0], edges_mhz[-1])
    tune_ups = [tune_up_at[frequency_mhz] for frequency_mhz in frequencies_mhz]
    # The last step needs a value at its right edge too.
    tune_ups.append(tune_ups[-1])
    bottoms_dbm, tops_dbm = zip(*map(_bounds_dbm, tune_ups), strict=True)
    if not all(map(math.isnan, bottoms_dbm)):
        axes.fill_between(
            edges_mhz, bottoms_dbm, tops_dbm, step="post", color=_PALE_GREEN, linewidth=0, label="tune-up range"
        )
    elif any(tune_ups):
        axes.step(edges_mhz, tops_dbm, where="post", color=_DARK_GREEN, linewidth=1.2, label="tune-up maximum")


def _bounds_dbm(tune_up: TuneUp | None) -> tuple[float, float]:
    """Return the lower and upper bound. A missing one is NaN, for which matplotlib leaves a gap."""
    if not tune_up:
        return math.nan, math.nan
    return _or_nan(tune_up.min_dbm), tune_up.max_dbm


def _or_nan(number: float | None) -> float:
    return math.nan if number is None else number


def _step_edges_mhz(frequencies_mhz: Sequence[float]) -> list[float]:
    """Return the edges that give each frequency a step of its own."""
    lowest_mhz = frequencies_mhz[0]
    highest_mhz = frequencies_mhz[-1]
    padding_mhz = max((highest_mhz - lowest_mhz) * 0.06, lowest_mhz * 0.0005)
    middles_mhz = [(low + high) / 2 for low, high in pairwise(frequencies_mhz)]
    return [lowest_mhz - padding_mhz, *middles_mhz, highest_mhz + padding_mhz]


def _draw_antennas(axes: Any, points: Sequence[PointResult]) -> None:
    """Draw the antennas that transmit together in grey. The tune-up range and the threshold are for their total."""
    ports = [port for judged in points if judged.point.mode.together for port in judged.ports]
    readings_by_port: dict[str, list[tuple[float, float]]] = {}
    for port in ports:
        if port.power_dbm is not None:
            readings_by_port.setdefault(port.point.port, []).append((port.point.frequency_mhz, port.power_dbm))
    for (name, readings), marker in zip(readings_by_port.items(), _MARKERS[1:], strict=False):
        size = 4 if len(readings) < _CROWDED else 2
        label = shortened(name, 12)
        _mark(axes, readings, marker, fillstyle="none", markeredgewidth=0.7, markersize=size, color=_GREY, label=label)


def _draw_threshold(axes: Any, result: Result, points: Sequence[PointResult]) -> None:
    thresholds_dbm = [_threshold_dbm(result, judged) for judged in points]
    if all(map(math.isnan, thresholds_dbm)):
        return
    left_mhz, right_mhz = axes.get_xlim()
    frequencies_mhz = [left_mhz, *(judged.point.frequency_mhz for judged in points), right_mhz]
    levels_dbm = [thresholds_dbm[0], *thresholds_dbm, thresholds_dbm[-1]]
    label = "exclusion threshold" if len(result.rules) == 1 else "tightest threshold"
    axes.plot(frequencies_mhz, levels_dbm, "--", color="black", linewidth=1, label=label)


def _threshold_dbm(result: Result, judged: PointResult) -> float:
    """Return the conducted power at which the tightest exposure regime starts to fail, or NaN if there is none."""
    thresholds_dbm = []
    for regime, outcome in zip(result.book.regimes, judged.ruling.outcomes, strict=True):
        limit = outcome.limit
        if regime.limits_exposure and limit.margin_db is not None:
            thresholds_dbm.append(limit.emission.power_dbm + limit.margin_db)
    return min(thresholds_dbm, default=math.nan)


def _draw_readings(axes: Any, points: Sequence[PointResult], size: float, label: str) -> None:
    passing = []
    failing = []
    for judged in points:
        place = (judged.point.frequency_mhz, judged.power_dbm)
        if judged.tune_up_status == "within" and judged.ruling.passes:
            passing.append(place)
        else:
            failing.append(place)
    _mark(axes, passing, "o", color=BLUE, markersize=size, markeredgewidth=size / 3, label=label)
    _mark(axes, failing, "x", color=RED, markersize=size * 1.5, markeredgewidth=size / 3, label="failing")


def _draw_runs(axes: Any, cover: Cover, names: Sequence[str]) -> None:
    channels = cover.channels
    _set_title(axes, cover.mode.name)
    _draw_tune_up(axes, [channel.point for channel in channels])
    for run in range(len(names)):
        axes.plot(
            [channel.point.frequency_mhz for channel in channels],
            [_or_nan(channel.powers_dbm[run]) for channel in channels],
            marker=_MARKERS[run % len(_MARKERS)],
            markersize=4 if len(channels) < _CROWDED else 2,
            linewidth=0 if cover.mode.antennas else 0.7,
            label=_run_label(run, names),
        )
    outliers = [
        (channel.point.frequency_mhz, channel.powers_dbm[run]) for channel in channels for run in channel.outliers
    ]
    _mark(axes, outliers, "o", fillstyle="none", color=RED, markersize=10, label="outlier")


def _run_label(run: int, names: Sequence[str]) -> str | None:
    """Return as much of a label as the legend has room for."""
    if len(names) <= 4:
        return f"{run + 1}: {shortened(names[run], 16)}"
    if len(names) <= 6:
        return f"run {run + 1}"
    return None
