"""Douglas-Rachford splitting (ADMM) on many nodes at once.

The nodes differ only in the proximal step of the domain, so one inverse serves them all, and an
iteration is a few matrix products. For each term and for the domain, a node keeps v = r + y / ρ,
of the rows r, their multipliers y and the penalty parameter ρ. No bound rests on this module.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.algebra import KktSolver, Map, extrapolated
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.perspective import PerspectiveProx
from swarmgap.baselines.admm.semicontinuous import States
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import before_deadline, check_deadline

_SLOW_INVERSE = 1000
_OVER_RELAXATION = 1.7
_SINGLE_STEPS, _DOUBLE_STEPS = 15, 30
_STRIDE, _ANDERSON_MEMORY = 3, 9
"""Every ``_STRIDE`` steps θ is updated and an iterate is kept, for Anderson extrapolation."""


class Iterate(NamedTuple):
    """The state of each node. ``displacements`` holds the last change of the scaled multipliers."""

    warm_starts: Floats
    x: Floats
    multipliers: list[Floats]
    displacements: list[Floats]
    perspective_costs: Floats


class Splitting:
    """The ADMM iteration. ``rhos`` holds one ρ for each term, and ``rho_x`` one for each x."""

    def __init__(
        self, form: CanonicalForm, maps: list[Map], rhos: list[float], rho_x: Floats
    ) -> None:
        self.form, self.maps, self.rhos, self.rho_x = form, maps, rhos, rho_x
        self._kkt = before_deadline(
            lambda: KktSolver(rho_x, form.quadratic, maps, rhos), len(rho_x) > _SLOW_INVERSE
        )
        pairs = zip(maps, rhos, strict=True)
        self._offset = -form.linear - sum(rho * m.adjoint(m.constant[None])[0] for m, rho in pairs)
        sizes = [len(term.rows) for term in form.terms]
        self._parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes, len(rho_x), 1]))]
        self._weights = np.sqrt(np.r_[np.repeat(rhos, sizes), rho_x, 0.0])

    @cached_property
    def _single_maps(self) -> list[Map]:
        return [Map(term.rows, np.float32) for term in self.form.terms]

    def x_at(self, states: States, warm_starts: Floats) -> Floats:
        perspective = PerspectiveProx(self.form.domain, states, self.rho_x, warm_starts[:, -1:])
        return perspective.step(warm_starts[:, self._parts[-2]])

    def start(self, x: Floats, multipliers: list[Floats]) -> Floats:
        """The state of the root from a point, and the multipliers of all but the linear rows."""
        form, pairs = self.form, zip(self.maps[1:], multipliers, strict=True)
        slopes = form.linear + sum((rows.adjoint(y) for rows, y in pairs), 0 * x)
        if form.quadratic is not None:
            slopes += 2 * x @ form.quadratic
        # Only a quadratic's slopes are exact. Guessed ones would mislead the choice of ρ.
        duals = (
            np.zeros(len(form.rows.matrix))
            if form.nonsmooth_terms
            else _cancelling(form, x[0], slopes[0])
        )
        parts = zip(self.maps, [duals[None], *multipliers], self.rhos, strict=True)
        values = [rows(x) + y / rho for rows, y, rho in parts]
        state: Floats = np.c_[
            *values, x - (slopes + duals @ form.rows.matrix) / self.rho_x, [[0.0]]
        ]
        return state

    def run(
        self,
        states: States,
        warm_starts: Floats,
        single_precision: bool = False,
        is_damped: bool = False,
    ) -> Iterate:
        """Take a fixed number of steps. Only those in double precision are extrapolated.

        ``is_damped`` shortens the steps on θ, which may else cycle with the budget's multiplier.
        """
        maps = self._single_maps if single_precision else self.maps
        kind = maps[0].head.dtype
        offset, rho_x = self._offset.astype(kind), self.rho_x.astype(kind)
        *values, v, theta = (warm_starts[:, part].astype(kind) for part in self._parts)
        perspective = PerspectiveProx(self.form.domain, states, self.rho_x, theta)
        terms = zip(self.form.terms, self.rhos, values, strict=True)
        residuals = [term.moreau_residual(rho, first) for term, rho, first in terms]

        history: list[Floats] = []
        for step in range(_SINGLE_STEPS if single_precision else _DOUBLE_STEPS):
            check_deadline()
            x = perspective.step(v)
            if step % _STRIDE == 0:
                perspective.update_theta(x, is_damped)
            side = (x + x - v) * rho_x + offset
            proxes = []
            for rows, rho, residual, value in zip(maps, self.rhos, residuals, values, strict=True):
                proxes.append(value - (removed := residual(value)))
                side += rho * rows.adjoint(proxes[-1] - removed)
            centre = self._kkt(side)
            displacements = [rows(centre) for rows in maps]
            for value, displacement, prox in zip(values, displacements, proxes, strict=True):
                displacement -= prox
                displacement *= _OVER_RELAXATION
                value += displacement
            v += _OVER_RELAXATION * (centre - x)
            if not single_precision and step % _STRIDE == _STRIDE - 1:
                history.append(np.concatenate([*values, v, perspective.theta], axis=1))
                if len(history) == _ANDERSON_MEMORY:
                    limit = extrapolated(np.stack(history, axis=1), self._weights)
                    *values, v, theta = (limit[:, part].copy() for part in self._parts)
                    perspective.set_theta(theta)

        x, pairs = perspective.step(v), zip(self.rhos, residuals, values, strict=True)
        multipliers = [rho * residual(value).astype(float) for rho, residual, value in pairs]
        warm_starts = np.concatenate([*values, v, perspective.theta], axis=1, dtype=float)
        return Iterate(
            warm_starts, x.astype(float), multipliers, displacements, perspective.costs(x)
        )


def _cancelling(form: CanonicalForm, x: Floats, slopes: Floats) -> Floats:
    """The multipliers of the tight rows that best cancel the slopes of the free variables."""
    (lower, upper), matrix = form.domain.box(form.root), form.rows.matrix
    free = (lower < x) & (x < upper) & np.isfinite(slopes)
    tight = np.abs(form.rows.sides - matrix @ x).min(axis=0) <= 1e-7 * (np.abs(matrix) @ np.abs(x))
    multipliers = np.zeros(len(matrix))
    multipliers[tight] = np.linalg.lstsq(matrix[tight][:, free].T, -slopes[free])[0]
    return multipliers
