"""A made-up market, for the demo and for tests."""

import numpy as np
import pandas as pd


def synthetic_returns(assets: int, periods: int, seed: int) -> pd.DataFrame:
    """Daily returns from one market factor, four sectors and heavy-tailed noise."""
    rng = np.random.default_rng(seed)
    market = 0.007 * rng.standard_t(5, (periods, 1)) * rng.uniform(0.5, 1.5, assets)
    sectors = 0.005 * rng.standard_normal((periods, 4))[:, np.arange(assets) % 4]
    noise = rng.standard_t(5, (periods, assets)) * rng.uniform(0.005, 0.015, assets)
    shocks = market + sectors + noise
    means = rng.normal(0.0006, 0.0005, assets)
    names = [f"S{number:0{len(str(assets))}}" for number in range(1, assets + 1)]
    return pd.DataFrame(shocks - shocks.mean(axis=0) + means, columns=names)
