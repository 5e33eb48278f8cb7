"""One look for each method, told apart by the colour-blind and in black and white."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from typing import Any

INK = "#1b1f24"  # the optimum, and whatever else is no method
MUTED = "#6a737d"

# Okabe and Ito's colours, with a wine red for their pale yellow. The three lengths have no common
# factor, so that a colour comes back with another marker and another dash.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255")
_MARKERS = ("o", "s", "^", "D", "v", "P", "<", "*", ">", "h", "p")
_DASHES = ((), (5, 1.5), (1.2, 1.2), (5, 1.2, 1.2, 1.2))


@dataclass(frozen=True)
class Style:
    """The style in which one method is drawn. ``label`` is its entry in the legend."""

    label: str
    color: str
    marker: str
    dashes: tuple[float, ...]

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for ``axes.plot`` or ``axes.step``: a curve with a few markers on it."""
        return self.points | {"linestyle": (0, self.dashes), "markevery": 0.15}

    @property
    def points(self) -> dict[str, Any]:
        """Keywords for ``axes.plot``: a marker at each point, and no line."""
        return {"label": self.label, "color": self.color, "marker": self.marker, "linestyle": ""}


def styles(names: Iterable[str]) -> dict[str, Style]:
    """A style for each name, by position. Pass all methods to every chart, drawn or not."""
    looks = zip(names, cycle(_COLORS), cycle(_MARKERS), cycle(_DASHES))
    return {look[0]: Style(*look) for look in looks}
