"""Solves the continuous part locally, with the discrete variables fixed."""

from __future__ import annotations

import contextlib
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.penalized.derivatives import NlpEvaluator, Values
from swarmgap.model.structure.turnover import Turnover

_MOST_VARIABLES = 150
_MOST_ROWS = 1500
"""SLSQP is dense. Larger problems are improved one random block of variables at a time."""

_UNDEFINED = 1e12
_ROW_WEIGHT = 100.0
"""SLSQP has one accuracy for the objective and the rows, and the rows need more."""


def solve_locally(
    nlp: NlpEvaluator,
    point: Floats,
    free: Ints,
    scale: Floats,
    accuracy: float,
    rng: np.random.Generator,
) -> Floats:
    """A local optimum near ``point``, in the variables ``free``. It may be infeasible, or worse."""
    lower, upper = nlp.box(point)
    point = np.clip(point, lower, upper)
    if len(free) > _MOST_VARIABLES:
        inside = (lower < point)[free] & (point < upper)[free]
        free = free[np.lexsort((rng.random(len(free)), ~inside))[:_MOST_VARIABLES]]
    rows = nlp.rows_of(free)
    if not len(free) or len(rows) > _MOST_ROWS:
        return point

    pieces = _Pieces(nlp.turnover, point, free, np.array([lower, upper]), scale)
    restricted = _Restricted(nlp, point, pieces, rows)
    with warnings.catch_warnings(), contextlib.suppress(_LinearRowsInfeasible):
        warnings.simplefilter("ignore")  # SLSQP's steps stray past the bounds by rounding
        found = minimize(
            restricted.cost,
            pieces.start,
            jac=restricted.gradient,
            method="SLSQP",
            bounds=pieces.bounds,
            constraints=restricted.constraints() + pieces.constraints,
            options={"ftol": accuracy, "maxiter": 40 + 4 * len(free)},
        )
        restricted.latest = found.x
    if np.isfinite(restricted.latest).all():
        point[free] = np.clip(pieces.joined(restricted.latest), lower[free], upper[free])
    return point


class _LinearRowsInfeasible(Exception):
    """The linear rows cannot be met. SLSQP would go on for all its iterations."""


class _Pieces:
    """The free variables as SLSQP sees them, which makes a turnover a linear row.

    One whose range holds the turnover's centre c is a piece above c, plus a piece below, minus c.
    """

    def __init__(
        self, turnover: Turnover | None, point: Floats, free: Ints, box: Floats, scale: Floats
    ) -> None:
        centres = np.full(len(point), np.nan)
        if turnover is not None:
            centres[turnover.columns] = turnover.centre
        centres /= scale
        x, centre, (low, high) = (point / scale)[free], centres[free], (box / scale)[:, free]
        self._split = split = np.flatnonzero((low < centre) & (centre < high))
        self._centre, self.free, self.columns = centre[split], free, np.r_[free, free[split]]
        self.start = np.r_[x, np.minimum(x, centre)[split]]
        self.bounds = np.r_[np.c_[low, high], np.c_[low, centre][split]]
        self.start[split], self.bounds[split, 0] = np.maximum(x, centre)[split], centre[split]
        self.scale = scale[self.columns]
        self.constraints: list[dict[str, Any]] = []
        if turnover is not None:
            signs = (
                np.nan_to_num(np.sign(self.bounds.mean(axis=1) - centres[self.columns]))
                * self.scale
            )
            room = turnover.cap - turnover.of(point) + signs @ self.start
            row = {
                "fun": lambda y: _ROW_WEIGHT * (room - signs @ y),
                "jac": lambda y: -_ROW_WEIGHT * signs,
            }
            self.constraints = [{"type": "ineq", **row}]

    def joined(self, pieces: Floats) -> Floats:
        if not len(self._split):
            return pieces * self.scale
        x = pieces[: len(self.free)].copy()
        x[self._split] += pieces[len(self.free) :] - self._centre
        return x * self.scale[: len(x)]


class _Restricted:
    """Functions of the free variables alone. Each point is evaluated once."""

    def __init__(self, nlp: NlpEvaluator, point: Floats, pieces: _Pieces, rows: Ints) -> None:
        self._pieces, free = pieces, pieces.columns
        self._nlp, self._point, self._free, self._rows = nlp, point.copy(), free, rows
        self._key, self._values = pieces.start.tobytes(), nlp.values(point)
        self._curved = bool(nlp.curved[rows].any())
        self._jacobian = nlp.jacobian(self._values, rows, free) * pieces.scale
        self._jacobian_key = self._key
        self._flat, self._violation, self._stuck = rows[~nlp.curved[rows]], np.inf, 0
        self.latest = pieces.start
        # SLSQP's first step is the gradient, so that is scaled to the size of the point.
        steepest = np.abs(nlp.gradient(self._values)[free] * pieces.scale).max()
        max_abs = max(float(np.abs(pieces.start).max()), 1.0)
        size = abs(self._values.cost) if np.isfinite(self._values.cost) else 0.0
        self._cost_scale = max(min(size, steepest * max_abs), 1e-3 * steepest) or 1.0

    def _at(self, x: Floats) -> Values:
        if (key := x.tobytes()) != self._key:
            self._point[self._pieces.free] = self._pieces.joined(x)
            self._key, self._values = key, self._nlp.values(self._point)
        return self._values

    def cost(self, x: Floats) -> float:
        cost = self._at(x).cost / self._cost_scale
        return cost if np.isfinite(cost) else _UNDEFINED

    def gradient(self, x: Floats) -> Floats:
        """SLSQP asks for it once an iteration. Any full step meets the linear rows, if one can."""
        nlp, at, flat = self._nlp, self._at(x), self._flat
        self.latest = x.copy()
        violation = np.maximum(nlp.lower - at.rows, at.rows - nlp.upper)[flat].max(initial=0.0)
        self._stuck = self._stuck + 1 if violation > max(1e-7, 0.98 * self._violation) else 0
        self._violation = violation
        if self._stuck >= 2:
            raise _LinearRowsInfeasible
        return nlp.gradient(at)[self._free] * self._pieces.scale / self._cost_scale

    def _jacobian_at(self, x: Floats) -> Floats:
        if self._curved and (key := x.tobytes()) != self._jacobian_key:
            self._jacobian = (
                self._nlp.jacobian(self._at(x), self._rows, self._free) * self._pieces.scale
            )
            self._jacobian_key = key
        return self._jacobian

    def constraints(self) -> list[dict[str, Any]]:
        lower, upper = self._nlp.lower[self._rows], self._nlp.upper[self._rows]
        equal = np.flatnonzero(lower == upper)
        below, above = (np.flatnonzero(np.isfinite(s) & (lower < upper)) for s in (lower, upper))
        signs = np.r_[np.ones(len(below)), -np.ones(len(above))]
        parts = [
            ("eq", equal, np.ones(len(equal)), lower[equal]),
            ("ineq", np.r_[below, above], signs, np.r_[lower[below], upper[above]]),
        ]
        return [self._constraint(*part) for part in parts if len(part[1])]

    def _constraint(self, kind: str, which: Ints, signs: Floats, sides: Floats) -> dict[str, Any]:
        rows, signs = self._rows[which], signs * _ROW_WEIGHT

        def slack(x: Floats) -> Floats:
            slacks = signs * (self._at(x).rows[rows] - sides)
            return np.where(np.isfinite(slacks), slacks, -_UNDEFINED) if self._curved else slacks

        return {
            "type": kind,
            "fun": slack,
            "jac": lambda x: signs[:, None] * self._jacobian_at(x)[which],
        }
