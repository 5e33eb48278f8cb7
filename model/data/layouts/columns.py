"""Finds the heading of each column of a table, and whether it holds times, text or numbers."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.data.dates import CLOCK, counted_days, looks_like_date, parse_dates
from swarmgap.model.data.files import quoted
from swarmgap.model.data.grid import Grid, clean_name
from swarmgap.model.data.layouts.tables import Table
from swarmgap.model.data.numerals import decimal_mark, is_number, is_word
from swarmgap.model.data.words import (
    COUNTER,
    bare,
    could_be_ticker,
    field_of,
    is_asset_name,
    is_date_name,
    vocabulary,
)

_PARTS = [
    vocabulary("year yr anno jahr année año ano 年"),
    vocabulary("month mese monat mois mes 月"),
    vocabulary("day giorno tag jour dia 日"),
]


@dataclass(frozen=True)
class Columns:
    headings: list[list[str]]
    """The rows above the body that may hold headings, each as wide as the table."""
    main: int
    """The row of ``headings`` that names the columns best. Without any, they are named 1 to N."""
    names: list[str]
    times: NDArray[Any] | None
    """The date or the period number of each row."""
    stamps: list[int]
    """The columns that tell the date or the time of day."""
    texts: list[int]
    numbers: list[int]
    empty: set[int]
    """The columns of ``numbers`` in which every number is missing."""


def find_columns(table: Table, order: str | None, notes: list[str]) -> Columns:
    body = table.body
    samples = list(zip(*body.sample, strict=True))
    width = len(samples)
    rows = [table.above.cells(i) for i in range(len(table.above) if table.headed else 0)]
    headings = [list(map(clean_name, (row + [""] * width)[:width])) for row in rows]
    numeric = [j for j in range(width) if any(map(is_number, samples[j]))]
    main = max(range(len(rows)), key=lambda i: (*_heading_rank(headings[i], numeric), i), default=0)
    names = [next(filter(None, column), "") for column in zip(*headings[main:], strict=True)]
    for j, name in enumerate(names):
        names[j] = headings[main][j] if j in numeric and not is_date_name(name) else name

    times, labels = _times(table, names or [""] * width, order, notes)
    others = [j for j in range(width) if j not in labels]
    wordy = [j for j in sorted(set(others) - set(numeric)) if not _is_spoiled(samples[j])]
    texts, empty = [j for j in wordy if all(map(is_word, samples[j]))], set()
    sparse = sorted(set(wordy) - set(texts))
    for j, column in zip(sparse, body.numbers(sparse, body.mark or ".").T, strict=True):
        if np.isnan(column).all():
            empty.add(j)
        elif not np.isfinite(column).any():
            texts.append(j)
    numbers = sorted(set(others) - set(texts))
    if not names:
        filled = [j for j in numbers if j not in empty]
        given = [str(k + 1) for k in range(len(filled))]
        if times is not None and len(filled) in (4, 5):
            mark = body.mark or decimal_mark(samples[filled[0]]) or "."
            if bounding_columns(body.numbers(filled[:4], mark)) == (1, 2):
                given = ["Open", "High", "Low", "Close", "Volume"][: len(filled)]
        named = dict(zip(filled, given, strict=True))
        names = [named.get(j, "") for j in range(width)]
        how = f"read as {', '.join(given)}" if "High" in given else "numbered from 1"
        notes.append(f"The columns have no names, so they were {how} (--header).")
    stamps = [j for j in range(width) if CLOCK.fullmatch(samples[j][0]) or j in labels]
    stamps = [j for j in stamps if not (samples[j][0].isdecimal() and COUNTER.fullmatch(names[j]))]
    return Columns(headings, main, names, times, stamps, sorted(texts), numbers, empty)


def _is_spoiled(cells: tuple[str, ...]) -> bool:
    """Whether text such as ``12.5 ct`` is meant as numbers, and so is a fault."""
    words = list(filter(is_word, cells))
    return bool(words) and all(
        re.search(r"(?<![\w.,:])\d+[.,]\d+(?![.\d])", word) for word in words
    )


def _heading_rank(row: list[str], numeric: list[int]) -> tuple[bool, ...]:
    """A sort key for rows of headings.

    The best row is full, has distinct names, and holds a word such as Date or Ticker.
    """
    cells = [row[j] for j in numeric if row[j]]
    return (
        2 * len(cells) > len(numeric),
        len(set(cells)) > 1,
        any(map(is_date_name, row[:8] + row[-1:])) and not any(map(looks_like_date, row)),
        is_asset_name(row[0]) or any(map(field_of, cells[:8])),
        bool(cells) and not all(cell.endswith((")", "]", "%")) for cell in cells),
    )


def _times(
    table: Table, names: list[str], order: str | None, notes: list[str]
) -> tuple[NDArray[Any] | None, set[int]]:
    """The time of each row, and the columns that only say when or where a row is."""
    body = table.body
    samples = list(zip(*body.sample, strict=True))
    integral = [all(cell.isdecimal() and len(cell) < 20 for cell in cells) for cells in samples]
    spelled = list(body.date_columns)
    named = [j for j, name in enumerate(names) if _names_time(name, samples[j], bool(spelled))]
    spelled.sort(key=lambda j: (bare(names[j]) != "date", j not in named))
    labels = {j for j in named if integral[j]}
    parts = [next((j for j in labels if bare(names[j]) in words), None) for words in _PARTS]
    if spelled and labels - {spelled[0]}:
        others = ", ".join(names[j] for j in sorted(labels - {spelled[0]}))
        notes.append(f"Left out the columns that tell the time again: {others}.")
    leading = range(spelled[0] if spelled else 1)
    counters = [
        j for j in leading if integral[j] and _counts_rows(body, j, names[j], bool(spelled))
    ]
    labels.update(counters)
    notes += [
        f"Column {names[j] or j + 1} numbers the rows, so it is not an asset." for j in counters
    ]

    if spelled:
        j, cells = spelled[0], body.column(spelled[0])
    elif parts[0] is not None and parts[1] is not None:
        columns = [body.column(j) for j in parts if j is not None]
        j, cells = parts[0], list(map("-".join, zip(*columns, strict=True)))
    else:
        first = [j for j in named if not all(map(CLOCK.fullmatch, samples[j]))][:1]
        j = first[0] if first else int(bool(counters) and len(names) > 1)
        cells = body.column(j)
        periods = _period_numbers(cells)
        if periods is not None and is_word(cells[0]):
            return periods, labels | {j}
        if periods is not None and first and periods.max() < 10_000 and not _are_years(periods):
            return periods, labels | {j}
        if not first and not _are_unnamed_dates(table, cells, names[j], j):
            return None, labels
    fault = partial(body.fault, column=names[j] or str(j + 1))
    return parse_dates(cells, order, fault, notes), labels | {j}


def _names_time(name: str, cells: tuple[str, ...], dated: bool) -> bool:
    """Whether a heading names a time. DIA and DAY are tickers where they stand over prices."""
    if could_be_ticker(name) and name not in ("DATE", "YEAR") and any(map(is_number, cells)):
        return not dated and is_date_name(name) and all(map(str.isdecimal, cells))
    return is_date_name(name) or any(bare(name) in words for words in _PARTS)


def _counts_rows(body: Grid, j: int, name: str, dated: bool) -> bool:
    counts = _period_numbers(cells := body.column(j))
    if counts is None or not cells[0].isdecimal():
        return False
    steps, headed = np.diff(counts), COUNTER.fullmatch(name) or name in ("t", "X")
    rising = headed and (steps > 0).all() and (dated or counts[0] < 1000)
    return bool(rising or (dated and not name and j == 0) or (counts[0] <= 1 and all(steps == 1)))


def _period_numbers(cells: list[str]) -> NDArray[np.int64] | None:
    """The numbers in labels such as 14, 15, 16 or T1, T2, T3, or None for other labels."""
    prefix = cells[0].rstrip("0123456789")
    numbers = [cell.removeprefix(prefix) for cell in cells]
    if re.search(r"[\d.,]|^-", prefix) or is_asset_name(prefix.strip(" _")):
        return None
    if not all(number.isdecimal() and len(number) < 19 + (number < "9") for number in numbers):
        return None
    return np.array(list(map(int, numbers)))


def _are_years(numbers: NDArray[np.int64]) -> bool:
    return bool(numbers.min() >= 1700 and numbers.max() <= 2200)


def _are_unnamed_dates(table: Table, cells: list[str], name: str, j: int) -> bool:
    """Whether a first column without a date heading holds dates, even of an unknown spelling."""
    if is_word(cells[0]):
        dated = all(re.search(r"\d\D+\d|\b(?:19|20)\d\d\b", cell) for cell in cells[:20])
        worded = not any(is_number(cell) and "%" not in cell for cell in cells)  # 25% is a name.
        if not dated and len(set(cells)) == len(cells) > 1 and worded:
            cause = f"{quoted(cells[0])} is no date, so the rows may be assets or statistics."
            remedy = (
                "Give each asset a column and each period a row, or put dates above the columns. "
                "If these are means, give their covariance too, as a square table."
            )
            raise table.body.fault(0, f"{cause} {remedy}", name or str(j + 1))
        return dated
    is_unix = all(re.fullmatch(r"\d{10,}\.0", cell) for cell in cells)
    numbers = _period_numbers([cell[:-2] for cell in cells] if is_unix else cells)
    if numbers is None or len(cells) < (3 if name else 2) or numbers.min() < 1700:
        return False
    steps = np.diff(numbers) * np.sign(numbers[-1] - numbers[0])
    if not (steps > 0).all():
        return False
    if _are_years(numbers) and (steps == 1).all():
        return True
    if counted := counted_days(cells):
        if counted.name.startswith("Unix") and (steps % 60 == 0).mean() > 0.9 and len(cells) > 2:
            return True
        days = np.abs(np.diff([day.toordinal() for day in counted.days]))
        usual = np.median(days)
        if days.min() > 0 and (usual in (1, 7) or 28 <= usual <= 31) and days.max() <= usual + 10:
            return True
    if len(cells) >= 10:
        cause = "whole numbers that only rise or only fall could be dates or prices."
        remedy = "Name the column Date if they are dates, or else add a column of dates."
        raise table.body.fault(0, f"{cause} {remedy}", name or str(j + 1))
    return False


def bounding_columns(values: NDArray[np.float64]) -> tuple[int, int] | None:
    """The high and the low of a quote, whatever their names.

    They enclose two other columns on every row, and come close to them on some.
    """
    if not 4 <= values.shape[1] <= 12:
        return None
    table = values[np.isfinite(values).all(axis=1)][:200].T
    if table.shape[1] < 10:
        return None
    for high, low in permutations(range(len(table)), 2):
        inside = ((table <= table[high]) & (table >= table[low])).all(axis=1)
        inside[[high, low]] = False
        if inside.sum() >= 2:
            span = np.median(table[high] - table[low])
            above, below = table[high] - table[inside], table[inside] - table[low]
            near = max(above.min(axis=1).max(), below.min(axis=1).max()) < span / 4
            if near and span < 6 * np.median(abs(np.diff(table[inside]))):
                return high, low
    return None
