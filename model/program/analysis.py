"""Proves ranges, monotonicity and curvature of a graph over a box, by composition rules.

Every answer errs on the safe side: False means "not proven".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.tolerances import OFFSET, ROUNDING
from swarmgap.model.program.affine import Affine, widened
from swarmgap.model.program.graph import Graph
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
    found = Ranges(np.r_[lower, blank], np.r_[upper, blank], np.ones(graph.width, bool), [], [])
    with np.errstate(all="ignore"):
        for layer in graph.layers:
            found.spans.append(layer.arguments.activity_bounds(found.lower, found.upper))
            facts = layer.operator.facts(*found.spans[-1], layer)
            found.lower[layer.slots], found.upper[layer.slots] = widened(facts.lower, facts.upper)
            gaps = layer.arguments.touches(~found.defined)
            found.defined[layer.slots] = facts.defined & layer.all(~gaps)
            # Moving an argument of a partial function may leave its domain.
            total = facts.defined[layer.owner]
            found.facts.append(
                facts._replace(
                    nondecreasing=facts.nondecreasing & total,
                    nonincreasing=facts.nonincreasing & total,
                )
            )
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
            inside = layer.arguments.largest(coefficient_sizes(layer.arguments, hidden))
            hidden[layer.slots] = np.clip(layer.operator.magnitude(inside, layer), 1e-100, 1e100)
    return hidden


def coefficient_sizes(functions: Affine, slot_sizes: Floats) -> Floats:
    """The size of each stored coefficient, times the size of its slot."""
    sizes: Floats = functions.sizes * slot_sizes[functions.matrix.indices]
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
    up, down = np.zeros(graph.width, np.intp), np.zeros(graph.width, np.intp)

    def record(functions: Affine, wants_more: Bools, wants_less: Bools) -> None:
        more, less = functions.spread(wants_more), functions.spread(wants_less)
        slots, positive = functions.matrix.indices, functions.matrix.data > 0
        np.add.at(up, slots[np.where(positive, more, less)], 1)
        np.add.at(down, slots[np.where(positive, less, more)], 1)

    record(program.objective, np.array([False]), np.array([True]))
    record(rows.body, np.isfinite(rows.lower), np.isfinite(rows.upper))
    box = ranges(graph, variables.lower, variables.upper)
    for layer, facts in zip(reversed(graph.layers), reversed(box.facts), strict=True):
        more, less = up[layer.slots][layer.owner] > 0, down[layer.slots][layer.owner] > 0
        partial = ~facts.defined[layer.owner]
        record(
            layer.arguments,
            partial | (more & ~facts.nonincreasing) | (less & ~facts.nondecreasing),
            partial | (more & ~facts.nondecreasing) | (less & ~facts.nonincreasing),
        )
    return up, down


def curvatures(graph: Graph, lower: Floats, upper: Floats) -> tuple[Bools, Bools]:
    """Masks of the slots that are proven convex, and concave, in the variables over the box.

    A convex operator keeps convexity if each argument is affine, or convex where the operator
    is nondecreasing, or concave where it is nonincreasing.
    """
    box = ranges(graph, lower, upper)
    convex, concave = np.ones(graph.width, bool), np.ones(graph.width, bool)
    for layer, span, facts in zip(graph.layers, box.spans, box.facts, strict=True):
        is_convex, is_concave = curvature_of(layer.arguments, convex, concave)
        keeps = flips = is_convex & is_concave
        if layer.operator.composes:
            keeps = keeps | (facts.nondecreasing & is_convex) | (facts.nonincreasing & is_concave)
            flips = flips | (facts.nondecreasing & is_concave) | (facts.nonincreasing & is_convex)
        own = layer.operator.curvature(*span, layer)
        convex[layer.slots] = own[0] & facts.defined & layer.all(keeps)
        concave[layer.slots] = own[1] & facts.defined & layer.all(flips)
    return convex, concave


def curvature_of(functions: Affine, convex: Bools, concave: Bools) -> tuple[Bools, Bools]:
    """Masks of the convex and the concave ``functions``, given the curvature of each slot."""
    slots, positive = functions.matrix.indices, functions.matrix.data > 0
    if (convex & concave)[slots].all():
        return np.ones(len(functions), bool), np.ones(len(functions), bool)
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
