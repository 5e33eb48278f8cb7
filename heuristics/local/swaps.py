"""Ranks the add, drop and swap moves of indicators by a quadratic model.

The variables of least reduced cost may enter. Each move is solved on a quadratic model of the
Lagrangian, with the rows linearised and the other continuous variables free to adjust.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from swarmgap.heuristics.local.moves import NONE, indicator_moves
from swarmgap.heuristics.local.quadratic import Steps, nearest_convex, solve_batch
from swarmgap.model.core.arrays import Floats, Ints, central_differences
from swarmgap.model.penalized.derivatives import Values
from swarmgap.model.penalized.search_problem import SearchProblem

_MOST_ADJUSTED, _MOST_LEAVING, _MOST_ROWS = 50, 12, 30
_ACTIVE, _VIOLATED = 1e-4, 10.0
_PROBE = 0.15
"""The finite-difference step, as a share of the box. It is long, to smooth over breakpoints."""


class SwapModel:
    """The quadratic model around one point."""

    def __init__(self, problem: SearchProblem, point: Floats, scale: Floats) -> None:
        self._scale, nlp = scale, problem.nlp
        self.problem, self._nlp, self._point = problem, nlp, point
        self._links = links = problem.structure.links
        self._on = point[links.indicators] > 0.5
        lower, upper = nlp.box(point)
        adjusted = np.union1d(np.flatnonzero(lower < upper), links.semicontinuous[self._on])
        adjusted = adjusted[np.argsort(np.abs(point[adjusted]), kind="stable")[:_MOST_ADJUSTED]]
        self._adjusted, self._room = adjusted, np.array([lower - point, upper - point])[:, adjusted]

        at = nlp.values(point)
        self._jacobian, self._row_room = self._nearest_rows(at)
        gradient = nlp.gradient(at)
        self._prices, pull = self._curved_prices(at, gradient)
        self._known, gradients = self._curvature(adjusted)
        self._gradient = (gradients + gradient + pull) / (2 * len(adjusted) + 1) - pull
        steepest = np.abs(np.r_[self._known.ravel(), self._gradient[links.semicontinuous]]).max()
        self._cost_scale = float(steepest) or 1.0

        hessian = nearest_convex(self._known[:, adjusted])
        staying = self._solve(hessian[None], adjusted[None], self._room[:, None], 0 * point[None])
        self._base = staying.values[0]
        multipliers = self._cost_scale * staying.multipliers[0, len(adjusted) :]
        self._reduced_costs = self._gradient + multipliers @ self._jacobian

    def _nearest_rows(self, at: Values) -> tuple[Floats, Floats]:
        """The Jacobian of the rows with the least slack, and how far each may fall and rise."""
        nlp = self._nlp
        room = np.array([nlp.lower, nlp.upper]) - np.nan_to_num(at.rows)
        slack = np.minimum(-room[0], room[1])
        rows = np.argsort(slack, kind="stable")[:_MOST_ROWS]
        jacobian = nlp.jacobian(at, rows, np.arange(len(self._point)))
        lengths = np.abs(jacobian).max(axis=1, initial=1e-9)
        if slack.min(initial=0.0) < -1e-6:
            # If not all rows can be met, inequalities should give way, as they do after repair.
            lengths *= np.where(nlp.lower[rows] < nlp.upper[rows], 30.0, 1.0)
        return jacobian / lengths[:, None], np.clip(room[:, rows] / lengths, -1e30, 1e30)

    def _curved_prices(self, at: Values, gradient: Floats) -> tuple[Floats, Floats]:
        """The multipliers of the curved rows, by least squares, and their share of the gradient.

        A violated row is priced so high that it outweighs the objective.
        """
        nlp, prices = self._nlp, np.zeros(len(at.rows))
        over, under = at.rows - nlp.upper, nlp.lower - at.rows
        rows = np.flatnonzero(np.maximum(over, under) > -_ACTIVE)
        if not nlp.curved[rows].any():
            return prices, 0 * gradient
        jacobian = nlp.jacobian(at, rows, np.arange(len(gradient)))
        free = self._adjusted[np.abs(self._room).min(axis=0) > 1e-9]
        fitted = np.linalg.lstsq(jacobian[:, free].T, -gradient[free], rcond=None)[0]
        signs = np.where(over > under, 1.0, -1.0)[rows]
        high = _VIOLATED * np.ptp(gradient) / np.ptp(jacobian, axis=1).clip(min=1e-12)
        sizes = np.where(np.maximum(over, under)[rows] > _ACTIVE, high, (signs * fitted).clip(0))
        prices[rows] = signs * sizes * nlp.curved[rows]
        return prices, prices[rows] @ jacobian

    def _curvature(self, columns: Ints) -> tuple[Floats, Floats]:
        """Rows of the Hessian by central differences, and the sum of the gradients behind them."""
        steps = np.maximum(
            _PROBE * ((self.problem.upper - self.problem.lower) * self._scale)[columns], 1e-9
        )
        lagrangian = partial(self._nlp.lagrangian_gradients, multipliers=self._prices)
        gradients = lagrangian if self._prices.any() else self._nlp.gradients
        return central_differences(gradients, self._point, columns, steps)

    def _solve(self, hessian: Floats, columns: Ints, room: Floats, flips: Floats) -> Steps:
        """Solve one problem for each row of ``columns``, with indicators changed by ``flips``."""
        identity = np.broadcast_to(np.eye(columns.shape[1]), hessian.shape)
        row_room = self._row_room[:, None] - flips @ self._jacobian.T
        low, high = np.concatenate([room, row_room], axis=2)
        rows = np.concatenate([identity, self._jacobian[:, columns].transpose(1, 0, 2)], axis=1)
        curvature = hessian / self._cost_scale + 1e-6 * identity
        return solve_batch(curvature, self._gradient[columns] / self._cost_scale, rows, low, high)

    def _candidates(self, breadth: int) -> tuple[Ints, Ints]:
        """The links that may enter and those that may leave, the most promising first."""
        links, reduced, size = self._links, self._reduced_costs, np.abs(self._point)
        low, high = (s[links.indicators] for s in self.problem.variables.attainable)
        gain = np.minimum(
            *(end * reduced[links.semicontinuous] for end in (links.lower, links.upper))
        )
        gain += self._gradient[links.indicators]
        loss = (self._cost_scale * size * size / 4 - self._point * reduced)[links.semicontinuous]
        entering = np.flatnonzero(~self._on & (high > 0))
        leaving = np.flatnonzero(
            self._on & (low < 1) & np.isin(links.semicontinuous, self._adjusted)
        )
        return (
            entering[np.argsort(gain[entering], kind="stable")[:breadth]],
            leaving[np.argsort(loss[leaving], kind="stable")[:_MOST_LEAVING]],
        )

    def ranked(self, breadth: int) -> tuple[Floats, Floats]:
        """Points to solve from, best first, and the change in cost that is expected of each.

        ``breadth`` variables are considered for entry.
        """
        links, point, adjusted = self._links, self._point, self._adjusted
        structure, (entering, leaving) = self.problem.structure, self._candidates(breadth)
        place, leaves = indicator_moves(
            len(entering),
            len(leaving),
            int(self._on.sum()),
            structure.min_cardinality,
            structure.max_cardinality,
        )
        adds, drops = place != NONE, leaves != NONE
        enters, leaves = np.r_[entering, 0][place], np.r_[leaving, NONE][leaves]
        if not len(place):
            return np.zeros((0, len(point))), np.zeros(0)

        flips = np.zeros((len(place), len(point)))
        flips[adds, links.indicators[enters[adds]]] = 1.0
        flips[drops, links.indicators[leaves[drops]]] = -1.0
        # The entering variable is each problem's last column. Without one, that column is fixed.
        involved = np.r_[adjusted, links.semicontinuous[entering]]
        known = np.r_[self._known, self._curvature(links.semicontinuous[entering])[0]]
        places = np.c_[
            np.tile(np.arange(len(adjusted)), (len(place), 1)),
            np.where(adds, len(adjusted) + place, 0),
        ]
        gone = (adjusted == links.semicontinuous[leaves][:, None]) & drops[:, None]
        own_room = np.where(gone, -point[adjusted], self._room[:, None])
        new_room = np.array([links.lower, links.upper])[:, enters, None] * adds[:, None]
        hessian = nearest_convex(known[:, involved])[places[:, :, None], places[:, None, :]]
        room = np.concatenate([own_room, new_room], axis=2)
        steps, values, _ = self._solve(hessian, involved[places], room, flips)

        changes = self._cost_scale * (values - self._base) + flips @ self._gradient
        points = point + flips
        np.add.at(points, (np.arange(len(points))[:, None], involved[places]), steps)
        order = np.argsort(changes, kind="stable")
        return points[order], changes[order]
