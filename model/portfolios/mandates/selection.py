"""Assets that are forced into the portfolio, and assets that are banned from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.by_asset import marked
from swarmgap.model.portfolios.tables import Tables


@dataclass(frozen=True, eq=False)
class Selection:
    """A ``forced`` asset is held long. A ``banned`` one is held neither long nor short."""

    forced: Bools
    banned: Bools

    @staticmethod
    def read(tables: Tables, given: dict[str, Any], has_floor: Bools, upper: Floats) -> Selection:
        """An asset that is held long weighs at most ``upper``, and above zero if ``has_floor``."""
        forced = marked(tables, "forced_assets", given["forced_assets"], must_exist=True)
        banned = marked(tables, "banned_assets", given["banned_assets"])
        for is_faulty, fault in (
            (banned, "is also in banned_assets. Take it out of one of them"),
            (upper == 0, "has max_weight=0. Change one of them"),
            (~has_floor, "would count as held at weight zero. Give it a positive min_weight"),
        ):
            for place in np.flatnonzero(forced & is_faulty)[:1]:
                raise InputError(f"forced_assets names {tables.names[place]}, which {fault}.")
        return Selection(forced, banned)

    def state(self, model: Any, is_long: Any) -> None:
        """Add ``forced``. A banned asset needs no row, since its weight is bounded by zero."""
        marks = zip(model.assets, self.forced, strict=True)
        if rows := {asset: is_long[asset] >= 1 for asset, is_forced in marks if is_forced}:
            model.forced = pyo.Constraint(model.assets, rule=rows)
