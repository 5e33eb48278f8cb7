"""Merges the piecewise-linear atoms e⁺, e⁻ and |e|, which differ only by multiples of e.

With K = e⁺, (s·e)⁺ is s·K for s > 0 and |s|·(K − e) otherwise, and |s·e| is |s|·(2K − e). A node
that only the objective uses is replaced in this way, which halves the cost of a two-sided risk.
No variable goes, so there is nothing to lift.
"""

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints, index_pointers
from swarmgap.model.core.tolerances import PROPORTIONAL
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE
from swarmgap.model.program.matrices import row_blocks
from swarmgap.model.program.program import Program


def share_positive_parts(program: Program) -> Program:
    graph = program.graph
    nodes = graph.nodes
    atoms = np.flatnonzero(graph.slots_of(POSITIVE, ABS)) - graph.inputs
    if len(atoms) < 2:
        return program
    inside = nodes.arguments[index_pointers(nodes.sizes)[atoms]]
    plain = ~inside.touches(graph.is_node) & (inside.lengths > 0)
    atoms, inside = atoms[plain], inside[plain]
    if len(atoms) < 2:
        return program

    slots = graph.inputs + atoms
    in_use = np.zeros(graph.width, bool)
    in_use[nodes.arguments.matrix.indices] = in_use[program.rows.body.matrix.indices] = True
    if (needed := in_use[slots]).all():
        return program
    keeper, ratio = _multiples(inside, preferred=needed * 1.0)
    goes = np.flatnonzero(~needed & (keeper != np.arange(len(atoms))))
    if not goes.size:
        return program

    # Write each atom as half * |e| + (its own half or none) * e, and so |e| by the keeper.
    is_abs = graph.slots_of(ABS)[slots]
    of_abs, of_e = np.where(is_abs, 1.0, 0.5), np.where(is_abs, 0.0, 0.5)
    keeper, ratio = keeper[goes], ratio[goes]
    times_keeper = of_abs[goes] * np.abs(ratio) / of_abs[keeper]
    times_e = of_e[goes] * ratio - times_keeper * of_e[keeper]
    replacements = Affine.selecting(slots[keeper], graph.width, times_keeper)
    replacements += inside[keeper].scaled(times_e)

    source = np.arange(graph.width)
    source[slots[goes]] = graph.width + np.arange(len(goes))
    all_slots = Affine.selecting(np.arange(graph.width), graph.width)
    objective = program.objective.renumbered(source, graph.width + len(goes))
    objective = objective.after(Affine.stack([all_slots, replacements]))
    return program.rebuilt(program.variables, nodes, objective, program.rows)


def _multiples(rows: Affine, preferred: Floats) -> tuple[Ints, Floats]:
    """The row of which each row is a multiple (perhaps itself), and the factor."""
    # Multiples agree in the quotient of any two projections. Each match is then verified.
    probes = np.random.default_rng(0).uniform(1, 2, (rows.width + 1, 2))
    first, second = (rows.matrix @ probes[:-1] + np.outer(rows.constant, probes[-1])).T
    quotient = np.round(first / second, 7)
    order = np.lexsort((-preferred, quotient))
    _, firsts, group = np.unique(quotient[order], return_index=True, return_inverse=True)
    keeper = np.empty(len(rows), np.intp)
    keeper[order] = order[firsts[group]]

    blocks = list(row_blocks(rows.matrix.indptr))
    sizes = np.concatenate([_sizes(rows[block]) for block in blocks])
    ratio = sizes / sizes[keeper] * np.sign(first * first[keeper])
    for block in blocks:
        own = np.arange(block.start, block.stop)
        if (others := own[keeper[block] != own]).size:
            residue = rows[others] + rows[keeper[others]].scaled(-ratio[others])
            matches = _sizes(residue) <= PROPORTIONAL * sizes[others]
            keeper[others] = np.where(matches, keeper[others], others)
    return keeper, ratio


def _sizes(rows: Affine) -> Floats:
    return rows.total(rows.sizes) + np.abs(rows.constant)
