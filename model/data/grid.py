"""Rows of cells as text, whatever they were read from, and the splitting of lines into them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import accumulate, compress, zip_longest
from sys import intern

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.dates import is_compact_date, looks_like_date
from swarmgap.model.data.files import JOINT, is_blank, joined_rows
from swarmgap.model.data.numerals import decimal_mark, is_missing, is_number, parse_rows
from swarmgap.model.data.separators import find_separator, table_separator

_YEAR = re.compile(r"(?:19|20)\d\d")


class Unit(StrEnum):
    """The part of the source that one row of a grid is. The values are the words in messages."""

    LINE = "line"
    ROW = "row"
    COLUMN = "column"
    HEADING = "heading"


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold anything. Their cells are kept joined, which takes far less memory."""

    name: str
    """The file, and perhaps its sheet."""
    lines: NDArray[np.intp]
    """The number of each row in the source, from 1."""
    texts: list[str]
    unit: Unit = Unit.LINE
    mark: str | None = None
    """The decimal mark to assume where no number proves one."""
    sheet: str = ""

    @staticmethod
    def of(name: str, rows: Iterable[str], unit: Unit = Unit.LINE) -> Grid:
        """The grid of the rows that are not blank. The given rows are numbered from 1."""
        texts = list(rows)
        filled = [text[:1].isalnum() or not is_blank(text) for text in texts]
        return Grid(name, np.flatnonzero(filled) + 1, list(compress(texts, filled)), unit)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Sequence[int]) -> Grid:
        texts = list(map(self.texts.__getitem__, rows))
        return replace(self, lines=self.lines[np.asarray(rows, np.intp)], texts=texts)

    def cells(self, i: int) -> list[str]:
        return [cell.strip() for cell in self.texts[i].split(JOINT)]

    def column(self, j: int) -> list[str]:
        """The cells of a column, empty where a row is too short. Equal cells share memory."""
        padding = JOINT * j
        return [intern((text + padding).split(JOINT, j + 1)[j].strip()) for text in self.texts]

    def numbers(self, columns: list[int], mark: str) -> NDArray[np.float64]:
        """The numbers, shape (rows, columns). A missing one is NaN, and text is infinity."""
        return parse_rows(self.texts, columns, mark)

    @cached_property
    def sample(self) -> list[list[str]]:
        """The cells of rows spread from the first to the last; fewer where they are long."""
        count = 40 if self and len(self.cells(len(self) // 2)) < 200 else 8
        rows = np.linspace(0, len(self) - 1, min(count, len(self))).round().astype(int)
        return [self.cells(i) for i in rows]

    @cached_property
    def date_columns(self) -> list[int]:
        """The columns that mostly hold dates. YYYYMMDD counts only if no other spelling occurs."""
        rows = [r for r in self.sample if any(is_number(c) or looks_like_date(c) for c in r)]
        columns = list(zip_longest(*rows, fillvalue=""))
        found = []
        for j, cells in enumerate(columns):
            dates = sum(map(looks_like_date, cells))
            enough = dates > (j > 0 and len(rows) > 1)
            if enough and 2 * dates >= len(cells) - sum(map(is_missing, cells)):
                found.append(j)
        for j in [] if found else [*range(len(columns))[:8], *range(len(columns))[-1:]]:
            compact = list(filter(is_compact_date, columns[j]))
            numbers = [c for c in columns[j] if is_number(c) and not _YEAR.fullmatch(c)]
            if len(set(compact)) > 1 and len(compact) >= 0.8 * len(numbers):
                return [j]
        return found

    def between(self, first: int, end: int | None) -> Grid:
        """The grid of the columns from ``first`` up to, but not including, ``end``."""
        texts = (JOINT.join(text.split(JOINT, end or -1)[first:end]) for text in self.texts)
        part = Grid.of(self.name, texts)
        return replace(self, lines=self.lines[part.lines - 1], texts=part.texts)

    def transposed(self, first: int = 0) -> Grid:
        """The transpose of the rows from ``first`` on."""
        columns = zip_longest(*(text.split(JOINT) for text in self.texts[first:]), fillvalue="")
        flipped = Grid.of(self.name, map(JOINT.join, columns))
        return replace(self, lines=flipped.lines, texts=flipped.texts, unit=Unit.COLUMN)

    def place(self, i: int) -> str:
        return f"{self.unit} {self.lines[i]}"

    def fault(self, i: int, message: str, column: str | None = None) -> InputError:
        """An error that says where in the file it is."""
        across = f", {'row' if self.unit is Unit.COLUMN else 'column'} {column}" if column else ""
        return InputError(f"{self.name}, {self.place(i)}{across}: {message}")


def clean_name(cell: str) -> str:
    """A name without padding, and without the quotes that mark it as text in a spreadsheet."""
    cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFC", cell))
    return " ".join(re.sub(r"""^="(.*)"$|^'(.*)'$|^'(?=[-=+@\d])""", r"\1\2", cell).split())


def unmerged(cells: Iterable[str]) -> list[str]:
    """The cells, with the text of a merged cell repeated in the empty ones that follow it."""
    filled: Iterable[str] = accumulate(cells, lambda before, cell: cell or before)
    return list(filled)


def unambiguous_mark(grid: Grid, notes: list[str]) -> str:
    """The decimal mark of a small table, in which every comma matters."""
    cells = [(i, cell) for i in range(len(grid)) for cell in grid.cells(i) if is_number(cell)]
    mark = decimal_mark(cell for _, cell in cells)
    if mark == ",":
        notes.append("Commas in numbers were read as decimal marks.")
    for i, cell in cells:
        if mark is None and "," in cell:
            cause = f"the comma in {cell} could stand for decimals or for thousands."
            raise grid.fault(i, f"{cause} Save the numbers with decimal points.")
    return mark or "."


def split_lines(name: str, lines: list[str], separator: str) -> Grid:
    return Grid.of(name, joined_rows(name, lines, separator))


def split_table(name: str, lines: list[str], decimal: str | None = None) -> Grid:
    """The lines of a table, split at its separator."""
    separator = table_separator(name, lines, decimal)
    grid = unwrapped(split_lines(name, lines, separator))
    return replace(grid, mark=".") if separator == "," else grid


def unwrapped(grid: Grid) -> Grid:
    """Split again the lines of a CSV file that a spreadsheet has put whole in its first column."""
    rows = grid.sample
    if any(any(row[1:]) for row in rows) or not rows:
        return grid
    if not all(re.search(r"[;,\t]", row[0]) for row in rows):
        return grid
    if all(re.fullmatch(r"[-+\d,.%]+", row[0]) and row[0].count(",") == 1 for row in rows[1:]):
        return grid
    lines = [""] * grid.lines[-1]
    for line, text in zip(grid.lines, grid.column(0), strict=True):
        lines[line - 1] = text
    return replace(split_lines(grid.name, lines, find_separator(lines)), sheet=grid.sheet)
