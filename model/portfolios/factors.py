"""A covariance in factor form, ``B F Bᵀ + diag(d)``, which is never multiplied out to be solved."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import counted
from swarmgap.model.data.layouts.blocks import find_blocks
from swarmgap.model.data.layouts.small import read_grid
from swarmgap.model.data.moments import Moments, covariance_root
from swarmgap.model.portfolios.options import FACTOR_OPTIONS

_Source = str | os.PathLike[str] | pd.DataFrame | pd.Series | ArrayLike


class FactorModel(Moments):
    """A factor model of the covariance, which is ``loadings · factor_covariance · loadingsᵀ`` plus
    the diagonal matrix of the specific variances.

    Pass it as the ``covariance`` of an objective, such as ``sg.Variance(factors)``. With a
    ``mean``, ``sg.portfolio`` also takes it in place of the returns. Each argument is a pandas
    object, an array or the path of a table. Labels align them, and an array is taken in order.

    Args:
        loadings: Assets × factors.
        factor_covariance: Factors × factors, or the variances of uncorrelated factors.
        specific_variance: For each asset, the variance that the factors leave unexplained.
        mean: The mean return of each asset, or one number for all.

    Raises:
        InputError: The shapes or labels differ, a value is not finite, or a variance is negative.
    """

    loadings: pd.DataFrame
    factor_covariance: pd.DataFrame
    specific_variance: pd.Series
    _files: dict[str, str]

    def __init__(
        self,
        loadings: _Source,
        factor_covariance: _Source,
        specific_variance: _Source,
        mean: _Source | None = None,
    ) -> None:
        notes: list[str] = []
        exposures = _table("loadings", loadings, notes)
        assets, factors = exposures.index, exposures.columns
        matrix = _table("factor_covariance", factor_covariance, notes)
        if 1 in matrix.shape:
            values = np.diag(_column("factor_covariance", matrix, factors, "factor"))
        else:
            rows = _places("factor_covariance", matrix.index, factors, "factor")
            columns = _places("factor_covariance", matrix.columns, factors, "factor")
            values = matrix.to_numpy()[np.ix_(rows, columns)]
        try:
            of_factors = Moments(pd.Series(0.0, factors), values).covariance
        except InputError as error:
            raise InputError(f"factor_{error}") from None
        specific = _table("specific_variance", specific_variance, notes)
        variances = pd.Series(_column("specific_variance", specific, assets, "asset"), assets)
        for asset in assets[variances < 0][:1]:
            raise InputError(f"The specific_variance of {asset} is negative. Correct it.")
        means = pd.Series(float(mean) if isinstance(mean, int | float) else np.nan, assets)
        if not isinstance(mean, int | float | None):
            means[:] = _column("mean", _table("mean", mean, notes), assets, "asset")
        means.attrs = {"notes": notes}
        given = (loadings, factor_covariance, specific_variance)
        paths = [os.fspath(one) for one in given if isinstance(one, str | os.PathLike)]
        vars(self).update(
            mean=means,
            loadings=exposures,
            factor_covariance=of_factors,
            specific_variance=variances,
            _files=dict(zip(FACTOR_OPTIONS, paths, strict=True)) if len(paths) == 3 else {},
        )

    def __repr__(self) -> str:
        assets, factors = self.loadings.shape
        return f"FactorModel({counted(assets, 'asset')} and {counted(factors, 'factor')})"

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The full matrix, for an objective of your own that needs it."""
        common = self.loadings @ self.factor_covariance @ self.loadings.T
        return common + np.diag(self.specific_variance)

    def _roots(self, assets: Iterable[Any]) -> tuple[Floats, Floats]:
        """R and s for these assets, such that their covariance is ``RᵀR + diag(s²)``."""
        places = _places("loadings", self.loadings.index, pd.Index(list(assets)), "asset")
        root = covariance_root(self.factor_covariance.to_numpy())
        assert root is not None  # Moments has checked the matrix.
        specific = self.specific_variance.to_numpy()[places]
        return root @ self.loadings.to_numpy()[places].T, np.sqrt(specific)


def _table(name: str, source: Any, notes: list[str]) -> pd.DataFrame:
    """The finite numbers of an argument. An axis without labels has a ``RangeIndex``."""
    if isinstance(source, str | os.PathLike):
        blocks = list(find_blocks(read_grid(source, lambda *_: False, notes)))
        if len(blocks) != 1:
            raise InputError(
                f"{source} holds {len(blocks)} tables of numbers. Give it one: {name}."
            )
        rows, columns = (
            axis if any(axis) else None for axis in (blocks[0].rows, blocks[0].columns)
        )
        source = pd.DataFrame(blocks[0].checked_numbers(notes), rows, columns)
    try:
        table = pd.DataFrame(source)
        if table.shape[1] > 1 and table.dtypes.iloc[0].kind == "O":  # The labels are a column.
            table = table.set_index(table.columns[0])
        table = table.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a table of numbers, or the path of one.") from None
    if table.empty:
        raise InputError(f"{name} is empty. Give at least one asset and one factor.")
    for axis in (table.index, table.columns):
        for twice in axis[axis.map(str).duplicated()][:1]:
            raise InputError(f"{name} names {twice} twice. Keep one.")
    for i, j in np.argwhere(~np.isfinite(table.to_numpy()))[:1]:
        raise InputError(
            f"{name} has no finite value in row {table.index[i]}, column {table.columns[j]}. "
            "Fill it in."
        )
    return table


def _column(name: str, table: pd.DataFrame, wanted: pd.Index, kind: str) -> Floats:
    """The one column or row of a table, in the order of ``wanted``."""
    if 1 not in table.shape:
        raise InputError(f"{name} has the shape {table.shape}. Give one number for each {kind}.")
    series = table.iloc[:, 0] if table.shape[1] == 1 else table.iloc[0]
    return np.asarray(series.to_numpy()[_places(name, series.index, wanted, kind)])


def _places(name: str, labels: pd.Index, wanted: pd.Index, kind: str) -> Any:
    """The position of each wanted label. Labels are compared as text, and further ones ignored."""
    places = labels.map(str).get_indexer(wanted.map(str))
    if not any(axis.equals(pd.RangeIndex(len(axis))) for axis in (labels, wanted)):
        for missing in wanted[places < 0][:1]:
            raise InputError(f"{name} lacks the {kind} {missing}. Add it, or correct its name.")
        return places
    if len(labels) != len(wanted):
        raise InputError(
            f"{name} has {counted(len(labels), kind)} where {len(wanted)} are needed, and no "
            "labels to match them by. Label them, or give as many."
        )
    return places if (places >= 0).all() else np.arange(len(wanted))
