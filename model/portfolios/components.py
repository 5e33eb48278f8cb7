"""Pyomo constraints over the assets, which the limits and the mandates share.

Their rules are dicts, since a function as the rule would keep the model from being pickled.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Bools, Floats


def by_asset(model: Any, rows: Iterable[Any]) -> Any:
    """A constraint with a row for each asset, in their order."""
    return pyo.Constraint(model.assets, rule=dict(zip(model.assets, rows, strict=True)))


def state_range(
    model: Any,
    names: tuple[str, str],
    size: Any,
    is_on: Any,
    lower: Floats,
    upper: Floats,
    left_out: Bools,
) -> None:
    """Add ``lower * is_on <= size`` and ``size <= upper * is_on``, under the two names.

    An asset that is left out gets the upper bound zero on its size. If any ``lower`` is positive,
    the first row also keeps its ``is_on`` at zero.
    """
    floors = dict(zip(model.assets, np.where(left_out, 1.0, lower).tolist(), strict=True))
    caps = dict(zip(model.assets, np.where(left_out, 1.0, upper).tolist(), strict=True))
    if lower.any():
        rows = {i: floor * is_on[i] <= size[i] for i, floor in floors.items() if floor}
        setattr(model, names[0], pyo.Constraint(model.assets, rule=rows))
    setattr(model, names[1], by_asset(model, (size[i] <= c * is_on[i] for i, c in caps.items())))
    for asset, is_left_out in zip(model.assets, left_out, strict=True):
        if is_left_out:
            size[asset].setub(0)


def owned_assets(model: Any, holdings: Floats) -> dict[Any, float]:
    """The holdings other than zero, by asset. Their assets are the set ``model.owned``."""
    owned = {asset: w for asset, w in zip(model.assets, holdings.tolist(), strict=True) if w}
    if model.component("owned") is None:
        model.owned = pyo.Set(initialize=list(owned), dimen=model.assets.dimen)
    return owned


def position_size(model: Any, asset: Any) -> Any:
    """The absolute value of an asset's weight. With short sales, ``held`` is an expression."""
    if model.held.ctype is pyo.Var:
        return model.weight[asset]
    return model.long[asset] + model.short[asset]
