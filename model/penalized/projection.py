"""Euclidean projection onto a box and a budget constraint."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.structure.recognition import BudgetConstraint

_NEWTON_STEPS = 6


def project(points: Floats, lower: Floats, upper: Floats, budget: BudgetConstraint) -> Floats:
    """The nearest points within the bounds that meet the budget, or come as close as they can.

    They are ``clip(x - λ w)``, with one λ for each point. The budget's sum is piecewise linear in
    λ, with a breakpoint wherever a variable meets a bound. Sorting the breakpoints gives λ exactly.
    """
    w = budget.weights
    max_abs = (np.abs(points) @ w + budget.total)[:, None]
    for side in (lower, upper):
        max_abs = max_abs + (np.where(np.isfinite(side), np.abs(side), 0.0) @ w)[:, None]
    lower, upper = np.maximum(lower, -2 * max_abs / w), np.minimum(upper, 2 * max_abs / w)

    breakpoints = np.concatenate([(points - upper) / w, (points - lower) / w], axis=1)
    order = np.argsort(breakpoints, axis=1)
    breakpoints = np.take_along_axis(breakpoints, order, axis=1)
    rates = np.cumsum(np.r_[w * w, -w * w][order], axis=1)[:, :-1]
    savings = rates * np.diff(breakpoints, axis=1)
    needed = (upper @ w - budget.total)[:, None] - (np.cumsum(savings, axis=1) - savings)
    piece = np.maximum((needed > 0).sum(axis=1, keepdims=True) - 1, 0)
    start, rate, left = (np.take_along_axis(a, piece, axis=1) for a in (breakpoints, rates, needed))
    shift = start + left / np.maximum(rate, (w * w).min())
    projected: Floats = np.clip(points - shift * w, lower, upper)
    return projected


def summing_to(total: float, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """The nearest rows within the bounds that have this sum: ``clip(values - η)``.

    A few Newton steps find η for most rows, far sooner than a sort. The other rows go to
    ``project``.
    """
    shifted = values.copy()
    for _ in range(_NEWTON_STEPS):
        clipped = np.minimum(np.maximum(shifted, lower), upper)
        excess = clipped.sum(axis=1) - total
        if not (is_open := ~(np.abs(excess) <= 1e-14 * total)).any():
            return clipped
        free = (clipped == shifted).sum(axis=1)
        shifted -= (is_open * excess / np.maximum(free, 1))[:, None]
    budget = BudgetConstraint(np.arange(values.shape[1]), np.ones(values.shape[1]), total)
    clipped[is_open] = project(values[is_open], lower[is_open], upper[is_open], budget)
    return clipped
