"""A Pyomo model with its translation and its reduced problem, each made once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.black_box import failure_notes
from swarmgap.model.scripts.origins import origin_notes
from swarmgap.model.translation.walk import Translation, translate

if TYPE_CHECKING:
    from swarmgap.model.penalized.form import PenalizedForm
    from swarmgap.model.portfolios.origin import PortfolioMetadata


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """``portfolio`` is given where the metadata cannot be read from ``model``."""

    model: Any
    translation: Translation
    problem: Problem
    portfolio: PortfolioMetadata | None = None

    @staticmethod
    def of(model: Any, keeps_chains: bool = False) -> CompiledModel:
        """``keeps_chains`` suits a model that only the engines will see: see ``reduce``."""
        translation = translate(model)
        translation = replace(translation, notes=(*origin_notes(model), *translation.notes))
        program = translation.program
        try:
            return CompiledModel(model, translation, Problem.of(program, keeps_chains))
        except OutOfTime:  # The original model still gives a simple bound.
            return CompiledModel(model, translation, Problem(program, program, ()))

    @staticmethod
    def unread(model: Any) -> CompiledModel:
        """A stand-in with only the model's sense, for when there was no time to read the model."""
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        empty = pyo.ConcreteModel()
        empty.objective = pyo.Objective(expr=0, sense=objectives[0].sense if objectives else 1)
        return replace(CompiledModel.of(empty), model=model)

    @cached_property
    def form(self) -> PenalizedForm:
        from swarmgap.model.penalized.form import PenalizedForm

        return PenalizedForm(self.problem, self.translation)

    @cached_property
    def metadata(self) -> PortfolioMetadata | None:
        """The options of ``sg.portfolio`` that still hold in the model; None for another model."""
        if self.portfolio or not hasattr(self.model, "weight"):
            return self.portfolio
        from swarmgap.model.portfolios.origin import PortfolioMetadata

        return PortfolioMetadata.of(self.model)

    @property
    def notes(self) -> list[str]:
        """The assumptions made in reading the data and the model, and any failed external call."""
        return [
            *(self.metadata.notes if self.metadata else ()),
            *self.translation.notes,
            *failure_notes(self.problem.original.graph),
        ]

    def present_values(self) -> Floats:
        """The model's own values of all variables; NaN where it has none."""
        return np.array([getattr(one, "value", None) for one in self.translation.variables], float)

    def present_point(self) -> Floats:
        """The same values, of the search variables alone."""
        return self.present_values()[self.problem.search_columns]

    def weights(self, answer: CheckedPoint) -> dict[str, float]:
        """The weight of each asset of a portfolio, fixed ones included."""
        values = dict(zip(map(id, self.translation.variables), answer.full_point, strict=True))
        return {
            str(asset): float(values.get(id(weight), weight.value))
            for asset, weight in self.model.weight.items()
        }
