"""The Program: an immutable, picklable description of a model, with no Pyomo object in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints, Texts
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.black_box import gradient_cost
from swarmgap.model.program.evaluation import Evaluator, Kernel, Trace
from swarmgap.model.program.fingerprint import fingerprint
from swarmgap.model.program.graph import Graph, Nodes, arrange
from swarmgap.model.program.ordered_sets import OrderedSet
from swarmgap.model.program.variables import Variables

Sense = Literal["minimize", "maximize"]

BOUNDS_FAMILY = "variable bounds"


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints ``lower <= body <= upper``, in the modeller's own scale.

    ``families`` names the component of each row, and ``ranged`` marks those that were stated
    with two different sides. ``tolerance`` is the violation at which a search may take a row as
    met. The check of a point does not use it: see ``feasibility.py``.
    """

    body: Affine
    lower: Floats
    upper: Floats
    tolerance: Floats
    names: Texts
    families: Texts
    ranged: Bools

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Ints | Bools) -> Rows:
        if rows.dtype == bool and rows.all():
            return self
        return Rows(*(getattr(self, part.name)[rows] for part in fields(self)))

    def __add__(self, other: Rows) -> Rows:
        columns = [(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)[1:]]
        return Rows(Affine.stack([self.body, other.body]), *map(np.concatenate, columns))

    @property
    def side_sizes(self) -> Floats:
        """The larger of each row's finite sides, in absolute value."""
        lower, upper = (np.where(np.isinf(s), 0.0, np.abs(s)) for s in (self.lower, self.upper))
        return np.maximum(lower, upper)

    def as_inequalities(self) -> tuple[Affine, Ints, Bools]:
        """Each finite side as ``function <= 0``, its row, and whether it is the upper side."""
        below, above = (np.flatnonzero(np.isfinite(side)) for side in (self.lower, self.upper))
        rows = np.r_[below, above]
        is_upper = np.arange(len(rows)) >= len(below)
        limits = np.r_[self.lower[below], self.upper[above]]
        return (
            self.body[rows].shifted(-limits).scaled(np.where(is_upper, 1.0, -1.0)),
            rows,
            is_upper,
        )

    @staticmethod
    def auxiliary(body: Affine, lower: Floats | float, upper: Floats | float) -> Rows:
        """Rows of our own making, which no report names."""
        count = len(body)
        names = np.full(count, "auxiliary", object)
        sides = np.full(count, lower), np.full(count, upper)
        return Rows(body, *sides, np.full(count, TOLERANCE), names, names, np.zeros(count, bool))

    @staticmethod
    def of_bounds(variables: Variables, columns: Ints, lower: Bools, upper: Bools) -> Rows:
        """The marked bounds of these columns, where they are finite, as constraints."""
        rows = Rows(
            Affine.selecting(columns, len(variables)),
            np.where(lower, variables.lower[columns], -np.inf),
            np.where(upper, variables.upper[columns], np.inf),
            np.minimum(variables.tolerance[columns], TOLERANCE),
            variables.names[columns],
            np.full(len(columns), BOUNDS_FAMILY, object),
            np.zeros(len(columns), bool),
        )
        return rows[np.isfinite(rows.lower) | np.isfinite(rows.upper)]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ``objective`` subject to ``rows``. Both are affine in the slots of ``graph``.

    The objective of a model that maximises is stored negated. ``protected`` lists the variables
    of disjuncts and ordered sets, which no reduction removes.
    """

    variables: Variables
    graph: Graph
    objective: Affine
    rows: Rows
    sense: Sense
    ordered_sets: tuple[OrderedSet, ...]
    protected: Ints

    @property
    def sign(self) -> float:
        """The factor between the stored objective and the modeller's."""
        return 1.0 if self.sense == "minimize" else -1.0

    @property
    def is_linear(self) -> bool:
        return not self.graph.layers

    @cached_property
    def nonlinear_rows(self) -> Bools:
        return self.rows.body.touches(self.graph.is_node)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.graph)

    @cached_property
    def gradient_cost(self) -> int:
        """The evaluations that a search pays for one gradient."""
        return gradient_cost(self.graph)

    @cached_property
    def _kernels(self) -> tuple[Kernel, Kernel]:
        return Kernel(self.objective, self.graph.inputs), Kernel(self.rows.body, self.graph.inputs)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The objective (points,) and each row's violation (points, rows), one point a row.

        What is undefined is +inf, so that it never wins a comparison.
        """
        return self.values_at(self.evaluator.forward(points.T))

    def values_at(self, trace: Trace) -> tuple[Floats, Floats]:
        """The result of ``evaluate`` for points that are traced already."""
        with np.errstate(all="ignore"):
            objective, body = (kernel(trace.slots).T for kernel in self._kernels)
            excess = np.maximum(np.maximum(self.rows.lower - body, body - self.rows.upper), 0.0)
        objective = objective[:, 0]
        return (
            np.where(np.isfinite(objective), objective, np.inf),
            np.where(np.isfinite(body), excess, np.inf),
        )

    def objective_gradients(self, trace: Trace) -> Floats:
        """Subgradients of the objective at the traced points, of shape (variables, points)."""
        seeds = np.repeat(self._objective_seed, trace.slots.shape[1], axis=1)
        return self.evaluator.backward(trace, seeds)

    @cached_property
    def _objective_seed(self) -> Floats:
        return np.asarray(self.objective.matrix.toarray().T)

    def rebuilt(self, variables: Variables, nodes: Nodes, objective: Affine, rows: Rows) -> Program:
        """A Program of the same sense from other parts, without the unused nodes."""
        graph, (objective, body) = arrange(len(variables), nodes, [objective, rows.body])
        return replace(
            self,
            variables=variables,
            graph=graph,
            objective=objective,
            rows=replace(rows, body=body),
        )

    def with_variables(self, added: Variables) -> Program:
        """The same Program with more variables, which come last and are not used yet."""
        slots = np.arange(self.graph.width)
        new_slot = np.where(slots < self.graph.inputs, slots, slots + len(added))

        def moved(functions: Affine) -> Affine:
            return functions.renumbered(new_slot, len(slots) + len(added))

        nodes = self.graph.nodes
        return self.rebuilt(
            self.variables + added,
            replace(nodes, arguments=moved(nodes.arguments)),
            moved(self.objective),
            replace(self.rows, body=moved(self.rows.body)),
        )

    def relaxed(self) -> Program:
        """The continuous relaxation: no domain is discrete, and no set is ordered."""
        return replace(self, variables=self.variables.relaxed()).without_sets(self.ordered_sets)

    def without_sets(self, dropped: Sequence[OrderedSet]) -> Program:
        if not dropped:
            return self
        names = {one.name for one in dropped}
        rows = self.rows[np.array([name not in names for name in self.rows.names], bool)]
        kept = tuple(one for one in self.ordered_sets if one.name not in names)
        looser = self.rebuilt(self.variables, self.graph.nodes, self.objective, rows)
        return replace(looser, ordered_sets=kept)

    @property
    def is_continuous(self) -> bool:
        return not (self.variables.discrete.any() or self.ordered_sets)

    def fingerprint(self) -> str:
        """A hash that changes with any name, number or operation of the model."""
        rows = self.rows.lower, self.rows.body, self.rows.upper
        return fingerprint(self.sense, self.variables, self.graph.nodes, self.objective, rows)
