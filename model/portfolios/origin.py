"""The record by which reports know a model from ``sg.portfolio``. No solver looks at it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.notes import Note, NoteKind
from swarmgap.model.portfolios.mandates.costs import TradingCosts
from swarmgap.model.portfolios.mandates.lots import RoundLots
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.risk_limits import RiskLimit
from swarmgap.model.portfolios.stated import Stated

_MARK = "_swarmgap_origin"
_STATED = "_swarmgap_stated"

_COSTS = ("fixed_cost", "proportional_cost", "horizon")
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
    "forced": ("forced_assets",),
    **dict.fromkeys(("ucits", "ucits_small", "ucits_large"), ("ucits",)),
    **dict.fromkeys(("gross", "net"), ("max_gross", "min_gross")),
    "short_buy_in": ("min_short_weight",),
    "short_cap": ("max_short_weight",),
    "long_count": ("max_long_assets",),
    "short_count": ("max_short_assets",),
    **dict.fromkeys(("trading_cost", "balance", "buy_cap", "sell_cap", "one_way"), _COSTS),
    **dict.fromkeys(("buy_floor", "sell_floor"), _COSTS),
    "round_lot": ("lot_size", "prices", "max_cash"),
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
        costs, lots: The trading costs and the round lots, if the model has them unchanged.
        risk_limits: The limits on measures that are unchanged, at their present values.
    """

    options: dict[str, Any]
    periods: int | None
    mean_returns: Floats
    notes: tuple[str, ...]
    max_weights: Floats | None = None
    left_out: tuple[int, ...] = ()
    rows: Mapping[str, str] = field(default_factory=dict)
    changed: tuple[str, ...] = ()
    costs: TradingCosts | None = None
    lots: RoundLots | None = None
    risk_limits: tuple[RiskLimit, ...] = ()

    def mark(self, model: Any, stated: Stated) -> None:
        """Attach this record to a model all of whose components are ours."""
        setattr(model, _MARK, self)
        setattr(model, _STATED, stated)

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
        limits = _risk_limits(stated, rows, changed)
        if stated.risk_limits:
            is_whole = len(limits) == len(stated.risk_limits)
            options["risk_limits"] = _recorded(stated, limits) if is_whole else None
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
            costs=metadata.costs if any(options.get(n) is not None for n in _COSTS) else None,
            lots=None if options.get("lot_size") is None else metadata.lots,
            risk_limits=limits,
        )

    def _given_max_weights(self) -> Floats | None:
        """Each asset's ``max_weight``. An older pickle holds only the one for all assets."""
        if self.max_weights is not None or not self.options["equal_weights"]:
            return self.max_weights
        max_weight = self.options["max_weight"]
        is_common = isinstance(max_weight, float) and not self.options["bounds"]
        return np.full(len(self.mean_returns), max_weight if is_common else 1.0)


def _risk_limits(
    stated: Stated, rows: Mapping[str, str], changed: tuple[str, ...]
) -> tuple[RiskLimit, ...]:
    """The limits whose row and block are unchanged."""
    row_of = {constraint: row for row, constraint in rows.items()}
    blocks = {name.partition(".")[0] for name in changed}
    return tuple(
        one.as_it_stands(row_of[one.constraint])
        for one in stated.risk_limits
        if one.constraint in row_of and one.block.local_name not in blocks
    )


def _recorded(stated: Stated, limits: tuple[RiskLimit, ...]) -> str | list[str]:
    """One text if the option ``risk_limits`` can read it back, and else a list."""
    texts = list(map(str, limits))
    return ", ".join(texts) if all(one.can_be_typed for one in stated.risk_limits) else texts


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
