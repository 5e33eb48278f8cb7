"""The original and the reduced Program, and the check that every reported point goes through."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.tolerances import TOLERANCE, ZERO_COST
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import (
    coefficient_sizes,
    least_cost_change,
    magnitudes,
    objective_sizes,
)
from swarmgap.model.program.feasibility import bound_tolerances, row_violations
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.chain import reduce
from swarmgap.model.reductions.substitution import Lift
from swarmgap.model.structure.recognition import Structure, recognise

_PROBES, _MOST_NAMED = 8, 5


@dataclass(frozen=True, eq=False)
class CheckedPoint:
    """A point that was rounded, clipped, lifted and checked on the original model.

    ``point`` holds the search variables and ``full_point`` all of them. ``cost`` is the objective
    to minimise. An infeasible point names the constraint that it misses by the most tolerances.
    """

    point: Floats
    full_point: Floats
    cost: float
    worst_constraint: str | None
    worst_violation: float

    @property
    def feasible(self) -> bool:
        return self.worst_constraint is None


@dataclass(frozen=True, eq=False)
class Problem:
    """A model in two forms. Solvers search ``reduced``, and points are checked on ``original``."""

    original: Program
    reduced: Program
    lifts: tuple[Lift, ...]
    unrelaxed: Problem | None = None
    """The problem that this one relaxes, if any. It has the same columns."""

    @staticmethod
    def of(program: Program, keeps_chains: bool = False) -> Problem:
        return Problem(program, *reduce(program, keeps_chains))

    def relaxed(self) -> Problem:
        """The continuous relaxation. Its original variables are those of this problem."""
        if self.original.ordered_sets:
            return Problem.of(self.original.relaxed())
        original = self.original.relaxed()
        reduced = original if self.reduced is self.original else self.reduced.relaxed()
        return Problem(original, reduced, self.lifts, self)

    def with_objective(self, objective: Affine) -> Problem:
        """The same constraints, under a cost that is affine in the slots of ``original``."""
        if self.unrelaxed is not None:
            return self.unrelaxed.with_objective(objective).relaxed()
        original = replace(self.original, sense="minimize")
        return Problem.of(
            original.rebuilt(original.variables, original.graph.nodes, objective, original.rows)
        )

    @cached_property
    def structure(self) -> Structure:
        return recognise(self.reduced)

    @cached_property
    def scale(self) -> float:
        """The objective's smallest coefficient, with each small variable in its own unit.

        A node counts with its largest coefficient, which may be a penalty. So the scale is also at
        most what a step in one variable does to the cost.
        """
        original, reduced = self.original, self.reduced
        hidden = magnitudes(original.graph, np.minimum(original.variables.odd_units, 1.0))
        sizes = coefficient_sizes(original.objective, hidden)
        # A node of constants alone, such as a choice between two, hides no factor.
        smallest = min(sizes[sizes > 1e-90].min(initial=np.inf), objective_sizes(reduced)[0])
        if reduced.is_linear:
            return float(smallest)
        origin = np.clip(0.0, reduced.variables.lower, reduced.variables.upper)
        return float(min(smallest, least_cost_change(reduced, origin, _PROBES)))

    @property
    def zero(self) -> float:
        """The size up to which a cost may count as zero, so that it has no relative gap."""
        return ZERO_COST * self.scale

    @cached_property
    def search_columns(self) -> Ints:
        """The column in ``original`` of each search variable."""
        columns = np.arange(len(self.reduced.variables))
        for lift in self.lifts:
            columns = lift.kept[columns]
        return columns

    def lift(self, points: Floats) -> Floats:
        """All variables of the model from the search variables, one point a row."""
        for lift in self.lifts:
            points = lift(points)
        return points

    def round_and_clip(self, points: Floats) -> Floats:
        """Clip to the bounds, round discrete variables, and zero those whose indicator is off.

        A tiny member of an ordered set that lies outside the set's window is off too.
        """
        variables = self.reduced.variables
        rounded = variables.snapped(np.clip(points, *variables.attainable))
        if variables.binary.any():
            links = self.structure.links
            rounded[:, links.semicontinuous] *= rounded[:, links.indicators]
        for members in self.reduced.ordered_sets:
            values = rounded[:, members.columns]
            largest = np.abs(values).max(axis=1, keepdims=True, initial=0.0)
            kept = members.heaviest_window(rounded) | (np.abs(values) > TOLERANCE * largest)
            rounded[:, members.columns] = np.where(kept, values, 0.0)
        return rounded + 0.0

    def check_reduced(self, point: Floats) -> CheckedPoint:
        """Round, clip, lift and check one point of the search variables.

        Rounding in the lift can leave a variable just outside its bounds. If the point fails, it
        is checked again with that variable on its bound.
        """
        with np.errstate(invalid="ignore"):
            rounded = self.round_and_clip(point[None])
        checked, variables = self.check(self.lift(rounded)[0]), self.original.variables
        clipped = np.clip(checked.full_point, variables.lower, variables.upper)
        if checked.feasible or np.array_equal(clipped, checked.full_point, equal_nan=True):
            return checked
        again = self.check(clipped)
        return again if again.feasible else checked

    def check_either(self, point: Floats, full_point: Floats | None) -> CheckedPoint:
        """Check the search variables or, if they fail, the given values of all variables.

        A lift can magnify rounding errors, as it does along unstable dynamics.
        """
        checked, variables = self.check_reduced(point), self.original.variables
        if checked.feasible or full_point is None:
            return checked
        given = self.check(variables.snapped(np.clip(full_point, *variables.attainable)))
        return given if given.feasible else checked

    def is_lifted(self, answer: CheckedPoint) -> bool:
        """Whether the search variables of an answer give all its other variables."""
        return np.array_equal(self.lift(answer.point[None])[0], answer.full_point, equal_nan=True)

    def check(self, full_point: Floats) -> CheckedPoint:
        """Check values of all variables, just as they are given."""
        cost, violations, tolerances = self.violations(full_point[None])
        worst, size = None, 0.0
        if np.any(violations > tolerances):
            names = np.r_[self.original.rows.names, self.original.variables.names]
            # Rows are ranked on a fixed scale, since a row's own terms may all be near zero.
            scales = np.r_[self.original.rows.tolerance, self.original.variables.tolerance]
            row = np.where(violations > tolerances, violations / scales, 0.0).argmax()
            worst, size = names[row], violations[0, row]
        elif not np.isfinite(cost[0]):
            worst, size = "the objective, which is undefined", np.inf
        point = full_point[self.search_columns]
        return CheckedPoint(point, full_point, float(cost[0]), worst, float(size))

    def misses(self, full_point: Floats) -> dict[str, float]:
        """The violation of each row, and of each variable's bounds and domain, by name."""
        names = np.r_[self.original.rows.names, self.original.variables.names]
        sizes = self.violations(full_point[None])[1][0]
        return dict(zip(names[sizes > 0].tolist(), sizes[sizes > 0].tolist(), strict=True))

    def most_violated(self, answer: CheckedPoint) -> dict[str, float]:
        """The largest violations beyond their tolerances, ranked as ``check`` ranks them."""
        if answer.feasible:
            return {}
        _, (sizes,), (tolerances,) = self.violations(answer.full_point[None])
        names = np.r_[self.original.rows.names, self.original.variables.names]
        scales = np.r_[self.original.rows.tolerance, self.original.variables.tolerance]
        missed = np.flatnonzero(sizes > tolerances)
        missed = missed[np.argsort(-sizes[missed] / scales[missed], kind="stable")]
        found: dict[str, float] = {}
        for row in missed[:_MOST_NAMED]:  # The two sides of a row in a disjunct have one name.
            found.setdefault(names[row], float(sizes[row]))
        return found

    def violations(self, full_points: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost of lifted points, their violations and the tolerance of each.

        The violations are those of the rows, then those of the variables' bounds and domains.
        """
        variables = self.original.variables
        cost, violations, of_rows, _ = row_violations(self.original, full_points)
        with np.errstate(invalid="ignore"):
            outside = np.maximum(variables.lower - full_points, full_points - variables.upper)
            outside = np.maximum(outside, np.abs(full_points - variables.snapped(full_points)))
        outside = np.where(np.isfinite(full_points), np.maximum(outside, 0.0), np.inf)
        tolerances = np.c_[of_rows, bound_tolerances(self.original, full_points)]
        return cost, np.c_[violations, outside], tolerances
