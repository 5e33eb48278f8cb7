"""The limits on a portfolio, and the ways in which they can contradict each other."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, floor
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, parse_int, real
from swarmgap.model.portfolios.groups import Group, check_groups, limited_groups
from swarmgap.model.portfolios.tables import WEIGHTS, Tables, share

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Limits:
    """The checked limits of a portfolio. A limit that is None does not apply.

    Each asset that is held weighs from ``lower`` to ``upper``.
    """

    lower: Floats
    upper: Floats
    min_assets: int | None
    max_assets: int | None
    min_return: float | None
    equal_weights: bool
    holdings: Floats | None
    max_turnover: float | None
    groups: tuple[Group, ...]

    @staticmethod
    def read(tables: Tables, given: dict[str, Any]) -> Limits:
        """The limits that the keywords of ``sg.portfolio`` stand for, checked."""

        def number(name: str, check: Any, *minimum: float) -> Any:
            tables.record[name] = (
                None if given[name] is None else check(name, given[name], *minimum)
            )
            return tables.record[name]

        by_asset = {n: given[n] for n in WEIGHTS if isinstance(given[n], Mapping | pd.Series)}
        bounds = tables.bounds(given["bounds"], by_asset)
        for column, name, widest in zip(bounds.T, WEIGHTS, (0.0, 1.0), strict=True):
            common = None if name in by_asset else number(name, share)
            column[np.isnan(column)] = widest if common is None else common
        limits = Limits(
            bounds[:, 0],
            bounds[:, 1],
            number("min_assets", parse_int),
            number("max_assets", parse_int, 1),
            number("min_return", real),
            bool(number("equal_weights", flag)),
            None if given["holdings"] is None else tables.holdings(given["holdings"]),
            number("max_turnover", real, 0),
            limited_groups(tables, given),
        )
        if limits.holdings is not None and limits.max_turnover is None:
            tables.notes.append("The holdings have no effect, since max_turnover is not given.")
        limits._check(tables.names)
        return limits

    @property
    def is_uniform(self) -> bool:
        return not np.ptp(self.lower) and not np.ptp(self.upper)

    @property
    def counts(self) -> range:
        """The numbers of assets that ``min_assets`` and ``max_assets`` allow."""
        assets = len(self.upper)
        return range(self.min_assets or 1, min(self.max_assets or assets, assets) + 1)

    @property
    def equal_counts(self) -> Ints:
        """The ``counts`` for which enough assets may have an equal share."""
        counts = np.array(self.counts)
        shares = 1 / counts[:, None]
        fits = (self.lower - _ROUNDING <= shares) & (shares <= self.upper + _ROUNDING)
        return np.asarray(counts[fits.sum(axis=1) >= counts])

    @property
    def held_range(self) -> tuple[Floats, Floats, Bools]:
        """The least and greatest weight of each asset if held, and which assets cannot be held."""
        if not self.equal_weights:
            return self.lower, self.upper, self.upper == 0
        counts = self.equal_counts
        lower, upper = np.maximum(self.lower, 1 / counts[-1]), np.minimum(self.upper, 1 / counts[0])
        return lower, np.maximum(lower, upper), lower > upper + _ROUNDING

    def _check(self, names: list[str]) -> None:
        min_count, max_count, allowed = self.counts.start, self.counts.stop - 1, self.upper > 0
        if self.max_turnover is not None and self.holdings is None:
            raise InputError("max_turnover needs the weights to trade from. Give holdings too.")
        if min_count > len(names):
            raise InputError(
                f"min_assets={min_count} is more than the {len(names)} assets in the data. "
                "Lower it."
            )
        if min_count > max_count:
            raise InputError(
                f"min_assets={min_count} is above max_assets={max_count}. Change one of them."
            )
        if min_count > 1 and not self.equal_weights and not self.lower[allowed].all():
            raise InputError(
                f"min_assets={min_count} needs a positive min_weight, or assets would count as "
                "held at weight zero. Give min_weight too."
            )
        if self.is_uniform:
            _check_uniform(len(names), min_count, max_count, self.lower[0], self.upper[0])
        else:
            _check_by_asset(names, min_count, max_count, self.lower, self.upper)
        lower, upper = self.lower, self.upper
        if self.equal_weights:
            if not (counts := self.equal_counts).size:
                raise InputError(
                    f"No number of assets from {min_count} to {max_count} has equal weights "
                    "within the assets' bounds. Widen the bounds or the range of counts."
                )
            lower, upper = np.maximum(lower, 1 / counts[-1]), np.minimum(upper, 1 / counts[0])
        check_groups(self.groups, lower, upper, max_count)


def _check_uniform(assets: int, min_count: int, max_count: int, lower: float, upper: float) -> None:
    if lower > upper:
        raise InputError(
            f"min_weight={lower:.4g} is above max_weight={upper:.4g}. Change one of them."
        )
    if min_count * lower > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={min_count} and min_weight={lower:.6g} need {_percent(min_count * lower)} "
            "of the capital. Lower one of them."
        )
    if max_count * upper < 1 - _ROUNDING:
        count, remedy = f"max_assets={max_count}", "one of them"
        if max_count == assets:
            count, remedy = f"The {assets} assets in the data", "max_weight"
        raise InputError(
            f"{count} and max_weight={upper:.6g} can invest only {_percent(max_count * upper)} "
            f"of the capital. Raise {remedy}."
        )
    enough = ceil(1 / upper - _ROUNDING)
    if lower > 0 and enough > floor(1 / lower + _ROUNDING):
        raise InputError(
            f"No number of assets fits min_weight={lower:.6g} and max_weight={upper:.6g}: "
            f"{enough - 1} can invest only {_percent((enough - 1) * upper)} of the capital, "
            f"and {enough} need {_percent(enough * lower)}. Widen the range of weights."
        )


def _check_by_asset(
    names: list[str], min_count: int, max_count: int, lower: Floats, upper: Floats
) -> None:
    """Check bounds that differ by asset. One whose max_weight is zero is left out."""
    allowed = upper > 0
    for place in np.flatnonzero(allowed & (lower > upper))[:1]:
        raise InputError(
            f"{names[place]} has min_weight={lower[place]:.4g} above "
            f"max_weight={upper[place]:.4g}. Change one of them."
        )
    if (room := np.sort(upper)[-max_count:].sum()) < 1 - _ROUNDING:
        raise InputError(
            f"The max_weight of each asset lets {max_count} assets invest only {_percent(room)} "
            "of the capital. Raise the bounds, or allow more assets."
        )
    if min_count > allowed.sum():
        raise InputError(
            f"min_assets={min_count} is more than the {allowed.sum()} assets whose max_weight is "
            "above zero. Lower it."
        )
    if (needed := np.sort(lower[allowed])[:min_count].sum()) > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={min_count} and the min_weight of each asset need at least "
            f"{_percent(needed)} of the capital. Lower one of them."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%" if abs(share - 1) < 1e-4 else f"{100 * share:.5g}%"
