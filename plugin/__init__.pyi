from .heuristics.registry import method as method
from .model.core.errors import BudgetExhausted as BudgetExhausted
from .model.core.errors import DataWarning as DataWarning
from .model.core.errors import InputError as InputError
from .model.core.errors import SolverError as SolverError
from .model.core.errors import SwarmgapError as SwarmgapError
from .model.core.errors import UnsupportedModelError as UnsupportedModelError
from .model.data.moments import Moments as Moments
from .model.data.port import read_moments as read_moments
from .model.data.returns import read_returns as read_returns
from .model.penalized.form import PenalizedForm as PenalizedForm
from .model.penalized.form import penalize as penalize
from .model.portfolios.objectives.base import Objective as Objective
from .model.portfolios.objectives.cvar import CVaR as CVaR
from .model.portfolios.objectives.modified_sharpe import ModifiedSharpe as ModifiedSharpe
from .model.portfolios.objectives.two_sided import TwoSided as TwoSided
from .model.portfolios.objectives.utility import Utility as Utility
from .model.portfolios.objectives.variance import Variance as Variance
from .model.portfolios.statement import portfolio as portfolio
from .reporting.views.gaps.report import Report as Report
from .reporting.workflows.backtests.backtest import backtest as backtest
from .reporting.workflows.checking.validation import check as check
from .reporting.workflows.core.comparison import gap as gap
from .reporting.workflows.frontiers.frontier import frontier as frontier
from .reporting.workflows.studies.study import study as study
from .reporting.workflows.tuning.tune import tune as tune

__version__: str
