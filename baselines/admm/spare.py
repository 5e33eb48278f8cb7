"""The variables that the canonical form leaves out, such as an integer that is no indicator.

They share no nonlinear term of the objective with the others. So the least of their own cost,
without the rows that tie them to the others, is a constant of the form.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.admm.declining import DoesNotFit, need_all
from swarmgap.baselines.admm.presolve import Presolved
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.core.clock import Clock
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Products
from swarmgap.model.program.program import Program

WIDEST = 1e4
"""The widest range of a variable. The bound loses a slope's error times that width."""

_FEW_TIED, _TIED_SHARE = 3, 0.25
"""With more discrete variables in the rows of the others, leaving them out says too little."""

_MAX_LPS, _REL_GAP = 200, 1e-10


@dataclass(frozen=True, eq=False)
class Spare:
    """The ``values`` of these columns are the cheapest known, and none cost less than ``bound``.

    ``slots`` marks the columns and the nodes that depend on them. ``variable_count`` is that of
    the whole Program.
    """

    columns: Ints
    slots: Bools
    values: Floats
    lower: Floats
    upper: Floats
    bound: float
    variable_count: int

    def fitted(self, program: Program, point: Floats) -> Floats:
        """The point with each of these variables in turn moved just as far as its rows need."""
        point, rows = point.copy(), program.rows
        values = rows.body.matrix @ program.evaluator.forward(point[:, None]).slots[:, 0]
        values += rows.body.constant
        matrix = rows.body.matrix[:, self.columns].tocsc()
        for k in np.flatnonzero(np.diff(matrix.indptr)):
            entries, column = slice(*matrix.indptr[k : k + 2]), self.columns[k]
            own, factors = matrix.indices[entries], matrix.data[entries]
            ends = (np.array([rows.lower[own], rows.upper[own]]) - values[own]) / factors
            least, most = ends.min(axis=0).max(), ends.max(axis=0).min()
            if program.variables.integer[column]:
                least, most = np.ceil(least - 1e-9), np.floor(most + 1e-9)
            step = min(max(0.0, least), most)
            step = np.clip(step, self.lower[k] - point[column], self.upper[k] - point[column])
            point[column] += step
            values[own] += step * factors
        return point


def with_separate_products(program: Program, box: Presolved) -> Program:
    """The same Program, in which a spare variable's products have left the objective's others."""
    graph, objective = program.graph, program.objective.matrix
    is_unfit = program.variables.discrete | ~(box.upper - box.lower < WIDEST)
    is_unfit[box.pairs.x] = is_unfit[box.pairs.z] = False
    is_product = graph.slots_of(Products())[objective.indices]
    if not (is_unfit.any() and is_product.any()):
        return program
    slots, weights = objective.indices[is_product], objective.data[is_product]
    sizes = graph.nodes.sizes[slots - graph.inputs]
    starts = index_pointers(graph.nodes.sizes)[slots - graph.inputs]
    factors = graph.nodes.arguments[concatenated_ranges(starts, sizes)]
    is_apart = np.repeat(factors.touches(_dependent(program, is_unfit)).reshape(-1, 2).any(1), 2)
    if is_apart.all() or not is_apart.any():
        return program
    factors = factors.scaled(np.where(np.arange(len(factors)) % 2, np.repeat(weights, sizes), 1.0))
    two = Nodes(
        (Products(),) * 2, np.bincount(is_apart), factors[np.argsort(is_apart, kind="stable")]
    )
    both = Affine.selecting(graph.width + np.arange(2), graph.width + 2)
    rest = program.objective.with_entries(objective.data * ~is_product).resized(graph.width + 2)
    return program.rebuilt(
        program.variables, graph.nodes + two, rest + both[:1] + both[1:], program.rows
    )


def find_spare(program: Program, box: Presolved, settings: AdmmSettings) -> Spare:
    is_spare = _is_spare(program, box)
    columns, slots = np.flatnonzero(is_spare), _dependent(program, is_spare)
    lower, upper = box.lower[columns], box.upper[columns]
    if not columns.size:
        return Spare(columns, slots, lower, lower, upper, 0.0, len(is_spare))
    objective = program.objective
    own = objective.with_entries(
        objective.matrix.data * slots[objective.matrix.indices], np.zeros(1)
    )
    costs = own.matrix.toarray()[0]
    rows = program.rows[~program.rows.body.touches(_dependent(program, ~is_spare)) & ~box.absorbed]
    values = np.where(costs[columns] > 0, lower, upper)
    values = np.where(costs[columns] == 0, np.clip(0.0, lower, upper), values)
    if len(rows) or costs[len(is_spare) :].any():
        part = program.rebuilt(program.variables, program.graph.nodes, own, rows)
        anywhere = np.clip(0.0, box.lower, box.upper)
        sides = [np.where(is_spare, side, anywhere) for side in (box.lower, box.upper)]
        solver = settings.leaf_solver(replace(part, ordered_sets=()), sides[0], sides[1], None)
        options = SolveOptions(Clock(), _REL_GAP, 0.0)
        result = solver.search(options, sides[0], sides[1], -np.inf, anywhere, _MAX_LPS)
        if result.point is None or not np.isfinite(result.bound):
            raise DoesNotFit(f"finds no least cost for {program.variables.names[columns[0]]}")
        return Spare(
            columns, slots, result.point[columns], lower, upper, result.bound, len(is_spare)
        )
    need_all(np.isfinite(values), program.variables.names[columns], "finds no least cost for {}")
    return Spare(
        columns, slots, values, lower, upper, float(costs[columns] @ values), len(is_spare)
    )


def _is_spare(program: Program, box: Presolved) -> Bools:
    """Mark the variables that the form cannot hold, and those that it would hold for nothing."""
    variables, graph = program.variables, program.graph
    is_paired = np.zeros(len(variables), bool)
    is_paired[box.pairs.x] = is_paired[box.pairs.z] = True
    if is_paired.all():
        return ~is_paired
    is_free = box.lower < box.upper
    is_discrete, is_wide = variables.discrete & is_free, ~(box.upper - box.lower < WIDEST)
    is_held: Bools = is_paired if is_paired.any() else ~is_discrete & ~is_wide
    rows, nodes = program.rows[~box.absorbed], program.objective.matrix.indices
    terms = Affine.selecting(nodes[nodes >= graph.inputs], graph.width)

    # A variable that its cost and its rows all push the same way stays at that bound.
    sides = Affine.stack([program.objective, rows.as_inequalities()[0]]).matrix
    pushes = [
        np.isin(np.arange(graph.inputs), sides.indices[way])
        for way in (sides.data > 0, sides.data < 0)
    ]
    is_inner = np.bincount(graph.nodes.arguments.matrix.indices, minlength=graph.width) > 0
    is_wanted = ((pushes[0] & pushes[1]) | is_inner[: graph.inputs]) & ~is_discrete & ~is_wide
    while True:
        slots = _dependent(program, is_held)
        in_terms, in_rows = (_used(program, f[f.touches(slots)]) for f in (terms, rows.body))
        if not (joins := (in_terms | (in_rows & is_wanted)) & ~is_held).any():
            break
        is_held = is_held | joins

    is_tied = is_discrete & in_rows & ~is_held
    is_few = is_tied.sum() <= max(_FEW_TIED * is_paired.any(), _TIED_SHARE * len(box.pairs.x))
    need_all(
        ~((is_discrete & is_held & ~is_paired) | (is_tied & ~is_few)),
        variables.names,
        "takes no discrete variables but indicators, and {} is not recognised as one",
    )
    need_all(
        ~(is_wide & is_held),
        variables.names,
        f"needs bounds less than {WIDEST:,.0f} apart, and {{}} has no such bounds",
    )
    return ~is_held


def _dependent(program: Program, variables: Bools) -> Bools:
    """Mark the slots that depend on any of the marked variables."""
    slots: Bools = np.r_[variables, np.zeros(len(program.graph.nodes), bool)]
    for layer in program.graph.layers:
        slots[layer.slots] = ~layer.all(~layer.arguments.touches(slots))
    return slots


def _used(program: Program, functions: Affine) -> Bools:
    """Mark the variables on which any of the functions depends."""
    slots = np.zeros(program.graph.width, bool)
    slots[functions.matrix.indices] = True
    for layer in reversed(program.graph.layers):
        arguments = layer.arguments
        slots[arguments.matrix.indices[arguments.spread(slots[layer.slots][layer.owner])]] = True
    return slots[: program.graph.inputs]
