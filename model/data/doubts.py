"""Numbers that are given as returns, but look like something else. None is changed here."""

import warnings

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import DataWarning
from swarmgap.model.core.notes import NoteKind, kind_of, warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.moments import Moments

SUMMARY_ROWS = 4
"""The most rows of statistics that are looked for below the data."""


def warn_of_doubts(market: pd.DataFrame | Moments, risk_free: object) -> list[str]:
    """Issue a warning for each doubt about the input of ``sg.portfolio``, and return them."""
    if isinstance(market, Moments):
        doubts, index = [], pd.Index([])
        deviations = np.sqrt(market.covariance.to_numpy().diagonal())
    else:
        doubts, index = _doubts(market), market.index
        deviations = market.to_numpy(float).std(axis=0)
    if isinstance(risk_free, float) and _are_yearly(np.array(risk_free), deviations, index):
        doubts.append(
            f"risk_free={risk_free:g} looks like a yearly rate, but is used as the return of one "
            "period. Divide it by the number of periods in a year."
        )
    # The reader's notes have been shown already.
    doubts = [text for text in doubts if text not in getattr(market, "attrs", {}).get("notes", ())]
    for text in doubts:
        warnings.warn(str(text), DataWarning, stacklevel=3)
    return list(map(warning, doubts))


def issued(notes: list[str]) -> list[str]:
    """The notes as plain text, which unpickles anywhere. Warnings among them are issued."""
    for note in notes:
        if kind_of(note) is NoteKind.WARNING:
            warnings.warn(str(note), DataWarning, stacklevel=3)
    return list(map(str, notes))


def unlike_units(means: Floats, variances: Floats) -> list[str]:
    """A note if means dwarf the volatilities, or if only the volatilities look like percent."""
    mean, spread = np.median(np.abs(means)), np.sqrt(np.median(np.abs(variances)))
    if not (mean > 3 * spread or (spread > 5 and 0 < np.abs(means).max() < 0.5)):
        return []
    return [
        warning(
            f"Means of about {mean:.2g} beside volatilities of about {spread:.2g} suggest that "
            "one of them is in percent, or of another period. Convert it."
        )
    ]


def _doubts(returns: pd.DataFrame) -> list[str]:
    values = returns.to_numpy(float)
    size, extra = min(values.shape), max(values.shape) - min(values.shape)
    corners = values[:size, :size], values[-size:, -size:]  # Means may stand beside the matrix.
    if extra <= (2 if size > 2 else 0) and any(map(is_covariance, corners)):
        return [
            "The returns hold a symmetric matrix, like a covariance, but each row is used as a "
            "period. Pass a covariance as sg.Moments(mean, covariance)."
        ]
    if returns.columns.dtype.kind == "M" and returns.index.dtype.kind != "M":
        return ["The returns have dates across, but each row is used as a period. Transpose them."]
    if returns.index.dtype.kind == "O" and "mean" in list(returns.index[:3]):
        return [
            "The returns have a row named mean, like statistics, but each row is used as a period. "
            "Pass the returns themselves, or sg.Moments(mean, covariance)."
        ]
    lowest, yearly = values.min(axis=0), periods_per_year(returns.index) or 1
    levels = (lowest > 0.5) & (values.max(axis=0) >= 1)
    if len(values) >= 10 and (lowest > 0).all() and (von_neumann_ratio(values) < 0.5).all():
        levels |= yearly * np.median(values) > 0.2  # The returns of cash are as smooth as prices.
    if levels.any():
        names = listed(list(map(str, returns.columns[levels])))
        gross = np.abs(np.median(values[:, levels], axis=0) - 1).max() < 0.1
        kind = "gross returns, such as 1.01 for 1%, or like prices" if gross else "prices"
        remedy = "Subtract 1 from gross returns, or convert" if gross else "Convert"
        return [
            f"The numbers of {names} look like {kind}, but are used as returns. "
            f"{remedy} prices with sg.read_returns."
        ]
    if len(values) >= 20 and np.mean(values < -1) > 0.05:
        return [
            "Many returns lie below -1, like returns in percent, but are used as fractions. Divide "
            "them by 100, or else state each return, rate, risk limit and cost in percent too."
        ]
    if (row := summary_row(values)) is not None:
        return [
            f"Row {row + 1} of the returns holds the means or the sums of the rows above it, but "
            "is used as a period. Drop it."
        ]
    return yearly_rates(returns)


def periods_per_year(index: pd.Index) -> float | None:
    """The number of periods in a year, at most 252, or None without dates."""
    if not isinstance(index, pd.DatetimeIndex):
        return None
    days = np.median(np.abs(np.diff(index.values)) / np.timedelta64(1, "D"))
    return float(min(365 / max(days, 1), 252))


def von_neumann_ratio(values: Floats) -> Floats:
    """Von Neumann's ratio of each column: the variance of its differences over its variance.

    It is about 2 for independent returns, and near 0 for prices that follow a random walk.
    """
    with np.errstate(all="ignore"):
        return np.asarray(np.nanvar(np.diff(values, axis=0), axis=0) / np.nanvar(values, axis=0))


def is_covariance(matrix: Floats) -> bool:
    """Whether a square matrix is symmetric, with correlations below 1. A triangle may be NaN."""
    for triangle in (np.tril(matrix), np.triu(matrix)):
        if np.isfinite(triangle).all() and len(matrix) > 1 and matrix.diagonal().any():
            spread = np.sqrt(np.maximum(matrix.diagonal(), 0))
            largest = np.outer(spread, spread)
            uneven = np.abs(matrix - matrix.T) > 1e-3 * largest
            bounded = not (np.abs(matrix) > 1.001 * largest).any()
            return bounded and not uneven.any() and (np.abs(matrix) < 0.999 * largest).any().item()
    return False


def summary_row(values: Floats) -> int | None:
    """The row, among the last, that holds the mean or the sum of each column's rows above it.

    It may be rounded. It must agree so well that chance would do so once in 10,000 tables. Numbers
    with few digits agree by chance more often.
    """
    values = values[:, :: values.shape[1] // 50 + 1]
    for row in range(max(len(values) - SUMMARY_ROWS, 3), len(values)):
        filled = np.isfinite(values[row]) & np.isfinite(values[:row]).any(axis=0)
        above, last = values[:row, filled], values[row, filled]
        moving = (deviations := np.nanstd(above, axis=0)) > 1e-9 * np.abs(last)
        if above[:, moving].size < 6:
            continue
        digits = next((k for k in range(15) if (last.round(k) == last).all()), 15)
        for summary in (np.nanmean(above, axis=0), np.nansum(above, axis=0)):
            errors = np.abs(last - summary)[moving]
            worst = (errors / deviations[moving]).max()
            chance = max(worst, np.median(0.5 / 10**digits / deviations[moving]))
            # The zeros of a holiday are also close to the means, but are no rounding of them.
            is_rounding = errors.sum() < 0.5 * np.abs(summary[moving]).sum()
            if is_rounding and worst < 0.06 and chance < 1e-4 ** (1 / moving.sum()):
                return row
    return None


def yearly_rates(returns: pd.DataFrame) -> list[str]:
    """A note on the columns that never lose, and earn too much for one period of the others."""
    values = returns.to_numpy(float)
    safe = (values > 0).all(axis=0)
    if len(values) < 10 or safe.all() or not safe.any():
        return []
    rates = np.median(values[:, safe], axis=0)
    yearly = _are_yearly(rates, values[:, ~safe].std(axis=0), returns.index)
    if not (names := listed(list(map(str, returns.columns[np.flatnonzero(safe)[yearly]])))):
        return []
    return [
        warning(
            f"The numbers of {names} look like yearly rates, but are used as returns of one "
            "period. Divide them by the number of periods in a year, or exclude them."
        )
    ]


def _are_yearly(rates: Floats, deviations: Floats, index: pd.Index) -> Bools:
    """Whether rates, earned in each period, exceed 20% a year and the assets' yearly volatility.

    Without dates, the first test takes a period as a fortnight, and the second as a quarter, so
    that the monthly returns of cash pass.
    """
    fewest, most = periods_per_year(index) or 4, periods_per_year(index) or 26
    volatile = rates * np.sqrt(fewest) > np.median(deviations)
    return np.asarray((most > 2) & (rates * most > 0.2) & volatile)
