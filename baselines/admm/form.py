"""The canonical form: the shape of problem that the ADMM engine solves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from swarmgap.baselines.admm.indicators import Indicators
from swarmgap.baselines.admm.semicontinuous import OFF, ON, SemicontinuousSet, States
from swarmgap.baselines.admm.spare import Spare
from swarmgap.baselines.admm.terms.base import Term
from swarmgap.baselines.admm.terms.interval import Interval
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.admm.terms.squares import Squares
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.tolerances import GRID_ROUNDING
from swarmgap.model.program.affine import Affine

_Term = TypeVar("_Term", bound=Term)


@dataclass(frozen=True, eq=False)
class CanonicalForm:
    """Minimise ``constant + linear @ x + x @ quadratic @ x + terms`` over the ``domain``.

    x holds the Program's ``columns``. The domain adds a diagonal cost of its own. ``budget`` is
    the index in ``rows`` of an equality with a positive coefficient on every weight, if there is
    one. ``lazy_terms`` are constraints that are left out until they are seen to bind.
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
    spare: Spare
    lazy_terms: tuple[LevelSet, ...]

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.rows, *self.nonsmooth_terms)

    @property
    def cells(self) -> int:
        """The size of the dense matrices."""
        width, terms = len(self.columns), (*self.terms, *self.lazy_terms)
        rows = sum(term.rows.long_rows_end for term in terms)
        return width * (rows + width * (self.quadratic is not None))

    @property
    def has_linear_cost(self) -> bool:
        return self.quadratic is None and all(term.is_constraint for term in self.nonsmooth_terms)

    @property
    def is_piecewise_linear(self) -> bool:
        """Whether the cost and every term are linear in pieces, so that each node is an LP."""
        terms = [t.function if isinstance(t, LevelSet) else t for t in self.nonsmooth_terms]
        is_curved = any(
            isinstance(t, Squares) or (isinstance(t, NormTerm) and t.weight) for t in terms
        )
        return self.quadratic is None and not is_curved

    def missed_terms(self, x: Floats) -> list[LevelSet]:
        """The lazy terms that x violates."""
        return [
            t
            for t in self.lazy_terms
            if t.excess((t.rows.matrix @ x + t.rows.constant)[None])[0] > 0
        ]

    def enforcing(self, terms: Sequence[LevelSet]) -> CanonicalForm:
        lazy = tuple(term for term in self.lazy_terms if term not in terms)
        return replace(self, nonsmooth_terms=(*self.nonsmooth_terms, *terms), lazy_terms=lazy)

    def completed(self, states: States, x: Floats) -> Floats:
        """The Program's point with this x. Open indicators are fractional."""
        indicators = self.indicators
        point = np.zeros(self.spare.variable_count)
        point[self.spare.columns] = self.spare.values
        on = indicators.relaxed_values(self.domain, states, x)
        point[self.columns], point[indicators.columns] = x, on[indicators.places]
        return point

    def restricted(self, places: Ints) -> CanonicalForm:
        """The part in which only the variables at these sorted places may be on."""

        def over(term: _Term) -> _Term:
            return replace(term, rows=Affine(term.rows.matrix[:, places], term.rows.constant))

        domain, indicators = self.domain, self.indicators
        arrays = ("lower", "upper", "diagonal", "fees", "off_lower", "is_optional")
        kept = np.isin(indicators.places, places)
        return replace(
            self,
            columns=self.columns[places],
            linear=self.linear[places],
            quadratic=None if self.quadratic is None else self.quadratic[np.ix_(places, places)],
            rows=over(self.rows),
            nonsmooth_terms=tuple(map(over, self.nonsmooth_terms)),
            lazy_terms=tuple(map(over, self.lazy_terms)),
            domain=replace(domain, **{name: getattr(domain, name)[places] for name in arrays}),
            indicators=replace(
                indicators,
                columns=indicators.columns[kept],
                places=np.searchsorted(places, indicators.places[kept]),
                rows=indicators.rows[:, places],
            ),
            root=self.root[places],
        )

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
