"""Restates what the checker has no rule for: general integers, maxima, and unbounded thresholds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from swarmgap.baselines.active_set.terms.piecewise_linear import argument_slots, epigraph_rows
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.statement import Quadratic, Statement, refusal
from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.variables import Variables

_MANY_ROWS = 20
"""With more nonlinear constraints, their piecewise-linear parts become linear rows."""

_MOST_VALUES = 2**30


@dataclass(frozen=True, eq=False)
class Flattened:
    """A Program whose discrete variables are binary, and whose kinks hold no other kinks.

    Its variables are those of ``source``, then one for each of the source's ``nodes``, and then
    binary digits. Each digit belongs to one of ``owners``, and has one of ``positions``.
    """

    source: Program
    program: Program
    lower: Floats
    upper: Floats
    nodes: Ints
    owners: Ints
    positions: Ints

    @staticmethod
    def of(source: Program, lower: Floats, upper: Floats) -> Flattened:
        """Flatten a Program that is convex over the box."""
        variables, graph = source.variables, source.graph
        lower, upper = variables.rounded_inwards(lower, upper)
        lower, upper = np.where(lower <= upper, [lower, upper], variables.attainable)
        integers = np.flatnonzero(variables.discrete & ~variables.binary)
        steps = (upper - lower)[integers] / variables.step[integers]
        for name in variables.names[integers[~(steps < _MOST_VALUES)]][:1]:
            raise refusal(f"the integer {name} has no bounds within {_MOST_VALUES:,} of each other")
        lengths = np.frexp(np.round(steps))[1].astype(np.intp)
        owners, positions = np.repeat(integers, lengths), concatenated_ranges(0 * lengths, lengths)
        nodes = np.flatnonzero(is_lifted := _lifted_nodes(source))
        if not nodes.size and not integers.size:
            return Flattened(source, source, lower, upper, nodes, owners, positions)

        box = ranges(graph, lower, upper)
        lower = np.r_[lower, box.lower[nodes], np.zeros(len(owners))]
        upper = np.r_[upper, box.upper[nodes], np.ones(len(owners))]
        added = Variables.integers(lower[graph.inputs :], upper[graph.inputs :])
        names = np.r_[np.full(len(nodes), "a maximum", object), variables.names[owners]]
        together = variables + replace(added, names=names)
        step = together.step.copy()
        step[integers] = step[graph.inputs : graph.inputs + len(nodes)] = 0.0
        together = replace(together, lower=lower, upper=upper, step=step)

        new_slot = np.arange(graph.width) + len(added) * graph.is_node
        new_slot[nodes] = graph.inputs + np.arange(len(nodes))
        width = graph.width + len(added)
        # Each integer is its least value plus its step times a number in binary digits.
        digits = len(together) - len(owners) + np.arange(len(owners))
        entries = (
            variables.step[owners] * 2.0**positions,
            (np.searchsorted(integers, owners), digits),
        )
        sums = Affine(sparse.csr_array(entries, (len(integers), width)), lower[integers])
        rows = replace(source.rows, body=source.rows.body.renumbered(new_slot, width))
        pieces = epigraph_rows(graph, is_lifted).renumbered(new_slot, width)
        rows += Rows.auxiliary(pieces, -np.inf, 0.0)
        rows += Rows.auxiliary(sums + Affine.selecting(integers, width, -1.0), 0.0, 0.0)
        arguments = graph.nodes.arguments.renumbered(new_slot, width)
        objective = source.objective.renumbered(new_slot, width)
        program = source.rebuilt(
            together, replace(graph.nodes, arguments=arguments), objective, rows
        )
        return Flattened(source, program, lower, upper, nodes, owners, positions)

    def point_of(self, point: Floats) -> Floats:
        """The value of each variable, from those of the source's."""
        slots = self.source.evaluator.forward(point[:, None]).slots[:, 0]
        owners = self.owners
        steps = np.round((point[owners] - self.lower[owners]) / self.source.variables.step[owners])
        digits = (steps.astype(np.intp) >> self.positions) & 1
        return np.concatenate([point, slots[self.nodes], digits])


def _lifted_nodes(program: Program) -> Bools:
    """A mask of the nodes that become variables, each with a row for each of its linear pieces."""
    graph = program.graph
    is_kink, arguments = graph.slots_of(*PIECEWISE_LINEAR), graph.nodes.arguments
    is_inner = np.zeros(graph.width, bool)
    is_inner[arguments.matrix.indices[arguments.spread(is_kink[argument_slots(graph)])]] = True
    if np.count_nonzero(program.nonlinear_rows) > _MANY_ROWS:
        is_inner[program.rows.body.matrix.indices] = True
    return graph.slots_of(Maximum()) | (is_kink & is_inner)


def with_thresholds_bounded(statement: Statement) -> Statement:
    """Bound each variable such as the threshold of CVaR, which is best between its kinks.

    It must be in one row only, which is the cost or has only an upper side. Past the last kink the
    row is linear in it, and must not fall as the variable moves further out.
    """
    lower, upper = statement.lower.copy(), statement.upper.copy()
    for column in np.flatnonzero(np.isinf(lower) | np.isinf(upper)).tolist():
        linear = statement.linear.matrix[:, [column]].toarray()[:, 0]
        rows, kinks, slopes = set(np.flatnonzero(linear).tolist()), [], np.full(2, linear.sum())
        others = [np.r_[side[:column], 0, side[column + 1 :]] for side in statement.box]
        for row, function in statement.terms:
            if isinstance(function, Quadratic):
                rows |= {-1} if column in function.columns else set()
                continue
            factors = function.rows.matrix[:, [column]].toarray()[:, 0]
            if not (is_used := factors != 0).any():
                continue
            if not isinstance(function, NormTerm) or function.weight:
                rows.add(-1)
                continue
            rows.add(row)
            ends = np.array(function.rows[is_used].activity_bounds(*others))
            kinks += (-ends / factors[is_used]).ravel().tolist()
            for side, sign in enumerate((-1, 1)):
                slopes[side] += sign * function.l1_weights @ function.sizes(sign * factors)
        if len(rows) > 1 or -1 in rows or np.isfinite(statement.sides[0, list(rows)]).any():
            continue
        first, last = np.clip(
            [min(kinks, default=0), max(kinks, default=0)], lower[column], upper[column]
        )
        noise = 1e-12 * np.abs(slopes).max()
        lower[column] = first if slopes[0] <= noise else lower[column]
        upper[column] = last if slopes[1] >= -noise else upper[column]
    return replace(statement, lower=lower, upper=upper)
