"""The gap between an objective and its reference, and the statistics of many runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite
from statistics import fmean, median
from typing import TypedDict


class RelativeGapStatistics(TypedDict):
    """The best, median and worst relative gap of many runs."""

    best_gap: float | None
    median_gap: float | None
    worst_gap: float | None


class GapStatistics(RelativeGapStatistics):
    """The best, median and worst gap of many runs, both relative and absolute."""

    best_abs_gap: float | None
    median_abs_gap: float | None
    worst_abs_gap: float | None


@dataclass(frozen=True)
class ReferenceValue:
    """The objective that has no gap, as a cost to minimise. It is a bound unless ``is_optimum``.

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
    ranked = sorted(inf if gap is None else gap for gap in gaps) or [inf]
    return finite(ranked[0]), finite(median(ranked)), finite(ranked[-1])


def relative_gap_statistics(gaps: Sequence[float | None]) -> RelativeGapStatistics:
    best, middle, worst = spread(gaps)
    return {"best_gap": best, "median_gap": middle, "worst_gap": worst}


def gap_statistics(gaps: Sequence[float | None], abs_gaps: Sequence[float | None]) -> GapStatistics:
    best, middle, worst = spread(abs_gaps)
    return {
        **relative_gap_statistics(gaps),
        "best_abs_gap": best,
        "median_abs_gap": middle,
        "worst_abs_gap": worst,
    }


def mean_of_all(values: Sequence[float | None]) -> float | None:
    """The mean of the values, or None if there is none or any is missing."""
    known = [value for value in values if value is not None]
    return fmean(known) if known and len(known) == len(values) else None


def finite(number: float | None) -> float | None:
    """The number as JSON holds it."""
    return float(number) + 0.0 if number is not None and isfinite(number) else None
