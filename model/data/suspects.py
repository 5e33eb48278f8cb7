"""Returns that are more likely a fault of the data than a move of the market. None is changed."""

from collections import defaultdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import counted, listed
from swarmgap.model.data.doubts import periods_per_year, von_neumann_ratio
from swarmgap.model.data.gaps import period_name

_STALE = 20
"""The number of final periods without a move that suggests a delisted share, padded by a vendor."""


def suspicions(ratios: NDArray[np.float64], index: pd.Index, assets: pd.Index) -> list[str]:
    """Notes on ``ratios``, which are p[t] / p[t-1], periods × assets, and may hold NaN."""
    ratios = np.asfortranarray(ratios)
    moves = (ratios > 1) | (ratios < 1)
    still = ~moves.any(axis=0) & ~np.isnan(ratios).all(axis=0)
    stale = ~still & (ratios[-_STALE:] == 1).all(axis=0)
    twins = defaultdict(list)
    for j in np.flatnonzero(moves.any(axis=0)).tolist():
        twins[hash(ratios[:, j].round(12).tobytes())].append(assets[j])
    findings = {
        "jumps like a split or a lost decimal point": _jumps(ratios, index, assets),
        "prices that never move": list(assets[np.flatnonzero(still)]),
        f"prices that stand still for the last {counted(_STALE, 'period')}": list(
            assets[np.flatnonzero(stale)]
        ),
        "identical returns": [" = ".join(names) for names in twins.values() if names[1:]],
    }
    return [
        warning(f"Suspect, but used as they stand, are {what}: {listed(found, 20)}.")
        for what, found in findings.items()
        if found
    ]


def volumes(prices: pd.DataFrame) -> list[str]:
    """A note on the columns of whole numbers that leap about a level, where prices would wander."""
    values = prices.to_numpy()[:200]
    logs = np.log(values)
    moves = np.abs(np.diff(logs, axis=0)).mean(axis=0)
    whole = ((values % 1 == 0) & (values >= 100)).all(axis=0)
    usual = 0.1 if (periods_per_year(prices.index) or 12) > 5 else 0.4
    leaps = moves > max(usual, 5 * moves[moves > 0].min(initial=np.inf))
    leaps &= von_neumann_ratio(logs) > 0.3
    if not (names := listed(list(prices.columns[np.flatnonzero(whole & leaps)]))):
        return []
    return [warning(f"Read as assets what leaps about like volumes (--exclude): {names}.")]


def _jumps(ratios: NDArray[np.float64], index: pd.Index, assets: pd.Index) -> list[str]:
    """The price moves that look like splits, the largest first.

    The threshold is a factor of 15 median moves, kept between 1.45 and 1.8. It is 5 for an asset
    whose median move is above 15%.
    """
    found = []
    for j in np.flatnonzero(((ratios > 1.45) | (ratios < 1 / 1.45)).any(axis=0)).tolist():
        sizes = np.abs(np.log(np.maximum(ratios[:, j], 1e-300)))
        usual = np.median(sizes[sizes > 0])
        threshold = np.log(5 if usual > 0.15 else np.clip(np.exp(15 * usual), 1.45, 1.8))
        found += [(-sizes[i], i, j) for i in np.flatnonzero(sizes > threshold).tolist()]
    return [
        f"{assets[j]} {ratios[i, j] - 1:+,.0%} ({period_name(index, i)})"
        for _, i, j in sorted(found)
    ]
