"""The canonical form: the shape of problem that the ADMM engine solves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.semicontinuous import OFF, ON, SemicontinuousSet, States
from swarmgap.baselines.admm.terms import Interval, Term
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.tolerances import GRID_ROUNDING


@dataclass(frozen=True, eq=False)
class CanonicalForm:
    """Minimise ``constant + linear @ x + x @ quadratic @ x + terms`` over the ``domain``.

    x holds the Program's ``columns``. The domain adds a diagonal cost of its own. ``budget`` is
    the index in ``rows`` of an equality with a positive coefficient on every x, if there is one.
    """

    columns: Ints
    constant: float
    linear: Floats
    quadratic: Floats | None
    rows: Interval
    nonsmooth_terms: tuple[Term, ...]
    domain: SemicontinuousSet
    indicators: Indicators
    root: States
    budget: int | None

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.rows, *self.nonsmooth_terms)

    def completed(self, states: States, x: Floats) -> Floats:
        """The Program's point with this x. Open indicators are fractional."""
        indicators = self.indicators
        point = np.empty(len(self.columns) + len(indicators.columns))
        on = indicators.relaxed_values(self.domain, states, x)
        point[self.columns], point[indicators.columns] = x, on[indicators.places]
        return point

    def with_equal_weights(self, count: int, size: float) -> CanonicalForm | None:
        """The part in which ``count`` variables are on, each at ``size``; None if it is empty."""
        domain, indicators = self.domain, self.indicators
        has_indicator = np.isin(np.arange(len(self.root)), indicators.places)
        fits = (domain.lower <= size * (1 + GRID_ROUNDING)) & (
            size * (1 - GRID_ROUNDING) <= domain.upper
        )
        if np.any(has_indicator & ~fits & (self.root == ON)):
            return None
        lower, upper = (
            np.where(has_indicator, size, side) for side in (domain.lower, domain.upper)
        )
        on = count + int(np.sum(~has_indicator))
        rows = np.r_[indicators.rows, np.outer([1, -1], has_indicator)]
        return replace(
            self,
            domain=replace(
                domain, lower=lower, upper=upper, min_cardinality=on, max_cardinality=on
            ),
            indicators=replace(
                indicators, rows=rows, limits=np.r_[indicators.limits, count, -count]
            ),
            root=np.where(has_indicator & ~fits, OFF, self.root).astype(np.int8),
        )
