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
from swarmgap.model.core.options import flag, real, whole
from swarmgap.model.portfolios.groups import Group, check_groups, limited_groups
from swarmgap.model.portfolios.tables import WEIGHTS, Tables, share

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Limits:
    """Each asset that is held weighs ``least`` to ``most``. A limit that is None does not apply."""

    least: Floats
    most: Floats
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

        def number(name: str, check: Any, *least: float) -> Any:
            tables.record[name] = None if given[name] is None else check(name, given[name], *least)
            return tables.record[name]

        by_asset = {n: given[n] for n in WEIGHTS if isinstance(given[n], Mapping | pd.Series)}
        bounds = tables.bounds(given["bounds"], by_asset)
        for column, name, widest in zip(bounds.T, WEIGHTS, (0.0, 1.0), strict=True):
            common = None if name in by_asset else number(name, share)
            column[np.isnan(column)] = widest if common is None else common
        limits = Limits(
            bounds[:, 0],
            bounds[:, 1],
            number("min_assets", whole),
            number("max_assets", whole, 1),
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
        return not np.ptp(self.least) and not np.ptp(self.most)

    @property
    def counts(self) -> range:
        """The numbers of assets that ``min_assets`` and ``max_assets`` allow."""
        assets = len(self.most)
        return range(self.min_assets or 1, min(self.max_assets or assets, assets) + 1)

    @property
    def equal_counts(self) -> Ints:
        """Those of ``counts`` for which enough assets may have an equal share."""
        counts = np.array(self.counts)
        shares = 1 / counts[:, None]
        fits = (self.least - _ROUNDING <= shares) & (shares <= self.most + _ROUNDING)
        return np.asarray(counts[fits.sum(axis=1) >= counts])

    @property
    def held_range(self) -> tuple[Floats, Floats, Bools]:
        """The least and greatest weight of each asset if held, and which assets cannot be held."""
        if not self.equal_weights:
            return self.least, self.most, self.most == 0
        counts = self.equal_counts
        least, most = np.maximum(self.least, 1 / counts[-1]), np.minimum(self.most, 1 / counts[0])
        return least, np.maximum(least, most), least > most + _ROUNDING

    def _check(self, names: list[str]) -> None:
        fewest, most, allowed = self.counts.start, self.counts.stop - 1, self.most > 0
        if self.max_turnover is not None and self.holdings is None:
            raise InputError("max_turnover needs the weights to trade from. Give holdings too.")
        if fewest > len(names):
            raise InputError(
                f"min_assets={fewest} is more than the {len(names)} assets in the data. Lower it."
            )
        if fewest > most:
            raise InputError(f"min_assets={fewest} is above max_assets={most}. Change one of them.")
        if fewest > 1 and not self.equal_weights and not self.least[allowed].all():
            raise InputError(
                f"min_assets={fewest} needs a positive min_weight, or assets would count as held "
                "at weight zero. Give min_weight too."
            )
        if self.is_uniform:
            _check_uniform(len(names), fewest, most, self.least[0], self.most[0])
        else:
            _check_by_asset(names, fewest, most, self.least, self.most)
        least, largest = self.least, self.most
        if self.equal_weights:
            if not (counts := self.equal_counts).size:
                raise InputError(
                    f"No number of assets from {fewest} to {most} has equal weights within the "
                    "assets' bounds. Widen the bounds or the range of counts."
                )
            least, largest = np.maximum(least, 1 / counts[-1]), np.minimum(largest, 1 / counts[0])
        check_groups(self.groups, least, largest, most)


def _check_uniform(assets: int, fewest: int, most: int, least: float, largest: float) -> None:
    if least > largest:
        raise InputError(
            f"min_weight={least:.4g} is above max_weight={largest:.4g}. Change one of them."
        )
    if fewest * least > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={fewest} and min_weight={least:.6g} need {_percent(fewest * least)} "
            "of the capital. Lower one of them."
        )
    if most * largest < 1 - _ROUNDING:
        count, remedy = f"max_assets={most}", "one of them"
        if most == assets:
            count, remedy = f"The {assets} assets in the data", "max_weight"
        raise InputError(
            f"{count} and max_weight={largest:.6g} can invest only {_percent(most * largest)} "
            f"of the capital. Raise {remedy}."
        )
    enough = ceil(1 / largest - _ROUNDING)
    if least > 0 and enough > floor(1 / least + _ROUNDING):
        raise InputError(
            f"No number of assets fits min_weight={least:.6g} and max_weight={largest:.6g}: "
            f"{enough - 1} can invest only {_percent((enough - 1) * largest)} of the capital, "
            f"and {enough} need {_percent(enough * least)}. Widen the range of weights."
        )


def _check_by_asset(
    names: list[str], fewest: int, most: int, least: Floats, largest: Floats
) -> None:
    """An asset whose max_weight is zero is left out, whatever its min_weight."""
    allowed = largest > 0
    for place in np.flatnonzero(allowed & (least > largest))[:1]:
        raise InputError(
            f"{names[place]} has min_weight={least[place]:.4g} above "
            f"max_weight={largest[place]:.4g}. Change one of them."
        )
    if (room := np.sort(largest)[-most:].sum()) < 1 - _ROUNDING:
        raise InputError(
            f"The max_weight of each asset lets {most} assets invest only {_percent(room)} of the "
            "capital. Raise the bounds, or allow more assets."
        )
    if fewest > allowed.sum():
        raise InputError(
            f"min_assets={fewest} is more than the {allowed.sum()} assets whose max_weight is "
            "above zero. Lower it."
        )
    if (needed := np.sort(least[allowed])[:fewest].sum()) > 1 + _ROUNDING:
        raise InputError(
            f"min_assets={fewest} and the min_weight of each asset need at least "
            f"{_percent(needed)} of the capital. Lower one of them."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%" if abs(share - 1) < 1e-4 else f"{100 * share:.5g}%"
