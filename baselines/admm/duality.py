"""Lagrangian bounds that hold for any multipliers.

Each term is replaced by a linear minorant, and the quadratic by a tangent. The remainder is
separable apart from the cardinality constraint, and its minimum is found exactly. So a poor
iterate gives a weak bound, never a false one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.algebra import Map
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.iteration import Iterate, Splitting
from swarmgap.baselines.admm.semicontinuous import OPEN, Minimum, States
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.tolerances import DUAL_ROUNDING, FARKAS_MARGIN


class Multipliers(NamedTuple):
    """All that the bounds of some nodes rest on. ``of_budget`` adds to the budget's multiplier.

    ``x`` is the point of the quadratic's tangent. A Farkas ray has none.
    """

    of_terms: list[Floats]
    of_budget: Floats
    x: Floats | None


class DualBound(NamedTuple):
    """The bound of each node, an unproven ``estimate`` of its relaxation, and the reduced costs."""

    minimum: Minimum
    estimate: Floats
    slopes: Floats
    multipliers: Multipliers


def dual_bound(form: CanonicalForm, maps: list[Map], states: States, at: Iterate) -> DualBound:
    """``maps`` holds the rows of the form's terms."""
    x = at.x
    slopes, constant, size, used = _minorant(form, maps, at.multipliers)
    slopes += form.linear
    constant += form.constant
    if form.quadratic is not None:
        half = x @ form.quadratic
        slopes += 2 * half
        constant -= np.vecdot(half, x)
        # Far from the origin, the parts of a square that was multiplied out nearly cancel.
        size += abs(form.constant) + (np.abs(x) @ np.abs(form.quadratic.diagonal()) ** 0.5) ** 2
    estimate = constant + np.vecdot(slopes, x) + at.perspective_costs
    minimum, of_budget = _minimum(form, states, slopes, constant - DUAL_ROUNDING * size, True)
    return DualBound(minimum, estimate, slopes, Multipliers(used, of_budget, x))


def farkas_check(
    splitting: Splitting, states: States, displacements: list[Floats]
) -> tuple[Bools, Multipliers]:
    """Mark the nodes whose dual displacement is a Farkas ray, which proves them infeasible."""
    rays = [
        displacement.astype(float) * (rho * term.is_constraint)
        for term, rho, displacement in zip(
            splitting.form.terms, splitting.rhos, displacements, strict=True
        )
    ]
    slopes, constant, size, used = _minorant(splitting.form, splitting.maps, rays)
    minimum, of_budget = _minimum(splitting.form, states, slopes, constant, False)
    return minimum.value > FARKAS_MARGIN * size, Multipliers(used, of_budget, None)


def _minorant(
    form: CanonicalForm, maps: list[Map], multipliers: list[Floats]
) -> tuple[Floats, Floats, Floats, list[Floats]]:
    """Slopes and a constant below the sum of the terms, the size of its parts, and each y."""
    count = len(multipliers[0])
    slopes, constant = np.zeros((count, len(form.columns))), np.zeros(count)
    size, max_abs, used = np.zeros(count), form.domain.max_abs, []
    for term, rows, given in zip(form.terms, maps, multipliers, strict=True):
        y, loss = term.minorant(given)
        used.append(y)
        part = rows.adjoint(y)
        slopes += part
        constant += y @ rows.constant - loss
        size += np.abs(loss) + max_abs * np.abs(part).max(axis=1)
    return slopes, constant, size, used


def _minimum(
    form: CanonicalForm, states: States, slopes: Floats, constant: Floats, curved: bool
) -> tuple[Minimum, Floats]:
    """The minimum, and what was added to the budget's multiplier for it."""
    domain = form.domain if curved else form.domain.flat
    found = domain.minimum(slopes, states)
    found = found._replace(value=found.value + constant)
    if form.budget is None or domain.diagonal.any():
        return found, np.zeros(len(states))

    # An error in the budget's multiplier counts once for each variable, so try the best one too.
    rows, row = form.rows, form.budget
    weights, total = rows.matrix[row], rows.sides[0, row]
    lower, upper = domain.box(states)
    prices = slopes
    if domain.has_fees:
        prices = slopes + (states == OPEN) * (domain.fees / np.maximum(domain.reach, 1e-300))
    prices = prices / np.where(weights > 0, weights, np.inf)
    nodes, order = np.arange(len(states)), np.argsort(prices)
    spent = np.cumsum(((upper - lower) * weights)[nodes[:, None], order], axis=1)
    last = np.count_nonzero(spent[:, :-1] < (total - lower @ weights)[:, None], axis=1)
    multiplier = prices[nodes, order[nodes, last]]
    other = domain.minimum(slopes - multiplier[:, None] * weights, states)
    value = other.value + constant + multiplier * total - DUAL_ROUNDING * np.abs(multiplier * total)
    better = value > found.value
    best = Minimum(
        np.where(better, value, found.value),
        *(
            np.where(better[:, None], new, old)
            for new, old in zip(other[1:], found[1:], strict=True)
        ),
    )
    return best, np.where(better, -multiplier, 0.0)
