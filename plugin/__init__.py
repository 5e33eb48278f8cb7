"""How far from optimal is a heuristic's answer? State the problem once, as a Pyomo model.

Importing swarmgap registers the solvers ``swarmgap.swarm``, ``swarmgap.exact`` and
``swarmgap.relax`` with Pyomo. The names in ``__all__`` are the public interface, and load on
first use. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from swarmgap._pyomo import registry as _registry  # noqa: F401
from swarmgap.model.core.errors import (
    BudgetExhausted,
    DataWarning,
    InputError,
    SolverError,
    SwarmgapError,
    UnsupportedModelError,
)

__version__ = "0.1.0"

__all__ = [
    "BudgetExhausted",
    "CVaR",
    "DataWarning",
    "InputError",
    "ModifiedSharpe",
    "Moments",
    "PenalizedForm",
    "Report",
    "SolverError",
    "SwarmgapError",
    "TwoSided",
    "UnsupportedModelError",
    "Utility",
    "Variance",
    "backtest",
    "check",
    "frontier",
    "gap",
    "method",
    "penalize",
    "portfolio",
    "read_moments",
    "read_returns",
    "study",
    "tune",
]

if _TYPE_CHECKING:
    from swarmgap.heuristics.registry import method
    from swarmgap.model.data.moments import Moments
    from swarmgap.model.data.port import read_moments
    from swarmgap.model.data.returns import read_returns
    from swarmgap.model.penalized.form import PenalizedForm, penalize
    from swarmgap.model.portfolios.objectives.cvar import CVaR
    from swarmgap.model.portfolios.objectives.modified_sharpe import ModifiedSharpe
    from swarmgap.model.portfolios.objectives.two_sided import TwoSided
    from swarmgap.model.portfolios.objectives.utility import Utility
    from swarmgap.model.portfolios.objectives.variance import Variance
    from swarmgap.model.portfolios.statement import portfolio
    from swarmgap.reporting.views.gaps.report import Report
    from swarmgap.reporting.workflows.backtests.backtest import backtest
    from swarmgap.reporting.workflows.checking.validation import check
    from swarmgap.reporting.workflows.core.comparison import gap
    from swarmgap.reporting.workflows.frontiers.frontier import frontier
    from swarmgap.reporting.workflows.studies.study import study
    from swarmgap.reporting.workflows.tuning.tune import tune

_HOMES = {
    "CVaR": "model.portfolios.objectives.cvar",
    "ModifiedSharpe": "model.portfolios.objectives.modified_sharpe",
    "Moments": "model.data.moments",
    "PenalizedForm": "model.penalized.form",
    "Report": "reporting.views.gaps.report",
    "TwoSided": "model.portfolios.objectives.two_sided",
    "Utility": "model.portfolios.objectives.utility",
    "Variance": "model.portfolios.objectives.variance",
    "backtest": "reporting.workflows.backtests.backtest",
    "check": "reporting.workflows.checking.validation",
    "frontier": "reporting.workflows.frontiers.frontier",
    "gap": "reporting.workflows.core.comparison",
    "method": "heuristics.registry",
    "penalize": "model.penalized.form",
    "portfolio": "model.portfolios.statement",
    "read_moments": "model.data.port",
    "read_returns": "model.data.returns",
    "study": "reporting.workflows.studies.study",
    "tune": "reporting.workflows.tuning.tune",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'swarmgap' has no attribute {name!r}")
    globals()[name] = value = getattr(_import_module(f"swarmgap.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
