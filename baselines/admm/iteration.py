"""Douglas-Rachford splitting on many nodes at once.

The nodes differ only in the amounts' step, so one inverse serves them all, and an iteration is a
few matrix products. The state of a node is, for each term and for the amounts, v = r + y / ρ: the
rows plus their multipliers over a stiffness. Nothing here carries a proof.
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.algebra import Inverse, Map, extrapolated
from swarmgap.baselines.admm.form import SplitForm
from swarmgap.baselines.admm.semicontinuous import Envelope, States
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import before_deadline, check_deadline

_SLOW_INVERSE = 1000
_OVERSHOOT = 1.7
_ROUGH_STEPS, _FINE_STEPS = 15, 30
_STRIDE, _TRAIL = 3, 9
"""Every so many steps the toll moves, and an iterate joins the trail that is extrapolated."""


class Iterate(NamedTuple):
    """Where the iteration stands at each node. ``drifts`` is how the multipliers still move."""

    starts: Floats
    x: Floats
    multipliers: list[Floats]
    drifts: list[Floats]
    amount_costs: Floats


class Splitting:
    """``stiffness`` holds one ρ for each term, and ``own`` one for each amount."""

    def __init__(
        self, form: SplitForm, maps: list[Map], stiffness: list[float], own: Floats
    ) -> None:
        self.form, self.maps, self.stiffness, self.own = form, maps, stiffness, own
        self._inverse = before_deadline(
            lambda: Inverse(own, form.quadratic, maps, stiffness), len(own) > _SLOW_INVERSE
        )
        pairs = zip(maps, stiffness, strict=True)
        self._push = -form.linear - sum(rho * m.back(m.constant[None])[0] for m, rho in pairs)
        sizes = [len(term.rows) for term in form.terms]
        self._parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes, len(own), 1]))]
        self._weights = np.sqrt(np.r_[np.repeat(stiffness, sizes), own, 0.0])

    @cached_property
    def _rough_maps(self) -> list[Map]:
        return [Map(term.rows, np.float32) for term in self.form.terms]

    def amounts_at(self, states: States, starts: Floats) -> Floats:
        envelope = Envelope(self.form.amounts, states, self.own, starts[:, -1:])
        return envelope.step(starts[:, self._parts[-2]])

    def start(self, x: Floats, multipliers: list[Floats]) -> Floats:
        """The state of the root from a point, and the multipliers of all but the linear rows."""
        form, pairs = self.form, zip(self.maps[1:], multipliers, strict=True)
        slopes = form.linear + sum((rows.back(y) for rows, y in pairs), 0 * x)
        if form.quadratic is not None:
            slopes += 2 * x @ form.quadratic
        # Only a quadratic's slopes are exact. Guessed ones would mislead the choice of stiffness.
        own = np.zeros(len(form.rows.matrix)) if form.sized else _cancelling(form, x[0], slopes[0])
        parts = zip(self.maps, [own[None], *multipliers], self.stiffness, strict=True)
        values = [rows(x) + y / rho for rows, y, rho in parts]
        state: Floats = np.c_[*values, x - (slopes + own @ form.rows.matrix) / self.own, [[0.0]]]
        return state

    def run(self, states: States, starts: Floats, rough: bool = False) -> Iterate:
        """``rough`` steps are taken in single precision, and the others are extrapolated."""
        maps = self._rough_maps if rough else self.maps
        kind = maps[0].head.dtype
        push, own = self._push.astype(kind), self.own.astype(kind)
        *values, v, toll = (starts[:, part].astype(kind) for part in self._parts)
        envelope = Envelope(self.form.amounts, states, self.own, toll)
        terms = zip(self.form.terms, self.stiffness, values, strict=True)
        pulls = [term.pull(rho, first) for term, rho, first in terms]

        trail: list[Floats] = []
        for step in range(_ROUGH_STEPS if rough else _FINE_STEPS):
            check_deadline()
            x = envelope.step(v)
            if step % _STRIDE == 0:
                envelope.adjust_toll(x)
            side = (x + x - v) * own + push
            proxes = []
            for rows, rho, pull, value in zip(maps, self.stiffness, pulls, values, strict=True):
                proxes.append(value - (pulled := pull(value)))
                side += rho * rows.back(proxes[-1] - pulled)
            centre = self._inverse(side)
            drifts = [rows(centre) for rows in maps]
            for value, drift, prox in zip(values, drifts, proxes, strict=True):
                drift -= prox
                drift *= _OVERSHOOT
                value += drift
            v += _OVERSHOOT * (centre - x)
            if not rough and step % _STRIDE == _STRIDE - 1:
                trail.append(np.concatenate([*values, v, envelope.toll], axis=1))
                if len(trail) == _TRAIL:
                    limit = extrapolated(np.stack(trail, axis=1), self._weights)
                    *values, v, toll = (limit[:, part].copy() for part in self._parts)
                    envelope.set_toll(toll)

        x, pairs = envelope.step(v), zip(self.stiffness, pulls, values, strict=True)
        multipliers = [rho * pull(value).astype(float) for rho, pull, value in pairs]
        starts = np.concatenate([*values, v, envelope.toll], axis=1, dtype=float)
        return Iterate(starts, x.astype(float), multipliers, drifts, envelope.costs(x))


def _cancelling(form: SplitForm, x: Floats, slopes: Floats) -> Floats:
    """The multipliers of the tight rows that best cancel the slopes of the free amounts."""
    (lower, upper), matrix = form.amounts.box(form.root), form.rows.matrix
    free = (lower < x) & (x < upper) & np.isfinite(slopes)
    tight = np.abs(form.rows.sides - matrix @ x).min(axis=0) <= 1e-7 * (np.abs(matrix) @ np.abs(x))
    multipliers = np.zeros(len(matrix))
    multipliers[tight] = np.linalg.lstsq(matrix[tight][:, free].T, -slopes[free])[0]
    return multipliers
