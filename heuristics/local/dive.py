"""A diving heuristic: relax the indicators, solve, fix a batch of them, and repeat."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.local.gradient import ProjectedGradient
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.penalized.repair import fixed_indicators
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.structure.recognition import Structure

_MOST_PASSES, _ACCURACY = 16, 1e-5


def dive(problem: SearchProblem, solver: ProjectedGradient, point: Floats, noise: Floats) -> Floats:
    """Dive from ``point``, and repair the result. ``noise`` scales each variable for rounding."""
    structure, variables = problem.structure, problem.variables
    links = structure.links
    lower, upper = problem.nlp.box(point)
    on, off = (
        variables.attainable[0][links.indicators] > 0,
        fixed_indicators(structure, variables)[1],
    )
    for _ in range(_MOST_PASSES):
        lower[links.semicontinuous] = np.where(on, links.lower, np.minimum(links.lower, 0.0)) * ~off
        upper[links.semicontinuous] = links.upper * ~off
        point = solver.solve(point, lower, upper, _ACCURACY)
        size = np.abs(point[links.semicontinuous])
        used = size > 1e-9 * size.max()
        surplus = _surplus(structure, used, size * noise)
        short = used & ~surplus & (size < links.lower * (1 - 1e-9))
        if not surplus.any() and not short.any():
            break
        # The less fractional half is fixed, and the rest may yet adjust.
        share = size * noise / np.where(short, links.lower, 1.0)
        if short.any():
            short &= np.abs(share - 0.5) >= np.median(np.abs(share - 0.5)[short])
        off |= surplus | (short & (share < 0.5))
        on |= short & (share >= 0.5)
        if surplus.any():
            off |= ~used & ~on
    point[links.indicators] = used
    point[links.semicontinuous] *= used
    return problem.repair(point, turnover=True)


def _surplus(structure: Structure, used: Bools, size: Floats) -> Bools:
    """The smallest variables in use: half as many as each cardinality is over its limit."""
    groups, surplus = structure.group_cardinality, np.zeros_like(used)
    starts = np.unique(groups.starts)
    counts = zip(np.split(groups.members, starts[1:]), groups.max_cardinality[starts], strict=False)
    for members, max_count in [*counts, (np.arange(len(used)), structure.max_cardinality)]:
        inside = members[used[members] & ~surplus[members]]
        if len(inside) > max_count:
            surplus[inside[np.argsort(size[inside])[: int(len(inside) - max_count + 1) // 2]]] = (
                True
            )
    return surplus
