"""Proves ranges, monotonicity and curvature of a graph over a box, by composition rules.

Every answer errs on the safe side: False means "not proven".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import OFFSET, ROUNDING
from swarmgap.model.program.affine import Affine, widened
from swarmgap.model.program.elementwise import POSITIVE
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.matrices import row_blocks
from swarmgap.model.program.multivariate import Maximum
from swarmgap.model.program.operator import Facts
from swarmgap.model.program.program import Program


@dataclass(frozen=True, eq=False)
class Ranges:
    """An interval for each slot, and whether it is defined on the whole box.

    For each layer, the intervals of its arguments and the facts that follow.
    """

    lower: Floats
    upper: Floats
    defined: Bools
    spans: list[tuple[Floats, Floats]]
    facts: list[Facts]


def ranges(graph: Graph, lower: Floats, upper: Floats) -> Ranges:
    """Interval arithmetic from the box ``lower <= variables <= upper``."""
    blank = np.zeros(len(graph.nodes))
    ends = np.concatenate([lower, blank]), np.concatenate([upper, blank])
    found, has_gaps = Ranges(*ends, np.ones(graph.width, bool), [], []), False
    with np.errstate(all="ignore"):
        for layer in graph.layers:
            found.spans.append(layer.arguments.activity_bounds(found.lower, found.upper))
            facts = layer.operator.facts(*found.spans[-1], layer)
            found.lower[layer.slots], found.upper[layer.slots] = widened(facts.lower, facts.upper)
            if has_gaps := has_gaps or int(np.count_nonzero(facts.defined)) < len(layer):
                gaps = layer.arguments.touches(~found.defined)
                found.defined[layer.slots] = facts.defined & layer.all(~gaps)
                # Moving an argument of a partial function may leave its domain.
                total = facts.defined[layer.owner]
                facts = facts._replace(
                    nondecreasing=facts.nondecreasing & total,
                    nonincreasing=facts.nonincreasing & total,
                )
            found.facts.append(facts)
    return found


def least_cost(program: Program, lower: Floats, upper: Floats) -> float:
    """A lower bound on the cost over a box, by interval arithmetic."""
    box = ranges(program.graph, lower, upper)
    return float(program.objective.activity_bounds(box.lower, box.upper)[0][0])


def magnitudes(graph: Graph, units: Floats | float = 1.0) -> Floats:
    """The constant factor inside each slot. For a variable, that is its unit."""
    hidden = np.ones(graph.width)
    hidden[: graph.inputs] = units
    with np.errstate(all="ignore"):
        for layer in graph.layers:
            inside = layer.arguments.largest_term(hidden)
            hidden[layer.slots] = layer.operator.magnitude(inside, layer).clip(1e-100, 1e100)
    return hidden


def coefficient_sizes(functions: Affine, slot_sizes: Floats) -> Floats:
    """The size of each stored coefficient, times the size of its slot."""
    sizes = functions.sizes
    sizes *= slot_sizes[functions.matrix.indices]
    return sizes


def objective_sizes(program: Program) -> Floats:
    """The sizes of the objective's coefficients in ascending order, without rounding noise."""
    sizes = np.sort(coefficient_sizes(program.objective, magnitudes(program.graph)))
    return sizes[sizes >= 1e-13 * sizes[-1]] if sizes.size else np.ones(1)


def least_cost_change(program: Program, point: Floats, max_probes: int) -> float:
    """The smallest change of cost from a step in one variable. About ``max_probes`` are tried.

    A step is the variable's unit, or 1 if that is less. It is shorter where both the model and the
    point show that tiny values matter. It is taken both ways, from the point and from a second one
    nearby, since the cost may happen to be flat at the first.
    """
    columns = program.graph.inputs_of(program.objective.scaled(1.0)).indices
    columns = columns[:: 1 + len(columns) // max_probes]
    variables, steps = program.variables, np.zeros((len(columns), len(point)))
    in_use = np.maximum(variables.least_size, OFFSET * np.abs(point))
    lengths = np.minimum(np.minimum(variables.unit, 1.0), np.where(point == 0, 1.0, in_use))
    steps[np.arange(len(columns)), columns] = lengths[columns]
    steps = np.r_[np.zeros((1, len(point))), steps, -steps]
    costs = program.evaluate(np.r_[point + steps, point + 0.3 * lengths + steps])[0].reshape(2, -1)
    with np.errstate(invalid="ignore"):
        changes = np.abs(costs[:, 1:] - costs[:, :1])
        changes = np.where((changes > 1e3 * ROUNDING * np.abs(costs[:, :1])), changes, 0.0)
    largest = np.nan_to_num(changes, posinf=0.0).reshape(4, -1).max(axis=0)
    return float(largest[largest > 0].min(initial=np.inf))


def variable_locks(program: Program) -> tuple[Ints, Ints]:
    """The locks of each slot: the places that may gain from raising it, and from lowering it.

    A place is the objective, a row, or the argument of a node. Where the count is zero, nothing
    gains from that move anywhere within the declared bounds.
    """
    graph, rows, variables = program.graph, program.rows, program.variables
    up, down = _locks(program.objective, np.array([False]), np.array([True]))
    of_rows = _locks(rows.body, np.isfinite(rows.lower), np.isfinite(rows.upper))
    up, down = up + of_rows[0], down + of_rows[1]
    if not graph.layers:
        return up, down

    nodes, facts = graph.nodes, ranges(graph, variables.lower, variables.upper).facts
    partial = ~np.concatenate([one.defined for one in facts]).repeat(nodes.sizes)
    may_rise = ~np.concatenate([one.nonincreasing for one in facts])
    may_fall = ~np.concatenate([one.nondecreasing for one in facts])
    owners = np.arange(graph.inputs, graph.width).repeat(nodes.sizes)

    # Each node passes its locks on to the nodes below it, which come earlier.
    matrix = nodes.arguments.matrix
    inner = np.flatnonzero(matrix.indices >= graph.inputs)[::-1]
    at = np.searchsorted(matrix.indptr, inner, "right") - 1
    is_positive, more, less = matrix.data[inner] > 0, (up > 0).tolist(), (down > 0).tolist()
    with_owner = np.where(is_positive, may_rise[at], may_fall[at])
    against_owner = np.where(is_positive, may_fall[at], may_rise[at])
    links = owners[at], matrix.indices[inner], partial[at], with_owner, against_owner
    for owner, slot, both, same, opposite in zip(*(part.tolist() for part in links), strict=True):
        more[slot] |= both or (more[owner] and same) or (less[owner] and opposite)
        less[slot] |= both or (less[owner] and same) or (more[owner] and opposite)

    raised, lowered = np.array(more)[owners], np.array(less)[owners]
    of_nodes = _locks(
        nodes.arguments,
        partial | (raised & may_rise) | (lowered & may_fall),
        partial | (raised & may_fall) | (lowered & may_rise),
    )
    return up + of_nodes[0], down + of_nodes[1]


def _locks(functions: Affine, wants_more: Bools, wants_less: Bools) -> tuple[Ints, Ints]:
    """For each slot, how many of the functions gain from raising it, and from lowering it."""
    up, down = np.zeros(functions.width, np.intp), np.zeros(functions.width, np.intp)
    for rows in row_blocks(functions.matrix.indptr):
        block = functions[rows]
        more, less = block.spread(wants_more[rows]), block.spread(wants_less[rows])
        slots, swapped = block.matrix.indices, ~(block.matrix.data > 0) & (more ^ less)
        np.add.at(up, slots, (more ^ swapped).astype(np.intp))
        np.add.at(down, slots, (less ^ swapped).astype(np.intp))
    return up, down


def curvatures(graph: Graph, lower: Floats, upper: Floats) -> tuple[Bools, Bools]:
    """Masks of the slots that are proven convex, and concave, in the variables over the box.

    A convex operator keeps convexity if each argument is affine, or convex where the operator
    is nondecreasing, or concave where it is nonincreasing.
    """
    nested = _nested_maxima(graph)
    convex, concave = np.ones(graph.width, bool), ~nested
    if nested[graph.inputs :].all():
        return convex, concave
    box = ranges(graph, lower, upper)
    for layer, span, facts in zip(graph.layers, box.spans, box.facts, strict=True):
        if nested[layer.slots.start]:
            continue
        is_convex, is_concave = curvature_of(layer.arguments, convex, concave)
        keeps = flips = is_convex & is_concave
        if layer.operator.composes:
            keeps = keeps | (facts.nondecreasing & is_convex) | (facts.nonincreasing & is_concave)
            flips = flips | (facts.nondecreasing & is_concave) | (facts.nonincreasing & is_convex)
        own = layer.operator.curvature(*span, layer)
        convex[layer.slots] = own[0] & facts.defined & layer.all(keeps)
        concave[layer.slots] = own[1] & facts.defined & layer.all(flips)
    return convex, concave


def _nested_maxima(graph: Graph) -> Bools:
    """A mask of the maxima and positive parts, if each is convex in any box; else an empty one.

    They are if they hold no nodes but each other, and those with positive coefficients.
    """
    maxima = graph.slots_of(POSITIVE, Maximum())
    if not maxima.any():
        return maxima
    nodes, matrix = graph.nodes, graph.nodes.arguments.matrix
    inner = np.flatnonzero(matrix.indices >= graph.inputs)
    spoils = inner[~(maxima[matrix.indices[inner]] & (matrix.data[inner] > 0))]
    rows = np.searchsorted(matrix.indptr, spoils, "right") - 1
    is_spoiled = maxima[graph.inputs :].repeat(nodes.sizes)[rows].any()
    return np.zeros_like(maxima) if is_spoiled else maxima


def curvature_of(functions: Affine, convex: Bools, concave: Bools) -> tuple[Bools, Bools]:
    """Masks of the convex and the concave ``functions``, given the curvature of each slot."""
    slots = functions.matrix.indices
    if (convex & concave)[slots].all():
        return np.ones(len(functions), bool), np.ones(len(functions), bool)
    positive = functions.matrix.data > 0
    spoils_convex = ~np.where(positive, convex[slots], concave[slots])
    spoils_concave = ~np.where(positive, concave[slots], convex[slots])
    return ~functions.any(spoils_convex), ~functions.any(spoils_concave)


def nonconvex_parts(program: Program, lower: Floats, upper: Floats) -> tuple[bool, Bools]:
    """A flag for an objective that is not proven convex over the box, and a mask of such rows."""
    slots, rows = curvatures(program.graph, lower, upper), program.rows
    convex, concave = curvature_of(rows.body, *slots)
    unproven = (np.isfinite(rows.upper) & ~convex) | (np.isfinite(rows.lower) & ~concave)
    return not curvature_of(program.objective, *slots)[0].all(), unproven


def first_nonconvex(program: Program, lower: Floats, upper: Floats) -> str | None:
    """The first part that is not proven convex over the box, or None if all are."""
    in_objective, unproven = nonconvex_parts(program, lower, upper)
    if in_objective:
        return "the objective"
    return f"the constraint {program.rows.names[unproven.argmax()]}" if unproven.any() else None
