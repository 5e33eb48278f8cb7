"""Particles without switches, which follow from the amounts of their on/off pairs."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.repair import project, repair
from swarmgap.model.structure.recognition import Budget

_NEWTON_STEPS = 6


class Coding:
    """A position holds the ``pairs`` amounts, then every other variable that is no switch.

    ``lower`` and ``upper`` are the box of a position. ``least`` is as ``lower``, but for an amount
    that is on.
    """

    def __init__(self, form: PenalizedForm) -> None:
        self._problem = problem = form._problem
        structure = problem.structure
        on_off, budget = structure.on_off, structure.budget
        self.pairs, self._width = len(on_off), len(form.names)
        others = np.setdiff1d(np.arange(self._width), np.r_[on_off.amounts, on_off.switches])
        self._others, self._switches = others, _as_slice(on_off.switches)
        self.columns = _as_slice(np.r_[on_off.amounts, others])
        self.lower, self.upper = form.lower[self.columns], form.upper[self.columns]
        self.least = np.r_[np.minimum(on_off.least, on_off.most), self.lower[self.pairs :]]
        lower, upper = problem.reduced.variables.attainable
        self._forced = (lower[on_off.switches] > 0) | (lower[on_off.amounts] > 0)
        self._barred = (upper[on_off.switches] < 1) | (on_off.least > on_off.most)
        self._total = None
        if (
            budget is not None
            and np.array_equal(budget.columns, on_off.amounts)
            and on_off.least.min() >= 0
            and structure.most > 0
            and not (
                structure.equal or len(structure.tallies.pairs) or problem.reduced.ordered_sets
            )
        ):
            self._total = budget.plain_total

    def points(self, positions: Floats) -> Floats:
        """The points of the form, with a switch on where its amount is not zero."""
        points = np.empty((len(positions), self._width))
        points[:, self.columns] = positions
        points[:, self._switches] = positions[:, : self.pairs] != 0
        return points

    def project(self, positions: Floats) -> Floats:
        """Points by (3.18) of Kaucic, Piccotto, Sbaiz and Valentinuz (2022).

        The positive ones of the k largest amounts stay on, and move to the nearest point within
        their bounds that spends the budget. Where no such point exists, or the model's structure
        is not the paper's, the form's own repair chooses the amounts.
        """
        if self._total is None:
            return repair(self._problem, self.points(positions))
        structure, variables = self._problem.structure, self._problem.reduced.variables
        pairs, rows = structure.on_off, np.arange(len(positions))[:, None]
        smallness = -positions[:, : self.pairs]
        smallness[:, self._forced], smallness[:, self._barred] = -np.inf, np.inf
        top = np.argpartition(smallness, structure.most - 1, axis=1)[:, : structure.most].copy()
        on = smallness.take(top + rows * self.pairs) < 0
        amounts = positions.take(top + rows * positions.shape[1])
        lower, upper = pairs.least.take(top) * on, pairs.most.take(top) * on

        points = np.zeros((len(positions), self._width))
        flat, starts = points.reshape(-1), rows * self._width
        flat[pairs.amounts.take(top) + starts] = summing_to(self._total, amounts, lower, upper)
        flat[pairs.switches.take(top) + starts] = on
        if self._others.size:
            others = variables[self._others]
            inside = np.clip(positions[:, self.pairs :], *others.attainable)
            points[:, self._others] = others.snapped(inside)
        unfit = (
            (on.sum(axis=1) < structure.fewest)
            | (lower.sum(axis=1) > self._total * (1 + 1e-12))
            | (upper.sum(axis=1) < self._total * (1 - 1e-12))
        )
        if unfit.any():
            points[unfit] = repair(self._problem, self.points(positions[unfit]))
        return points


def summing_to(total: float, amounts: Floats, lower: Floats, upper: Floats) -> Floats:
    """The nearest rows within the bounds that have this sum: ``clip(amounts - η)``, by (3.19).

    A few Newton steps find η for most rows, far sooner than the sort that settles the others.
    """
    shifted = amounts.copy()
    for _ in range(_NEWTON_STEPS):
        clipped = np.minimum(np.maximum(shifted, lower), upper)
        excess = clipped.sum(axis=1) - total
        if not (is_open := ~(np.abs(excess) <= 1e-14 * total)).any():
            return clipped
        free = (clipped == shifted).sum(axis=1)
        shifted -= (is_open * excess / np.maximum(free, 1))[:, None]
    budget = Budget(np.arange(amounts.shape[1]), np.ones(amounts.shape[1]), total)
    clipped[is_open] = project(amounts[is_open], lower[is_open], upper[is_open], budget)
    return clipped


def _as_slice(columns: Ints) -> Ints | slice:
    """A slice where the columns are consecutive, since that is far quicker to index with."""
    consecutive = columns.size and np.all(np.diff(columns) == 1)
    return slice(int(columns[0]), int(columns[-1]) + 1) if consecutive else columns
