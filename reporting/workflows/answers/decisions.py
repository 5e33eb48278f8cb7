"""Completes the decisions that a user's heuristic returns in place of a whole point.

Most runs return a whole point, so the readers of answers are imported only when one does not.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.core.tolerances import TOLERANCE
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
        returned = self._by_component(name, returned)
        answers = Reader(catalogue, notes, in_file=True).read(returned, f"What {name} returned")
        if len(answers) != 1:
            raise InputError(f"{name} returned {len(answers)} points. Return only the best.")
        point, variables = np.full(catalogue.columns, np.nan), problem.original.variables
        values = filled(answers[0].values, catalogue, notes)
        for column, value in values.items():
            if column < len(point):
                point[column] = float(value)
        given = ~np.isnan(point)
        notes += self._left_to_a_solver(name, given) + self._overruled(name, values, point)

        # As for any heuristic's point, integers are rounded and bounds are met by clipping.
        point = np.where(given, variables.snapped(np.clip(point, *variables.attainable)), np.nan)
        point = snapped_within_tolerance(problem, point)
        return complete(problem, point, np.zeros(len(point)), catalogue, notes), notes

    def _by_component(self, name: str, returned: Any) -> Any:
        """What was returned, with each array that has the shape of a component under its name."""
        catalogue = self._catalogue
        if isinstance(returned, Mapping):
            # The keys of a ComponentMap are variables, which no dict can hold.
            named = {k.name if hasattr(k, "ctype") else k: v for k, v in returned.items()}
            return {
                key: np.ravel(values) if _shape(values) == catalogue.shapes.get(key, ()) else values
                for key, values in named.items()
            }
        shape = _shape(returned)
        if shape is None or (len(shape) == 1 and catalogue.fits(shape[0])):
            return returned
        fitting = [key for key, own in catalogue.shapes.items() if own == shape]
        binary = set(np.flatnonzero(self._problem.original.variables.binary).tolist())
        if not np.isin(returned, (0, 1)).all():
            fitting = [k for k in fitting if not binary >= set(catalogue.components[k])] or fitting
        if len(fitting) > 1:
            raise InputError(
                f"What {name} returned could stand for {listed(fitting, last=' or ')}. Name it, as "
                f"in {{{fitting[0]!r}: values}}."
            )
        return {fitting[0]: np.ravel(returned)} if fitting else returned

    def _overruled(self, name: str, values: dict[int, Decimal], point: Floats) -> list[str]:
        """A note on the returned values that a bound or a fixed value replaces."""
        catalogue, variables = self._catalogue, self._problem.original.variables
        excess = np.maximum(variables.lower - point, point - variables.upper)
        moved = set(np.flatnonzero(excess > variables.tolerance).tolist())
        for position, fixed in catalogue.fixed.items():
            if abs(float(values.get(position, fixed)) - fixed) > TOLERANCE:
                moved.add(position)
        if parts := [key for key, own in catalogue.components.items() if moved.intersection(own)]:
            return [
                f"{name} returned values of {listed(parts, 5)} that miss their bounds or fixed "
                "values. They were clipped, so its results are those of the clipped point."
            ]
        return []

    def _left_to_a_solver(self, name: str, given: Bools) -> list[str]:
        """A note on the decisions that are open, or an error if only some binaries are given.

        Like a built-in heuristic, a user's may choose the binaries and leave an LP or NLP to a
        solver. Where it gives weights or start times instead, the binaries only describe those.
        """
        from swarmgap.reporting.workflows.answers.following import open_decisions

        problem, catalogue = self._problem, self._catalogue
        is_open = open_decisions(problem, given)
        columns = [
            column
            for column in np.flatnonzero(is_open).tolist()
            if catalogue.variables[column] is not None
            and not catalogue.names[column].endswith("indicator_var")
        ]
        discrete = [column for column in columns if problem.original.variables.discrete[column]]
        if discrete and problem.original.variables.binary[given].all():
            raise InputError(
                f"{name} returned no value for {catalogue.names[discrete[0]]}, which does not "
                "follow from the binaries that it did return. Return it too, by name, or else a "
                "solver would do the heuristic's work."
            )
        chosen = set(columns)
        if parts := [key for key, own in catalogue.components.items() if chosen.intersection(own)]:
            return [
                f"{name} leaves {listed(parts, 5)} to a solver, so its results measure the two "
                "together."
            ]
        return []


def _shape(values: Any) -> tuple[int, ...] | None:
    """The shape of an array or of nested lists of numbers; None for anything else."""
    if isinstance(values, np.ndarray | list | tuple):
        with suppress(TypeError, ValueError):
            return np.array(values, float).shape or None
    return None


def searchable(compiled: CompiledModel, completion: Completion | None = None) -> PenalizedForm:
    """The model's form, on which a heuristic may return its decisions alone."""
    form = compiled.form
    form._completion = form._completion or completion or Completion(compiled)
    return form
