"""Projected gradient steps, for more variables than SLSQP can bear or for many points at once.

The projection keeps the bounds, the budget and the turnover, and an augmented Lagrangian the other
rows. Step lengths are those of Barzilai and Borwein (1988), in units that even out the curvature.
"""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.search_problem import SearchProblem

_BALANCINGS, _PROBES, _PROBE_LENGTH = 4, 4, 0.05
_MEMORY, _MOST_STEPS, _MOST_UPDATES = 8, 150, 8
_RHO, _MET = 30.0, 1e-7
_STALLED_STEP, _MOMENTUM = 0.02, 0.8
_SUBGRADIENT_STEPS = (2.0, 0.005, 200)
"""The first and last step length, relative to the first gradient step, and the number of steps."""


class ProjectedGradient:
    """A spectral projected gradient solver. It measures its scaling and first step at ``point``.

    Each solve starts from the multipliers of the one before.
    """

    def __init__(self, problem: SearchProblem, point: Floats, rng: np.random.Generator) -> None:
        self.problem = problem
        self._nlp = nlp = problem.nlp
        self._is_nonsmooth = problem.is_nonsmooth
        moving = ~problem.variables.discrete
        self.scale = self._equilibrate(point, moving * 1.0, rng)
        gradient = (nlp.gradients(point[None])[0] * self.scale)[moving]
        steep, size = float(np.median(np.abs(gradient))), np.abs(point / self.scale)[moving].max()
        self._steepness = steep or float(np.abs(gradient).max()) or 1.0
        self._length = 0.1 * float(size or 1.0) / self._steepness
        self._rows = nlp.rows_of(np.flatnonzero(moving))
        self._multipliers, self._rho = (
            np.zeros(len(nlp.lower)),
            _RHO * self._steepness,
        )

    def _equilibrate(self, point: Floats, scale: Floats, rng: np.random.Generator) -> Floats:
        """A scaling that equalises the row norms of the Hessian, estimated by random probes."""
        moving = scale > 0
        radius = _PROBE_LENGTH * (np.linalg.norm(point[moving]) or 1.0) / np.sqrt(moving.sum())
        left = _BALANCINGS
        for _ in range(2 * _BALANCINGS):
            probes = radius * scale * rng.choice([-1.0, 1.0], (_PROBES, len(point)))
            ahead, behind = np.split(self._nlp.gradients(point + np.r_[probes, -probes]), 2)
            lengths = (scale * np.linalg.norm(ahead - behind, axis=0))[moving]
            if not (typical := np.median(lengths)) > 0:
                radius *= 5  # No probe has crossed a breakpoint.
                continue
            scale[moving] /= np.sqrt(np.clip(lengths / typical, 0.5, 1e8))
            if not (left := left - 1):
                break
        return np.where(moving, scale, 1.0)

    def solve(self, point: Floats, lower: Floats, upper: Floats, accuracy: float) -> Floats:
        """A local optimum within these bounds, which may miss the rows a little."""
        self._rows = rows = self._nlp.rows_of(np.flatnonzero(lower < upper))
        self._rho, violation = _RHO * self._steepness, np.inf
        may_stall = self._is_nonsmooth
        for _ in range(_MOST_UPDATES):
            box = lower[None], upper[None]
            points, estimates, lengths = self.steps(point[None], *box, _MOST_STEPS, accuracy)
            if may_stall and lengths[0, 0] < _STALLED_STEP * self._length:
                restart, may_stall = self._subgradient_phase(points, *box), False
                points, estimates, _ = self.steps(restart, *box, _MOST_STEPS, accuracy)
            before, point = violation, points[0]
            violation = np.abs(estimates[0] - self._multipliers[rows]).max(initial=0.0) / self._rho
            if not np.isfinite(violation) or violation > 0.95 * before > 1e-4:
                self._multipliers[:] = 0.0  # The rows cannot be met, so these mean nothing.
                break
            self._multipliers[rows] = estimates[0]
            if violation <= max(_MET, accuracy):
                break
            self._rho *= 4.0 if violation > before / 4 else 1.0
        self._rho = _RHO * self._steepness
        return point

    def _subgradient_phase(self, x: Floats, lower: Floats, upper: Floats) -> Floats:
        """Take diminishing steps along averaged subgradients, which do not stall at breakpoints."""
        lagrangian = self._rows, self._multipliers[self._rows], self._rho
        best, best_value, direction = x, np.inf, np.zeros_like(x)
        for length in self._length * np.geomspace(*_SUBGRADIENT_STEPS):
            (value,), gradient, _ = self._nlp.augmented(x, *lagrangian)
            if value < best_value:
                best, best_value = x, value
            direction = _MOMENTUM * direction + (1 - _MOMENTUM) * gradient * self.scale**2
            x = self.problem.project(x - length * direction, lower, upper, self.scale)
        return best

    def steps(
        self, points: Floats, lower: Floats, upper: Floats, max_steps: int, accuracy: float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """Step from each point within its bounds. Return the best points, multipliers and steps."""
        project, scale = self.problem.project, self.scale
        lagrangian = self._rows, self._multipliers[self._rows], self._rho
        x = project(points, lower, upper, scale)
        value, gradient, estimates = self._nlp.augmented(x, *lagrangian)
        best, length = (x.copy(), value.copy(), estimates), np.full((len(x), 1), self._length)
        values, records = [value], [value]
        for _ in range(max_steps):
            y = project(x - length * scale**2 * gradient, lower, upper, scale)
            if np.abs(y - x).max() <= 1e-13 * np.abs(x).max():
                break
            new_value, new_gradient, estimates = self._nlp.augmented(y, *lagrangian)
            better = new_value < best[1]
            for kept, new in zip(best, (y, new_value, estimates), strict=True):
                kept[better] = new[better]
            taken = (new_value <= np.max(values[-_MEMORY:], axis=0))[:, None]
            moved = (((y - x) / scale) ** 2).sum(axis=1, keepdims=True)
            bend = ((y - x) * (new_gradient - gradient)).sum(axis=1, keepdims=True)
            spectral = moved / np.maximum(bend, moved / (10 * length) + 1e-300)
            length = np.where(taken, spectral, np.minimum(spectral, length / 3))
            length = np.clip(length, 1e-9 * self._length, 1e4 * self._length)
            x, gradient = np.where(taken, y, x), np.where(taken, new_gradient, gradient)
            values.append(np.where(taken[:, 0], new_value, values[-1]))
            records.append(best[1].copy())
            if len(records) > _MEMORY and np.all(
                records[-_MEMORY - 1] - best[1] <= accuracy * np.abs(best[1])
            ):
                break
        return best[0], best[2], length
