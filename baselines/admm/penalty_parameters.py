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
from swarmgap.baselines.admm.terms import Interval
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

_TERM_FACTOR, _ROW_FACTOR = 1.3, 100.0
_CURVATURE_SHARE = 0.5
"""A variable's ρ, as a share of its curvature."""

_TRIALS = 4


def tuned(form: CanonicalForm, guess: Floats | None) -> tuple[Splitting, Floats]:
    """The splitting, and the state of the root so far."""
    maps, root = [Map(term.rows) for term in form.terms], form.root[None]
    x = _middle(form) if guess is None else guess[None]
    multipliers: list[Floats] = [np.zeros((1, len(term.rows))) for term in form.terms]
    for k, term in enumerate(form.terms):
        if not term.is_constraint:
            rows = maps[k](x)
            rho = 1e6 / max(np.abs(rows).max(), 1e-12)
            multipliers[k] = rho * term.moreau_residual(rho, rows)(rows)
    splitting = None
    for _ in range(_TRIALS):
        rhos, rho_x = _balance(form, maps, x, multipliers)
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
    form: CanonicalForm, maps: list[Map], x: Floats, multipliers: list[Floats]
) -> tuple[list[float], Floats]:
    """The ρ of each term and of each variable. The linear rows are scaled instead."""
    curvature = 2 * form.domain.diagonal
    if form.quadratic is not None:
        curvature = curvature + 2 * form.quadratic.diagonal()
    span = np.linalg.norm(form.domain.upper - form.domain.lower)
    x_norm = max(float(np.linalg.norm(x)), 1e-3 * float(span), 1e-12)
    rhos, squares = [1.0], [rows.squares for rows in maps]
    for k, term in enumerate(form.nonsmooth_terms, 1):
        size = max(float(np.linalg.norm(maps[k](x))), 0.01 * x_norm * _typical(squares[k]) ** 0.5)
        y_norm = max(float(np.linalg.norm(multipliers[k])), term.min_multiplier_norm)
        rhos.append(_TERM_FACTOR * y_norm / size)
        curvature = curvature + (not term.is_constraint) * rhos[k] * squares[k]
    rho_x = _CURVATURE_SHARE * np.maximum(curvature, 0.1 * _typical(curvature))
    for k, term in enumerate(form.nonsmooth_terms, 1):
        if term.is_constraint:
            even = _typical(rho_x) / _typical(squares[k])
            rhos[k] = float(np.clip(rhos[k], 0.3 * even, 1e4 * even))
            rho_x = rho_x + 0.3 * rhos[k] * squares[k]
    return rhos, rho_x


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if np.any(values > 0) else 1.0


def _orthogonalised(form: CanonicalForm, rho_x: Floats) -> Interval:
    """The same linear rows, orthogonal to the budget and of equal length."""
    matrix, sides = form.rows.matrix, form.rows.sides
    if (row := form.budget) is not None:
        shares = (matrix / rho_x) @ matrix[row] / (matrix[row] ** 2 / rho_x).sum()
        left = matrix - np.outer(shares, matrix[row])
        # What is left of a row that is nearly the budget would be rounding noise.
        shares[np.abs(left).max(axis=1) < 1e-3 * np.abs(matrix).max(axis=1)] = 0.0
        matrix, sides = matrix - np.outer(shares, matrix[row]), sides - shares * sides[0, row]
    factors = np.sqrt(_ROW_FACTOR / (matrix**2 / rho_x).sum(axis=1))
    rows = Affine(sparse.csr_array(matrix * factors[:, None]), np.zeros(len(factors)))
    return Interval(rows, sides * factors)
