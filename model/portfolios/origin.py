"""The record by which reports know a model from ``sg.portfolio``. No solver looks at it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.notes import Note, NoteKind
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.stated import Stated

_MARK = "_swarmgap_origin"
_STATED = "_swarmgap_stated"

_OPTIONS_OF = {
    "objective": ("objective", "objective_label", "shrinkage"),
    "return_floor": ("min_return",),
    "cardinality": ("min_assets", "max_assets"),
    "buy_in": ("min_weight", "bounds", "equal_weights"),
    "cap": ("max_weight", "bounds", "equal_weights"),
    "equal_cap": ("equal_weights",),
    "equal_weights": ("equal_weights",),
    "turnover": ("max_turnover",),
    "group_weight": ("min_group_weight", "max_group_weight", "group_limits"),
    "group_count": ("min_group_assets", "max_group_assets", "group_limits"),
}
"""The options that no longer describe the model once a component has changed."""


@dataclass(frozen=True, eq=False)
class PortfolioMetadata:
    """The options and the data from which a portfolio model was stated. It holds no Pyomo object.

    Attributes:
        periods: None where only a mean and a covariance were given.
        max_weights: With equal weights, the ``max_weight`` of each asset as the user gave it.
        left_out: The positions of the assets that equal weights alone exclude.
        rows: For each active row that ``sg.portfolio`` stated and that is unchanged, its present
            name and the name under which its constraint was stated, such as ``"return_floor"``.
        changed: The stated components that the user has since edited, replaced or deactivated.
    """

    options: dict[str, Any]
    periods: int | None
    mean_returns: Floats
    notes: tuple[str, ...]
    max_weights: Floats | None = None
    left_out: tuple[int, ...] = ()
    rows: Mapping[str, str] = field(default_factory=dict)
    changed: tuple[str, ...] = ()

    def mark(self, model: Any, objective: Objective, defined_by: tuple[str, ...]) -> None:
        """Attach this record to a model all of whose components are ours."""
        setattr(model, _MARK, self)
        setattr(model, _STATED, Stated.read(model, objective.name, objective, defined_by))

    def rows_of(self, *constraints: str) -> list[str]:
        """The present names of the unchanged rows of these constraints of ``sg.portfolio``."""
        return [name for name, constraint in self.rows.items() if constraint in constraints]

    @staticmethod
    def of(model: Any) -> PortfolioMetadata | None:
        """The record of a portfolio model, with only those options that still hold in it."""
        metadata: PortfolioMetadata | None = getattr(model, _MARK, None)
        if metadata is None or not isinstance(getattr(model, "weight", None), pyo.Var):
            return None
        stated = stated_in(model)
        rows, changed = stated.compare(model)
        options, notes = dict(metadata.options), list(metadata.notes)
        options["min_return"] = None if stated.min_return is None else stated.min_return.value
        for component in changed:
            options |= {name: None for name in _OPTIONS_OF.get(component, ()) if name in options}
        if "objective" in changed:
            options |= dict.fromkeys(option_names(objective_of(model)))
        if options.get("covariance") == "ledoit-wolf" and options.get("shrinkage") is not None:
            text = f"The Ledoit-Wolf shrinkage intensity is {options['shrinkage']:.6g}."
            notes.append(Note(text, NoteKind.ESTIMATE))
        if changed:
            notes.append(
                f"These components are no longer as sg.portfolio stated them: {', '.join(changed)}."
                " The model is solved as it stands, and their options are left out of the report."
            )
        return replace(
            metadata,
            options=options,
            notes=tuple(dict.fromkeys(notes)),
            max_weights=metadata._given_max_weights(),
            rows=rows,
            changed=changed,
        )

    def _given_max_weights(self) -> Floats | None:
        """Each asset's ``max_weight``. An older pickle holds only the one for all assets."""
        if self.max_weights is not None or not self.options["equal_weights"]:
            return self.max_weights
        max_weight = self.options["max_weight"]
        is_common = isinstance(max_weight, float) and not self.options["bounds"]
        return np.full(len(self.mean_returns), max_weight if is_common else 1.0)


def restated(model: Any) -> None:
    """Count all present components of a portfolio model as ours."""
    was = stated_in(model)
    setattr(model, _STATED, Stated.read(model, was.kind, was.source, was.defined_by))


def stated_in(model: Any) -> Stated:
    """The components that ``sg.portfolio`` stated. In an older pickle they are found by name."""
    stated: Stated | None = getattr(model, _STATED, None)
    return stated or Stated.read(model, getattr(model, _MARK).options["objective"], None, None)


def objective_of(model: Any) -> Objective:
    """The objective that ``sg.portfolio`` was given. An older pickle holds only its options."""
    stated, options = stated_in(model), getattr(model, _MARK).options
    if stated.source is not None:
        return stated.source
    kind = OBJECTIVES[stated.kind]
    return kind(**{name: options[name] for name in option_names(kind)})


def unmark(model: Any) -> None:
    """Make reports treat a model as any other Pyomo model."""
    for name in (_MARK, _STATED):
        if hasattr(model, name):
            delattr(model, name)


Origin = PortfolioMetadata
"""Models that were pickled by an earlier release name the class in this way."""
