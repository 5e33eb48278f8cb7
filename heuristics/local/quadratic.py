"""Approximate solutions of many small convex quadratic programs, in one batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats

_RHO = 1e6
_NEWTON_STEPS = 10
_TOUCHING = 1e-7


class Steps(NamedTuple):
    """For each problem: its solution, its value with the penalty, and its rows' multipliers."""

    steps: Floats
    values: Floats
    multipliers: Floats


def solve_batch(
    hessian: Floats, gradient: Floats, rows: Floats, low: Floats, high: Floats
) -> Steps:
    """Minimise ``g @ d + d @ H @ d / 2`` with ``low <= rows @ d <= high``, one problem a slice.

    The rows become a quadratic penalty, so a problem that is infeasible still has a value.
    Newton's method on it may cycle; the best iterate counts.
    """
    best = Steps(np.zeros_like(gradient), np.full(len(gradient), np.inf), np.zeros_like(low))
    active = (low > -_TOUCHING) | (high < _TOUCHING)
    target = np.where(low > -_TOUCHING, low, np.where(active, high, 0.0))
    left = np.arange(len(gradient))
    for _ in range(_NEWTON_STEPS):
        weighted_rows = rows.transpose(0, 2, 1) * (_RHO * active)[:, None, :]
        step = np.linalg.solve(
            hessian + weighted_rows @ rows, weighted_rows @ target[..., None] - gradient[..., None]
        )
        reached = (rows @ step)[..., 0]
        target = np.clip(reached, low, high)
        excess = reached - target
        value = ((gradient[..., None] + hessian @ step / 2) * step).sum(axis=(1, 2))
        value += _RHO / 2 * (excess * excess).sum(axis=1)
        better = value < best.values[left]
        for kept, new in zip(best, (step[..., 0], value, _RHO * excess), strict=True):
            kept[left[better]] = new[better]
        before, active = active, (excess != 0) | (low == high)
        if not (going := np.any(before != active, axis=1)).any():
            break
        if not going.all():
            left, hessian, gradient, rows = (
                left[going],
                hessian[going],
                gradient[going],
                rows[going],
            )
            low, high, active, target = low[going], high[going], active[going], target[going]
    return best


def nearest_convex(hessian: Floats) -> Floats:
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    nearest: Floats = (vectors * np.maximum(values, 0.0)) @ vectors.T
    return nearest
