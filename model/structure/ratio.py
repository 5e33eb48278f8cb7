"""Recognises an objective that maximises a reward e over a risk σ, from the algebra alone.

It may be the plain ratio, or Israelsen's modification ``e / σ if e >= 0 else e * σ``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import index_pointers
from swarmgap.model.core.tolerances import PROPORTIONAL
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import STEP, Power
from swarmgap.model.program.multivariate import Choice, Products
from swarmgap.model.program.operator import Operator
from swarmgap.model.program.program import Program


@dataclass(frozen=True, eq=False)
class Ratio:
    """The cost is ``constant - e / σ`` where e ≥ 0, and ``constant - below * e * σ`` elsewhere.

    ``below`` is None for the plain ratio, whose negative side nothing here can bound.
    """

    reward: Affine
    risk: Affine
    constant: float
    below: float | None


def find_ratio(program: Program) -> Ratio | None:
    return _Finder(program).ratio(program.objective)


def find_ratio_and_term(program: Program) -> tuple[Affine, Affine] | None:
    """The cost as a ratio and a linear term, such as a fee; None if it is no such sum."""
    cost = program.objective
    is_linear = cost.matrix.indices < program.graph.inputs
    ratio = cost.with_entries(cost.matrix.data * ~is_linear)
    if not is_linear.any() or is_linear.all() or _Finder(program).ratio(ratio) is None:
        return None
    return ratio, cost.with_entries(cost.matrix.data * is_linear, np.zeros(1))


class _Finder:
    def __init__(self, program: Program) -> None:
        self._program, self._starts = program, index_pointers(program.graph.nodes.sizes)

    def ratio(self, cost: Affine) -> Ratio | None:
        constant = float(cost.constant[0])
        gain = cost.shifted(np.array([-constant])).scaled(-1.0)
        if (plain := self._quotient(gain)) is not None:
            return Ratio(*plain, constant, None)
        if (choice := self._inside(Choice(), gain)) is None:
            return None
        factor, parts = choice
        test, then, otherwise = parts[0:1], parts[1:2].scaled(factor), parts[2:3].scaled(factor)
        if test.constant[0] == 1:
            test, then, otherwise = test.scaled(-1.0).shifted(np.ones(1)), otherwise, then
        if (step := self._inside(STEP, test)) is None or step[0] != 1:
            return None
        # At e = 0 the branches meet, so it does not matter which one takes that point.
        for sign, above, beneath in ((1.0, then, otherwise), (-1.0, otherwise, then)):
            if (quotient := self._quotient(above)) is None:
                continue
            reward, risk = quotient
            if _multiple(step[1].scaled(sign), reward) > 0:
                below = self._product(beneath, reward, risk)
                return Ratio(reward, risk, constant, below) if below > 0 else None
        return None

    def _inside(self, operator: Operator, function: Affine) -> tuple[float, Affine] | None:
        """The factor and the arguments, if the function is a multiple of one such node."""
        graph, matrix = self._program.graph, function.matrix
        if (
            matrix.nnz != 1
            or function.constant[0]
            or (node := matrix.indices[0] - graph.inputs) < 0
        ):
            return None
        if graph.nodes.operators[node] != operator:
            return None
        arguments = graph.nodes.arguments[self._starts[node] : self._starts[node + 1]]
        return float(matrix.data[0]), arguments

    def _factors(self, function: Affine) -> list[tuple[Affine, Affine]]:
        """A product of two functions, in both orders."""
        found = self._inside(Products(), function)
        if found is None or len(found[1]) != 2:
            return []
        left, right = found[1][0:1].scaled(found[0]), found[1][1:2]
        return [(left, right), (right, left)]

    def _quotient(self, function: Affine) -> tuple[Affine, Affine] | None:
        for above, other in self._factors(function):
            if (inverse := self._inside(Power(-1.0), other)) is not None:
                return above.scaled(inverse[0]), inverse[1]
        return None

    def _product(self, function: Affine, reward: Affine, risk: Affine) -> float:
        """The factor k with ``function == k * reward * risk``, or else 0."""
        pairs = self._factors(function)
        return max((_multiple(a, reward) * _multiple(b, risk) for a, b in pairs), default=0.0)


def _multiple(function: Affine, other: Affine) -> float:
    """The k with ``function == k * other`` up to rounding, or 0."""
    mine, theirs = (np.r_[part.matrix.toarray()[0], part.constant] for part in (function, other))
    if not theirs.any():
        return 0.0
    factor = float(mine @ theirs / (theirs @ theirs))
    return factor if np.allclose(mine, factor * theirs, rtol=10 * PROPORTIONAL, atol=0) else 0.0
