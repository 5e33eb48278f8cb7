"""An axis for gaps: logarithmic, yet with room for zero, for less, and for infeasible runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.render.palette import MUTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND = 1.14  # where +inf is drawn
_MOST_DECADES = 7  # that get a tick each


@dataclass(frozen=True)
class Scale:
    """Draw at ``place(values)``, then call ``label``. +inf lands in a band beyond the last tick.

    The axis is linear within ``unit`` of zero and logarithmic beyond; without one, all linear.
    """

    ticks: tuple[float, ...]
    unit: float | None
    has_band: bool
    precision: float = 0.0
    is_empty: bool = False

    @staticmethod
    def of(values: ArrayLike, precision: float = 0.0, from_zero: bool = True) -> Scale:
        """The axis for these values, among which those within ``precision`` look like zero."""
        from matplotlib.ticker import MaxNLocator

        given = np.asarray(values, float).ravel()
        known, has_band = given[np.isfinite(given)], bool(np.isposinf(given).any())
        if not known.size:
            return Scale((0.0, 1.0), None, has_band, is_empty=True)
        known = np.where(np.abs(known) < precision, 0.0, known)
        known = np.r_[known, 0.0] if from_zero else known
        low, high = float(known.min()), float(known.max())
        sizes = np.abs(known[known != 0])
        if from_zero and sizes.size and sizes.max() > 30 * sizes.min():
            first, last = floor(log10(sizes.min())), ceil(log10(sizes.max()))
            step = ceil((last - first + 1) / _MOST_DECADES * (2 if low < 0 < high else 1))
            powers = [10.0**power for power in range(first, last + step, step)]
            pairs = list(zip([0.0, *powers], powers, strict=False))
            below = [-power for previous, power in reversed(pairs) if -low > previous]
            above = [power for previous, power in pairs if high > previous]
            return Scale((*below, 0.0, *above), powers[0], has_band, precision)
        if high - low <= 1e-5 * abs(high):
            high = low + (abs(low) / 100 or 100 * precision or 1.0)
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        return Scale(tuple(float(tick) for tick in ticks), None, has_band, precision)

    def place(self, values: ArrayLike) -> Floats:
        """The positions of values on the axis, whose first tick is at 0 and whose last is at 1."""
        given = np.asarray(values, float)
        return self._placed(np.where(np.abs(given) < self.precision, 0.0, given))

    def _placed(self, values: ArrayLike) -> Floats:
        low, high = self._stretched([self.ticks[0], self.ticks[-1]])
        places = (self._stretched(values) - low) / (high - low)
        return np.where(np.isposinf(places), _BAND, places)

    def _stretched(self, values: ArrayLike) -> Floats:
        from matplotlib.scale import SymmetricalLogTransform

        given = np.asarray(values, float)
        if self.unit is None:
            return given
        # Zero lies as far from the first power of ten as that does from the next tick.
        linear = max(log10(max(map(abs, self.ticks)) / self.unit) / (_MOST_DECADES - 1), 1)
        # In base 10, Matplotlib widens the linear part by 1 / 0.9.
        symlog = SymmetricalLogTransform(10, self.unit, 0.9 * linear)
        return np.reshape(symlog.transform_non_affine(given.ravel()), given.shape)

    def label(
        self,
        axes: Axes,
        which: Literal["x", "y"],
        title: str,
        write: Callable[[float], str] = "{:g}".format,
        band: str = "infeasible",
    ) -> None:
        ticks = () if self.is_empty else self.ticks
        places = list(self._placed(ticks))
        labels = [write(tick + 0.0).replace("-", "−").replace("e+0", "e") for tick in ticks]
        if self.has_band:
            places, labels = [*places, _BAND], [*labels, band]
            span = axes.axvspan if which == "x" else axes.axhspan
            span(_BAND - 0.07, _BAND + 0.07, color=MUTED, alpha=0.12, linewidth=0)
        (axes.xaxis if which == "x" else axes.yaxis).set_ticks(places, labels)
        axes.set(**{f"{which}lim": (-0.04, _BAND + 0.07 if self.has_band else 1.04)})
        axes.set(**{f"{which}label": title})
