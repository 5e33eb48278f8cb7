"""Chooses the penalty parameter ρ of each term, on which the speed of the iteration depends.

The usual balance is ρ = ‖y‖ / ‖r‖, of a term's multipliers and rows at the optimum. Those are
guessed, and then measured on the root.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmgap.baselines.admm.algebra import Map
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.iteration import Splitting
from swarmgap.baselines.admm.terms.interval import Interval
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

_ROW_FACTOR = 100.0
_CURVATURE_SHARE = 0.5
"""A variable's ρ, as a share of its curvature."""

_TRIALS = 4


def tuned(form: CanonicalForm, guess: Floats | None) -> tuple[Splitting, Floats]:
    """The splitting, and the state of the root so far."""
    maps, root = [Map(term.rows) for term in form.terms], form.root[None]
    x, multipliers = first_iterate(form, maps, guess)
    # A limit that alone gives the cost its curvature must keep some, even if it proves slack.
    floors = [
        0.1 * t.is_constraint * float(np.linalg.norm(y))
        for t, y in zip(form.terms, multipliers, strict=True)
    ]
    splitting = None
    for _ in range(_TRIALS):
        rhos, rho_x = _balance(form, maps, x, multipliers, floors)
        if splitting is not None:
            changes = np.divide(rhos, splitting.rhos)
            if np.abs(np.log(changes)).max() < np.log(2):
                break
        scaled = replace(form, rows=_orthogonalised(form, rho_x))
        splitting = Splitting(scaled, [Map(scaled.rows.rows), *maps[1:]], rhos, rho_x)
        start = splitting.start(x, multipliers[1:])
        if not form.nonsmooth_terms:
            return splitting, start
        warm_starts, x, multipliers, *_ = splitting.run(root, start)
    assert splitting is not None
    return splitting, warm_starts


def first_iterate(
    form: CanonicalForm, maps: list[Map], guess: Floats | None
) -> tuple[Floats, list[Floats]]:
    """A point, and the subgradients of the terms there."""
    x = _middle(form) if guess is None else guess[None]
    multipliers: list[Floats] = [np.zeros((1, len(term.rows))) for term in form.terms]
    for k, term in enumerate(form.terms):
        if not term.is_constraint:
            rows = maps[k](x)
            rho = 1e6 / max(np.abs(rows).max(), 1e-12)
            multipliers[k] = rho * term.moreau_residual(rho, rows)(rows)
        elif isinstance(term, LevelSet) and form.has_linear_cost:
            slopes = term.excess(maps[k](x))[1]
            multipliers[k] = (
                slopes * _spread(form, form.linear) / _spread(form, maps[k].adjoint(slopes)[0])
            )
    return x, multipliers


def _spread(form: CanonicalForm, slopes: Floats) -> float:
    """The length of the slopes, without the part that the budget's multiplier cancels."""
    if form.budget is not None:
        weights = form.rows.matrix[form.budget]
        slopes = slopes - 0.99 * weights * (slopes @ weights) / (weights @ weights)
    return float(np.linalg.norm(slopes)) or 1.0


def _middle(form: CanonicalForm) -> Floats:
    """A point of the box that spends the budget, or else its centre."""
    lower, upper = form.domain.box(form.root[None])
    share = 0.5
    if form.budget is not None:
        weights, total = form.rows.matrix[form.budget], form.rows.sides[0, form.budget]
        share = np.clip(
            (total - lower @ weights) / np.maximum((upper - lower) @ weights, 1e-300), 0, 1
        )
    return lower + share * (upper - lower)


def _balance(
    form: CanonicalForm, maps: list[Map], x: Floats, multipliers: list[Floats], floors: list[float]
) -> tuple[list[float], Floats]:
    """The ρ of each term and of each variable. The linear rows are scaled instead."""
    curvature = 2 * form.domain.diagonal
    if form.quadratic is not None:
        curvature = curvature + 2 * form.quadratic.diagonal()
    counted = form.domain.is_optional if form.domain.is_optional.any() else slice(None)
    span = np.linalg.norm((form.domain.upper - form.domain.lower)[counted])
    x_norm = max(float(np.linalg.norm(x[:, counted])), 1e-3 * float(span), 1e-12)
    rhos, squares = [1.0], [rows.squares for rows in maps]
    for k, term in enumerate(form.nonsmooth_terms, 1):
        size = max(float(np.linalg.norm(maps[k](x))), 0.01 * x_norm * _typical(squares[k]) ** 0.5)
        rhos.append(term.balanced_rho(size, max(float(np.linalg.norm(multipliers[k])), floors[k])))
        curvature = curvature + (not term.is_constraint or floors[k] > 0) * rhos[k] * squares[k]
    rho_x = _CURVATURE_SHARE * np.maximum(curvature, 0.1 * _typical(curvature))
    for k, term in enumerate(form.nonsmooth_terms, 1):
        if term.is_constraint and not floors[k]:
            even = _typical(rho_x) / _typical(squares[k])
            rhos[k] = float(np.clip(rhos[k], 0.3 * even, 1e4 * even))
            rho_x = rho_x + 0.3 * rhos[k] * squares[k]
    return rhos, rho_x


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if np.any(values > 0) else 1.0


def _orthogonalised(form: CanonicalForm, rho_x: Floats) -> Interval:
    """The same linear rows, orthogonal to the budget and of equal length."""
    matrix, sides, origins = form.rows.matrix, form.rows.sides, np.eye(len(form.rows.matrix))
    if (row := form.budget) is not None:
        shares = (matrix / rho_x) @ matrix[row] / (matrix[row] ** 2 / rho_x).sum()
        left = matrix - np.outer(shares, matrix[row])
        # What is left of a row that is nearly the budget would be rounding noise.
        shares[np.abs(left).max(axis=1) < 1e-3 * np.abs(matrix).max(axis=1)] = 0.0
        matrix, sides = matrix - np.outer(shares, matrix[row]), sides - shares * sides[0, row]
        origins[:, row] -= shares
    factors = np.sqrt(_ROW_FACTOR / np.maximum((matrix**2 / rho_x).sum(axis=1), 1e-200))
    rows = Affine(sparse.csr_array(matrix * factors[:, None]), np.zeros(len(factors)))
    return Interval(rows, sides * factors, origins * factors[:, None])
