"""Power against channel: one panel a mode, readable without colour."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeVar

from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from labrig.errors import shortened
from labrig.judge.compare import Cover
from labrig.judge.judgement import ModeResult, PointResult, PortResult
from labrig.judge.result import Result
from labrig.model.loss import Loss
from labrig.model.plan import Point
from labrig.reports.document import Figure
from labrig.reports.fonts import eastern_fonts, is_eastern

T = TypeVar("T")

MOST_PANELS, MOST_TRACES = 30, 48
_ACROSS, _PER_FIGURE = 3, 6
_BLUE, _RED, _GREEN = "#1f4e8c", "#b3261e", "#cfe5cf"
_SHAPES = "osD^vP<>h*"


def radio_plots(result: Result, modes: Sequence[ModeResult], stamp: str) -> Iterator[Figure]:
    caption = f"{modes[0].mode.radio}: conducted power against channel."
    return _figures(modes, lambda axes, mode: _draw_mode(axes, result, mode), caption, stamp)


def comparison_plots(covers: Sequence[Cover], names: Sequence[str], stamp: str) -> Iterator[Figure]:
    caption = f"{covers[0].mode.radio}: each run's conducted power against channel."
    return _figures(covers, lambda axes, cover: _draw_cover(axes, cover, names), caption, stamp)


def margins_plot(result: Result, stamp: str) -> Figure:
    canvas = Canvas(figsize=(7, 2.8), layout="constrained")
    axes = canvas.add_subplot()
    for shape, label, margin_of in (
        ("o", "to its tune-up range", _tune_up_margin_db),
        ("s", "to its tightest rule", _rule_margin_db),
    ):
        margins = [
            (number, margin) for number, mode in enumerate(result.modes, 1) if (margin := margin_of(mode)) is not None
        ]
        for fails, style in ((False, {"marker": shape, "label": label}), (True, {"marker": "x", "color": _RED})):
            if chosen := [entry for entry in margins if (entry[1] < 0) == fails]:
                axes.plot(*zip(*chosen, strict=True), ls="", ms=5 if fails else 2.5, **style)  # type: ignore[arg-type]
    axes.axhline(0, color=_RED, lw=0.8, label="limit; a cross fails")
    axes.set_ylabel("Margin (dB)", fontsize=7.5)
    _dress(axes, first_in_row=True)
    axes.margins(x=0.02)
    axes.set_xlabel("Mode, in the order of the tables", fontsize=7.5)
    canvas.legend(loc="outside lower center", ncols=3, fontsize=7.5, frameon=False)
    return _finished(canvas, "Each mode's least margin.", stamp)


def _tune_up_margin_db(mode: ModeResult) -> float | None:
    return min((p.tune_up_margin_db for p in mode.points if p.tune_up_margin_db is not None), default=None)


def _rule_margin_db(mode: ModeResult) -> float | None:
    return min((o.limit.margin_db for o in mode.outcomes if o.limit.margin_db is not None), default=None)


def trace_plots(ports: Sequence[PortResult], stamp: str) -> Iterator[Figure]:
    def draw(axes: Any, port: PortResult) -> None:
        assert port.reading
        point, trace = port.point, port.reading.raw["traces"][0]
        levels, span_mhz = trace["levels_dbm"], trace["span_hz"] / 1e6
        frequencies = [point.frequency_mhz + span_mhz * (n / (len(levels) - 1) - 0.5) for n in range(len(levels))]
        name = shortened(f"{point.mode.name} {point.antenna or ''}".strip(), 26)
        widths = f"RBW {trace['rbw_hz'] / 1e6:g}, VBW {trace['vbw_hz'] / 1e6:g} MHz"
        axes.set_title(f"{name}\n{widths}", fontsize=6.5, parse_math=False, y=1.0, pad=2)
        axes.plot(frequencies, levels, color=_BLUE, lw=0.7, label="level at the analyzer's input")

    return _figures(ports, draw, "Each reading's trace, before path loss and duty correction.", stamp)


def loss_plots(losses: Sequence[Loss], stamp: str) -> Iterator[Figure]:
    def draw(axes: Any, loss: Loss) -> None:
        axes.set_title(shortened(loss.name, 26), fontsize=8.5, parse_math=False, y=1.0)
        axes.plot(loss.frequencies_mhz, loss.losses_db, ".", color=_BLUE, ms=3, label="path loss")
        axes.set_ylim(min(loss.losses_db) - 0.5, max(loss.losses_db) + 0.5)
        axes.set_ylabel("dB", fontsize=7.5)

    return _figures(losses, draw, "The measured path loss against frequency.", stamp)


def _figures(items: Sequence[T], draw: Callable[[Any, T], None], caption: str, stamp: str) -> Iterator[Figure]:
    for start in range(0, len(items), _PER_FIGURE):
        group = items[start : start + _PER_FIGURE]
        across = 2 if len(group) == 4 else min(len(group), _ACROSS)
        down = math.ceil(len(group) / across)
        height = 1.8 * down + 0.3
        canvas = Canvas(figsize=(7, height))
        canvas.subplots_adjust(0.085, 0.68 / height, 0.98, 1 - 0.34 / height, wspace=0.25, hspace=0.62)
        legend: dict[str, Any] = {}
        for position, item in enumerate(group):
            axes = canvas.add_subplot(down, across, position + 1)
            draw(axes, item)
            _dress(axes, first_in_row=position % across == 0)
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        key = canvas.legend(
            list(legend.values()),
            list(legend),
            loc="lower center",
            ncols=len(legend),
            columnspacing=1,
            handletextpad=0.4,
            fontsize=7.5 if len(legend) < 6 else 6,
            frameon=False,
        )
        for text in key.get_texts():
            text.set_parse_math(False)
        yield _finished(canvas, caption, stamp)


def _finished(canvas: Canvas, caption: str, stamp: str) -> Figure:
    top = 1 - 0.04 / canvas.get_figheight()
    canvas.text(0.98, top, stamp, ha="right", va="top", fontsize=7, color=_RED, weight="bold")
    titles = [axes.title for axes in canvas.axes] + [text for key in canvas.legends for text in key.get_texts()]
    for text in (text for text in titles if is_eastern(text.get_text())):
        text.set_fontfamily(["DejaVu Sans", *eastern_fonts()])
    png = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # no installed font may have a name's characters
        canvas.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return Figure(png.getvalue(), caption)


def _dress(axes: Any, *, first_in_row: bool) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=7.5)
    axes.set_xlabel("MHz", fontsize=7.5, labelpad=1)
    if first_in_row and not axes.get_ylabel():
        axes.set_ylabel("dBm", fontsize=7.5)
    axes.margins(x=0, y=0.15)
    axes.spines[["top", "right"]].set_visible(False)


def _steps(frequencies: Sequence[float]) -> list[float]:
    """Edges that give each frequency a step of its own."""
    pad = max((frequencies[-1] - frequencies[0]) * 0.06, frequencies[0] * 0.0005)
    middles = [(low + high) / 2 for low, high in pairwise(frequencies)]
    return [frequencies[0] - pad, *middles, frequencies[-1] + pad]


def _draw_band(axes: Any, title: str, points: Sequence[Point]) -> None:
    mode = points[0].mode
    axes.set_title(shortened(title, 26), fontsize=8.5, parse_math=False, y=1.0)
    declared = {
        point.frequency_mhz: point.tune_up
        for point in (*(points[0]._replace(frequency_mhz=f) for f in mode.channels_mhz), *points)
    }
    frequencies = sorted(declared)
    edges, tune_ups = _steps(frequencies), [declared[frequency] for frequency in frequencies]
    axes.set_xlim(edges[0], edges[-1])
    tops = [tune_up.max_dbm if tune_up else math.nan for tune_up in tune_ups]
    bottoms = [math.nan if not tune_up or tune_up.min_dbm is None else tune_up.min_dbm for tune_up in tune_ups]
    if not all(map(math.isnan, bottoms)):
        axes.fill_between(
            edges, [*bottoms, bottoms[-1]], [*tops, tops[-1]], step="post", color=_GREEN, lw=0, label="tune-up range"
        )
    elif any(tune_ups):
        axes.step(edges, [*tops, tops[-1]], where="post", color="#3c7a3c", lw=1.2, label="tune-up maximum")


def _threshold_dbm(result: Result, point: PointResult) -> float:
    """The conducted power at which the tightest exposure regime starts to fail."""
    pairs = zip(result.book.regimes, (outcome.limit for outcome in point.ruling.outcomes), strict=True)
    ceilings = (
        limit.emission.power_dbm + limit.margin_db
        for regime, limit in pairs
        if regime.limits_exposure and limit.margin_db is not None
    )
    return min(ceilings, default=math.nan)


def _fails(point: PointResult) -> bool:
    return point.tune_up_status != "within" or not point.ruling.passes


def _draw_antennas(axes: Any, points: Sequence[PointResult]) -> None:
    """Under their total, which is what the band and the threshold are for."""
    by_name: dict[str, list[tuple[float, float]]] = {}
    for port in (port for point in points if point.point.mode.together for port in point.ports):
        if port.power_dbm is not None:
            by_name.setdefault(port.point.port, []).append((port.point.frequency_mhz, port.power_dbm))
    for (name, readings), shape in zip(by_name.items(), _SHAPES[1:], strict=False):
        style = {"mfc": "none", "mew": 0.7, "ms": 4 if len(readings) < 15 else 2, "color": "#555555"}
        axes.plot(*zip(*readings, strict=True), shape, label=shortened(name, 12), **style)


def _draw_mode(axes: Any, result: Result, mode: ModeResult) -> None:
    points = sorted(mode.points, key=lambda point: point.point.frequency_mhz)
    _draw_band(axes, mode.mode.name, [point.point for point in points])
    _draw_antennas(axes, points)
    frequencies, thresholds = ([p.point.frequency_mhz for p in points], [_threshold_dbm(result, p) for p in points])
    if not all(map(math.isnan, thresholds)):
        left, right = axes.get_xlim()
        line = [thresholds[0], *thresholds, thresholds[-1]]
        axes.plot(
            [left, *frequencies, right],
            line,
            "--",
            color="black",
            lw=1,
            label="exclusion threshold" if len(result.rules) == 1 else "tightest threshold",
        )
    size = 5 if len(points) < 15 else 2.5
    for failing, shape, colour, label in (
        (False, "o", _BLUE, "total" if points[0].point.mode.together else "reading"),
        (True, "x", _RED, "failing"),
    ):
        if chosen := [point for point in mode.measured if _fails(point) == failing]:
            xs, ys = [point.point.frequency_mhz for point in chosen], [point.power_dbm for point in chosen]
            axes.plot(xs, ys, shape, color=colour, ms=size * (1.5 if shape == "x" else 1), mew=size / 3, label=label)
    if missing := [point.point.frequency_mhz for point in points if point.status == "incomplete"]:
        along_axis = axes.get_xaxis_transform()
        axes.plot(
            missing,
            [0.05] * len(missing),
            "^",
            mfc="none",
            color=_RED,
            ms=size,
            transform=along_axis,
            label="no reading",
        )


def _draw_cover(axes: Any, cover: Cover, names: Sequence[str]) -> None:
    _draw_band(axes, cover.mode.name, [channel.point for channel in cover.channels])
    frequencies = [channel.point.frequency_mhz for channel in cover.channels]
    for run, name in enumerate(names):
        powers = [math.nan if (power := channel.powers_dbm[run]) is None else power for channel in cover.channels]
        label = (
            f"{run + 1}: {shortened(name, 16)}" if len(names) <= 4 else f"run {run + 1}" if len(names) <= 6 else None
        )
        axes.plot(
            frequencies,
            powers,
            marker=_SHAPES[run % len(_SHAPES)],
            ms=4 if len(powers) < 15 else 2,
            lw=0 if cover.mode.antennas else 0.7,
            label=label,
        )
    if odd := [(c.point.frequency_mhz, c.powers_dbm[run]) for c in cover.channels for run in c.outliers]:
        axes.plot(*zip(*odd, strict=True), "o", mfc="none", color=_RED, ms=10, label="outlier")
