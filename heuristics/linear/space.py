"""What a search of the decisions knows of a model: its boxes, its linear rows and its costs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from swarmgap.heuristics.linear.monotone import monotone_sign
from swarmgap.heuristics.linear.objective import QuadraticObjective
from swarmgap.heuristics.linear.propagation import Propagator
from swarmgap.heuristics.linear.rows import LinearRows
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.program.analysis import first_nonconvex


class Space:
    """The variables of ``problem.unreduced``, as decisions and the variables derived from them.

    Attributes:
        lower, upper: The bounds after propagation.
        is_contradictory: Whether that propagation found no room, so that a search is in vain.
        decisions: The integers that are searched. ``binary`` marks those that are 0 or 1.
        derived: The other variables that are not fixed.
        monotone: 1 or -1 if the derived variables have a least or a greatest solution, or else 0.
        stated_rows: All linear rows, each on a scale of one.
        rows: The linear rows that can bind, without the fixed variables.
        decision_rows: What those rows demand of the decisions, whatever the derived values are.
        work: An estimate of the microseconds spent, from sizes alone, so that a run repeats.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.program = program = problem.unreduced.program
        self.counter, self.work = problem.counter, 0.0
        variables, stated = program.variables, program.rows[~program.nonlinear_rows]
        self.width, self.integer = len(variables), variables.discrete
        self.units = np.where(self.integer, 1.0, variables.unit)
        self.objective = QuadraticObjective(program)
        body = stated.body.resized(self.width)
        rows = LinearRows(body.matrix, stated.lower - body.constant, stated.upper - body.constant)
        self.stated_rows = rows = self._normalised(rows)

        lower, upper = variables.attainable
        upper = np.maximum(lower, upper)
        self.declared = lower, upper
        tightened = Propagator(rows, self.integer, lambda _: None).tightened(lower, upper)
        self.is_contradictory = tightened is None
        self.lower, self.upper = tightened or self.declared
        fixed = (lower == upper) | (self.integer & (self.lower == self.upper))
        rows = rows.without(fixed, self.lower, self.upper)
        self.rows = self._normalised(rows[rows.can_bind(*self.box) & (rows.lengths > 0)])
        self.propagator = Propagator(self.rows, self.integer, self._spend_on_propagation)

        self.binary = self.integer & (self.lower == 0) & (self.upper == 1)
        self.derived, self.monotone = self._derived(~fixed)
        self.decisions = self.integer & ~fixed & ~self.derived
        rows = self.rows.without(self.derived, self.lower, self.upper)
        self.decision_rows = self._normalised(rows[rows.can_bind(*self.box) & (rows.lengths > 0)])

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds in which points stay. Those of continuous variables are as declared."""
        return (
            np.where(self.integer, self.lower, self.declared[0]),
            np.where(self.integer, self.upper, self.declared[1]),
        )

    @cached_property
    def is_convex(self) -> bool:
        """Whether the objective and the rows are proven convex in all variables."""
        return first_nonconvex(self.program, self.lower, self.upper) is None

    @cached_property
    def origin(self) -> Floats:
        """The point that does nothing: each variable is as near to zero as its bounds allow."""
        return np.asarray(np.clip(0.0, *self.box))

    @cached_property
    def costs(self) -> Floats:
        """The gradient of the objective's linear and quadratic terms at ``origin``."""
        return self.objective.at(self.origin)[1]

    def spend(self, work: float, evaluations: int = 0) -> None:
        """Account for some work, and stop the run if its time or its evaluations are spent."""
        self.work += work
        if self.counter.remaining <= 0:
            raise BudgetExhausted(f"The budget ended after {self.counter.used} evaluations.")
        self.counter.charge(evaluations)

    def _spend_on_propagation(self, entries: int) -> None:
        self.spend(60 + 0.03 * entries)

    def _normalised(self, rows: LinearRows) -> LinearRows:
        sizes = rows.total(np.abs(rows.values) * self.units[rows.columns])
        return rows.scaled(np.maximum(rows.lengths, 1) / np.where(sizes > 0, sizes, 1.0))

    def _derived(self, free: Bools) -> tuple[Bools, float]:
        """The continuous variables, and the general integers if all have a least solution."""
        if self.program.is_linear and self.binary.any():
            for derived in (free & ~self.binary, free & ~self.integer):
                if derived.any() and (sign := self._sign(derived)):
                    return derived, sign
        return free & ~self.integer, 0.0

    def _sign(self, derived: Bools) -> float:
        return monotone_sign(self.rows, derived, self.costs, self.lower, self.upper)
