"""The frame of every plot: a grid of panels, its axes and legend, its stamp, and the PNG image."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from labrig.reports.document import Figure
from labrig.reports.fonts import east_asian_fonts, is_east_asian

T = TypeVar("T")

BLUE = "#1f4e8c"
RED = "#b3261e"
LABEL_PT = 7.5
WIDTH_INCHES = 7

_PANELS_ACROSS = 3
_PANELS_PER_FIGURE = 6


def panel_figures(items: Sequence[T], draw: Callable[[Any, T], None], caption: str, stamp: str) -> Iterator[Figure]:
    """Yield as many figures as it takes to give each item a panel. `draw` gets a panel's axes and its item."""
    for start in range(0, len(items), _PANELS_PER_FIGURE):
        canvas = _draw_panels(items[start : start + _PANELS_PER_FIGURE], draw)
        _add_legend(canvas)
        yield stamped_figure(canvas, caption, stamp)


def stamped_figure(canvas: Canvas, caption: str, stamp: str) -> Figure:
    """Return the canvas as an image. The stamp is part of it, so that it stays when the image is copied."""
    top = 1 - 0.04 / canvas.get_figheight()
    canvas.text(0.98, top, stamp, ha="right", va="top", fontsize=7, color=RED, weight="bold")
    names = [axes.title for axes in canvas.axes]
    names += [text for legend in canvas.legends for text in legend.get_texts()]
    for name in names:
        if is_east_asian(name.get_text()):
            name.set_fontfamily(["DejaVu Sans", *east_asian_fonts()])
    png = io.BytesIO()
    with warnings.catch_warnings():
        # Matplotlib warns if no installed font has a character of a name.
        warnings.simplefilter("ignore")
        canvas.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return Figure(png.getvalue(), caption)


def style_axes(axes: Any, *, is_first_in_row: bool) -> None:
    """Give axes their ticks, and label them as dBm against MHz unless the panel has chosen another unit."""
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=LABEL_PT)
    axes.set_xlabel("MHz", fontsize=LABEL_PT, labelpad=1)
    if is_first_in_row and not axes.get_ylabel():
        axes.set_ylabel("dBm", fontsize=LABEL_PT)
    axes.margins(x=0, y=0.15)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_panels(items: Sequence[T], draw: Callable[[Any, T], None]) -> Canvas:
    across = 2 if len(items) == 4 else min(len(items), _PANELS_ACROSS)
    down = math.ceil(len(items) / across)
    height_inches = 1.8 * down + 0.3
    canvas = Canvas(figsize=(WIDTH_INCHES, height_inches))
    canvas.subplots_adjust(
        left=0.085, right=0.98, bottom=0.68 / height_inches, top=1 - 0.34 / height_inches, wspace=0.25, hspace=0.62
    )
    for position, item in enumerate(items):
        axes = canvas.add_subplot(down, across, position + 1)
        draw(axes, item)
        style_axes(axes, is_first_in_row=position % across == 0)
    return canvas


def _add_legend(canvas: Canvas) -> None:
    """Add one legend for all the panels, with each label once."""
    handles_by_label: dict[str, Any] = {}
    for axes in canvas.axes:
        handles, labels = axes.get_legend_handles_labels()
        handles_by_label.update(zip(labels, handles, strict=True))
    legend = canvas.legend(
        list(handles_by_label.values()),
        list(handles_by_label),
        loc="lower center",
        ncols=len(handles_by_label),
        columnspacing=1,
        handletextpad=0.4,
        fontsize=LABEL_PT if len(handles_by_label) < 6 else 6,
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
