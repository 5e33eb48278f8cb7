"""Variable bounds that the constraints imply."""

from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import BOUND_PADDING
from swarmgap.model.program.affine import Affine, widened
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.operator import Layer
from swarmgap.model.program.program import Program, Rows

_ROUNDS = 20
_DEEPEST, _BISECTIONS, _FARTHEST = 4, 30, 1e15


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """A box that holds every point of the continuous relaxation.

    Each row bounds each of its linear terms by the range of the others. This repeats while it
    turns an infinite bound into a finite one.
    """
    sides, count = program.rows.as_inequalities()[0], len(program.variables)
    slots, coefficients = sides.matrix.indices, sides.matrix.data
    caps, floors = (slots < count) & (coefficients > 0), (slots < count) & (coefficients < 0)
    lower, upper = program.variables.lower.copy(), program.variables.upper.copy()
    for _ in range(_ROUNDS):
        open_ends = np.isinf(lower).sum() + np.isinf(upper).sum()
        box = ranges(program.graph, lower, upper)
        with np.errstate(over="ignore"):
            limits = room_of_terms(sides, sides.term_ranges(box.lower, box.upper)[0]) / coefficients
        np.minimum.at(upper, slots[caps], limits[caps])
        np.maximum.at(lower, slots[floors], limits[floors])
        if np.isinf(lower).sum() + np.isinf(upper).sum() in (0, open_ends):
            break
    # An empty box proves infeasibility only up to rounding; that is for a solver to say.
    empty = lower > upper
    lower[empty], upper[empty] = program.variables.lower[empty], program.variables.upper[empty]
    return lower, upper


def bounds_through_functions(program: Program) -> tuple[Floats, Floats]:
    """A tighter and slower ``implied_bounds``: it takes ``x <= log(b)`` from ``exp(x) <= b``.

    A row limits each function of one argument in it, and that limit becomes a row on the argument.
    """
    graph, rows = program.graph, program.rows
    lower, upper = implied_bounds(program)
    for _ in range(_DEEPEST):
        box, sides = ranges(graph, lower, upper), rows.as_inequalities()[0]
        slots, coefficients = sides.matrix.indices, sides.matrix.data
        with np.errstate(over="ignore"):
            limits = room_of_terms(sides, sides.term_ranges(box.lower, box.upper)[0]) / coefficients
        least, most = np.full(graph.width, -np.inf), np.full(graph.width, np.inf)
        np.minimum.at(most, slots[coefficients > 0], limits[coefficients > 0])
        np.maximum.at(least, slots[coefficients < 0], limits[coefficients < 0])
        rows = program.rows
        for layer, span in zip(graph.layers, box.spans, strict=True):
            if len(layer) == len(layer.arguments):
                allowed = least[layer.slots], most[layer.slots]
                ends = (_argument_limit(layer, span, allowed, side) for side in (-1, 1))
                rows += Rows.auxiliary(layer.arguments, *ends)
        lower, upper = implied_bounds(replace(program, rows=rows))
    return lower, upper


def _argument_limit(
    layer: Layer, span: tuple[Floats, Floats], allowed: tuple[Floats, Floats], side: int
) -> Floats:
    """Bisect for the argument beyond which no value is allowed. ``side`` is 1 for above, or -1."""
    near, far = (np.arcsinh(np.clip(end, -_FARTHEST, _FARTHEST)) for end in span[::side])
    limit = np.full(len(layer), side * np.inf)
    with np.errstate(all="ignore"):
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            trial = np.clip(np.sinh(middle), *span)
            start, end = (trial, span[1]) if side > 0 else (span[0], trial)
            values = layer.operator.facts(start, end, layer)[:2]
            low, high = widened(*np.clip(values, -1e300, 1e300))
            is_excluded = (low > allowed[1]) | (high < allowed[0])
            limit = np.where(is_excluded, trial, limit)
            near, far = np.where(is_excluded, near, middle), np.where(is_excluded, middle, far)
    return limit


def room_of_terms(sides: Affine, minima: Floats) -> Floats:
    """The upper bound on each term of ``sides <= 0`` when all others are at their ``minima``."""
    row = sides.row_of_entry
    endless = ~np.isfinite(minima)
    finite = np.where(endless, 0.0, minima)
    others = (sides.total(finite) + sides.constant)[row] - finite
    # Taking a term back out of its row's sum loses digits, unless the row has nothing else.
    size = (sides.total(np.abs(finite)) + np.abs(sides.constant))[row]
    alone = (sides.lengths == 1)[row]
    room = np.where(alone, -sides.constant[row], BOUND_PADDING * size - others)
    no_others = (sides.total(finite != 0)[row] == (finite != 0)) & (sides.constant[row] == 0)
    room[no_others] = 0.0
    return np.where(sides.total(endless)[row] > endless, np.inf, room)
