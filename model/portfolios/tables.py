"""Holdings, bounds and groups, from a path, a dict or a table, matched to the market's assets."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int, real
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.assets import read_bounds, read_group_limits, read_groups, read_holdings
from swarmgap.model.portfolios.frames import needs_reading

Table = str | os.PathLike[str] | Mapping[Any, Any] | pd.Series | pd.DataFrame
WEIGHTS, COUNTS = ("min_weight", "max_weight"), ("min_assets", "max_assets")

_Check = Callable[[str, Any], float]
_ROUNDED_SUM = 5e-4


def share(name: str, given: Any) -> float:
    value = real(name, given)
    if value < 0 and "min_weight" in name and not name.startswith("group"):
        raise InputError(
            f"{name}={value:g} is negative, but it is the least size of a long position. For short "
            f"sales, give max_gross, such as 1.6 for 130/30, and max_short_weight={-value:g}."
        )
    if not 0 <= value <= 1:
        raise InputError(
            f"{name}={value:g} is no share of the capital. "
            "Give a value from 0 to 1, such as 0.2, 20% or 1/5."
        )
    return value


class Tables:
    """Reads options about ``assets``, and keeps its notes and a JSON record of each option.

    Names are compared as text, since a file cannot tell the asset 7 from the asset "7".
    ``absent`` says why the reader left out each further asset of the data.
    """

    def __init__(self, assets: Iterable[Any], absent: Mapping[str, str] | None = None) -> None:
        self.names = [str(asset) for asset in assets]
        self._absent = {"asset": dict(absent or {}), "group": {}}
        for name in self.names:
            self._absent["asset"].pop(name, None)
        self.notes: list[str] = []
        self.record: dict[str, Any] = {}

    def number(self, name: str, given: Mapping[str, Any], check: Any, *limits: float) -> Any:
        """The checked and recorded value of an option, or None if it is not given."""
        self.record[name] = None if given[name] is None else check(name, given[name], *limits)
        return self.record[name]

    def holdings(self, source: Table, options: Mapping[str, Any], allows_short: bool) -> Floats:
        """The present weight of each asset. With costs or lots in ``options``, some may be cash."""
        table = self.loaded("holdings", source, read_holdings)
        if isinstance(table, pd.DataFrame) and table.shape[1] == 1:
            table = table.iloc[:, 0]
        given = {
            name: real(f"holdings[{name}]", weight, -inf if allows_short else 0)
            for name, weight in entries("holdings", table).items()
        }
        self.record.setdefault("holdings", given)
        self.require("holdings", [name for name, weight in given.items() if weight])
        given = self.present("holdings", given)
        weights = np.zeros(len(self.names))
        weights[self.places("holdings", given)] = list(given.values())
        total, has_lots = weights.sum(), options.get("lot_size") is not None
        has_costs = any(options.get(n) is not None for n in ("fixed_cost", "proportional_cost"))
        if (has_lots or has_costs) and 0 <= total < 1 - _ROUNDED_SUM:
            self.notes.append(f"The holdings sum to {total:.7g}, and the rest was taken as cash.")
            return weights
        if abs(total - 1) > _ROUNDED_SUM:
            raise InputError(
                f"The holdings sum to {total:.6g}, not to 1. Give each as a share of the capital, "
                "such as 0.2 or 20%, and leave none out."
            )
        if has_lots:  # Scaled, they would be whole lots no longer.
            return weights
        if abs(total - 1) > 1e-6:
            self.notes.append(f"The holdings sum to {total:.7g}, and were scaled to sum to 1.")
        return np.asarray(weights / total)

    def places(self, option: str, names: Iterable[str]) -> Ints:
        """The position of each asset. One that is not in the data is an error."""
        return _places(option, names, self.names, "asset")

    def require(self, option: str, names: Iterable[str]) -> None:
        """Refuse an asset that the reader left out."""
        for name in names:
            if why := self._absent["asset"].get(name):
                raise InputError(
                    f"{option} names {name}, which {why}. Change start, end, max_gap, missing, "
                    f"assets or exclude so that it stays, or give {option} without it."
                )

    def bounds(self, source: Table | None, by_asset: Mapping[str, Any]) -> Floats:
        """Assets × ``WEIGHTS``, NaN where not given. ``by_asset`` holds columns given apart."""
        table = np.full((len(self.names), 2), np.nan)
        if source is not None:
            table = self._rows("bounds", source, read_bounds, self.names, "asset", WEIGHTS, share)
        for option, column in by_asset.items():
            pairs = entries(option, column).items()
            given = {n: share(f"{option}[{n}]", v) for n, v in pairs if not is_blank(v)}
            self.record[option] = given
            given = self.present(option, given)
            places, side = _places(option, given, self.names, "asset"), WEIGHTS.index(option)
            for place in places[~np.isnan(table[places, side])][:1]:
                raise InputError(
                    f"Both bounds and {option} give the {option} of {self.names[place]}. Keep one."
                )
            table[places, side] = list(given.values())
        return table

    def groups(self, source: Table) -> dict[str, Ints]:
        """The places of each group's assets. An asset may be in several groups, or in none."""
        table = self.loaded("groups", source, read_groups)
        if isinstance(table, pd.DataFrame) and {"asset", "group"} <= set(table.columns):
            pairs = list(zip(table["asset"].map(str), table["group"], strict=True))
        elif isinstance(table, pd.DataFrame):
            pairs = [(str(asset), cell) for asset, row in table.iterrows() for cell in row]
        else:
            by_key = entries("groups", table)
            lists = {key: v for key, v in by_key.items() if pd.api.types.is_list_like(v)}
            pairs = [(key, one) for key, v in by_key.items() for one in lists.get(key, [v])]
            if len(lists) == len(by_key) and lists.keys().isdisjoint(self.names):
                pairs = [(str(asset), group) for group, asset in pairs]
        members: dict[str, list[str]] = {}
        for asset, group in pairs:
            if not is_blank(group):
                members.setdefault(str(group), []).append(asset)
        self.record.setdefault("groups", members)
        present = self.present("groups", dict.fromkeys(chain(*members.values())))
        kept = {group: [a for a in assets if a in present] for group, assets in members.items()}
        self._absent["group"] = {g: "has no asset left in the data" for g in kept if not kept[g]}
        return {
            group: np.unique(_places("groups", assets, self.names, "asset"))
            for group, assets in self.present("groups", kept, "group").items()
        }

    def group_limits(self, source: Table | None, groups: list[str], weight: _Check) -> Floats:
        """Groups × (``WEIGHTS``, ``COUNTS``), NaN where not given."""
        if source is None:
            return np.full((len(groups), 4), np.nan)
        columns = WEIGHTS + COUNTS
        reader = read_group_limits
        return self._rows("group_limits", source, reader, groups, "group", columns, weight)

    def present(self, option: str, given: dict[str, Any], kind: str = "asset") -> dict[str, Any]:
        """Without the entries of what the reader left out."""
        absent = self._absent[kind]
        for why in dict.fromkeys(absent[name] for name in given if name in absent):
            names = listed([name for name in given if absent.get(name) == why])
            self.notes.append(f"Ignored in {option} each {kind} that {why}: {names}.")
        return {name: value for name, value in given.items() if name not in absent}

    def loaded(
        self, option: str, source: Table, reader: Callable[[Any], Any], names: Sequence[str] = ()
    ) -> Any:
        """The table in a file or a frame. ``names`` are those of its rows, if not the assets."""
        known = [*(names or self.names), *self._absent["asset"], *self._absent["group"]]
        if isinstance(source, str | os.PathLike):
            self.record[option] = str(source)
        elif not needs_reading(option, source, known):
            return source
        table = reader(source)
        self.notes += table.attrs.get("notes", ())
        return table

    def _rows(
        self,
        option: str,
        source: Table,
        reader: Callable[[Any], Any],
        names: list[str],
        kind: str,
        columns: Sequence[str],
        weight: _Check,
    ) -> Floats:
        """Names × columns. Each row is given as ``{column: value}`` or as a pair of weights."""
        table = self.loaded(option, source, reader, names)
        if isinstance(table, pd.DataFrame):
            table = table.set_index(kind) if kind in table.columns else table
            table = pd.Series(table.to_dict("records"), table.index, object)
        given = {
            name: _limits(f"{option}[{name}]", row, columns, weight)
            for name, row in entries(option, table).items()
        }
        self.record.setdefault(option, given)
        for name, why in self._absent["group"].items() if kind == "group" else ():
            if any(given.get(name, {}).get(minimum) for minimum in (WEIGHTS[0], COUNTS[0])):
                raise InputError(
                    f"{option} sets a minimum for the group {name}, which {why}. "
                    "Take it out, or choose a window that its assets cover."
                )
        given = self.present(option, given, kind)
        found = np.full((len(names), len(columns)), np.nan)
        for place, row in zip(_places(option, given, names, kind), given.values(), strict=True):
            found[place] = [row.get(column, np.nan) for column in columns]
        return found


def _limits(name: str, row: Any, columns: Sequence[str], weight: _Check) -> dict[str, float]:
    if isinstance(row, list | tuple) and len(row) == 2:
        row = dict(zip(WEIGHTS, row, strict=True))
    if not isinstance(row, Mapping):
        raise InputError(
            f"{name}={row!r} is not understood. Give a pair (min_weight, max_weight), or a dict "
            f"with some of {', '.join(columns)}."
        )
    limits = {}
    for column, value in row.items():
        check = parse_int if one_of(f"limit in {name}:", column, columns) in COUNTS else weight
        if not is_blank(value):
            limits[column] = check(f"{name}.{column}", value)
    return limits


def entries(option: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, Mapping | pd.Series):
        raise InputError(
            f"{option} is a {type(table).__name__}. Give a dict or a Series with names as its keys."
        )
    found = {}
    for key, value in table.items():
        if str(key) in found:
            raise InputError(f"{option} names {key} twice. Keep one.")
        found[str(key)] = value
    return found


def _places(option: str, wanted: Iterable[str], names: list[str], kind: str) -> Ints:
    places = {name: place for place, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in places]:
        folded = {name.casefold(): name for name in names}
        nearest = get_close_matches(unknown[0].casefold(), folded, n=1, cutoff=0.5)
        hint = f" (the nearest is {folded[nearest[0]]})" if nearest else ""
        others = f", the first of {len(unknown)} such names" if len(unknown) > 1 else ""
        raise InputError(
            f"{option} names the {kind} {unknown[0]}, which is not in the "
            f"{'data' if kind == 'asset' else 'groups'}{hint}{others}. Correct it or take it out."
        )
    return np.array([places[name] for name in wanted], np.intp)


def is_blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))
