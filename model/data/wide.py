"""The wide table: a row of names, then one row a period, with one column an asset."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from swarmgap.model.data.dates import is_compact_date, parse_dates
from swarmgap.model.data.files import JOINT, Row, fault, find_separator, quoted, split_rows
from swarmgap.model.data.header import LAYOUT_REMEDY, find_date_column, find_header, is_date_name
from swarmgap.model.data.numerals import RETURNS_REMEDY, is_missing, is_number, parse_prices
from swarmgap.model.errors import InputError

_COUNTER_NAME = re.compile(r"|#|t|n|no\.?|id|index|obs|row|unnamed: 0")


def read_wide(path: Path, lines: list[str], notes: list[str]) -> pd.DataFrame:
    """Prices, periods x assets, oldest first, with NaN where one is missing."""
    separator = find_separator(lines)
    rows = split_rows(path, lines, separator)
    date_column = find_date_column(rows)
    position = find_header(path, rows, date_column, notes)
    header, body = rows[position], rows[position + 1 :]
    names = [" ".join(name.split()) for name in header.cells]
    width = max(j + 1 for j, name in enumerate(names) if name or j == date_column)
    names = names[:width]
    while width > 1 and len(body) > 1 and _is_footer(body[-1]):
        footer = body.pop()
        notes.append(f"Skipped line {footer.line} below the table, {quoted(footer.text)}.")
    body = [_fit(path, row, width, header.line) for row in body]

    date_column, counter = _label_columns(path, header, names, body, date_column)
    labels = [j for j in (date_column, counter) if j is not None]
    if counter is not None:
        notes.append(f"Column {names[0] or 1} numbers the rows, so it is not an asset.")
    columns = [name or str(j + 1) for j, name in enumerate(names)]
    assets = [j for j in range(width) if j not in labels]
    if not assets:
        raise fault(path, header.line, f"no column holds prices. {LAYOUT_REMEDY}")
    _check_columns(path, header, names, assets, body)

    numbers = [row.line for row in body]
    dates = [] if date_column is None else _column(body, date_column)
    for j in labels:
        body = [_without(row, j) for row in body]
    values = parse_prices(path, body, [columns[j] for j in assets], separator, notes)
    index: pd.Index = pd.RangeIndex(len(body))
    if date_column is not None:
        days = parse_dates(path, dates, numbers, columns[date_column], notes)
        index = pd.to_datetime([day.isoformat() for day in days])
    prices = pd.DataFrame(values, index=index, columns=[names[j] for j in assets])
    prices = _order_rows(path, prices.drop(columns="", errors="ignore"), numbers, notes)
    _refuse_gross_returns(path, prices)
    return prices


def _column(body: list[Row], j: int) -> list[str]:
    return [row.text.split(JOINT, j + 1)[j].strip() for row in body]


def _without(row: Row, j: int) -> Row:
    cells = row.text.split(JOINT, j + 1)
    return Row(row.line, JOINT.join(cells[:j] + cells[j + 1 :]))


def _is_footer(row: Row) -> bool:
    first, *rest = row.cells
    return not (any(rest) or "\n" in first or first[:1].isdigit() or is_number(first))


def _fit(path: Path, row: Row, width: int, header_line: int) -> Row:
    """The row with exactly `width` cells. One too few or too many would shift the prices."""
    count = row.text.count(JOINT) + 1
    if count == width:
        return row
    cells = row.cells
    if count > width and not any(cells[width:]):
        return Row(row.line, JOINT.join(cells[:width]))
    if count == 1 and not is_number(row.text):
        return Row(row.line, row.text + JOINT * (width - 1))
    cause = f"this row has {count} cells, but the names on line {header_line} span {width}."
    remedy = "Give every column a name, and every row one cell a column."
    raise fault(path, row.line, f"{cause} {remedy}")


def _label_columns(
    path: Path, header: Row, names: list[str], body: list[Row], date_column: int | None
) -> tuple[int | None, int | None]:
    """The column of dates and the column that numbers the rows, where there are any."""
    if date_column is None and is_date_name(names[0]):
        date_column = 0
    elif date_column is None:
        date_column = next((j for j, name in enumerate(names) if name.lower() == "date"), None)
    first = _column(body, 0)
    if date_column is None and all(map(is_compact_date, first[:20])):
        return 0, None
    if not all(cell.isdecimal() and len(cell) < 20 for cell in first):
        return date_column, None
    counts = np.array([float(cell) for cell in first])
    steps = np.diff(counts)
    named = date_column == 0 or _COUNTER_NAME.fullmatch(names[0].lower())
    counter = (counts[0] <= 1 and (steps == 1).all()) or (named and (steps > 0).all())
    if date_column:
        return date_column, 0 if counter or not names[0] else None
    if counter and counts[0] < 1000:
        return None, 0
    one_way = (steps > 0).all() or (steps < 0).all()
    if date_column is None and one_way and len(body) >= 10 and counts.min() >= 1700:
        cause = "whole numbers that only rise or only fall could be dates or prices."
        remedy = "Name the column Date if they are dates, or else add a column of dates."
        raise fault(path, header.line, f"{cause} {remedy}", names[0] or "1")
    return date_column, None


def _check_columns(
    path: Path, header: Row, names: list[str], assets: list[int], body: list[Row]
) -> None:
    """Each column of prices has a name of its own, and none is a column of text."""
    for name, count in Counter(names[j] for j in assets if names[j]).items():
        if count > 1:
            one, other = [j + 1 for j in assets if names[j] == name][:2]
            cause = f"the name {quoted(name)} stands over columns {one} and {other}."
            raise fault(path, header.line, f"{cause} Rename or delete one of them.")
    first = body[0].cells
    for j in assets:
        if not names[j] and not all(map(is_missing, _column(body, j))):
            cause = "this column has no name. Name it after its asset, or delete it."
            raise fault(path, header.line, cause, str(j + 1))
        text = not is_missing(first[j]) and not is_number(first[j])
        if text and not any(map(is_number, _column(body, j))):
            cause = f"this column holds text such as {quoted(first[j])}, not prices."
            remedy = "Delete it or, if it names each row's asset, give each asset its own column."
            raise fault(path, body[0].line, f"{cause} {remedy}", names[j])
        if is_date_name(names[j]) and all(map(str.isdecimal, _column(body, j))):
            cause = "this column holds parts of dates, not prices. Keep one column of whole dates."
            raise fault(path, header.line, cause, names[j])


def _order_rows(
    path: Path, prices: pd.DataFrame, lines: list[int], notes: list[str]
) -> pd.DataFrame:
    """The rows that hold a price, each date once, oldest first."""
    filled = prices.notna().any(axis=1).to_numpy()
    if not filled.any():
        raise InputError(f"{path} holds no rows of prices. {LAYOUT_REMEDY}")
    numbers = np.array(lines)[filled]
    if not filled.all():
        empty = f"{(~filled).sum()}, the first on line {lines[filled.argmin()]}"
        notes.append(f"Skipped the rows that hold no price: {empty}.")
        prices = prices.loc[filled]
    if not isinstance(prices.index, pd.DatetimeIndex):
        notes.append("The file has no dates, so its rows were taken as oldest first.")
        return prices
    repeated = prices.index.duplicated()
    values = prices.to_numpy()
    for i in np.flatnonzero(repeated).tolist():
        k = (prices.index == prices.index[i]).argmax()
        for j in np.flatnonzero(np.nan_to_num(values[i]) != np.nan_to_num(values[k]))[:1]:
            cause = f"{prices.index[i]:%Y-%m-%d} is also on line {numbers[k]}, with another price."
            raise fault(path, numbers[i], f"{cause} Keep one row a date.", prices.columns[j])
    if repeated.any():
        twice = f"{repeated.sum()}, the first on line {numbers[repeated.argmax()]}"
        notes.append(f"Skipped the rows that repeat an earlier one: {twice}.")
        prices = prices.loc[~repeated]
    if not prices.index.is_monotonic_increasing:
        notes.append("Sorted the rows by date, oldest first.")
        prices = prices.sort_index()
    return prices


def _refuse_gross_returns(path: Path, prices: pd.DataFrame) -> None:
    """Stop at ratios such as 1.01 and 0.99, which are positive and so pass for prices.

    Ratios scatter around 1, so their steps have twice the variance of their levels. Prices
    wander, so their steps have a small fraction of it.
    """
    if len(prices) < 30 or abs(prices.iloc[:30].median() - 1).max() > 0.1:
        return
    if (prices.diff().var() > 1.2 * prices.var()).mean() > 0.5:
        cause = "holds numbers that scatter around 1, like gross returns and unlike prices."
        raise InputError(f"{path} {cause} {RETURNS_REMEDY}")
