"""Finds the blocks of numbers in a grid of estimates, with the names of their rows and columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.data.files import quoted
from swarmgap.model.data.grid import Grid, clean_name, unambiguous_mark
from swarmgap.model.data.layouts.small import UNIT
from swarmgap.model.data.layouts.tables import are_names
from swarmgap.model.data.numerals import are_ordinals, is_number, is_word, parse_cell
from swarmgap.model.data.words import TICKERS, bare, is_asset_name

LONG_MATRIX = (
    "has a row for each pair of assets, like a covariance in long form. Pivot it to a square "
    "table, with a row and a column for each asset, and give the means too."
)


@dataclass(frozen=True)
class Block:
    """Cells that are meant as numbers. A row or a column without a name has an empty one."""

    grid: Grid
    """The source of each row of ``cells``."""
    cells: np.ndarray
    rows: list[str]
    columns: list[str]

    def part(self, rows: list[int], columns: list[int]) -> Block:
        names = [self.rows[i] for i in rows], [self.columns[j] for j in columns]
        return Block(self.grid.take(rows), self.cells[np.ix_(rows, columns)], *names)

    def numbers(self, mark: str) -> Floats:
        """The numbers, with NaN for a missing one and infinity for text."""
        numbers = [parse_cell(cell, mark) for cell in self.cells.flat]
        return np.array(numbers, float).reshape(self.cells.shape)

    def checked_numbers(self, notes: list[str]) -> Floats:
        has_commas = any("," in text for text in self.grid.texts)
        numbers = self.numbers(unambiguous_mark(self.grid, notes) if has_commas else ".")
        for i, j in np.argwhere(np.isinf(numbers))[:1]:
            cause = f"{quoted(self.cells[i, j])} is not a number. Correct it."
            if is_number(self.cells[i, j]):
                cause = f"{quoted(self.cells[i, j])} has another decimal mark than other numbers."
                cause += " Use one mark."
            raise self.grid.fault(i, cause, self.columns[j] or None)
        return numbers


def find_blocks(grid: Grid) -> Iterator[Block]:
    """Each run of rows that hold numbers, under the row of names above it, if there is one."""
    rows = [grid.cells(i) for i in range(len(grid))]
    first = min((next(j for j, cell in enumerate(row) if cell) for row in rows), default=0)
    rows = [row[first:] for row in rows]
    if rows and {"mean", "50%"} <= {*rows[0], *(row[0] for row in rows if row)}:
        # The percentiles of pandas' describe() are names.
        rows = [[re.sub(r"^([\d.]+)%$", r"p\1", cell) for cell in row] for row in rows]
    numeric = [
        any(map(is_number, row[1:] if any(row[1:]) else row)) or _is_fraction(row[0])
        for row in rows
    ]
    for i in range(len(rows) - 1):
        if not numeric[i] and all(map(UNIT.fullmatch, rows[i + 1])):
            units = zip_longest(rows[i], rows[i + 1], fillvalue="")
            rows[i + 1] = [name + " %" * ("%" in unit) for name, unit in units]
        opens = i == 0 or not numeric[i - 1] or not rows[i][0]
        if numeric[i] and opens and _are_numbers_as_names(rows[i], rows[i + 1]):
            numeric[i] = False
    # A title or a footer has one cell, and is skipped unless it heads a single column.
    single = not any(any(row[1:]) for row in rows)
    tops = [i for i, row in enumerate(rows) if not numeric[i] and (single or any(row[1:]))]
    for top, end in pairwise([-1, *tops, len(rows)]):
        if body := [i for i in range(top + 1, end) if numeric[i]]:
            yield _block(grid.take(body), rows[top] if top >= 0 else [], [rows[i] for i in body])


def _are_numbers_as_names(row: list[str], below: list[str]) -> bool:
    if not row[0] or is_asset_name(row[0]):
        return all(cell.isdecimal() or not is_number(cell) for cell in row)
    return len(row) > 1 and is_number(below[0]) and are_names(row, below)


def _block(grid: Grid, headings: list[str], rows: list[list[str]]) -> Block:
    width = max(len(headings), *map(len, rows))
    cells = np.array([row + [""] * (width - len(row)) for row in rows], object)
    if len(headings) == width - 1 and any(cells[:, -1]):
        headings = ["", *headings]  # R writes no name over the names of the rows.
    names = list(map(clean_name, headings + [""] * (width - len(headings))))
    numeric = [j for j in range(width) if any(map(is_number, cells[:, j]))]
    keys = [j for j in range(width) if j not in numeric and any(map(is_word, cells[:, j]))]
    first = cells[:, 0]
    # Codes such as 7203 are names under an empty corner, and in a table without headings.
    coded = not names[0] and (any(names) or all(len(cell) > 3 for cell in first))
    for j in numeric if width > 1 else []:
        named = is_asset_name(names[j]) or (j == 0 and (coded or any(map(is_word, first))))
        if named and not any(map(_is_fraction, cells[:, j])):
            keys.append(j)
    keys.sort(key=lambda j: (bare(names[j]) not in TICKERS, are_ordinals(list(cells[:, j])), j))
    labels = list(map(clean_name, cells[:, keys[0]])) if keys else [""] * len(rows)
    columns = [j for j in range(width) if j not in keys and (j in numeric or names[j])]
    block = Block(grid, cells, labels, names).part(list(range(len(rows))), columns)
    if len(rows) > 1 and labels == list(map(str, range(len(rows)))) and "0" not in names:
        return replace(block, rows=[""] * len(rows))  # pandas numbers the rows that have no names.
    return block


def _is_fraction(cell: str) -> bool:
    return is_number(cell) and not cell.isdecimal()
