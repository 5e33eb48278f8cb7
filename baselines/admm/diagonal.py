"""Takes a diagonal off the quadratic, so that it can be relaxed as a perspective.

Any d ≥ 0 that leaves Q − diag(d) semidefinite is valid. The best one for the root (Zheng, Sun and
Li 2014) is approached by barrier steps, each weighted by what the relaxed point would gain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.semicontinuous import ON, OPEN
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import DEFINITE_MARGIN

_LARGEST = 600
_BARRIERS = (1e-1, 2e-2, 4e-3, 1e-3)
_NEWTON_STEPS = 4


def with_diagonal(form: CanonicalForm, x: Floats) -> CanonicalForm | None:
    """The same objective with a d that suits the relaxed point x; None if there is none."""
    Q = form.quadratic
    if Q is None or len(x) > _LARGEST or not np.any(form.root == OPEN):
        return None
    x = form.domain.sizes(x)
    # The perspective adds d x (size − x) for an x below the typical size in a solution.
    size = np.sort(x[form.root == OPEN])[
        -form.domain.max_cardinality + np.sum(form.root == ON) :
    ].mean()
    gains = (x * np.maximum(size - x, 0.0) + 0.01 * size**2) * (form.root == OPEN)
    used = np.flatnonzero(Q.diagonal() > 0)
    sizes = Q.diagonal()[used]
    unit = Q[np.ix_(used, used)] / np.sqrt(np.outer(sizes, sizes))
    if not used.size or (min_eigenvalue := np.linalg.eigvalsh(unit)[0]) < 1e-6:
        return None
    weights = gains[used] * sizes
    shares = _maximised(unit, weights / max(weights.mean(), 1e-300), min_eigenvalue)
    if not np.linalg.eigvalsh(unit - np.diag(shares))[0] > DEFINITE_MARGIN:
        return None
    diagonal = np.zeros(len(gains))
    diagonal[used] = shares * sizes
    domain = replace(form.domain, diagonal=diagonal)
    return replace(form, quadratic=Q - np.diag(diagonal), domain=domain)


def _maximised(matrix: Floats, weights: Floats, min_eigenvalue: float) -> Floats:
    """Damped Newton steps on ``weights @ d / μ + log det(matrix − diag(d)) + sum(log d)``."""
    d = np.full(len(matrix), min_eigenvalue / 2)
    for barrier in _BARRIERS:
        for _ in range(_NEWTON_STEPS):
            inverse = np.linalg.inv(matrix - np.diag(d))
            slope = weights / barrier - inverse.diagonal() + 1 / d
            step = np.linalg.solve(inverse * inverse + np.diag(d**-2), slope)
            length = 1.0
            while not _is_inside(matrix, d + 1.3 * length * step) and length > 1e-9:
                length /= 2
            d = d + length * step
    return d


def _is_inside(matrix: Floats, d: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix - np.diag(d))
    except np.linalg.LinAlgError:
        return False
    return bool(np.all(d > 0))
