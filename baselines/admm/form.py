"""The shape of problem that splitting solves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.admm.indicators import Switches
from swarmgap.baselines.admm.semicontinuous import OFF, ON, Amounts, States
from swarmgap.baselines.admm.terms import Interval, Term
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.tolerances import GRID_ROUNDING


@dataclass(frozen=True, eq=False)
class SplitForm:
    """Minimise ``constant + linear @ x + x @ quadratic @ x + terms``, and the amounts' own cost.

    x is the Program's ``columns``. ``budget`` is the one of the linear ``rows`` that spends all
    amounts, if there is one.
    """

    columns: Ints
    constant: float
    linear: Floats
    quadratic: Floats | None
    rows: Interval
    sized: tuple[Term, ...]
    amounts: Amounts
    switches: Switches
    root: States
    budget: int | None

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.rows, *self.sized)

    def completed(self, states: States, x: Floats) -> Floats:
        """The Program's point with these amounts. Open switches are fractional."""
        switches = self.switches
        point = np.empty(len(self.columns) + len(switches.columns))
        on = switches.relaxed_values(self.amounts, states, x)
        point[self.columns], point[switches.columns] = x, on[switches.places]
        return point

    def with_equal_amounts(self, count: int, size: float) -> SplitForm | None:
        """The part in which ``count`` switches are on, each for ``size``; None if it is empty."""
        amounts, switches = self.amounts, self.switches
        switched = np.isin(np.arange(len(self.root)), switches.places)
        fits = (amounts.least <= size * (1 + GRID_ROUNDING)) & (
            size * (1 - GRID_ROUNDING) <= amounts.most
        )
        if np.any(switched & ~fits & (self.root == ON)):
            return None
        least, most = (np.where(switched, size, side) for side in (amounts.least, amounts.most))
        on = count + int(np.sum(~switched))
        rows = np.r_[switches.rows, np.outer([1, -1], switched)]
        return replace(
            self,
            amounts=replace(amounts, least=least, most=most, fewest_on=on, most_on=on),
            switches=replace(switches, rows=rows, limits=np.r_[switches.limits, count, -count]),
            root=np.where(switched & ~fits, OFF, self.root).astype(np.int8),
        )
