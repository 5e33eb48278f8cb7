"""What a measure needs alike as the objective and as a limit: its data, expression and options."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.expr.numvalue import NumericValue

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.factors import FactorModel
from swarmgap.model.portfolios.objectives.base import Objective, option_names


def expression_of(measure: Objective, block: Any, market: Floats | Moments) -> Any:
    """The measure's checked expression. Its auxiliary components are added to ``block``."""
    one_of("sense", measure.sense, ("minimize", "maximize"))
    if isinstance(market, Moments) and not measure.accepts_moments:
        raise InputError(
            f"The {measure.name} objective needs the return of each period, which a mean and a "
            "covariance do not give. Use prices or returns, or the objective variance "
            "(sg.Variance() in Python)."
        )
    # The array may be a view of the user's table, which an objective must not change.
    returns = market if isinstance(market, Moments) else np.broadcast_to(market, market.shape)
    expression = measure.expression(block, returns)
    # A market without risk has the constant variance 0.
    if not isinstance(expression, NumericValue | int | float):
        raise InputError(
            f"The expression method of {measure.name} returned the type "
            f"{type(expression).__name__}. Return a numeric Pyomo expression of the model's "
            "variables."
        )
    return expression


def factor_models(measures: Iterable[Objective]) -> list[FactorModel]:
    estimates = (getattr(measure, "covariance", None) for measure in measures)
    return [estimate for estimate in estimates if isinstance(estimate, FactorModel)]


def options_of(measure: Objective) -> dict[str, Any]:
    """The measure's options, as values that JSON can hold. Files stand for a factor model."""
    options: dict[str, Any] = {}
    for name in option_names(measure):
        value = getattr(measure, name)
        if isinstance(value, FactorModel) and value._files:
            options |= {name: None}
        elif isinstance(value, pd.Series | pd.DataFrame | np.ndarray | list) and name == "index":
            options[name] = f"a series of {len(value):,} returns"
        else:
            value = value.item() if isinstance(value, np.generic) else value
            value = fspath(value) if isinstance(value, PathLike) else value
            is_finite = isinstance(value, float) and np.isfinite(value)
            options[name] = (
                value if is_finite or isinstance(value, str | int | None) else repr(value)
            )
    return options
