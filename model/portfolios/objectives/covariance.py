"""The variance ``wᵀ Σ w`` of the portfolio's return, for each estimate of Σ.

A definite covariance is stated as a quadratic form. Rounding could make a singular one indefinite,
so that is stated as a sum of squares, which is always convex.

Ledoit and Wolf (2004) shrink the sample covariance S towards F = r·ssᵀ + (1 − r)·diag(s²), where
s holds the standard deviations and r is the mean correlation. (1 − δ)·S + δ·F is of low rank plus
a diagonal, so its size grows with the number of assets and not with the square of it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.moments import Moments, covariance_root
from swarmgap.model.portfolios.factors import FactorModel
from swarmgap.model.portfolios.objectives.base import weighted_sum
from swarmgap.model.program.semidefinite import LARGEST_DENSE, square_root


def state_variance(model: Any, market: Floats | Moments, estimate: str | FactorModel) -> Any:
    """The expression ``wᵀ Σ w``. Ledoit-Wolf also adds its δ, as ``model.shrinkage``."""
    weights = list(model.weight.values())
    if estimate == "sample" and isinstance(market, FactorModel):
        estimate = market
    if isinstance(estimate, FactorModel):
        return _low_rank_plus_diagonal(*estimate._roots(model.assets), weights)
    if isinstance(market, Moments):
        if estimate != "sample":
            raise InputError(
                f"covariance={estimate} needs the return of each period, which a mean and a "
                "covariance do not give. Use prices or returns, or leave that option out."
            )
        return _of_covariance(market.covariance.to_numpy(), weights)
    # Taking off the first period leaves a constant column exactly zero.
    shifted = market - market[0]
    deviations = (shifted - shifted.mean(axis=0)) / np.sqrt(len(market) - 1)
    if estimate == "ledoit-wolf":
        intensity, correlation = _shrinkage(deviations)
        model.shrinkage = pyo.Param(initialize=intensity)
        if intensity > 0:
            return _of_shrunk(deviations, intensity, correlation, weights)
    is_short = len(market) < len(weights)
    risk = None if is_short else _of_covariance(deviations.T @ deviations, weights)
    return _sum_of_squares(deviations, weights) if risk is None else risk


def _shrinkage(deviations: Floats) -> tuple[float, float]:
    """The intensity δ = (π − ρ) / (γ·(T − 1)) within [0, 1], and the mean correlation r.

    Assets that never move have no correlation, and count for neither.
    """
    y = deviations[:, deviations.any(axis=0)]
    periods, assets = len(y) - 1, y.shape[1]
    if assets < 3:  # The target is the sample covariance itself.
        return 0.0, 0.0
    sample = y.T @ y
    s = np.sqrt(sample.diagonal())
    correlation = ((1 / s) @ sample @ (1 / s) - assets) / (assets * (assets - 1))
    misfit = sample - correlation * np.outer(s, s)
    np.fill_diagonal(misfit, 0.0)
    gamma = np.sum(misfit**2)
    if gamma <= 1e-24 * np.sum(sample**2):
        return 0.0, 0.0
    pi = periods * np.sum(np.sum(y**2, axis=1) ** 2) - np.sum(sample**2)
    own = periods * np.sum(y**4) - np.sum(s**4)
    theta = periods * (y**3 @ (1 / s)) @ (y @ s) - s @ sample @ s
    rho = own + correlation * (theta - own)
    return float(np.clip((pi - rho) / gamma / periods, 0, 1)), min(float(correlation), 1.0)


def _of_shrunk(deviations: Floats, intensity: float, correlation: float, weights: list[Any]) -> Any:
    s = np.linalg.norm(deviations, axis=0)
    if correlation >= 0:
        common, own = np.sqrt(correlation) * s[None], np.sqrt(1 - correlation) * s
    else:
        # r·ssᵀ is then no square. This root of F is dense, but only few assets can be so opposed.
        count = np.count_nonzero(s)
        along, across = np.sqrt(max(1 + (count - 1) * correlation, 0)), np.sqrt(1 - correlation)
        common, own = (across * np.diag(s) + (along - across) / count * s)[s > 0], 0 * s
    rows = np.r_[np.sqrt(1 - intensity) * deviations, np.sqrt(intensity) * common]
    if len(rows) > len(weights):
        rows = np.linalg.qr(rows, mode="r")
    return _low_rank_plus_diagonal(rows, np.sqrt(intensity) * own, weights)


def _low_rank_plus_diagonal(rows: Floats, diagonal: Floats, weights: list[Any]) -> Any:
    """The expression ``‖rows · w‖² + ‖diagonal ∘ w‖²``."""
    singles = zip(diagonal.tolist(), weights, strict=True)
    return _sum_of_squares(rows[rows.any(axis=1)], weights) + sum(
        (size * weight) ** 2 for size, weight in singles if size
    )


def _of_covariance(covariance: Floats, weights: list[Any]) -> Any:
    """The expression ``wᵀ Σ w``; None if rounding has left Σ indefinite."""
    root = square_root(covariance)
    risky = np.count_nonzero(covariance.diagonal())
    if root is not None and len(root) == risky <= LARGEST_DENSE:
        rows = zip(weights, covariance, strict=True)
        return sum(weight * weighted_sum(row, weights) for weight, row in rows)
    root = covariance_root(covariance) if root is None else root
    return None if root is None else _sum_of_squares(root, weights)


def _sum_of_squares(rows: Floats, weights: list[Any]) -> Any:
    return sum(weighted_sum(row, weights) ** 2 for row in rows)
