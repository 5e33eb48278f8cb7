"""Small tables about assets: holdings, bounds, groups and the limits of groups.

Names stay text, a number that is not given is NaN, and ``attrs["notes"]`` says what was assumed.
Whether the names and the sums fit a market is for the caller to check.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data import files
from swarmgap.model.data.grid import Grid, Unit, settled_mark, split_table, tidy_name
from swarmgap.model.data.numerals import is_missing, is_number, is_word, parse_cell
from swarmgap.model.data.words import (
    TICKERS,
    TOTALS,
    WEIGHTS,
    bare,
    could_be_ticker,
    is_asset_name,
    listed,
    plain,
    vocabulary,
)
from swarmgap.model.data.workbooks import read_workbook

Source = str | os.PathLike[str]

_GROUPS = vocabulary(
    """group groups sector sectors industry country region class assetclass category gicssector
    gruppo settore paese gruppe sektor branche land groupe secteur pays grupo setor país
    行业 板块 業種 セクター"""
)
_LEAST = vocabulary("min minimum lower lowerbound lb low floor minimo untergrenze 下限")
_MOST = vocabulary(
    "max maximum upper upperbound ub high cap ceiling massimo máximo obergrenze 上限"
)
_COUNT = vocabulary("assets count names holdings")
_SHARE = WEIGHTS - _COUNT | vocabulary("limit bound position")
_AMOUNTS = vocabulary("shares quantity qty units stück stückzahl anzahl quantità quantité cantidad")
_YES, _NO = {"1", "x", "true", "yes"}, {"", "0", "false", "no"}
_UNIT = re.compile(r"|-|%|[(\[]\D*[)\]]")
_FRACTION = re.compile(r"(\d+) */ *([1-9]\d*)")


def _pairs(sides: frozenset[str], nouns: frozenset[str]) -> frozenset[str]:
    return frozenset(word for a in sides for b in nouns for word in (a + b, b + a))


_BOUNDS = {
    "min_weight": _LEAST | _pairs(_LEAST, _SHARE),
    "max_weight": _MOST | _pairs(_MOST, _SHARE),
}
_COUNTS = {"min_assets": _pairs(_LEAST, _COUNT), "max_assets": _pairs(_MOST, _COUNT)}


@dataclass(frozen=True)
class _Sheet:
    """Rows of one length below their headings, which are empty where the file has none."""

    body: Grid
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]

    def fault(self, i: int, j: int, message: str) -> InputError:
        return self.body.fault(i, message, self.headings[j] or str(j + 1))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.body.name}: {text}")


def read_holdings(source: Source) -> pd.Series[float]:
    """The weight of each asset, as a fraction."""
    table = _read_numbers(source, "asset", {"weight": WEIGHTS})
    weights, notes = table["weight"].dropna(), table.attrs["notes"]
    if 99 <= weights.sum() <= 101:
        weights = weights / 100
        notes.append(f"{source}: the weights sum to 100, so they were read as percent.")
    weights.attrs = {"notes": notes}
    return weights


def read_bounds(source: Source) -> pd.DataFrame:
    """``min_weight`` and ``max_weight``, by asset."""
    return _read_numbers(source, "asset", _BOUNDS)


def read_group_limits(source: Source) -> pd.DataFrame:
    """``min_weight``, ``max_weight``, ``min_assets`` and ``max_assets``, by group."""
    return _read_numbers(source, "group", _BOUNDS | _COUNTS)


def read_cost_bands(source: Source) -> list[list[float]]:
    """The columns ``from``, ``fee`` and ``rate``, one band a row."""
    wanted = ["from", "fee", "rate"]

    def heads(row: list[str], first: bool = True) -> bool:
        return set(wanted) <= set(map(bare, row))

    grid = _read_grid(source, heads, [])
    sheet = _find_table(grid, heads, lambda row: any(map(_is_numeric, row)), [])
    if not heads(sheet.headings):
        raise InputError(f"{source} holds no cost bands. Start it with the line {','.join(wanted)}")
    columns = [list(map(bare, sheet.headings)).index(name) for name in wanted]
    numbers = _numbers(sheet, columns, settled_mark(sheet.body, []))
    for i, j in np.argwhere(~(numbers >= 0) | (numbers > [np.inf, np.inf, 1])).tolist():
        raise sheet.fault(i, columns[j], "give a number of 0 or more, and a rate of at most 1.")
    return list(numbers.tolist())


def read_groups(source: Source) -> pd.DataFrame:
    """One row for each ``asset`` and each ``group`` that it is in.

    A column names a group for each asset, or marks with 1 or x the members of the group above it.
    """

    def heads(row: list[str], first: bool = True) -> bool:
        """One word is enough in the first row alone, since Industry and Fund are also groups."""
        words = [cell for cell in row if is_asset_name(cell) or bare(cell) in _GROUPS]
        sure = [word for word in words if not could_be_ticker(word)]
        opens = words[1:] or any(word == row[0] or bare(word) in _GROUPS for word in sure)
        return bool(opens if first else sure[1:])

    notes: list[str] = []
    sheet = _find_table(_read_grid(source, heads, notes), heads, lambda row: True, notes)
    key = _key_column(sheet, "asset")
    others = [j for j in _used_columns(sheet) if j != key]
    named = [j for j in others if bare(sheet.headings[j].rstrip("0123456789")) in _GROUPS]
    chosen = named or [j for j in others if not is_asset_name(sheet.headings[j])]
    _note_unused(sheet, [j for j in others if j not in chosen])
    pairs = []
    for j in chosen:
        cells = [row[j] for row in sheet.rows]
        if not named and sheet.headings[j] and all(cell.lower() in _YES | _NO for cell in cells):
            cells = [sheet.headings[j] if cell.lower() in _YES else "" for cell in cells]
        elif j == 0 and "" in cells and cells[0] and len(set(cells)) > sum(map(bool, cells)):
            for i in range(1, len(cells)):
                cells[i] = cells[i] or cells[i - 1]
            sheet.note("an empty cell was read as the group above it, as in merged cells.")
        for i, group in enumerate(cells):
            if group == "NA" or not is_missing(group):  # NA is also North America.
                pairs.append((i, _name(sheet, i, key, "asset"), group))
    if not pairs:
        raise InputError(f"{source} names no group. Give it the columns asset and group.")
    distinct = dict.fromkeys(pair[1:] for pair in sorted(pairs, key=lambda pair: pair[0]))
    table = pd.DataFrame(list(distinct), columns=["asset", "group"])
    table.attrs["notes"] = notes
    return table


def _read_numbers(source: Source, key: str, wanted: Mapping[str, frozenset[str]]) -> pd.DataFrame:
    def meaning(heading: str) -> str | None:
        return next((name for name, words in wanted.items() if bare(heading) in words), None)

    def heads(row: list[str], first: bool = True) -> bool:
        return any(map(meaning, row)) and not any(map(_is_numeric, row))

    notes: list[str] = []
    grid = _read_grid(source, heads, notes)
    if len(wanted) == 1 and len(grid) == 2 and _runs_across(grid.cells(0), grid.cells(1)):
        grid = grid.transposed()
    sheet = _find_table(grid, heads, lambda row: any(map(_is_numeric, row[1:])), notes)
    names = _key_column(sheet, key)
    others = [j for j in _used_columns(sheet) if j != names]
    places: dict[str, int] = {}
    for j, heading in enumerate(sheet.headings):
        if (name := meaning(heading)) and j != names and places.setdefault(name, j) != j:
            raise sheet.fault(0, j, f"a second column gives the {name}. Keep one.")
    numeric = [j for j in others if any(_is_numeric(row[j]) for row in sheet.rows)]
    if not places:
        counts = {1} if len(wanted) == 1 else {2} if any(sheet.headings) else {2, len(wanted)}
        if len(numeric) not in counts or (any(sheet.headings) and len(wanted) > 2):
            raise InputError(
                f"{grid.name}: it is not clear what its columns hold. "
                f"Head them {key}, {', '.join(wanted)}."
            )
        if bare(sheet.headings[numeric[0]]) in _AMOUNTS:
            raise sheet.fault(0, numeric[0], "numbers of shares are no weights. Give the weights.")
        places = dict(zip(wanted, numeric, strict=False))
        taken = (f"column {sheet.headings[j] or j + 1} as {name}" for name, j in places.items())
        sheet.note(f"read {', '.join(taken)}.")
    unused = [j for j in others if j not in places.values()]
    for j in set(unused) & set(numeric):
        absent = [name for name in wanted if name not in places]
        for near in get_close_matches(sheet.headings[j].lower(), absent, n=1):
            raise sheet.fault(0, j, f"this heading is not known. Write {near}, if that is meant.")
    _note_unused(sheet, unused)

    mark = settled_mark(sheet.body, notes)
    found: dict[str, list[float]] = {}
    for i, numbers in enumerate(_numbers(sheet, list(places.values()), mark).tolist()):
        name = _name(sheet, i, names, key)
        if name in found and (len(wanted) == 1 or str(found[name]) != str(numbers)):
            raise sheet.fault(i, names, f"{files.quoted(name)} has an earlier row. Keep one.")
        found[name] = numbers
    table = pd.DataFrame(list(found.values()), pd.Index(list(found), name=key), list(places))
    table = table.reindex(columns=list(wanted))
    table.attrs["notes"] = notes
    return table


def _read_grid(source: Source, heads: Callable[..., bool], notes: list[str]) -> Grid:
    """Of a workbook, the first sheet that has such headings."""
    path = files.as_path(source, "a table")
    content = files.read_bytes(path)
    if not content.startswith(files.ZIP):
        lines = files.as_lines(path, content, notes)
        return split_table(str(path), lines, ".")
    grids = read_workbook(path, content)
    grid = max(grids, key=lambda grid: (any(map(heads, grid.sample)), any(grid.sample[-1][1:])))
    if grids[1:]:
        notes.append(f"{path}: read the sheet {grid.sheet} of {listed([g.sheet for g in grids])}.")
    return grid


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or bool(_FRACTION.fullmatch(cell))


def _runs_across(names: list[str], numbers: list[str]) -> bool:
    """Whether two rows are the names and then the weights."""
    if any(bare(name) in WEIGHTS for name in names) or not all(map(_is_numeric, numbers[1:])):
        return False
    return len(numbers) > 2 or (_is_numeric(numbers[0]) and not numbers[0].isdecimal())


def _find_table(
    grid: Grid, heads: Callable[..., bool], is_data: Callable[[list[str]], bool], notes: list[str]
) -> _Sheet:
    """Without titles, a row of units, a total and footers."""
    rows = [list(map(tidy_name, grid.cells(i))) for i in range(len(grid))]
    wide = [i for i, row in enumerate(rows) if any(row[1:])]
    known = [i for i in wide[:30] if heads(rows[i], i == wide[0] or not rows[i][0])]
    top = max(known, key=lambda i: sum(map(bool, rows[i])), default=None)
    if top is None and wide[1:] and not rows[wide[0]][0] and rows[wide[1]][0]:
        top = wide[0]  # pandas and R leave the corner empty.
    data = [i for i in wide if (top is None or i > top) and is_data(rows[i])]
    if not data:
        raise InputError(f"{grid.name} holds no rows of names with values. Give one row a name.")
    if top is None:
        top = max((i for i in wide if i < data[0]), default=None)
    headings = [] if top is None else rows[top]
    kept = [i for i in wide if i >= (data[0] if top is None else top + 1)]
    if kept[1:] and all(map(_UNIT.fullmatch, rows[kept[0]])):
        units = rows[kept.pop(0)]
        headings = [h + " %" * ("%" in u) for h, u in zip(headings, units + headings, strict=False)]
    if kept[1:] and _is_total(rows[kept[-1]]):
        kept.pop()
    if skipped := sorted(set(range(len(rows))) - {top, *kept}):
        texts = [f"{grid.place(i)} {files.quoted(grid.texts[i])}" for i in skipped]
        notes.append(f"{grid.name}: skipped {listed(texts, 4)}.")
    width = max(len(headings), *(len(rows[i]) for i in kept))
    for i in kept:
        if headings and any(map(_is_numeric, rows[i][len(headings) :])):
            cause = f"this row has {len(rows[i])} cells, but the headings span {len(headings)}."
            raise grid.fault(i, f"{cause} Put a number that has a decimal comma in quotes.")
    headings, *body = ((row + [""] * width)[:width] for row in [headings, *(rows[i] for i in kept)])
    return _Sheet(grid.take(kept), headings, body, notes)


def _is_total(row: list[str]) -> bool:
    """SUM and TOTAL are also shares, so such a row, or one with no name, must hold the whole."""
    numbers = [parse_cell(cell, mark) for cell in row if is_number(cell) for mark in ".,"]
    labels = [cell for cell in row[:2] if not TOTALS.isdisjoint(map(plain, cell.split()[-1:]))]
    whole = any(abs(number / full - 1) < 0.01 for number in numbers for full in (1, 100))
    if labels and not labels[0].isupper():
        return bool(numbers) and (whole or plain(labels[0]) in TOTALS)
    return whole and bool(labels or not (row[0] or any(map(is_word, row))))


def _used_columns(sheet: _Sheet) -> list[int]:
    """Those that hold anything, other than a first that numbers the rows."""
    used = [j for j, column in enumerate(zip(*sheet.rows, strict=True)) if any(column)]
    first = [row[used[0]] for row in sheet.rows]
    counts = any(first == [str(k + base) for k in range(len(first))] for base in (0, 1))
    if not counts or len(used) < 3 or is_asset_name(sheet.headings[used[0]]):
        return used
    named_next = is_word(sheet.rows[0][used[1]]) or is_asset_name(sheet.headings[used[1]])
    return used[1:] if named_next else used


def _key_column(sheet: _Sheet, key: str) -> int:
    """The column of tickers, or else of names, or else the first that holds text."""
    used = _used_columns(sheet)
    words = list(map(bare, sheet.headings))
    named = [j for j in used if is_asset_name(sheet.headings[j]) and words[j] not in WEIGHTS]
    if key == "group":
        named = [j for j in used if words[j] in _GROUPS | {"name"}]
    named.sort(key=lambda j: (words[j] != key, words[j] not in TICKERS))
    free = [j for j in used if words[j] not in WEIGHTS or not _is_numeric(sheet.rows[0][j])]
    free = [j for j in free if key == "group" or words[j] not in _GROUPS]
    return (named or free or used)[0]


def _note_unused(sheet: _Sheet, unused: list[int]) -> None:
    if names := listed([sheet.headings[j] or str(j + 1) for j in unused]):
        sheet.note(f"left out the columns {names}.")


def _name(sheet: _Sheet, i: int, j: int, key: str) -> str:
    if not sheet.rows[i][j]:
        raise sheet.fault(i, j, f"the {key} is missing. Name it, or delete the row.")
    return sheet.rows[i][j]


def _numbers(sheet: _Sheet, columns: list[int], mark: str) -> NDArray[np.float64]:
    """Rows × columns. All columns whose headings have a percent sign are in the same units."""
    numbers = np.empty((len(sheet.rows), len(columns)))
    unsigned = np.zeros(numbers.shape, bool)
    for i, k in np.ndindex(*numbers.shape):
        cell = sheet.rows[i][columns[k]]
        parts = _FRACTION.fullmatch(cell)
        numbers[i, k] = int(parts[1]) / int(parts[2]) if parts else parse_cell(cell, mark)
        if np.isinf(numbers[i, k]):
            cause = f"{files.quoted(cell)} is not a number. Write it like 0.2, 20% or 1/5."
            raise sheet.fault(i, columns[k], cause)
        unsigned[i, k] = "%" in sheet.headings[columns[k]] and is_number(cell) and "%" not in cell
    whole = len(columns) == 1 and abs(numbers.sum() - 1) < 0.01
    if (numbers[unsigned] > 1).any() or (sheet.body.unit is Unit.LINE and not whole):
        numbers[unsigned] /= 100
    elif numbers[unsigned].any():  # A spreadsheet keeps as a fraction what it shows as percent.
        sheet.note("read the numbers under a percent sign as fractions, since none is above 1.")
    return numbers
