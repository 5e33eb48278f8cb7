"""The box in which a search starts. It may be a guess, and so never enters a proof."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.tightening import implied_bounds

_MIN_RADIUS = 10.0


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    notes: tuple[str, ...]


def search_box(problem: Problem) -> Box:
    """The bounds that the model states or implies, and a guess for each that is missing."""
    program, links = problem.reduced, problem.structure.links
    variables = program.variables
    lower, upper = variables.rounded_inwards(*implied_bounds(program))
    declared_lower, declared_upper = variables.attainable
    declared = variables.binary | (lower > upper)
    lower[declared], upper[declared] = declared_lower[declared], declared_upper[declared]
    lower[links.semicontinuous], upper[links.semicontinuous] = (
        np.minimum(links.lower, 0.0),
        links.upper,
    )

    open_ended = ~np.isfinite(upper - lower)
    if not open_ended.any():
        return Box(lower, np.maximum(lower, upper), ())
    radius = _radius(problem)
    centre = np.clip(0.0, lower, upper)
    lower, upper = variables.rounded_inwards(
        np.where(np.isinf(lower), centre - radius, lower),
        np.where(np.isinf(upper), centre + radius, upper),
    )
    first, others = open_ended.argmax(), open_ended.sum() - 1
    note = (
        f"The model does not bound {variables.names[first]}"
        + (f" and {others} more of its variables" if others else "")
        + f", so the search starts in a guessed box, [{lower[first]:z.6g}, {upper[first]:z.6g}] "
        f"for {variables.names[first]}. No proof uses that box. Give bounds for a better search."
    )
    return Box(lower, np.maximum(lower, upper), (note,))


def _radius(problem: Problem) -> Floats:
    """For each variable, twice the largest value at which it alone offsets a constant."""
    program = problem.reduced
    radius = np.zeros(program.graph.width)
    for functions in (program.rows.as_inequalities()[0], program.graph.nodes.arguments):
        offsets = np.abs(functions.constant[functions.row_of_entry] / functions.matrix.data)
        np.maximum.at(radius, functions.matrix.indices, 2 * offsets)
    return np.clip(radius[: len(program.variables)], _MIN_RADIUS, 1e9)
