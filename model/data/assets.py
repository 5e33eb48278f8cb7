"""Small tables about assets: holdings, bounds, groups and the limits of groups.

Names stay text, a number that is not given is NaN, and ``attrs["notes"]`` says what was assumed.
The caller checks that the names and the sums fit its market.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data import files
from swarmgap.model.data.grid import unambiguous_mark, unmerged
from swarmgap.model.data.layouts.small import (
    SmallTable,
    find_small_table,
    is_numeric,
    name_at,
    name_of,
    note_unused,
    numbers_in,
    read_grid,
    used_columns,
)
from swarmgap.model.data.numerals import is_missing, is_word
from swarmgap.model.data.words import (
    TICKERS,
    WEIGHTS,
    bare,
    could_be_ticker,
    is_asset_name,
    spelling,
    vocabulary,
)

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series

_GROUPS = vocabulary(
    """group groups sector sectors industry country region class assetclass category gicssector
    gruppo settore paese gruppe sektor branche land groupe secteur pays grupo setor país
    行业 板块 業種 セクター"""
)
_LOWER = vocabulary("min minimum lower lowerbound lb low floor minimo untergrenze 下限")
_UPPER = vocabulary(
    "max maximum upper upperbound ub high cap ceiling massimo máximo obergrenze 上限"
)
_COUNT = vocabulary("assets count names holdings")
_SHARE = WEIGHTS - _COUNT | vocabulary("limit bound position")
_QUANTITIES = vocabulary(
    "shares quantity qty units stück stückzahl anzahl quantità quantité cantidad"
)
_YES, _NO = {"1", "x", "true", "yes"}, {"", "0", "false", "no"}


def _compounds(sides: frozenset[str], nouns: frozenset[str]) -> frozenset[str]:
    return frozenset(word for a in sides for b in nouns for word in (a + b, b + a))


_BOUNDS = {
    "min_weight": _LOWER | _compounds(_LOWER, _SHARE),
    "max_weight": _UPPER | _compounds(_UPPER, _SHARE),
}
_COUNTS = {"min_assets": _compounds(_LOWER, _COUNT), "max_assets": _compounds(_UPPER, _COUNT)}


def read_holdings(source: Source) -> pd.Series[float]:
    """The weight of each asset, as a fraction."""
    table = read_numbers(source, "asset", {"weight": WEIGHTS})
    weights, notes = table["weight"].dropna(), table.attrs["notes"]
    if 99 <= weights.sum() <= 101:
        weights = weights / 100
        notes.append(f"{name_of(source)}: the weights sum to 100, so they were read as percent.")
    weights.attrs = {"notes": notes}
    return weights


def read_bounds(source: Source) -> pd.DataFrame:
    """The columns ``min_weight`` and ``max_weight``, by asset."""
    return read_numbers(source, "asset", _BOUNDS)


def read_group_limits(source: Source) -> pd.DataFrame:
    """The columns ``min_weight``, ``max_weight``, ``min_assets`` and ``max_assets``, by group."""
    return read_numbers(source, "group", _BOUNDS | _COUNTS)


def read_cost_bands(source: Source) -> list[list[float]]:
    """The columns ``from``, ``fee`` and ``rate``, one band a row."""
    wanted = ["from", "fee", "rate"]

    def is_header(row: list[str], first: bool = True) -> bool:
        return set(wanted) <= set(map(bare, row))

    grid = read_grid(source, is_header, [])
    small = find_small_table(grid, is_header, lambda row: any(map(is_numeric, row)), [])
    if not is_header(small.headings):
        raise InputError(
            f"{grid.name} holds no cost bands. Start it with the line {','.join(wanted)}"
        )
    columns = [list(map(bare, small.headings)).index(name) for name in wanted]
    numbers = numbers_in(small, columns, unambiguous_mark(small.body, []))
    for i, j in np.argwhere(~(numbers >= 0) | (numbers > [np.inf, np.inf, 1])).tolist():
        raise small.fault(i, columns[j], "give a number of 0 or more, and a rate of at most 1.")
    return list(numbers.tolist())


def read_groups(source: Source) -> pd.DataFrame:
    """One row for each ``asset`` and each ``group`` that it is in.

    A column names a group for each asset, or marks with 1 or x the members of the group above it.
    """

    def is_header(row: list[str], first: bool = True) -> bool:
        """Whether a row holds headings.

        One known word is enough only in the first row, since Industry and Fund are also groups.
        """
        words = [cell for cell in row if is_asset_name(cell) or bare(cell) in _GROUPS]
        sure = [word for word in words if not could_be_ticker(word)]
        opens = words[1:] or any(word == row[0] or bare(word) in _GROUPS for word in sure)
        return bool(opens if first else sure[1:])

    notes: list[str] = []
    small = find_small_table(
        read_grid(source, is_header, notes), is_header, lambda row: True, notes
    )
    key = _key_column(small, "asset")
    others = [j for j in used_columns(small) if j != key]
    named = [j for j in others if bare(small.headings[j].rstrip("0123456789")) in _GROUPS]
    chosen = named or [j for j in others if not is_asset_name(small.headings[j])]
    note_unused(small, [j for j in others if j not in chosen])
    pairs = []
    for j in chosen:
        cells = [row[j] for row in small.rows]
        if not named and small.headings[j] and all(cell.lower() in _YES | _NO for cell in cells):
            cells = [small.headings[j] if cell.lower() in _YES else "" for cell in cells]
        elif j == 0 and "" in cells and cells[0] and len(set(cells)) > sum(map(bool, cells)):
            cells = unmerged(cells)
            small.note("an empty cell was read as the group above it, as in merged cells.")
        spellings: dict[str, str] = {}
        for group in dict.fromkeys(cells):
            if (other := spellings.setdefault(spelling(group), group)) != group and is_word(group):
                twins = f"{small.body.name}: {files.quoted(other)} and {files.quoted(group)}"
                notes.append(warning(f"{twins} are two groups. Spell them alike to make them one."))
        for i, group in enumerate(cells):
            if group == "NA" or not is_missing(group):  # NA is also North America.
                pairs.append((i, name_at(small, i, key, "asset"), group))
    if not pairs:
        raise InputError(f"{small.body.name} names no group. Give it the columns asset and group.")
    distinct = dict.fromkeys(pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0]))
    table = pd.DataFrame(list(distinct), columns=["asset", "group"])
    table.attrs["notes"] = notes
    return table


def read_numbers(source: Source, key: str, wanted: Mapping[str, frozenset[str]]) -> pd.DataFrame:
    def meaning(heading: str) -> str | None:
        return next((name for name, words in wanted.items() if bare(heading) in words), None)

    def is_header(row: list[str], first: bool = True) -> bool:
        return any(map(meaning, row)) and not any(map(is_numeric, row))

    notes: list[str] = []
    grid = read_grid(source, is_header, notes)
    if len(wanted) == 1 and len(grid) == 2 and _runs_across(grid.cells(0), grid.cells(1)):
        grid = grid.transposed()
    # A number in the first column is a name, such as 7203, unless its heading says otherwise.
    top = map(grid.cells, range(min(len(grid), 30)))
    first = 0 if any(meaning(row[0]) and is_header(row) for row in top) else 1
    small = find_small_table(grid, is_header, lambda row: any(map(is_numeric, row[first:])), notes)
    names = _key_column(small, key)
    others = [j for j in used_columns(small) if j != names]
    places: dict[str, int] = {}
    for j, heading in enumerate(small.headings):
        if (name := meaning(heading)) and j != names and places.setdefault(name, j) != j:
            raise small.fault(0, j, f"a second column gives the {name}. Keep one.")
    numeric = [j for j in others if any(is_numeric(row[j]) for row in small.rows)]
    if not places:
        counts = {1} if len(wanted) == 1 else {2} if any(small.headings) else {2, len(wanted)}
        if len(numeric) not in counts or (any(small.headings) and len(wanted) > 2):
            raise InputError(
                f"{grid.name}: it is not clear what its columns hold. "
                f"Head them {key}, {', '.join(wanted)}."
            )
        if bare(small.headings[numeric[0]]) in _QUANTITIES:
            raise small.fault(0, numeric[0], "numbers of shares are no weights. Give the weights.")
        places = dict(zip(wanted, numeric, strict=False))
        taken = (f"column {small.headings[j] or j + 1} as {name}" for name, j in places.items())
        small.note(f"read {', '.join(taken)}.")
    unused = [j for j in others if j not in places.values()]
    for j in set(unused) & set(numeric):
        absent = [name for name in wanted if name not in places]
        for near in get_close_matches(small.headings[j].lower(), absent, n=1):
            raise small.fault(0, j, f"this heading is not known. Write {near}, if that is meant.")
    note_unused(small, unused)

    mark = unambiguous_mark(small.body, notes)
    found: dict[str, list[float]] = {}
    for i, numbers in enumerate(numbers_in(small, list(places.values()), mark).tolist()):
        name = name_at(small, i, names, key)
        if name in found and (len(wanted) == 1 or str(found[name]) != str(numbers)):
            raise small.fault(i, names, f"{files.quoted(name)} has an earlier row. Keep one.")
        found[name] = numbers
    if lacking := [
        row[names] for row in small.rows if any(_is_lost(row[j]) for j in places.values())
    ]:
        notes.append(warning(f"{grid.name}: read NA or the like as empty, for {listed(lacking)}."))
    table = pd.DataFrame(list(found.values()), pd.Index(list(found), name=key), list(places))
    table = table.reindex(columns=list(wanted))
    table.attrs["notes"] = notes
    return table


def _is_lost(cell: str) -> bool:
    """Whether a cell is missing in words, as a failed look-up leaves it."""
    return is_missing(cell) and any(map(str.isalpha, cell))


def _runs_across(names: list[str], numbers: list[str]) -> bool:
    """Whether two rows are the names and then the weights."""
    if any(bare(name) in WEIGHTS for name in names) or not all(map(is_numeric, numbers[1:])):
        return False
    return len(numbers) > 2 or (is_numeric(numbers[0]) and not numbers[0].isdecimal())


def _key_column(small: SmallTable, key: str) -> int:
    """The column of tickers, or else of names, or else the first that holds text."""
    used = used_columns(small)
    words = list(map(bare, small.headings))
    named = [j for j in used if is_asset_name(small.headings[j]) and words[j] not in WEIGHTS]
    if key == "group":
        named = [j for j in used if words[j] in _GROUPS | {"name"}]
    named.sort(key=lambda j: (words[j] != key, words[j] not in TICKERS))
    free = [j for j in used if words[j] not in WEIGHTS or not is_numeric(small.rows[0][j])]
    free = [j for j in free if key == "group" or words[j] not in _GROUPS]
    return (named or free or used)[0]
