"""Writes a convex function of a Program as a quadratic and simple terms."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.baselines.admm.declining import TOO_LARGE, DoesNotFit, need, need_all, need_at_most
from swarmgap.baselines.admm.terms.l1_ball import L1Ball
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.admm.terms.squares import Squares
from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE, SQUARE
from swarmgap.model.program.multivariate import Norm, Products
from swarmgap.model.program.program import Program
from swarmgap.model.program.semidefinite import LARGEST_DENSE, square_root
from swarmgap.model.reductions.positive_parts import share_positive_parts

MOST_TERMS = 7

_OTHER_TERM = (
    "takes only quadratics, p-norms, absolute values and positive parts, "
    "and the objective holds another term"
)


class Sum(NamedTuple):
    """The function ``constant + linear @ x + x @ quadratic @ x + terms``."""

    constant: float
    linear: Floats
    quadratic: Floats | None
    terms: list[NormTerm | Squares]


class Matcher:
    """Matches functions of the variables marked ``is_x``, without linear terms of the others."""

    def __init__(self, program: Program, is_x: Bools, max_cells: float) -> None:
        self._program, self._nodes, self._max_cells = program, program.graph.nodes, max_cells
        self._is_x = np.r_[is_x, np.zeros(len(self._nodes), bool)]
        self._columns, self._place = np.flatnonzero(is_x), np.cumsum(self._is_x) - 1
        self._slots_of = program.graph.slots_of
        self._starts = index_pointers(self._nodes.sizes)

    def alone(self, function: Affine) -> tuple[Matcher, Affine]:
        """A matcher for this function only, in which e⁺, e⁻ and |e| have become one node."""
        program, nothing = self._program, np.zeros(0, np.intp)
        own = share_positive_parts(
            program.rebuilt(program.variables, self._nodes, function, program.rows[nothing])
        )
        return Matcher(own, self._is_x[: len(own.variables)], self._max_cells), own.objective

    def sum(self, function: Affine) -> Sum:
        costs = function.matrix.toarray()[0]
        constant, linear = float(function.constant[0]), costs[self._columns]
        weights = costs * self._program.graph.is_node
        self._unwrap_norms(weights)
        terms: list[NormTerm | Squares] = [*self._take_squares(weights)]
        quadratic = None
        if (Q := self._take_quadratic(weights)) is not None:
            constant, linear = constant + Q[-1, -1], linear + 2 * Q[-1, :-1]
            quadratic = Q[:-1, :-1].copy()
        return Sum(constant, linear, quadratic, [*self._take_norms(weights), *terms])

    def constraint(self, side: Affine, lower: Floats, upper: Floats) -> L1Ball | LevelSet | None:
        """The constraint ``side <= 0`` as one term, if it is one."""
        with suppress(DoesNotFit):
            return self._l1_ball(side, lower, upper)
        with suppress(DoesNotFit):
            matcher, side = self.alone(side)
            return _level_set(matcher.sum(side))
        return None

    def of_x(self, functions: Affine) -> Affine:
        if not (is_x := self._is_x[functions.matrix.indices]).all():
            slots, names = functions.matrix.indices, self._program.variables.names
            need(slots.max() < len(names), "takes no nonlinear term of another nonlinear term")
            need_all(is_x, names[slots], "takes no nonlinear term of the indicator {}")
        return functions.renumbered(self._place, len(self._columns))

    def _arguments(self, slots: Ints) -> Affine:
        nodes = slots - self._program.graph.inputs
        rows = concatenated_ranges(self._starts[nodes], self._nodes.sizes[nodes])
        if len(rows) and np.all(np.diff(rows) == 1):
            return self._nodes.arguments[rows[0] : rows[-1] + 1]
        return self._nodes.arguments[rows]

    def _wrappers(self, outer: Bools, inner: Bools) -> tuple[Ints, Ints, Floats]:
        """The ``outer`` nodes of a multiple of one ``inner`` node; those nodes; and the factors."""
        slots = np.flatnonzero(outer)
        arguments, rows = self._nodes.arguments, self._starts[slots - self._program.graph.inputs]
        is_single = (arguments.lengths[rows] == 1) & (arguments.constant[rows] == 0)
        slots, entries = slots[is_single], arguments.matrix.indptr[rows[is_single]]
        inside, factors = arguments.matrix.indices[entries], arguments.matrix.data[entries]
        wraps = inner[inside]
        return slots[wraps], inside[wraps].astype(np.intp), factors[wraps]

    def _unwrap_norms(self, weights: Floats) -> None:
        """A norm is its own positive part, so it takes over the weight of that."""
        norms = [
            layer.operator
            for layer in self._program.graph.layers
            if isinstance(layer.operator, Norm)
        ]
        outer = self._slots_of(POSITIVE) & (weights > 0)
        slots, inside, factors = self._wrappers(outer, self._slots_of(*norms))
        np.add.at(weights, inside, weights[slots] * np.maximum(factors, 0))
        weights[slots] = 0.0

    def _take_squares(self, weights: Floats) -> list[Squares]:
        """The terms for squared positive parts and absolute values, which leave ``weights``."""
        terms = []
        for kind in (POSITIVE, ABS):
            outer = self._slots_of(SQUARE) & (weights > 0)
            slots, inside, factors = self._wrappers(outer, self._slots_of(kind))
            if slots.size:
                terms.append(Squares(*self._atoms(inside, np.abs(factors) * weights[slots] ** 0.5)))
                weights[slots] = 0.0
        return terms

    def _take_quadratic(self, weights: Floats) -> Floats | None:
        """The symmetric form in (x, 1) of the quadratic nodes, which leave ``weights``."""
        Q = None
        for operator, step in ((SQUARE, 1), (Products(), 2)):
            if (slots := np.flatnonzero(self._slots_of(operator) & (weights != 0))).size:
                rows = self.of_x(self._arguments(slots))
                need_at_most(LARGEST_DENSE, rows.width, "continuous variables with a quadratic")
                need(len(rows) * rows.width <= self._max_cells, TOO_LARGE)
                products = self._nodes.sizes[slots - self._program.graph.inputs] // step
                factors = np.repeat(weights[slots], products)
                part = _product(rows.matrix, rows.constant, factors, step)
                Q, weights[slots] = part if Q is None else Q + part, 0.0
        return None if Q is None else (Q + Q.T) / 2

    def _atoms(self, slots: Ints, factors: Floats) -> tuple[Affine, bool]:
        """The scaled arguments of piecewise-linear nodes, and whether those are absolute values."""
        absolute = self._slots_of(ABS)[slots].all()
        need(
            np.all(factors > 0) and (absolute or self._slots_of(POSITIVE)[slots].all()), _OTHER_TERM
        )
        rows = self.of_x(self._arguments(slots))
        return rows if np.all(factors == 1) else rows.scaled(factors), bool(absolute)

    def _take_norms(self, weights: Floats) -> list[NormTerm]:
        """A term for each norm with the atoms inside it, and for the other linear pieces."""
        need(np.all(weights >= 0), _OTHER_TERM)
        terms = []
        for layer in self._program.graph.layers:
            if not isinstance(norm := layer.operator, Norm):
                continue
            used = layer.slots.start + np.flatnonzero(weights[layer.slots])
            need_at_most(MOST_TERMS, len(used), "norms")
            for slot in used:
                inside = self._arguments(np.array([slot]))
                slots, factors = inside.matrix.indices, inside.matrix.data
                if not self._program.graph.is_node[slots].any():
                    need(norm.p % 2 == 0, _OTHER_TERM)
                    rows, absolute, l1_weights = self.of_x(inside), True, np.zeros(len(inside))
                else:
                    need(np.all(inside.lengths == 1) and not inside.constant.any(), _OTHER_TERM)
                    need(len(np.unique(slots)) == len(slots), _OTHER_TERM)
                    rows, absolute = self._atoms(slots, factors)
                    l1_weights, weights[slots] = weights[slots] / factors, 0.0
                terms.append(NormTerm(rows, absolute, l1_weights, float(weights[slot]), norm.p))
                weights[slot] = 0.0
        for kind in (POSITIVE, ABS):
            if (slots := np.flatnonzero(self._slots_of(kind) & (weights > 0))).size:
                terms.append(NormTerm(*self._atoms(slots, np.ones(len(slots))), weights[slots]))
                weights[slots] = 0.0
        need(not weights.any(), _OTHER_TERM)
        return terms

    def _l1_ball(self, side: Affine, lower: Floats, upper: Floats) -> L1Ball:
        """A limit on turnover. A linear term counts as its distance from its least value."""
        slots, factors = side.matrix.indices, side.matrix.data
        linear = self._is_x[slots]
        atoms, absolute = self._atoms(slots[~linear], factors[~linear])
        need(atoms.matrix.nnz <= 4 * len(atoms), _OTHER_TERM)
        slots, factors = slots[linear], factors[linear]
        floor = factors * np.where(factors > 0, lower[slots], upper[slots])
        terms = self.of_x(Affine.selecting(slots, side.width, factors).shifted(-floor))
        radius = -float(side.constant[0] + floor.sum())
        need(0 <= radius < np.inf, _OTHER_TERM)
        return L1Ball(Affine.stack([atoms, terms]), absolute, radius)


def _product(matrix: sparse.csr_array, constant: Floats, weights: Floats, step: int) -> Floats:
    """The form in (x, 1) of weighted squares of the rows (step 1), or products of their pairs."""
    rows = np.c_[matrix.toarray(), constant]
    if step == 1 and np.all(weights > 0):
        rows *= np.sqrt(weights)[:, None]
        return np.asarray(rows.T @ rows)
    left, right = rows[::step], rows[step - 1 :: step]
    if np.count_nonzero(left) > 2 * len(left) >= np.count_nonzero(right):
        left, right = right, left
    if np.count_nonzero(left) <= 2 * len(left):
        return np.asarray(sparse.csr_array(left.T * weights) @ right)
    return np.asarray(left.T * weights @ right)


def _level_set(side: Sum) -> LevelSet | None:
    """A sum of squares is limited through its root, which takes no linear term beside it."""
    constant, linear, quadratic, terms = side
    if len(terms) + (quadratic is not None) != 1:
        return None
    row = Affine(sparse.csr_array(linear[None]), np.zeros(1))
    if terms and isinstance(terms[0], NormTerm):
        return LevelSet.of(terms[0], row, -constant)
    if linear.any() or constant > 0:
        return None
    if terms:
        rows, absolute = terms[0].rows, terms[0].absolute
    elif quadratic is not None and (root := square_root(quadratic)) is not None:
        is_diagonal = np.count_nonzero(quadratic) == np.count_nonzero(quadratic.diagonal())
        root = np.sqrt(quadratic) if is_diagonal else root
        rows, absolute = Affine(sparse.csr_array(root), np.zeros(len(root))), True
    else:
        return None
    return LevelSet.of(NormTerm(rows, absolute, np.zeros(len(rows)), 1.0), row, (-constant) ** 0.5)
