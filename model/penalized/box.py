"""The box in which a search starts. It may be a guess, and so never enters a proof."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.problem import Problem
from swarmgap.model.program.tightening import implied_bounds

_LEAST_REACH = 10.0


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    notes: tuple[str, ...]


def search_box(problem: Problem) -> Box:
    """The bounds that the model states or implies, and a guess for each that is missing."""
    program, pairs = problem.reduced, problem.structure.links
    variables = program.variables
    lower, upper = variables.rounded_inwards(*implied_bounds(program))
    declared_lower, declared_upper = variables.attainable
    declared = variables.binary | (lower > upper)
    lower[declared], upper[declared] = declared_lower[declared], declared_upper[declared]
    lower[pairs.semicontinuous], upper[pairs.semicontinuous] = (
        np.minimum(pairs.lower, 0.0),
        pairs.upper,
    )

    open_ended = ~np.isfinite(upper - lower)
    if not open_ended.any():
        return Box(lower, np.maximum(lower, upper), ())
    reach = _reach(problem)
    centre = np.clip(0.0, lower, upper)
    lower, upper = variables.rounded_inwards(
        np.where(np.isinf(lower), centre - reach, lower),
        np.where(np.isinf(upper), centre + reach, upper),
    )
    first, others = open_ended.argmax(), open_ended.sum() - 1
    note = (
        f"The model does not bound {variables.names[first]}"
        + (f" and {others} more of its variables" if others else "")
        + f", so the search starts in a guessed box, [{lower[first]:.6g}, {upper[first]:.6g}] for "
        f"{variables.names[first]}. No proof uses that box. Give bounds for a better search."
    )
    return Box(lower, np.maximum(lower, upper), (note,))


def _reach(problem: Problem) -> Floats:
    """For each variable, twice the largest value at which it alone offsets a constant."""
    program = problem.reduced
    reach = np.zeros(program.graph.width)
    for functions in (program.rows.as_inequalities()[0], program.graph.nodes.arguments):
        offsets = np.abs(functions.constant[functions.row_of_entry] / functions.matrix.data)
        np.maximum.at(reach, functions.matrix.indices, 2 * offsets)
    return np.clip(reach[: len(program.variables)], _LEAST_REACH, 1e9)
