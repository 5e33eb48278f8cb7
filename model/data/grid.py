"""Rows of cells as text, whatever they were read from, and the splitting of lines into them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import accumulate, compress, takewhile, zip_longest
from sys import intern

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.dates import is_compact_date, looks_like_date
from swarmgap.model.data.files import JOINT, is_blank, joined_rows
from swarmgap.model.data.numerals import decimal_mark, is_missing, is_number, is_word, parse_rows
from swarmgap.model.data.separators import find_separator, table_separator

_YEAR = re.compile(r"(?:19|20)\d\d")
_COMMENT = re.compile(r" *(?:#+|%+|//) *")
_BARE_DATE = re.compile(r'[^"]*, [^",]*(?=,")')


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
    grid = uncommented(unwrapped(split_lines(name, lines, separator)))
    comments = list(takewhile(lambda line: line.startswith(("# ", "% ")), lines))
    grid = _named_by_comment(grid, int((grid.lines <= len(comments)).sum()))
    return replace(grid, mark=".") if separator == "," else grid


def _named_by_comment(grid: Grid, count: int) -> Grid:
    """Of ``count`` comments above bare numbers, those with one word a column hold the names.

    NumPy writes its header as it was typed, whatever separates the numbers.
    """
    if not 0 < count < len(grid) or not all(map(is_number, numbers := grid.cells(count))):
        return grid
    texts, headed = [], False
    for i, text in enumerate(grid.texts[:count]):
        names = re.split(f"[,; \t{JOINT}]+", text.strip())
        is_prose = " " in text and any(map(str.islower, names))
        if len(names) == len(numbers) > len(grid.cells(i)) and not is_prose:
            text = JOINT.join(names)
        fits = text.count(JOINT) + 1 == len(numbers)
        texts.append(text if fits else text.replace(JOINT, " "))
        headed |= fits
    return replace(grid, texts=texts + grid.texts[count:]) if headed else grid


def uncommented(grid: Grid) -> Grid:
    """Take the comment mark off the headings, where it would shift them or join the first."""
    rows = grid.sample[len(grid.sample) // 2 :]
    width = max(map(_extent, rows), default=0)
    numbered = all(row[0].isdecimal() for row in rows)
    for i, text in enumerate(grid.texts[:30]):
        if not (mark := _COMMENT.match(text)):
            continue
        cells = grid.cells(i)
        if cells[0] == mark[0].strip():
            heads_a_column = numbered and len(cells) == len(rows[-1])
            if _extent(cells) == width + 1 and not heads_a_column:
                grid.texts[i] = text.partition(JOINT)[2]
        elif _extent(cells) == width > 1 and _is_marked_name(cells, mark[0].strip(), i == 0):
            grid.texts[i] = text[mark.end() :]
    return replace(grid)  # A new grid, since the old one keeps its sample.


def _extent(cells: list[str]) -> int:
    return max((j + 1 for j, cell in enumerate(cells) if cell), default=0)


def _is_marked_name(cells: list[str], mark: str, is_first: bool) -> bool:
    """Whether a row is names, of which the first alone has the mark, as in ``#AAA,BBB``.

    Only the first row may hold codes such as 7203. A later one is data that was commented out.
    """
    others = [cell for cell in cells[1:] if cell and not (is_first and cell.isdecimal())]
    is_error = is_missing(cells[0]) or cells[0].endswith(("!", "?"))
    is_rank = re.match(r"#\d+ ", cells[0])  # As in #2 Heating Oil.
    return not (is_error or is_rank) and all(is_word(c) and not c.startswith(mark) for c in others)


def unwrapped(grid: Grid) -> Grid:
    """Split again the lines of a CSV file that a spreadsheet has put whole in its first column.

    When it saves them, it may quote only some, so the others are split already.
    """
    rows = grid.sample
    whole = [row[0] for row in rows if not any(row[1:]) and re.search(r"[;,|\t]", row[0])]
    split = [row for row in rows if any(row[1:])]
    numeric = [text for text in whole if re.search(r"\d", text)]
    if all(re.fullmatch(r"[-+\d.]*,[\d.%]*", text) for text in numeric) and (numeric or split):
        return grid  # Numbers with decimal commas, or titles.
    if not whole:
        return grid
    separator = find_separator(whole)
    if split:
        trial = Grid.of(grid.name, joined_rows(grid.name, list(map(_requoted, whole)), separator))
        widths = {_extent(row) for row in split}
        if not any(_extent(r) in widths and is_number(r[_extent(r) - 1]) for r in trial.sample):
            return grid
    elif len(whole) < len(rows) and (2 * len(whole) <= len(rows) or len(numeric) < 2):
        return grid
    lines = [""] * grid.lines[-1]
    for line, text in zip(grid.lines, grid.texts, strict=True):
        first, _, rest = text.partition(JOINT)
        lines[line - 1] = "" if rest.strip(JOINT + " ") else _requoted(first.strip())
    texts = list(joined_rows(grid.name, lines, separator))
    for line, text in zip(grid.lines, grid.texts, strict=True):
        texts[line - 1] = texts[line - 1] if lines[line - 1] else text
    return replace(Grid.of(grid.name, texts), sheet=grid.sheet)


def _requoted(line: str) -> str:
    """A spreadsheet takes the quotes off a line's first cell, which splits Mar 06, 2024."""
    first = _BARE_DATE.match(line)
    return f'"{first[0]}"{line[first.end() :]}' if first and looks_like_date(first[0]) else line
