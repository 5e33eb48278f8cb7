"""The models whose hashes are pinned in ``tests/stored/measure-hashes.json``. Never edit one."""

import numpy as np

from support.pinned import ASSETS, exact_returns
from swarmgap.model.portfolios.sources import state_portfolio

_PLAIN = ("semivariance", "mad", "cdar", "max-drawdown", "worst-loss")
OPTIONS = {
    **{name: {"objective": name} for name in _PLAIN},
    "tracking-error": {"objective": "tracking-error", "index": np.arange(17) / 1024},
    "expected-return": {"objective": "expected-return", "risk_limits": "cvar(0.75)=1/32"},
    "short sales": {"max_gross": 1.5, "min_short_weight": 0.125, "max_short_assets": 1},
    "costs": {"holdings": {"A": 1}, "fixed_cost": 1 / 1024, "proportional_cost": 1 / 512},
    "lots": {"capital": 1024, "lot_size": 2, "prices": dict.fromkeys(ASSETS, 16)},
    "selection": {"forced_assets": "A", "banned_assets": "B", "min_weight": 0.125},
}


def later_model(name):
    return state_portfolio(exact_returns(), OPTIONS[name])
