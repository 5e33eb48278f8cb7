"""A small convex quadratic problem, by the primal-dual active-set method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats

_PIVOTS = 12


class Polytope(NamedTuple):
    """``low <= x <= high`` and ``row_low <= rows @ x <= row_high``."""

    low: Floats
    high: Floats
    rows: Floats
    row_low: Floats
    row_high: Floats


def minimise(hessian: Floats, linear: Floats, region: Polytope, near: Floats) -> Floats | None:
    """Minimise ``linear @ x + x @ hessian @ x / 2``; None if the pivoting does not converge.

    The first guess is that what is tight at ``near`` is tight at the optimum.
    """
    low, high, rows, row_low, row_high = region
    fixed, equal = low >= high, row_low == row_high
    activity: Floats = rows @ near
    at_low, at_high = fixed | (near <= low + 1e-12), ~fixed & (near >= high - 1e-12)
    on_low, on_high = equal | (activity <= row_low + 1e-9), ~equal & (activity >= row_high - 1e-9)
    for _ in range(_PIVOTS):
        free, tight = np.flatnonzero(~(at_low | at_high)), on_low | on_high
        x = np.where(at_high, high, low)
        x[free] = 0.0
        size, active = len(free), rows[tight]
        system = -1e-11 * np.eye(size + len(active))
        system[:size, :size] = hessian[free][:, free]
        system[size:, :size], system[:size, size:] = active[:, free], active[:, free].T
        sides = np.where(on_high, row_high, row_low)[tight] - active @ x
        try:
            solution = np.linalg.solve(system, np.r_[-linear[free] - hessian[free] @ x, sides])
        except np.linalg.LinAlgError:
            return None
        multipliers: Floats = np.zeros(len(rows))
        x[free] = solution[:size]
        multipliers[tight] = solution[size:]

        reduced = linear + hessian @ x + multipliers @ rows
        activity = rows @ x
        guess = (
            fixed | (x < low) | (at_low & (reduced >= 0)),
            ~fixed & ((x > high) | (at_high & (reduced <= 0))),
            equal | np.where(on_low, multipliers <= 0, activity < row_low - 1e-10),
            ~equal & np.where(on_high, multipliers >= 0, activity > row_high + 1e-10),
        )
        if all(map(np.array_equal, guess, (at_low, at_high, on_low, on_high))):
            return (
                x if np.allclose(activity, np.clip(activity, row_low, row_high), 0, 1e-8) else None
            )
        at_low, at_high, on_low, on_high = guess
    return None
