"""Cumulative distributions, as the steps ``{"at": [...], "share": [...]}`` of each method."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.documents import Document

_MOST_STEPS = 200


def distribution(values: Floats) -> Document:
    """The share of the values that are at most each number. inf counts, and is never reached.

    NaN is a run that was not made. Where there are too many steps, those kept are still exact.
    """
    made = values[~np.isnan(values)]
    at, counts = np.unique(made[np.isfinite(made)], return_counts=True)
    kept = np.linspace(0, len(at) - 1, min(len(at), _MOST_STEPS)).round().astype(int)
    return {"at": at[kept].tolist(), "share": (counts.cumsum()[kept] / len(made)).tolist()}


def expected_cost(to_target: Floats, spent: Floats) -> Floats:
    """Of reaching the target with restarts: all that the runs spent, over the number that did.

    Both are (runs, methods). A run that reached the target spends nothing after that.
    """
    reached = np.isfinite(to_target)
    total = np.nansum(np.where(reached, to_target, spent), axis=0)
    return np.where(reached.any(axis=0), total / np.maximum(reached.sum(axis=0), 1), np.inf)


def performance_profile(costs: Sequence[Floats]) -> list[Document]:
    """Dolan and Moré (2002): each method's cost on each instance, over the least on that one."""
    table = np.array(costs)
    least = table.min(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        ratios = np.where(table == least, 1.0, table / least)
    return [distribution(column) for column in np.where(np.isinf(table), np.inf, ratios).T]
