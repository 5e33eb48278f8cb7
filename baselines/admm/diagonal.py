"""Takes a diagonal off the quadratic, so that it can be relaxed as a perspective.

Any d ≥ 0 that leaves Q − diag(d) semidefinite is valid. The best one for the root (Zheng, Sun and
Li 2014) is approached by barrier steps, each weighted by what the relaxed point would gain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.semicontinuous import ON, OPEN
from swarmgap.baselines.core.perspective import DiagonalBarrier
from swarmgap.model.core.arrays import Floats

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
    if (method := DiagonalBarrier.of(Q, Q.diagonal() > 0)) is None:
        return None
    for barrier in _BARRIERS:
        for _ in range(_NEWTON_STEPS):
            method.step(gains, barrier)
    if not (diagonal := method.certified()).any():
        return None
    domain = replace(form.domain, diagonal=diagonal)
    return replace(form, quadratic=Q - np.diag(diagonal), domain=domain)
