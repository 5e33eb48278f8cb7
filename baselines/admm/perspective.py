"""The proximal step of the perspective relaxation of a semicontinuous set. No bound rests on it."""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.admm.semicontinuous import ON, OPEN, SemicontinuousSet, States
from swarmgap.model.core.arrays import Floats

_FAR = 1e30
_THETA_STEP, _DAMPED_STEP = 1.2, 0.3
"""The length of a Newton step on θ. It is above 1 because the derivative is overestimated."""


class PerspectiveProx:
    """The proximal step of the perspective relaxation at some nodes.

    θ is the multiplier of the cardinality constraint, and follows the iteration by Newton steps.
    The price of being on is θ plus the fee. An open variable costs d x² plus that price above its
    breakpoint ``sqrt(price / d)``, and is linear below it.
    """

    def __init__(
        self, domain: SemicontinuousSet, states: States, rho_x: Floats, theta: Floats
    ) -> None:
        kind = theta.dtype
        self._lower, self._upper = (side.astype(kind) for side in domain.box(states))
        # A variable that is never open, or never positive, must not set the length of θ's steps.
        has_range = domain.is_optional & (domain.upper > 0)
        upper = np.where(has_range, domain.upper, domain.upper.max(where=has_range, initial=0) or 1)
        lower = np.clip(np.where(has_range, domain.lower, upper), 1e-6 * upper, upper)
        self._on_lower, self._on_upper, self._diagonal, self._inverse_rho = (
            part.astype(kind) for part in (lower, upper, domain.diagonal, 1 / rho_x)
        )
        self._fees = domain.fees.astype(kind) if domain.has_fees else None
        self._signed = signed = np.flatnonzero(domain.is_signed)
        self._is_signed_open = states[:, signed] == OPEN
        self._pays_when_short = domain.off_lower[signed] == 0
        self._most_short = np.maximum(-domain.lower, 1e-6 * upper)[signed].astype(kind)
        self._is_on = states == ON
        self._shrink = 1 / (1 + 2 * self._diagonal * self._inverse_rho)
        self._open = (states == OPEN).astype(kind)
        self._fixed = (self._open - 1) * kind.type(_FAR)
        already = np.count_nonzero(self._is_on, axis=1, keepdims=True)
        self._room = [
            (n - already).astype(kind) for n in (domain.min_cardinality, domain.max_cardinality)
        ]
        min_count, max_count = self._room
        self._counts = bool(
            np.any((min_count > 0) | (self._open.sum(axis=1, keepdims=True) > max_count))
        )
        self._curved = bool(domain.diagonal.any())
        self.set_theta(theta)

    def set_theta(self, theta: Floats) -> None:
        self.theta = theta
        price = theta if self._fees is None else theta + self._fees
        self._is_box = not self._curved and not price.any()
        if self._curved:
            breakpoints = np.sqrt(np.maximum(price, 0) / np.maximum(self._diagonal, 1e-20))
            self.breakpoints = np.minimum(np.maximum(breakpoints, self._on_lower), self._on_upper)
            slopes = self._diagonal * self.breakpoints + price / self.breakpoints
        else:
            self.breakpoints = np.where(price < 0, self._on_lower, self._on_upper)
            slopes = price / self.breakpoints
        self._shift = slopes * self._inverse_rho + self._fixed
        self._floor = self.breakpoints + self._fixed
        if (signed := self._signed).size:
            # The negative side mirrors the positive one.
            own = np.maximum(theta if self._fees is None else price[:, signed], 0)
            own, diagonal = own * self._pays_when_short, self._diagonal[signed]
            ends = np.sqrt((own + 1e-30) / (diagonal + 1e-36))
            self._short_ends = ends = np.clip(ends, 1e-6 * self._most_short, self._most_short)
            self._short_shift = (diagonal * ends + own / ends) * self._inverse_rho[signed]

    def step(self, v: Floats) -> Floats:
        if self._is_box:
            x = np.maximum(v, self._lower)
        else:
            x = np.maximum(self._floor, v * self._shrink if self._curved else v)
            np.minimum(x, v - self._shift, out=x)
            if (signed := self._signed).size:
                short = np.maximum(self._short_ends, -v[:, signed] * self._shrink[signed])
                short = np.minimum(short, -v[:, signed] - self._short_shift)
                both = np.maximum(x[:, signed], 0) - np.maximum(short, 0)
                x[:, signed] = np.where(self._is_signed_open, both, x[:, signed])
            np.maximum(x, self._lower, out=x)
        return np.minimum(x, self._upper, out=x)

    def _indicators(self, x: Floats, breakpoints: Floats) -> Floats:
        """The relaxed indicators of an x whose fixed variables are set to 0."""
        indicators: Floats = np.minimum(x / breakpoints, 1)
        if (signed := self._signed).size:
            short = np.minimum(-x[:, signed] / self._short_ends, 1) * self._pays_when_short
            indicators[:, signed] = np.maximum(indicators[:, signed], short)
        return indicators

    def update_theta(self, x: Floats, is_damped: bool) -> None:
        """Move θ so that the relaxed indicators of ``x`` meet the cardinality constraint."""
        if not self._counts and self._is_box:
            return
        theta, (min_count, max_count), x = self.theta, self._room, x * self._open
        breakpoints, may_fall = self.breakpoints, np.full(theta.shape, self._curved)
        if self._fees is not None:
            may_fall[:] = True
        elif not self._curved and min_count.max() > 0:
            # With θ = 0, an indicator may be anywhere from x / upper to x / lower.
            may_fall = self._indicators(x, self._on_lower).sum(axis=1, keepdims=True) < min_count
            breakpoints = np.where(may_fall & (theta == 0), self._on_lower, breakpoints)
        indicators = self._indicators(x, breakpoints)
        count = indicators.sum(axis=1, keepdims=True)
        if self._is_box and np.all((count <= max_count) & ~may_fall):
            return
        rates = self._inverse_rho / (breakpoints * breakpoints)
        rate = np.vecdot(rates, (indicators > 0) & (indicators < 1))[:, None]
        # One variable with no least size has a huge rate, and must not hold θ still.
        typical = 10 / (1 / rates).mean(axis=1, keepdims=True)
        rate += np.minimum(rates.mean(axis=1, keepdims=True), typical)
        if self._curved:
            rate += count / np.maximum(2 * theta, 1e-20) * (theta > 0)
        length = _DAMPED_STEP if is_damped else _THETA_STEP
        above = np.maximum(theta + length * (count - max_count) / rate, 0)
        below = np.minimum(theta + length * (count - min_count) / rate, 0)
        lower_side = (theta < 0) | ((theta == 0) & may_fall & (below < 0))
        self.set_theta(np.where(lower_side, below, above))

    def costs(self, x: Floats) -> Floats:
        """The perspective cost of each node's variables, with their fees."""
        floor = self._floor
        if (signed := self._signed).size:
            floor, is_short = floor.copy(), x[:, signed] < 0
            floor[:, signed] = np.where(
                is_short, self._short_ends * self._is_signed_open, floor[:, signed]
            )
        costs: Floats = np.vecdot(self._diagonal * np.abs(x), np.maximum(np.abs(x), floor))
        if self._fees is not None:
            costs += (self._indicators(x * self._open, self.breakpoints) + self._is_on) @ self._fees
        return costs
