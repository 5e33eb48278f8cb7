"""Runs the active-set kernel on a statement, and writes its log into a draft."""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.active_set.library import Arrays, Status, library
from swarmgap.baselines.active_set.search import Search
from swarmgap.baselines.active_set.terms.quadratic import MOST_COLUMNS
from swarmgap.baselines.active_set.trial import Trial
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates.kernel_form import StatedKernelForm
from swarmgap.baselines.certificates.statement import Quadratic, Statement
from swarmgap.baselines.certificates.writing import Draft, steps_of
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.model.core.arrays import Floats

_MOST_QUADRATICS = 8
_KINDS, _BOUND, _SPLIT = np.array([b"B", b"S", b"L"]), 0, 1
"""The kinds of step, in the order of ``log.hpp``."""


def fits(statement: Statement) -> bool:
    """Whether there is a kernel, and one tree has only piecewise-linear and quadratic terms."""
    rows = [row for row, function in statement.terms if isinstance(function, Quadratic)]
    for term in statement.terms:
        if isinstance(function := term.function, Quadratic):
            if len(function.columns) > MOST_COLUMNS or len(rows) > _MOST_QUADRATICS:
                return False
        elif not isinstance(function, NormTerm) or function.weight:
            return False
    return library() is not None and not (statement.is_equal and len(statement.counts) > 1)


def search(draft: Draft, options: SolveOptions, trial: Trial) -> EngineResult:
    """Raises ``DoesNotFit`` if the matrices are too large, or a big M is."""
    return _LoggedSearch(draft, StatedKernelForm(draft.trees[0]), options, trial).run()


class _LoggedSearch(Search):
    """Each stage of the search begins a new transcript."""

    def __init__(
        self, draft: Draft, form: StatedKernelForm, options: SolveOptions, trial: Trial
    ) -> None:
        self._draft, self._logged = draft, form
        super().__init__(draft.statement.problem, form.kernel, options, trial)

    def _reduced_point(self, found: Floats) -> Floats:
        return self._form.point(found)[self._draft.statement.places]

    def _begin(self, arrays: Arrays) -> None:
        # The checker can split only on the count of all indicators.
        counts_all = np.array([self._logged.count_rows[:1] == [0]], float)
        super()._begin(arrays | {"logged_cardinalities": counts_all})
        self._transcript = self._draft.begin(0, self._logged.diagonals(arrays))

    def _run(self, threads: int, work: float) -> Status:
        status, unit = super()._run(threads, work), self._form.cost_unit
        logged, bounds = self._kernel.take_log()
        kinds, nodes, columns, values = logged.reshape(-1, 4).T.astype(np.intp)
        conversion, k = self._logged.conversion, len(self._draft.statement.root)
        bounds = bounds.reshape(-1, 1 + conversion.shape[1])
        layout, is_split = self._form.layout, kinds == _SPLIT
        indicators = columns - layout.relaxed
        is_integer, is_count = is_split & (indicators < 0), is_split & (indicators >= k)
        steps = steps_of(_KINDS[kinds], nodes, np.where(is_count, values, indicators * is_split))
        steps["kind"][is_count], steps["kind"][is_integer] = b"C", b"I"
        steps["argument"][is_integer] = layout.columns[columns[is_integer]]
        steps["value"][is_integer] = values[is_integer]
        fixes = values[kinds == _BOUND] > 0
        multipliers = (conversion @ bounds[:, 1:].T).T
        self._transcript.add_with_bounds(steps, multipliers, bounds[:, 0] * unit, fixes, self._cost)
        self._transcript.bound = status.bound * unit
        return status
