"""States a certificate's problem for the active-set kernel, and maps its multipliers back.

The kernel gets the statement as it is, with no presolve, so each of its multipliers belongs to a
row or a term that the checker has. A term in a constraint needs a column for each of its sizes.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.baselines.active_set import formulation as extended
from swarmgap.baselines.active_set.form import KernelForm
from swarmgap.baselines.active_set.formulation import Formulation, PricedRows
from swarmgap.baselines.active_set.layout import Layout, dense_block
from swarmgap.baselines.active_set.library import Arrays
from swarmgap.baselines.active_set.variables.cardinalities import Cardinality
from swarmgap.baselines.active_set.variables.chains import chained_columns, with_caps_as_rows
from swarmgap.baselines.active_set.variables.semicontinuous import Links
from swarmgap.baselines.active_set.variables.slacks import Slacks
from swarmgap.baselines.admm.semicontinuous import OFF, ON
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.statement import Quadratic, RowTerm, Statement
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine

_MOST_CARDINALITIES = 24


def _has_columns(term: RowTerm, indicators: int) -> bool:
    """Whether each size of a term gets a column.

    A kink in the cost needs none. But the kernel projects a chain, such as the drawdowns, only out
    of inequalities.
    """
    assert isinstance(term.function, NormTerm)
    rows = term.function.rows
    return term.row > 0 or bool(np.all(rows.total(rows.matrix.indices >= indicators) > 1))


class _PlainLayout(Layout):
    def exclusive_columns(self) -> Ints:
        """The checker knows no diagonal that two columns share."""
        return np.zeros((2, 0), np.intp)


class _Rows(NamedTuple):
    """Rows of the kernel. ``signs`` times their multipliers add to those at ``targets``."""

    rows: PricedRows
    targets: Ints
    signs: Floats


class StatedKernelForm:
    """The kernel's form of a statement. The columns are x, z, and the sizes of terms."""

    def __init__(self, statement: Statement) -> None:
        self._statement, self._k = statement, len(statement.root)
        self._n = n = len(statement.lower)
        self._limited = [
            (term.row, term.function, part)
            for term, part in zip(statement.terms, statement.parts[1:], strict=True)
            if isinstance(term.function, NormTerm) and _has_columns(term, self._k)
        ]
        largest = [np.zeros(0)] + [
            np.maximum(
                function.sizes(np.array(function.rows.activity_bounds(*statement.box))), 0
            ).max(axis=0)
            for _, function, _ in self._limited
        ]
        lower = np.r_[statement.box[0], statement.root == ON, 0 * np.concatenate(largest)]
        upper = np.r_[statement.box[1], statement.root != OFF, *largest]
        self._width = width = len(lower)
        self._linear = self._with_sizes(statement.linear)
        self.quadratic_terms = [
            i for i, term in enumerate(statement.terms) if isinstance(term.function, Quadratic)
        ]
        is_indicator = (n <= np.arange(width)) & (np.arange(width) < n + self._k)
        parts = [self._constraints(is_indicator), *self._term_rows()]
        sizes = np.maximum(-lower, upper)
        sizes[statement.places] = np.minimum(sizes[statement.places], self._usual_sizes())
        formulation = Formulation(
            lower,
            upper,
            is_indicator | np.isin(np.arange(width), statement.integers),
            np.where(sizes > 0, sizes, 1.0),
            self._linear[:1].matrix.toarray()[0],
            float(statement.linear.constant[0]),
            PricedRows.stack([part.rows for part in parts]),
            self._quadratics(),
            np.zeros(0, object),
        )
        self._lay_out(formulation, is_indicator, parts)

    def _usual_sizes(self) -> Floats:
        return self._statement.problem.reduced.variables.unit

    def _with_sizes(self, linear: Affine) -> Affine:
        """The rows with the columns that stand for the sizes in their terms."""
        first, added = linear.width, sparse.lil_array((len(linear), self._width))
        for row, function, _ in self._limited:
            added[row, first : first + len(function.rows)] = function.l1_weights
            first += len(function.rows)
        linear = linear.resized(self._width)
        return linear + Affine(added.tocsr(), np.zeros(len(linear))) if self._limited else linear

    def _constraints(self, is_indicator: Bools) -> _Rows:
        """The linear constraints, and the count. The checker needs no multiplier of the count."""
        statement, k = self._statement, self._k
        count = Affine(sparse.csr_array(is_indicator[None] * 1.0), np.zeros(1))
        body, counts = Affine.stack([self._linear, count]), statement.counts
        lower, upper = np.c_[
            statement.sides, [counts[0] or -inf, counts[-1] if counts[-1] < k else inf]
        ]
        upper[[statement.terms[i].row for i in self.quadratic_terms]] = inf
        is_equality = (lower == upper) & ~body.touches(is_indicator)
        above = np.flatnonzero(np.isfinite(upper))
        below = np.flatnonzero(np.isfinite(lower) & ~is_equality)
        rows, signs = np.r_[above, below], np.repeat([1.0, -1.0], [len(above), len(below)])
        sides = body[rows].shifted(-np.r_[upper[above], lower[below]]).scaled(signs)
        priced = PricedRows(sides, np.where(is_equality[rows], -inf, 0), np.full(len(rows), inf))
        return _Rows(priced, rows % len(self._linear), signs * (rows < len(self._linear)))

    def _term_rows(self) -> list[_Rows]:
        statement, found, first = self._statement, [], self._statement.linear.width
        for (row, function), part in zip(statement.terms, statement.parts[1:], strict=True):
            if not isinstance(function, NormTerm):
                continue
            inside, targets = function.rows.resized(self._width), np.arange(part.start, part.stop)
            if not _has_columns(RowTerm(row, function), self._k):
                most = function.l1_weights
                priced = PricedRows(inside, -most * function.absolute, most)
                found.append(_Rows(priced, targets, np.ones(len(targets))))
                continue
            sizes = Affine.selecting(first + np.arange(len(targets)), self._width, -1.0)
            first += len(targets)
            for sign in (1.0, -1.0)[: 1 + function.absolute]:
                pieces = PricedRows.inequalities(inside.scaled(sign) + sizes)
                found.append(_Rows(pieces, targets, np.full(len(targets), sign)))
        return found

    def _quadratics(self) -> tuple[extended.Quadratic, ...]:
        """The objective's quadratic comes first, even if it is zero."""
        statement, found = self._statement, [extended.Quadratic.zero(self._width)]
        self.term_of_quadratic: list[int | None] = [None]
        for i in self.quadratic_terms:
            row, function = statement.terms[i]
            assert isinstance(function, Quadratic)
            if row:
                linear = self._linear[row : row + 1].matrix.toarray()[0]
                found.append(
                    extended.Quadratic(
                        function.columns, function.block, linear, -statement.sides[1, row]
                    )
                )
                self.term_of_quadratic.append(i)
            else:
                found[0] = replace(found[0], columns=function.columns, matrix=function.block)
                self.term_of_quadratic[0] = i
        return tuple(found)

    def _cardinalities(self) -> tuple[list[Cardinality], list[int]]:
        """The counts of indicators, and the row of each. That of all indicators has the row 0."""
        statement, linear, n, k = self._statement, self._linear, self._n, self._k
        is_other = (linear.matrix.indices < n) | (linear.matrix.indices >= n + k)
        is_count = ~linear.any(is_other | (linear.matrix.data != 1)) & (linear.lengths > 2)
        is_count &= np.all(np.round(statement.sides) == statement.sides, axis=0)
        is_count &= np.isfinite(statement.sides).any(axis=0)
        is_count[[term.row for term in statement.terms]] = False
        rows = sorted(np.flatnonzero(is_count).tolist(), key=lambda row: -linear.lengths[row])
        rows, found = rows[:_MOST_CARDINALITIES], []
        for row in rows:
            members, (fewest, most) = linear[row : row + 1].matrix.indices, statement.sides[:, row]
            found.append(
                Cardinality(members.astype(np.intp), max(fewest, 0), min(most, len(members)))
            )
        counts = statement.counts
        if k and (counts[0] > 1 or counts[-1] < k or not found):
            return [Cardinality(n + np.arange(k), counts[0], counts[-1]), *found], [0, *rows]
        return found, rows

    def _lay_out(self, formulation: Formulation, is_indicator: Bools, parts: list[_Rows]) -> None:
        statement, k = self._statement, self._k
        is_linked = np.arange(self._width) < k
        is_chained = chained_columns(formulation, is_indicator, is_linked)
        formulation = with_caps_as_rows(formulation, is_chained)
        is_relaxed = ~is_indicator & ~is_chained
        is_dense, is_long = dense_block(formulation, is_relaxed)
        order, indicators = np.argsort(~is_long, kind="stable"), np.flatnonzero(is_indicator)
        counted, self.count_rows = self._cardinalities()
        runs = (is_dense, is_relaxed & ~is_dense, is_indicator, is_chained)
        # An x that only its indicator's rows stand for needs no link.
        is_used = formulation.rows.count(formulation.rows.body.sizes > 0) > 0
        is_used |= formulation.in_quadratics | (formulation.cost != 0)
        is_used[statement.places] = True
        linked = np.flatnonzero(is_used[:k])
        ends = statement.lower[linked], statement.upper[linked]
        layout = _PlainLayout(
            replace(formulation, rows=formulation.rows[order]),
            np.concatenate([np.flatnonzero(run) for run in runs]),
            int(is_dense.sum()),
            int(is_relaxed.sum()),
            int(is_long.sum()),
            indicators,
            is_chained,
            np.zeros(self._width, bool),
            Links(linked, indicators[linked], *ends, np.zeros(len(linked), bool)),
            counted,
            Slacks(np.zeros(0, np.intp), formulation.rows.body[:0]),
        )
        self.kernel = KernelForm(layout)
        targets, signs = np.zeros(len(order), np.intp), np.zeros(len(order))
        for values, name in ((targets, "targets"), (signs, "signs")):
            own = np.concatenate([getattr(part, name) for part in parts])
            values[: len(own)] = own
        self.conversion = self._conversion(targets[order], signs[order])

    def _conversion(self, targets: Ints, signs: Floats) -> sparse.csr_array:
        """The matrix that turns the multipliers in the kernel's log into the statement's."""
        kernel, statement, unit = self.kernel, self._statement, self.kernel.cost_unit
        terms = [None if i is None else statement.terms[i] for i in self.term_of_quadratic]
        of_quadratics = np.array([term.row if term else 0 for term in terms])
        rows = np.r_[0, targets, of_quadratics, np.array(self.count_rows, np.intp)]
        factors = (
            unit
            * np.r_[
                1,
                signs / kernel.row_scales,
                1 / kernel.quadratic_scales,
                np.ones(len(self.count_rows)),
            ]
        )
        factors[rows == 0], factors[0] = 0.0, 1.0
        entries, first = [(factors, rows, np.arange(len(rows)))], len(rows)
        for i in self.quadratic_terms:
            function, part = statement.terms[i].function, statement.parts[i + 1]
            assert isinstance(function, Quadratic)
            places = first + kernel.layout.places[function.columns]
            entries.append((kernel.units[function.columns], part.start + function.columns, places))
        values, *indices = map(np.concatenate, zip(*entries, strict=True))
        shape = statement.parts[-1].stop, first + kernel.layout.dense
        return sparse.csr_array((values, tuple(indices)), shape)

    def diagonals(self, arrays: Arrays) -> dict[int, Floats]:
        """The diagonal of the perspective in the statement's units, by the number of its term."""
        if (own := int(arrays["perspective_of"][0])) < 0:
            return {}
        i, kernel = self.term_of_quadratic[own], self.kernel
        assert i is not None
        function = self._statement.terms[i].function
        assert isinstance(function, Quadratic)
        columns, diagonal = function.columns, np.zeros(self._n)
        factors = kernel.quadratic_scales[own] / kernel.units[columns] ** 2
        diagonal[columns] = arrays["diagonal"][kernel.layout.places[columns]] * factors
        return {i: diagonal}
