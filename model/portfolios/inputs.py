"""The data and the limits from which ``sg.portfolio`` stated a model, kept for its certificate."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from swarmgap.model.portfolios.limits import Limits
from swarmgap.model.portfolios.options import LIMIT_OPTIONS
from swarmgap.model.portfolios.origin import stated_in
from swarmgap.model.portfolios.stated import Stated
from swarmgap.model.program.program import Program

_KEPT = "_swarmgap_inputs"


@dataclass(frozen=True, eq=False)
class Inputs:
    """``given`` names the keywords that were not left at their defaults.

    ``stated`` holds the components as they were first made, whatever counts as stated later.
    """

    market: Any
    limits: Limits
    given: frozenset[str]
    stated: Stated

    @staticmethod
    def keep(model: Any, market: Any, limits: Limits, keywords: dict[str, Any]) -> None:
        """Attach the inputs to a model that has just been stated."""
        own = deepcopy(market)  # The caller may go on to change the tables in place.
        given = {
            name for name, value in keywords.items() if value is not LIMIT_OPTIONS[name].default
        }
        setattr(model, _KEPT, Inputs(own, limits, frozenset(given), stated_in(model)))

    @staticmethod
    def of(model: Any, program: Program) -> Inputs | None:
        """The inputs, if the objective and the rows of the model's ``program`` are as stated."""
        inputs: Inputs | None = getattr(model, _KEPT, None)
        if inputs is None or program.ordered_sets:
            return None
        rows, changed = inputs.stated.compare(model)
        if changed or not rows.keys() >= set(program.rows.names):
            return None
        if (floor := inputs.stated.min_return) is None:
            return inputs
        return replace(inputs, limits=replace(inputs.limits, min_return=float(floor.value)))
