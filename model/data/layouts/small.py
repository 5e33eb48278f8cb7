"""Finds a small table of names and values in a file, and reads the numbers in its cells.

A table of prices is found by its dates. A small table has none, and is found by its headings.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data import files
from swarmgap.model.data.grid import Grid, Unit, clean_name, split_table
from swarmgap.model.data.layouts.frames import frame_grid, read_parquet
from swarmgap.model.data.numerals import are_ordinals, is_number, is_word, parse_cell
from swarmgap.model.data.words import TOTALS, is_asset_name, plain
from swarmgap.model.data.workbooks import numeric_arrays, read_workbook

FRAMES = (pd.DataFrame, pd.Series, np.ndarray)
UNIT = re.compile(r"|-|%|[(\[]\D*[)\]]")
"""A cell in a row of units."""
_FRACTION = re.compile(r"(\d+) */ *([1-9]\d*)")


@dataclass(frozen=True)
class SmallTable:
    """Rows of one length below their headings, which are empty where the file has none."""

    body: Grid
    headings: list[str]
    rows: list[list[str]]
    notes: list[str]

    def fault(self, i: int, j: int, message: str) -> InputError:
        return self.body.fault(i, message, self.headings[j] or str(j + 1))

    def note(self, text: str) -> None:
        self.notes.append(f"{self.body.name}: {text}")


def name_of(source: object) -> str:
    """What messages call a file or a frame."""
    return "The table" if isinstance(source, FRAMES) else str(source)


def read_grids(source: object, notes: list[str]) -> list[Grid]:
    """The cells of a frame, of a file, or of each visible sheet or array in it."""
    if isinstance(source, FRAMES):
        return [frame_grid(name_of(source), source)]
    path = files.as_path(source, "a table")
    content = files.read_bytes(path)
    return binary_grids(path, content) or [
        split_table(str(path), files.as_lines(path, content, notes), ".")
    ]


def binary_grids(path: Path, content: bytes) -> list[Grid]:
    """The grids of a workbook, a MATLAB file or a Parquet file. A text file has none."""
    if content.startswith(files.WORKBOOKS):
        return read_workbook(path, content)
    if content.startswith(files.MATLAB):
        return [
            frame_grid(f"{path}, array {name}", pd.Series(a, name=name) if a.ndim == 1 else a)
            for name, a in numeric_arrays(path, content).items()
        ]
    return [frame_grid(str(path), read_parquet(path, content))] if files.is_parquet(content) else []


def read_grid(source: object, is_header: Callable[..., bool], notes: list[str]) -> Grid:
    """The cells of a frame, a text file, or a workbook's first sheet that has a header row."""
    grids = read_grids(source, notes)
    if not grids[1:]:
        return grids[0]
    grid = max(grids, key=lambda grid: (any(map(is_header, grid.sample)), any(grid.sample[-1][1:])))
    notes.append(f"{source}: read the sheet {grid.sheet} of {listed([g.sheet for g in grids])}.")
    return grid


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number, or a fraction such as 1/5."""
    return is_number(cell) or bool(_FRACTION.fullmatch(cell))


def find_small_table(
    grid: Grid,
    is_header: Callable[..., bool],
    is_data: Callable[[list[str]], bool],
    notes: list[str],
) -> SmallTable:
    """The table in a grid, without its titles, row of units, total and footers.

    ``is_header(row, first)`` recognises the headings; ``first`` is true where they usually stand.
    ``is_data(row)`` recognises a row of values.
    """
    rows = [list(map(clean_name, grid.cells(i))) for i in range(len(grid))]
    wide = [i for i, row in enumerate(rows) if any(row[1:])]
    known = [i for i in wide[:30] if is_header(rows[i], i == wide[0] or not rows[i][0])]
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
    if kept[1:] and all(map(UNIT.fullmatch, rows[kept[0]])):
        units = rows[kept.pop(0)]
        headings = [h + " %" * ("%" in u) for h, u in zip(headings, units + headings, strict=False)]
    if kept[1:] and _is_total(rows[kept[-1]]):
        kept.pop()
    if skipped := sorted(set(range(len(rows))) - {top, *kept}):
        texts = [f"{grid.place(i)} {files.quoted(grid.texts[i])}" for i in skipped]
        notes.append(f"{grid.name}: skipped {listed(texts, 4)}.")
    width = max(len(headings), *(len(rows[i]) for i in kept))
    for i in kept:
        if headings and any(map(is_numeric, rows[i][len(headings) :])):
            cause = f"this row has {len(rows[i])} cells, but the headings span {len(headings)}."
            raise grid.fault(i, f"{cause} Put a number that has a decimal comma in quotes.")
    headings, *body = ((row + [""] * width)[:width] for row in [headings, *(rows[i] for i in kept)])
    return SmallTable(grid.take(kept), headings, body, notes)


def _is_total(row: list[str]) -> bool:
    """Whether a row is a total.

    SUM and TOTAL are also tickers. A row with such a name, or with none, must hold 1 or 100.
    """
    numbers = [parse_cell(cell, mark) for cell in row if is_number(cell) for mark in ".,"]
    labels = [cell for cell in row[:2] if not TOTALS.isdisjoint(map(plain, cell.split()[-1:]))]
    sums_to_one = any(abs(number / full - 1) < 0.01 for number in numbers for full in (1, 100))
    if labels and not labels[0].isupper():
        return bool(numbers) and (sums_to_one or plain(labels[0]) in TOTALS)
    return sums_to_one and bool(labels or not (row[0] or any(map(is_word, row))))


def used_columns(table: SmallTable) -> list[int]:
    """The columns that hold anything, except a first column that numbers the rows."""
    used = [j for j, column in enumerate(zip(*table.rows, strict=True)) if any(column)]
    first = [row[used[0]] for row in table.rows]
    if not are_ordinals(first) or len(used) < 3 or is_asset_name(table.headings[used[0]]):
        return used
    named_next = is_word(table.rows[0][used[1]]) or is_asset_name(table.headings[used[1]])
    return used[1:] if named_next else used


def note_unused(table: SmallTable, unused: list[int]) -> None:
    if names := listed([table.headings[j] or str(j + 1) for j in unused]):
        table.note(f"left out the columns {names}.")


def name_at(table: SmallTable, i: int, j: int, key: str) -> str:
    """The name of an asset or a group in row ``i`` and column ``j``. It must not be empty."""
    if not table.rows[i][j]:
        raise table.fault(i, j, f"the {key} is missing. Name it, or delete the row.")
    return table.rows[i][j]


def numbers_in(table: SmallTable, columns: list[int], mark: str) -> NDArray[np.float64]:
    """The numbers, shape (rows, columns). All columns headed with % have the same units."""
    numbers = np.empty((len(table.rows), len(columns)))
    unsigned = np.zeros(numbers.shape, bool)
    for i, k in np.ndindex(*numbers.shape):
        cell = table.rows[i][columns[k]]
        parts = _FRACTION.fullmatch(cell)
        numbers[i, k] = int(parts[1]) / int(parts[2]) if parts else parse_cell(cell, mark)
        if np.isinf(numbers[i, k]):
            cause = f"{files.quoted(cell)} is not a number. Write it like 0.2, 20% or 1/5."
            raise table.fault(i, columns[k], cause)
        unsigned[i, k] = "%" in table.headings[columns[k]] and is_number(cell) and "%" not in cell
    sums_to_one = len(columns) == 1 and abs(numbers.sum() - 1) < 0.01
    typed = table.body.unit is Unit.LINE or (table.body.unit is Unit.ROW and not table.body.sheet)
    if (numbers[unsigned] > 1).any() or (typed and not sums_to_one):
        numbers[unsigned] /= 100
    elif numbers[unsigned].any():  # A spreadsheet keeps as a fraction what it shows as percent.
        table.note("read the numbers under a percent sign as fractions, since none is above 1.")
    return numbers
