"""The empirical distributions and performance profiles that a study draws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.studies import Distribution

_MOST_STEPS = 200


def distribution(values: Floats) -> Distribution:
    """The empirical distribution of the values. NaN is a run that was not made, and is left out.

    Infinite values count in the total, so the curve may end below 1. ``scipy.stats.ecdf`` refuses
    them. A long curve is thinned, and the steps that it keeps are exact.
    """
    made = values[~np.isnan(values)]
    at, counts = np.unique(made[np.isfinite(made)], return_counts=True)
    kept = np.linspace(0, len(at) - 1, min(len(at), _MOST_STEPS)).round().astype(int)
    return {"at": at[kept].tolist(), "share": (counts.cumsum()[kept] / len(made)).tolist()}


def expected_cost(to_target: Floats, spent: Floats) -> Floats:
    """Each method's expected cost of reaching the target with restarts.

    It is the cost of all runs, divided by the number that reached the target. A run costs nothing
    after it has reached it. Both arguments have the shape (runs, methods).
    """
    reached = np.isfinite(to_target)
    total = np.nansum(np.where(reached, to_target, spent), axis=0)
    return np.where(reached.any(axis=0), total / np.maximum(reached.sum(axis=0), 1), np.inf)


def performance_profile(costs: Sequence[Floats]) -> list[Distribution]:
    """The distribution of each method's cost over the least one (Dolan and Moré, 2002)."""
    table = np.array(costs)
    least = table.min(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        ratios = np.where(table == least, 1.0, table / least)
    return [distribution(column) for column in np.where(np.isinf(table), np.inf, ratios).T]
