"""The built-in objectives. Options, help and axis labels everywhere derive from this table."""

from collections.abc import Mapping

from swarmgap.model.portfolios.objectives import (
    cdar,
    cvar,
    expected_return,
    mad,
    max_drawdown,
    modified_sharpe,
    semivariance,
    tracking_error,
    two_sided,
    utility,
    variance,
    worst_loss,
)
from swarmgap.model.portfolios.objectives.base import Objective, option_names

_BUILT_IN: tuple[type[Objective], ...] = (
    two_sided.TwoSided,
    variance.Variance,
    modified_sharpe.ModifiedSharpe,
    utility.Utility,
    cvar.CVaR,
    semivariance.Semivariance,
    mad.MAD,
    cdar.CDaR,
    max_drawdown.MaxDrawdown,
    worst_loss.WorstLoss,
    tracking_error.TrackingError,
    expected_return.ExpectedReturn,
)

OBJECTIVES = {kind.name: kind for kind in _BUILT_IN}

OBJECTIVE_OPTIONS = tuple(dict.fromkeys(name for kind in _BUILT_IN for name in option_names(kind)))


def objectives_with(option: str) -> list[str]:
    """The names of the built-in objectives that take an option."""
    return [name for name, kind in OBJECTIVES.items() if option in option_names(kind)]


def axis_label(options: Mapping[str, object]) -> str:
    """The label of the objective that a report's options name."""
    name = str(options.get("objective") or "objective")
    return str(options.get("objective_label") or getattr(OBJECTIVES.get(name), "label", name))
