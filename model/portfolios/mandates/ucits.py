"""The 5/10/40 rule of UCITS funds, with each asset as an issuer of its own.

No weight is above 10%, and the weights above 5% sum to at most 40%.
"""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.components import by_asset

SMALL, LARGEST, ALL_LARGE = 0.05, 0.1, 0.4


def state_ucits(model: Any) -> None:
    """Add the rows for the 5% and the 40%. The constraint ``cap`` holds the 10%."""
    weight, assets = model.weight, model.assets
    model.is_large = is_large = pyo.Var(assets, domain=pyo.Binary)
    model.large_weight = counted = pyo.Var(assets, bounds=(0, LARGEST))
    model.ucits_small = by_asset(
        model, (weight[i] <= SMALL + (LARGEST - SMALL) * is_large[i] for i in assets)
    )
    model.ucits_large = by_asset(
        model, (counted[i] >= weight[i] - SMALL * (1 - is_large[i]) for i in assets)
    )
    model.ucits = pyo.Constraint(expr=sum(counted.values()) <= ALL_LARGE)
