"""The mean and the covariance of the assets' returns, checked and aligned."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.program.semidefinite import square_root

# Both are measured in correlations, so that no unit matters.
_ASYMMETRY = 1e-6
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, init=False)
class Moments:
    """A mean and a covariance of returns, which ``sg.portfolio`` takes in place of the returns.

    Labels name the assets, and align the two. An array is taken in the order of the other's
    labels; without any, assets are named 0 to N − 1. Both are copied, and kept as a Series and a
    DataFrame in one order.

    Args:
        mean: The mean return of each asset per period, shape (assets,), or a DataFrame of one
            column or one row.
        covariance: Shape (assets, assets), symmetric and positive semidefinite. It may be singular.

    Raises:
        InputError: The shapes or labels differ, a value is not finite, or the matrix is no
            covariance.
    """

    mean: pd.Series
    covariance: pd.DataFrame

    def __init__(
        self, mean: pd.Series | pd.DataFrame | ArrayLike, covariance: pd.DataFrame | ArrayLike
    ) -> None:
        if isinstance(mean, pd.DataFrame) and 1 in mean.shape:
            mean = mean.iloc[:, 0] if mean.shape[1] == 1 else mean.iloc[0]
        means, matrix = _numbers("mean", mean), _numbers("covariance", covariance)
        if means.ndim != 1 or not means.size or matrix.shape != 2 * means.shape:
            raise InputError(
                f"mean has the shape {means.shape} and covariance {matrix.shape}. "
                "For N assets, give N means and an N × N matrix."
            )
        assets = mean.index if isinstance(mean, pd.Series) else pd.RangeIndex(len(means))
        if isinstance(covariance, pd.DataFrame):
            assets = assets if isinstance(mean, pd.Series) else covariance.columns
        if assets.has_duplicates:
            raise InputError(
                f"The asset {assets[assets.duplicated()][0]} occurs twice. Rename one."
            )
        if isinstance(covariance, pd.DataFrame):
            rows = _places(assets, covariance.index, "row")
            matrix = matrix[np.ix_(rows, _places(assets, covariance.columns, "column"))]
        for (i,) in np.argwhere(~np.isfinite(means))[:1]:
            raise InputError(f"mean has no finite value for {assets[i]}. Fill it in.")
        matrix = _checked_covariance(matrix, assets)
        object.__setattr__(self, "mean", pd.Series(means, assets))
        object.__setattr__(self, "covariance", pd.DataFrame(matrix, assets, assets))
        self.mean.attrs = dict(getattr(mean, "attrs", {}))


def covariance_root(matrix: Floats) -> Floats | None:
    """A square root of a covariance, allowing for the rounding error of a singular one."""
    if not matrix.any():
        return matrix[:0]
    root = square_root(matrix)
    return square_root(matrix + _ROUNDING * np.diag(matrix.diagonal())) if root is None else root


def _numbers(name: str, values: Any) -> Floats:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy(na_value=np.nan)
        if np.asarray(values).dtype.kind in "fiuO":
            return np.array(values, float)
    except (TypeError, ValueError):
        pass
    kind = "Series" if name == "mean" else "DataFrame"
    raise InputError(
        f"{name} must be a {kind} or an array, of real numbers only. Convert it, or pass your "
        "files or tables to sg.read_moments."
    )


def _places(assets: pd.Index, labels: pd.Index, side: str) -> list[int]:
    places = {label: place for place, label in enumerate(labels)}
    for asset in assets:
        if asset not in places:
            raise InputError(
                f"covariance has no {side} for the asset {asset!r}. "
                "Give its rows, its columns and the mean the same labels."
            )
    return [places[asset] for asset in assets]


def _checked_covariance(matrix: Floats, assets: pd.Index) -> Floats:
    """The matrix, made exactly symmetric."""
    for i, j in np.argwhere(~np.isfinite(matrix))[:1]:
        raise InputError(
            f"covariance has no finite value for {assets[i]} and {assets[j]}. Fill it in."
        )
    spread = np.sqrt(np.abs(matrix.diagonal()))
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(spread, spread))[:1]:
        raise InputError(
            f"covariance is not symmetric: it has {matrix[i, j]:.8g} for {assets[i]} and "
            f"{assets[j]}, but {matrix[j, i]:.8g} for {assets[j]} and {assets[i]}. Make them equal."
        )
    matrix = (matrix + matrix.T) / 2
    if covariance_root(matrix) is None:
        raise InputError(
            "covariance is not positive semidefinite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Estimate all its entries from the same periods "
            "and keep all digits, or raise its diagonal."
        )
    return matrix
