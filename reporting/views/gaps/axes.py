"""The parts that all charts of a gap report share: each method's style, and the axis of gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import MUTED, Style, styles
from swarmgap.reporting.render.scale import Scale
from swarmgap.reporting.views.gaps.measure import Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def method_styles(record: GapRecord) -> dict[str, Style]:
    return styles(method["name"] for method in record["methods"])


def lanes(count: int, width: float) -> Floats:
    """Offsets across a row of this width, so that equal values do not hide each other."""
    return np.linspace(-width / 2, width / 2, 2 * count + 1)[1::2]


def gap_scale(measure: Measure, gaps: Floats) -> Scale:
    if measure.origin is None:
        return Scale.of(gaps, from_zero=False)
    largest = np.abs(gaps[np.isfinite(gaps)]).max(initial=0.0)
    size = 1.0 if measure.kind == "gap" else min(max(abs(measure.origin), largest), 1.0)
    return Scale.of(gaps, REL_GAP * size)


def label_gaps(axes: Axes, which: Literal["x", "y"], scale: Scale, measure: Measure) -> None:
    def write(tick: float) -> str:
        if measure.kind == "gap":
            return f"{100 * tick:,.8g}%" if tick else "0"
        return f"{tick if measure.kind == 'abs_gap' else measure.sign * tick + 0.0:.7g}"

    scale.label(axes, which, measure.title, write)
    if scale.is_empty:
        return
    if measure.origin is not None:
        line = axes.axvline if which == "x" else axes.axhline
        line(float(scale.place(0.0)), color=MUTED, linewidth=0.6, zorder=1)
    elif measure.sign < 0:  # the objectives were turned into costs, and should still ascend
        (axes.xaxis if which == "x" else axes.yaxis).set_inverted(True)
