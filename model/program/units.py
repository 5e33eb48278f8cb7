"""Estimates the size of each variable from the numbers of the model alone.

In a row that binds, each term is about as large as the largest of the other terms. So every
constant, and every variable whose size is known, suggests a size for the variables beside it. The
suggestions spread from the constants through the rows and the nodes. Multiplying a row by a factor
changes none of them, and multiplying a variable changes them by that factor.

Bounds and big-M rows are often far too generous. They cap the suggestions, and count on their own
only for a variable about which nothing else is known.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import INFINITE_BOUND, ROUNDING
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.matrices import row_blocks
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.variables import Variables

_MIN_SWEEPS, _SWEPT_TERMS, _SWEEP_OVERHEAD = 8, 500_000, 2000
"""A sweep spreads the sizes by one row. A small model can afford many."""

_WHOLE_ROWS, _SAMPLED_TERMS = 30, 4
"""A large dense block is sampled: its first rows in full, and a few terms of each other row."""

_SLACK = 1e4
"""A variable may be this much larger than its rows suggest, if its bounds allow that."""

_WIDEST = 1e6
"""Units are not changed if a row's continuous terms would then span more than this, and more than
they do in the original model."""


def with_units(program: Program, constant_sizes: Floats) -> Program:
    """The same Program, with an estimate of each variable's ``unit`` and ``least_size``.

    ``constant_sizes`` holds the largest of the constant terms that were added up in each row.
    """
    with np.errstate(all="ignore"):
        unit, minimum = _Estimator(program, constant_sizes).sizes()
    return replace(program, variables=replace(program.variables, unit=unit, least_size=minimum))


class _Suggestions:
    """The least, the greatest and the geometric mean of the sizes suggested for each slot."""

    def __init__(self, width: int) -> None:
        self.minimum, self.maximum = np.full(width, np.inf), np.zeros(width)
        self._logs, self._counts = np.zeros(width), np.zeros(width)

    def add(self, functions: Affine, sizes: Floats, fixed_sizes: Floats) -> None:
        """Let each term match the largest of its function's other terms and its fixed size."""
        slots, coefficients = functions.matrix.indices, np.abs(functions.matrix.data)
        terms = coefficients * sizes[slots]
        largest = functions.spread(functions.largest(terms))
        is_largest = terms == largest
        second = functions.spread(functions.largest(np.where(is_largest, 0.0, terms)))
        alone = is_largest & functions.spread(functions.total(is_largest) == 1)
        others = np.maximum(np.where(alone, second, largest), functions.spread(fixed_sizes))
        suggested = others / coefficients
        usable = (suggested > 0) & (suggested < np.inf)
        slots, suggested = slots[usable], suggested[usable]
        np.minimum.at(self.minimum, slots, suggested)
        np.maximum.at(self.maximum, slots, suggested)
        np.add.at(self._logs, slots, np.log(suggested))
        np.add.at(self._counts, slots, 1.0)

    def mean(self, slots: slice) -> Floats:
        """The geometric mean for these slots, or 0 where nothing was suggested."""
        counts = self._counts[slots]
        return np.where(counts > 0, np.exp(self._logs[slots] / counts), 0.0)


class _Estimator:
    def __init__(self, program: Program, constant_sizes: Floats) -> None:
        variables, graph = program.variables, program.graph
        self._program, self._inputs = program, slice(graph.inputs)
        self._arguments = [_sampled(layer.arguments) for layer in graph.layers]
        self._node_ranges = _node_ranges(graph, variables)
        self._caps, self._nearest = _box_sizes(variables)
        self._sizes = np.zeros(graph.width)
        self._sizes[: graph.inputs] = variables.binary
        self._minimum = np.where(variables.binary, 1.0, np.inf)

        body, fixed_sizes = _sampled(program.rows.body), _side_sizes(program.rows, constant_sizes)
        self._body = body
        big_m = program.rows.body.touches(self._sizes > 0)
        self._plain = body[~big_m], fixed_sizes[~big_m]
        self._big_m = body[big_m], fixed_sizes[big_m]

    def sizes(self) -> tuple[Floats, Floats]:
        """The unit of each variable, and the least size that anything suggests for it."""
        objective = self._program.objective, np.zeros(1)
        no_rows = self._body[:0], np.zeros(0)
        size = _SWEEP_OVERHEAD * (1 + len(self._arguments)) + self._body.matrix.nnz
        for _ in range(max(_MIN_SWEEPS, _SWEPT_TERMS // size)):
            if self._sizes[self._inputs].all():
                break
            if not (
                self._assign(self._sweep(self._plain))
                or self._assign(self._sweep(self._big_m))
                or self._assign_by_bounds(self._sweep(no_rows, default=1.0))
                or self._assign(self._sweep(objective))
                or self._assign(self._sweep(no_rows, default=1.0))
            ):
                break
        return self._final()

    def _sweep(self, rows: tuple[Affine, Floats], default: float = 0.0) -> _Suggestions:
        """Compute the sizes of the nodes, then pass the suggestions of ``rows`` down through them.

        ``default`` is the size of an argument about which nothing is known.
        """
        layers, sizes, known = self._program.graph.layers, self._sizes, []
        for layer, arguments in zip(layers, self._arguments, strict=True):
            terms = np.abs(arguments.matrix.data) * sizes[arguments.matrix.indices]
            known.append(np.maximum(arguments.largest(terms), np.abs(arguments.constant)))
            magnitudes = layer.operator.magnitude(known[-1], layer)
            if not layer.operator.is_homogeneous:
                magnitudes = self._node_ranges[layer.slots]
            sizes[layer.slots] = np.where(magnitudes < np.inf, magnitudes, 0.0)

        found = _Suggestions(len(sizes))
        found.add(rows[0], sizes, rows[1])
        for layer, arguments, inside in zip(
            layers[::-1], self._arguments[::-1], known[::-1], strict=True
        ):
            results = found.mean(layer.slots)
            if len(layer) < len(arguments):
                results = np.where(results > 0, results, sizes[layer.slots])
            fixed_sizes = layer.operator.argument_sizes(results, inside, layer)
            fixed_sizes = np.where(arguments.constant != 0, np.abs(arguments.constant), fixed_sizes)
            found.add(arguments, sizes, np.where(fixed_sizes > 0, fixed_sizes, default))
        return found

    def _assign(self, found: _Suggestions) -> bool:
        """Give a size to each variable that has none and has a suggestion. Say whether any did."""
        sizes, minimum = self._sizes[self._inputs], found.minimum[self._inputs]
        new = (sizes == 0) & (minimum < np.inf)
        sizes[new] = self._chosen(found, self._caps)[new]
        self._minimum[new] = np.minimum(minimum, self._caps)[new]
        return bool(new.any())

    def _assign_by_bounds(self, found: _Suggestions) -> bool:
        """Size each bounded variable by its bounds, or less if its nodes' coefficients say so."""
        sizes, by_nodes = self._sizes[self._inputs], found.mean(self._inputs)
        new = (sizes == 0) & (self._caps < np.inf)
        chosen = np.minimum(self._caps, np.where(by_nodes > 0, np.maximum(by_nodes, 1.0), np.inf))
        sizes[new] = self._minimum[new] = chosen[new]
        return bool(new.any())

    def _chosen(self, found: _Suggestions, caps: Floats) -> Floats:
        """The modeller's own unit where the suggestions allow it, and else their mean."""
        minimum, maximum = found.minimum[self._inputs], found.maximum[self._inputs]
        limit = np.where(caps < np.inf, np.minimum(caps, _SLACK * maximum), maximum)
        chosen = np.where((minimum <= 1) & (limit >= 1), 1.0, found.mean(self._inputs))
        chosen = np.where(chosen > 0, np.minimum(chosen, caps), caps)
        return np.where(self._program.variables.integer, np.maximum(chosen, 1.0), chosen)

    def _final(self) -> tuple[Floats, Floats]:
        """Weigh all suggestions once more, now that the sizes of the other variables are known."""
        variables, estimate = self._program.variables, self._sizes[self._inputs].copy()
        found, by_big_m = self._sweep(self._plain), _Suggestions(len(self._sizes))
        by_big_m.add(self._big_m[0], self._sizes, self._big_m[1])
        caps = np.minimum(self._caps, _or_infinite(by_big_m.maximum[self._inputs]))
        unit = np.where(found.maximum[self._inputs] > 0, self._chosen(found, caps), estimate)
        unit = np.where(unit > 0, unit, np.maximum(self._nearest, 1.0))
        unit = np.where(variables.binary, 1.0, np.maximum(unit, 1e-6 * self._nearest))
        if (span := self._span(unit)) > _WIDEST and span > self._span(np.ones_like(unit)):
            return np.ones_like(unit), np.minimum(self._minimum, 1.0)
        return unit, np.minimum(np.minimum(self._minimum, found.minimum[self._inputs]), unit)

    def _span(self, unit: Floats) -> float:
        """The greatest ratio of two continuous linear terms of one row."""
        body, continuous = self._body, ~self._program.variables.discrete
        sizes = np.r_[unit * continuous, np.zeros(body.width - len(unit))]
        terms = np.abs(body.matrix.data) * sizes[body.matrix.indices]
        smallest = -body.largest(-_or_infinite(terms), empty=-np.inf)
        return float((body.largest(terms) / smallest).max(initial=1.0))


def _or_infinite(sizes: Floats) -> Floats:
    return np.where(sizes > 0, sizes, np.inf)


def _box_sizes(variables: Variables) -> tuple[Floats, Floats]:
    """The largest size that each variable's bounds allow, and their distance from 0."""
    lower, upper = variables.lower, variables.upper
    farthest = np.maximum(np.abs(lower), np.abs(upper))
    caps = np.clip(upper - lower, 1e-6 * farthest, farthest)
    nearest = np.abs(np.clip(0.0, lower, upper))
    return _or_infinite(np.where(farthest < INFINITE_BOUND, caps, 0.0)), nearest


def _side_sizes(rows: Rows, constant_sizes: Floats) -> Floats:
    """The larger finite side of each row, once the row's constant has moved there.

    What is left of constants that cancel, as in ``x + 0.3 >= 0.1 + 0.2``, suggests no size.
    """
    sides = np.abs(np.array([rows.lower, rows.upper]) - rows.body.constant)
    counts = (10 * ROUNDING * constant_sizes < sides) & (sides < INFINITE_BOUND)
    return np.asarray(np.where(counts, sides, 0.0).max(axis=0))


def _node_ranges(graph: Graph, variables: Variables) -> Floats:
    """A size within each slot's range, for nodes whose size does not follow from a factor."""
    if all(layer.operator.is_homogeneous for layer in graph.layers):
        return np.ones(graph.width)
    box = ranges(graph, variables.lower, variables.upper)
    farthest = np.maximum(np.abs(box.lower), np.abs(box.upper))
    near_one = np.clip(1.0, np.abs(np.clip(0.0, box.lower, box.upper)), farthest)
    spread = np.where(farthest < np.inf, np.minimum(farthest / near_one, 1e6), 1.0)
    return np.asarray(near_one * np.sqrt(spread))


def _sampled(functions: Affine) -> Affine:
    """The functions without most terms of a large dense block. Rarely used slots all stay."""
    long = functions.lengths > 2 * _SAMPLED_TERMS
    if np.count_nonzero(long) <= 2 * _WHOLE_ROWS:
        return functions
    strides = np.where(np.cumsum(long) > _WHOLE_ROWS, functions.lengths // _SAMPLED_TERMS, 1)
    rare = np.bincount(functions.matrix.indices, minlength=functions.width) <= 2 * _WHOLE_ROWS
    parts = []
    for rows in row_blocks(functions.matrix.indptr):
        block = functions[rows]
        slots, places = block.matrix.indices, block.spread(np.arange(rows.start, rows.stop))
        kept = rare[slots] | ((slots + places) % block.spread(strides[rows].clip(1)) == 0)
        parts.append(block.with_entries(block.matrix.data * kept))
    return Affine.stack(parts)
