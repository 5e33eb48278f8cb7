"""The costs of trading: a fee and a rate for each asset's trade, by the band of its value."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import real
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.data.assets import read_cost_bands
from swarmgap.model.data.files import as_path

CostSource = str | float | os.PathLike[str] | Iterable[Sequence[float | str]] | None


class Band(NamedTuple):
    """A trade worth from ``lower`` up to the next band's costs ``fee + rate * value``."""

    lower: float
    fee: float
    rate: float


TIERED = (
    Band(0, 40, 0),
    Band(8_000, 0, 0.005),
    Band(50_000, 0, 0.004),
    Band(100_000, 0, 0.0025),
    Band(200_000, 400, 0),
)
"""Table 6 of Kaucic, Piccotto, Sbaiz and Valentinuz (2022)."""


@dataclass(frozen=True)
class Costs:
    bands: tuple[Band, ...]

    def __post_init__(self) -> None:
        starts = [band.lower for band in self.bands]
        if starts[:1] != [0] or any(a >= b for a, b in pairwise(starts)):
            raise InputError(
                f"The cost bands start at {starts}. Start the first at 0, and each other above "
                "the one before."
            )

    @staticmethod
    def of(source: CostSource) -> Costs:
        """From ``none``, a rate, ``tiered``, rows of (from, fee, rate), or a file of such rows."""
        if isinstance(source, str | None) and source in (None, "none", "tiered"):
            return Costs(TIERED if source == "tiered" else (Band(0, 0, 0),))
        if isinstance(source, Iterable) and not isinstance(source, str):
            return Costs(tuple(map(_band, source)))
        if isinstance(source, str | os.PathLike) and (path := as_path(source, "")).is_file():
            return Costs(tuple(map(_band, read_cost_bands(path))))
        try:
            return Costs((Band(0, 0, real("costs", source, 0, 1)),))
        except InputError:
            raise InputError(
                f"costs={source!r} is no rate from 0 to 1, and no file. Give none, tiered, a rate "
                "such as 0.1%, or a file with the columns from, fee and rate."
            ) from None

    def of_changes(self, wealth: float, changes: Floats) -> float:
        """The cost of these changes of weight. One within a solver's tolerance is no trade."""
        return self.charge(wealth * changes[changes > TOLERANCE])

    def charge(self, trades: Floats) -> float:
        """The cost of trades of these values. No trade costs nothing."""
        lower, fee, rate = np.array(self.bands, float).T
        # In whole cents, so that rounding moves no trade across the edge of a band.
        cents = np.round(trades, 2)
        band = np.searchsorted(lower, cents, side="right") - 1
        return float(fee[band] @ (cents > 0) + rate[band] @ trades)


def _band(row: Any) -> Band:
    if isinstance(row, str) or not isinstance(row, Iterable) or len(cells := list(row)) != 3:
        raise InputError(f"The cost band {row!r} is not three numbers. Give from, fee and rate.")
    return Band(real("from", cells[0], 0), real("fee", cells[1], 0), real("rate", cells[2], 0, 1))
