"""The indicators of Table 2 in Corazza, di Tollo, Fasano and Pesenti (2021), as fractions."""

from __future__ import annotations

from typing import SupportsFloat

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.runs import Indicators

HELD = 1e-9
"""An asset with a larger weight counts as held."""


def indicators(
    weights: Floats, objective: float, best_weights: Floats, best_objective: float, means: Floats
) -> Indicators:
    """The differences between a portfolio and the best one.

    ``assets_in`` is the share of the best portfolio's assets that it holds too, and ``assets_out``
    the share of its own assets that the best does not hold.
    """
    held, best_held = np.abs(weights) > HELD, np.abs(best_weights) > HELD
    return {
        "risk_difference": _share(objective - best_objective, best_objective),
        "return_difference": _share(means @ (weights - best_weights), means @ best_weights),
        "count_difference": _share(held.sum() - best_held.sum(), best_held.sum()),
        "assets_in": _share((held & best_held).sum(), best_held.sum()),
        "assets_out": _share((held & ~best_held).sum(), held.sum()),
    }


def _share(part: SupportsFloat, whole: SupportsFloat) -> float | None:
    return finite(float(part) / abs(float(whole))) if whole else None
