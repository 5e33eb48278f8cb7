"""Completes the decisions that a user's heuristic returns in place of a whole point.

Most runs return a whole point, so the readers of answers are imported only when one does not.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.problem import CheckedPoint

if TYPE_CHECKING:
    from swarmgap.reporting.workflows.answers.catalogue import Catalogue


class Completion:
    """Reads and completes what heuristics return for one model. It pickles without that model."""

    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled, self._problem = compiled, compiled.problem

    @cached_property
    def _catalogue(self) -> Catalogue:
        from swarmgap.reporting.workflows.answers.catalogue import Catalogue

        return Catalogue(self._compiled)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_catalogue": self._catalogue, "_compiled": None}

    def __call__(self, name: str, returned: Any) -> tuple[CheckedPoint, list[str]]:
        """The checked point, and notes on what was completed."""
        from swarmgap.reporting.workflows.answers.completion import (
            complete,
            filled,
            snapped_within_tolerance,
        )
        from swarmgap.reporting.workflows.answers.reader import Reader

        problem, catalogue, notes = self._problem, self._catalogue, list[str]()
        answers = Reader(catalogue, notes, in_file=True).read(returned, f"What {name} returned")
        if len(answers) != 1:
            raise InputError(f"{name} returned {len(answers)} points. Return only the best.")
        point, variables = np.full(catalogue.columns, np.nan), problem.original.variables
        for column, value in filled(answers[0].values, catalogue, notes).items():
            if column < len(point):
                point[column] = float(value)
        given = ~np.isnan(point)
        self._refuse_open_decisions(name, given)

        # As for any heuristic's point, integers are rounded and bounds are met by clipping.
        point = np.where(given, variables.snapped(np.clip(point, *variables.attainable)), np.nan)
        point = snapped_within_tolerance(problem, point)
        return complete(problem, point, np.zeros(len(point)), catalogue, notes), notes

    def _refuse_open_decisions(self, name: str, given: np.ndarray) -> None:
        from swarmgap.reporting.workflows.answers.following import open_decisions

        catalogue = self._catalogue
        for column in np.flatnonzero(open_decisions(self._problem, given)).tolist():
            variable = catalogue.names[column]
            if catalogue.variables[column] is not None and not variable.endswith("indicator_var"):
                raise InputError(
                    f"{name} returned no value for {variable}, which does not follow from the "
                    "values that it did return. Return it too: swarmgap completes helpers and "
                    "indicators, and makes no decision for a heuristic."
                )


def searchable(compiled: CompiledModel, completion: Completion | None = None) -> PenalizedForm:
    """The model's form, on which a heuristic may return its decisions alone."""
    form = compiled.form
    form._completion = form._completion or completion or Completion(compiled)
    return form
