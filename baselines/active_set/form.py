"""Scales a formulation, and writes it as the named arrays that the kernel reads.

Columns, rows and the cost are scaled by powers of two, so scaling changes no digit.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from swarmgap.baselines.active_set.formulation import DoesNotFit, Quadratic
from swarmgap.baselines.active_set.layout import Layout
from swarmgap.baselines.active_set.library import Arrays
from swarmgap.baselines.active_set.variables.chains import chain_order
from swarmgap.baselines.core.equilibration import power_of_two
from swarmgap.model.core.arrays import Floats, index_pointers
from swarmgap.model.core.tolerances import DUAL_NOISE, DUAL_ROUNDING

_FAR = 1e4
"""A scaled bound beyond this is no bound for the iterate, though it still counts in a proof."""

_TIGHT = 100
"""A bound within this multiple of a column's usual size gives the column its unit."""


class KernelForm:
    """The kernel's ``arrays``, in which the cost is divided by ``cost_unit``.

    Each column is divided by its entry of ``units``, each row by that of ``row_scales``, and each
    quadratic by that of ``quadratic_scales``.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self._formulation = layout, layout.formulation
        formulation = layout.formulation
        largest = np.maximum(-formulation.lower, formulation.upper)
        is_tight = (largest > 0) & (largest <= _TIGHT * formulation.sizes)
        self._sizes = power_of_two(np.where(is_tight, largest, formulation.sizes))
        # An integer keeps its unit, but its size counts in the scale of its rows and of the cost.
        self.units = np.where(formulation.is_integer, 1.0, self._sizes)
        if np.any((largest / self.units)[layout.links.columns] > _FAR):
            raise DoesNotFit("needs a smaller big M or a bound on each variable with an indicator")
        self.arrays = self._columns() | self._indicators() | self._rows() | self._quadratics()

    @cached_property
    def cost_unit(self) -> float:
        """About the most that one column changes the cost by."""
        formulation, rows = self._formulation, self._formulation.rows
        prices = np.where(rows.is_constraint, 0.0, rows.most)
        sizes = self._sizes * (self.layout.places >= 0)
        terms = (np.abs(formulation.cost) + prices @ rows.body.absolute) * sizes
        largest = max(terms.max(initial=0.0), self._largest_term(formulation.quadratics[0]))
        return float(power_of_two(np.array(largest or 1.0)))

    def point(self, kernel_point: Floats) -> Floats:
        """The value of each of the formulation's columns."""
        return self.layout.completed(kernel_point * self.units[self.layout.columns])

    def _columns(self) -> Arrays:
        layout, formulation, units = self.layout, self._formulation, self.units
        constant = formulation.constant + formulation.cost @ layout.fixed_values
        numbers = {
            "dense": layout.dense,
            "relaxed": layout.relaxed,
            "dense_rows": layout.dense_rows,
            "constant": constant / self.cost_unit,
            "far": _FAR,
            "noise": DUAL_NOISE,
            "rounding": DUAL_ROUNDING,
            "perspective_of": -1,
        }
        by_column = {
            "lower": formulation.lower / units,
            "upper": formulation.upper / units,
            "cost": formulation.cost * units / self.cost_unit,
            "is_integer": formulation.is_integer * 1.0,
        }
        return {
            **{name: np.array([number], float) for name, number in numbers.items()},
            **{name: values[layout.columns] for name, values in by_column.items()},
            "diagonal": np.zeros(layout.relaxed),
        }

    def _indicators(self) -> Arrays:
        layout, links, counted = self.layout, self.layout.links, self.layout.cardinalities
        on = np.zeros((2, len(self.units)))
        on[:, links.indicators] = np.array([links.lower, links.upper]) / self.units[links.columns]
        members = np.concatenate([np.zeros(0, np.intp), *(one.members for one in counted)])
        starts = index_pointers(np.array([len(one.members) for one in counted], np.intp))
        return {
            "partners": layout.partners[layout.indicators] * 1.0,
            "on_lower": on[0, layout.indicators],
            "on_upper": on[1, layout.indicators],
            "fewest": np.array([one.fewest for one in counted], float),
            "most_on": np.array([one.most for one in counted], float),
            **_compressed("cardinality", starts, layout.places[members], np.ones(len(members))),
        }

    def _rows(self) -> Arrays:
        """Each row over its largest term that is not binary, so that a big M sets no scale."""
        layout, rows, is_binary = self.layout, self._formulation.rows, self._formulation.is_binary
        body, slots = rows.body, rows.body.matrix.indices
        counted = ~is_binary[slots] | ~body.spread(body.touches(~is_binary))
        scales = power_of_two(body.largest(body.sizes * self._sizes[slots] * counted, empty=1.0))
        self.row_scales = scales
        values = body.matrix.data * self.units[slots] / body.spread(scales)
        columns, owners = layout.places[slots], body.row_of_entry
        in_block = (columns < layout.dense) & (owners < layout.dense_rows)
        block = np.zeros((layout.dense_rows, layout.dense))
        block[owners[in_block], columns[in_block]] = values[in_block]
        starts = np.r_[0, np.cumsum(body.total(~in_block))]
        return {
            "dense_block": block,
            **_compressed("sparse", starts, columns[~in_block], values[~in_block]),
            "limits": -body.constant / scales,
            "least": rows.least * scales / self.cost_unit,
            "most": rows.most * scales / self.cost_unit,
            "chain": np.array(chain_order(rows, layout.is_chained), float),
        }

    def _quadratics(self) -> Arrays:
        layout, quadratics = self.layout, self._formulation.quadratics
        terms = [self._largest_term(quadratic) or 1.0 for quadratic in quadratics[1:]]
        self.quadratic_scales = scales = np.r_[self.cost_unit, power_of_two(np.array(terms))]
        arrays = {"quadratic_limits": -np.array([one.constant for one in quadratics]) / scales}
        for k, quadratic in enumerate(quadratics):
            own, units = layout.places[quadratic.columns], self.units[quadratic.columns]
            matrix = np.zeros((layout.dense if own.size or k else 0,) * 2)
            matrix[np.ix_(own, own)] = quadratic.matrix * np.outer(units, units / scales[k])
            arrays[f"matrix{k}"] = matrix
        parts = np.array([(one.linear * self.units)[layout.columns] for one in quadratics])
        linear = sparse.csr_array(parts / scales[:, None])
        return arrays | _compressed("quadratic", linear.indptr, linear.indices, linear.data)

    def _largest_term(self, quadratic: Quadratic) -> float:
        squares = quadratic.matrix.diagonal() * self._sizes[quadratic.columns] ** 2
        return float(np.abs(np.r_[squares, quadratic.linear * self._sizes]).max(initial=0.0))


def _compressed(name: str, *parts: np.typing.ArrayLike) -> Arrays:
    """A matrix in compressed sparse form: the starts of its rows, its columns and its values."""
    names = (f"{name}_{part}" for part in ("starts", "columns", "values"))
    return {key: np.asarray(part, float) for key, part in zip(names, parts, strict=True)}
