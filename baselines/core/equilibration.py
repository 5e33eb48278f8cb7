"""Restates a Program so that its variables, nodes, rows and cost are all of size about one.

Solvers' tolerances are absolute, so they mean what they should only at that size. The factors are
powers of two, which change no digit of a number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.variables import ORDINARY_UNITS

_KEPT = (2.0**-4, 2.0**10)
"""A variable, a node or a row whose size lies in this range keeps its unit."""

_LARGEST_KEPT_VARIABLE = 32.0
"""A larger variable would leave a tiny coefficient on its powers once those are scaled."""

LARGEST_INTEGER_SIZE = 8.0

_ORDINARY_TERMS = 2.0**20
"""Our own engines adapt to terms within this factor of one, as they do to ordinary units."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """The expected ``sizes`` of the optimum's variables, and the ``magnitude`` of its cost.

    ``incumbent`` is the best known point, and ``caps_costs`` allows huge costs to be capped.
    """

    sizes: Floats
    magnitude: float | None = None
    incumbent: Floats | None = None
    caps_costs: bool = True

    def of(self, problem: Problem) -> Scaling:
        """The scaling of the reduced variables of a problem, which may have further integers."""
        added = len(problem.original.variables) - len(self.sizes)
        columns = problem.search_columns
        incumbent = None if added or self.incumbent is None else self.incumbent[columns]
        return replace(self, sizes=np.r_[self.sizes, np.ones(added)][columns], incumbent=incumbent)


@dataclass(frozen=True, eq=False)
class Equilibrated:
    """The Program of ``x / units``, with its cost divided by ``cost_unit``, and its box.

    ``sizes`` holds the expected size of each of its slots. ``is_rescaled`` is false if the Program
    was kept as it was.
    """

    program: Program
    lower: Floats
    upper: Floats
    units: Floats
    cost_unit: float
    sizes: Floats
    is_rescaled: bool = True

    def solve(
        self, engine: Callable[[Equilibrated, SolveOptions], EngineResult], options: SolveOptions
    ) -> EngineResult:
        """Run an engine on it. The options and the result are in the original units."""
        unit, listener = self.cost_unit, options.progress

        def tell(cost: float, bound: float, nodes: int) -> None:
            assert listener is not None
            listener(cost * unit, bound * unit, nodes)

        converted = replace(
            options,
            abs_gap=options.abs_gap / unit,
            zero=options.zero / unit,
            magnitude=options.magnitude and options.magnitude / unit,
            start=None if options.start is None else options.start / self.units,
            progress=listener and tell,
        )
        result = engine(self._stricter(options.strictness), converted)
        point = None if result.point is None else result.point * self.units
        return replace(result, point=point, bound=result.bound * unit)

    def _stricter(self, factor: float) -> Equilibrated:
        if factor == 1:
            return self
        rows = self.program.rows
        tolerance = rows.tolerance / np.where(self.program.nonlinear_rows, factor, 1.0)
        return replace(self, program=replace(self.program, rows=replace(rows, tolerance=tolerance)))


def equilibrated(
    program: Program, lower: Floats, upper: Floats, sizes: Floats, only_if_odd: bool = False
) -> Equilibrated:
    """Scale a Program whose variables have the expected ``sizes``. Discrete ones keep their unit.

    With ``only_if_odd``, a Program whose numbers are ordinary is returned as it is.
    """
    variables, graph = program.variables, program.graph
    # A large integer keeps its unit, so dividing its products down would leave tiny coefficients.
    sizes = np.where(variables.discrete, np.minimum(sizes, LARGEST_INTEGER_SIZE), sizes)
    sizes, inside = slot_magnitudes(graph, sizes)
    if only_if_odd and _is_ordinary(program, sizes):
        return Equilibrated(program, lower, upper, np.ones(graph.inputs), 1.0, sizes, False)

    factors = _unit_for(sizes)
    own = sizes[: graph.inputs]
    is_large = own > _LARGEST_KEPT_VARIABLE
    factors[: graph.inputs][is_large] = power_of_two(own[is_large])
    factors[: graph.inputs][variables.discrete] = 1.0
    argument_units = [np.zeros(0)]
    with np.errstate(all="ignore"):
        for layer, known in zip(graph.layers, inside, strict=True):
            wanted = layer.operator.argument_sizes(factors[layer.slots], known, layer)
            # In a node that keeps its unit, only very uneven factors are worth balancing.
            is_kept = (factors[layer.slots] == 1)[layer.owner]
            is_kept &= layer.all(np.abs(np.log(wanted)) < np.log(ORDINARY_UNITS))[layer.owner]
            argument_units.append(np.where((wanted > 0) & ~is_kept, wanted, 1.0))

    def converted(functions: Affine) -> Affine:
        return functions.with_entries(functions.matrix.data * factors[functions.matrix.indices])

    units, sizes = factors[: graph.inputs], sizes / factors
    arguments = converted(graph.nodes.arguments).scaled(1 / np.concatenate(argument_units))
    objective = converted(program.objective)
    terms = coefficient_sizes(objective, sizes)
    cost_unit = float(power_of_two(np.median(terms, keepdims=True))[0]) if terms.size else 1.0
    rescaled = program.rebuilt(
        replace(
            variables,
            lower=variables.lower / units,
            upper=variables.upper / units,
            unit=variables.unit / units,
            least_size=variables.least_size / units,
        ),
        replace(graph.nodes, arguments=arguments),
        objective.scaled(1 / cost_unit),
        _balanced(program, replace(program.rows, body=converted(program.rows.body)), sizes),
    )
    return Equilibrated(rescaled, lower / units, upper / units, units, cost_unit, sizes)


def slot_magnitudes(graph: Graph, variable_sizes: Floats) -> tuple[Floats, list[Floats]]:
    """The size of each slot, and for each layer the size of each argument."""
    sizes, inside = np.r_[variable_sizes, np.ones(len(graph.nodes))], []
    with np.errstate(all="ignore"):
        for layer in graph.layers:
            arguments = layer.arguments
            largest = arguments.largest(coefficient_sizes(arguments, sizes))
            inside.append(np.maximum(largest, np.abs(arguments.constant)))
            magnitudes = layer.operator.magnitude(inside[-1], layer)
            sizes[layer.slots] = np.where(magnitudes > 0, np.clip(magnitudes, 1e-100, 1e100), 1.0)
    return sizes, inside


def _is_ordinary(program: Program, sizes: Floats) -> bool:
    variables, body = program.variables, program.rows.body
    continuous = sizes[: len(variables)][~variables.discrete]
    terms = np.r_[
        sizes[len(variables) :],
        body.largest(coefficient_sizes(body, sizes), empty=1.0),
        coefficient_sizes(program.objective, sizes).max(initial=0.0) or 1.0,
    ]
    return bool(
        np.all(np.abs(np.log(continuous)) <= np.log(ORDINARY_UNITS))
        and np.all(np.abs(np.log(terms)) <= np.log(_ORDINARY_TERMS))
    )


def _balanced(program: Program, rows: Rows, sizes: Floats) -> Rows:
    """Each row over the size of its continuous terms, so that a big M sets no scale.

    A row of discrete variables is divided by the size of its coefficients. A side that is smaller
    than the terms draws the size down, since the terms then cancel.
    """
    body, discrete = rows.body, np.zeros(len(sizes), bool)
    discrete[: len(program.variables)] = program.variables.discrete
    counted = ~discrete[body.matrix.indices] | ~body.spread(body.touches(~discrete))
    terms = coefficient_sizes(body, np.where(discrete, 1.0, sizes))
    largest = body.largest(terms * counted, empty=1.0)
    mean = np.exp(body.total(np.log(terms) * counted) / np.maximum(body.total(counted), 1))
    side = np.abs(np.where(np.isfinite(rows.upper), rows.upper, rows.lower) - body.constant)
    size = np.clip(np.minimum(mean, np.where(side > 0, side, np.inf)), 1e-3 * largest, largest)
    # A row without terms is divided so that a solver's tolerance becomes the row's own.
    factors = 1 / _unit_for(np.where(body.lengths > 0, size, 1e9 * rows.tolerance))
    return replace(
        rows,
        body=body.scaled(factors),
        lower=rows.lower * factors,
        upper=rows.upper * factors,
        tolerance=np.where(body.lengths > 0, TOLERANCE, rows.tolerance * factors),
    )


def _unit_for(sizes: Floats) -> Floats:
    return np.where((_KEPT[0] <= sizes) & (sizes <= _KEPT[1]), 1.0, power_of_two(sizes))


def power_of_two(sizes: Floats) -> Floats:
    return np.exp2(np.round(np.log2(sizes)))
