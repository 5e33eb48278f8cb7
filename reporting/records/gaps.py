"""The gap between an objective and its reference, and the statistics of many runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite
from statistics import median


@dataclass(frozen=True)
class ReferenceValue:
    """The proven optimum, or else a bound, as a cost to minimise.

    A cost within ``zero`` of zero has no meaningful relative gap.
    """

    cost: float
    is_optimum: bool
    zero: float

    def gaps(self, cost: float | None) -> tuple[float | None, float | None]:
        """The relative and the absolute gap of a feasible point's cost."""
        if cost is None or not isfinite(self.cost):
            return None, None
        absolute = cost - self.cost
        # Between a bound and a cost of the other sign, the optimum could be zero.
        straddles_zero = not self.is_optimum and cost * self.cost < 0
        if abs(self.cost) <= self.zero or straddles_zero:
            return None, absolute
        return absolute / abs(self.cost), absolute


def spread(gaps: Sequence[float | None]) -> tuple[float | None, float | None, float | None]:
    """The best, median and worst gap. A run without one counts as worst, and is never left out."""
    ranked = sorted(inf if gap is None else gap for gap in gaps)
    return finite(ranked[0]), finite(median(ranked)), finite(ranked[-1])


def finite(number: float | None) -> float | None:
    """The number as JSON holds it."""
    return float(number) + 0.0 if number is not None and isfinite(number) else None
