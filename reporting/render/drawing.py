"""Turns a chart into images. Matplotlib's settings are ours only while it does."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Sequence
from math import ceil
from typing import Any

import matplotlib.style
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from swarmgap.reporting.render.lettering import font_families, legible
from swarmgap.reporting.render.palette import INK, MUTED

_WIDTH = 6.4  # inches
_LINE = 112  # characters of the legend across the figure
_LONGEST_TICK = 40
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 10,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e8eb",
    "grid.linewidth": 0.6,
    **{f"{axis}tick.labelsize": 9 for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.color": MUTED for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}
_UNLABELLED = re.compile(r"|_nolegend_|_(child|container)\d+")
_WITHOUT_A_DATE = {"pdf": {"CreationDate": None}}


def render(
    draw: Callable[..., object], height: float, panels: tuple[int, int], formats: Sequence[str]
) -> dict[str, bytes]:
    with matplotlib.style.context(["default", _SETTINGS | {"font.family": font_families()}]):
        figure = Figure((_WIDTH, height), dpi=200, layout="constrained")
        FigureCanvasAgg(figure)
        draw(*figure.subplots(*panels, squeeze=False).flat)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                _plain_numbers(axis)
                _legible_ticks(axis)
        _legend(figure)
        for text in figure.findobj(Text):
            text.set_text(legible(text.get_text()))
        # Once for all formats, and without the trial drawing that saving would make for it.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        figure.set_layout_engine(None)
        return {kind: _image(figure, kind) for kind in formats}


def _plain_numbers(axis: Axis) -> None:
    """Matplotlib would label a logarithmic axis in mathematics, which is switched off."""
    if not isinstance(axis.get_major_formatter(), ticker.LogFormatter):
        return
    axis.set_major_formatter(lambda value, _: f"{value:,g}".replace("e+0", "e").replace("e+", "e"))
    axis.set_minor_locator(ticker.NullLocator())
    low, high = sorted(axis.get_view_interval())
    if isinstance(axis.get_major_locator(), ticker.LogLocator) and high < 300 * low:
        narrow = high < 10 * low
        axis.set_major_locator(ticker.AutoLocator() if narrow else ticker.LogLocator(10, (1, 2, 5)))


def _legible_ticks(axis: Axis) -> None:
    places = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    if (shown := [legible(label, _LONGEST_TICK) for label in labels]) != labels:
        axis.set_ticks(places, shown)


def _legend(figure: Figure) -> None:
    """Matplotlib's own choice of entries would leave out a name that starts with ``_``."""
    if figure.legends or any(axes.get_legend() for axes in figure.axes):
        return
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        artists: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
        for artist in artists:
            if not _UNLABELLED.fullmatch(label := str(artist.get_label() or "")):
                entries.setdefault(label, artist)
    if not entries:
        return
    labels = [legible(label, _LINE - 40) for label in entries]
    rows = ceil(len(labels) / max(_LINE // (max(map(len, labels)) + 10), 1))
    across = ceil(len(labels) / rows)
    legend = figure.legend(
        entries.values(), [""] * len(labels), loc="outside lower center", ncols=across
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.17 * rows)


def _image(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, metadata=_WITHOUT_A_DATE.get(kind))
    return image.getvalue()
