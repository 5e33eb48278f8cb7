"""The Newton step of least norm back onto curved rows, which a step along their tangents leaves."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from swarmgap.model.core.arrays import Floats

_DAMPING, _MOST_DENSE = 1e-12, 20_000


def least_norm_step(jacobian: sparse.csr_array, residuals: Floats, sizes: Floats) -> Floats:
    """The step d of least ``|d / sizes|`` with ``jacobian @ d = residuals``; zero if none is found.

    A variable of size zero stays where it is. Slight damping lets rows depend on each other.
    """
    scaled = jacobian.copy()
    scaled.data = jacobian.data * sizes[jacobian.indices]
    try:
        if scaled.shape[0] * scaled.shape[1] <= _MOST_DENSE:
            scaled = scaled.toarray()
            normal = scaled @ scaled.T
            normal[np.diag_indices(len(normal))] += _damping(normal.diagonal())
            multipliers = np.linalg.solve(normal, residuals)
        else:
            normal = scaled @ scaled.T
            normal = normal + sparse.diags_array(_damping(normal.diagonal()))
            multipliers = splu(sparse.csc_array(normal)).solve(residuals)
    except (np.linalg.LinAlgError, RuntimeError):  # SuperLU raises the latter if it is singular.
        return np.zeros(len(sizes))
    step = sizes * (multipliers @ scaled)
    return np.asarray(step if np.isfinite(step).all() else np.zeros(len(sizes)))


def _damping(diagonal: Floats) -> Floats:
    return np.where(diagonal > 0, _DAMPING * diagonal, 1.0)
