"""Finds the columns of a long table that name the asset and the field of each row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.grid import clean_name
from swarmgap.model.data.layouts.columns import Columns
from swarmgap.model.data.layouts.fields import Pick, best_field, holds_fields
from swarmgap.model.data.layouts.tables import Table
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.words import (
    IDENTIFIERS,
    TICKERS,
    bare,
    could_be_ticker,
    field_of,
    is_asset_name,
)


def one_field(table: Table, columns: Columns, reading: Reading) -> tuple[Table, Columns]:
    """The table with only the rows of the best field, if a column names the field of each row."""
    values = [j for j in columns.numbers if not is_asset_name(columns.names[j])]
    for j in columns.texts if len(values) == 1 and columns.times is not None else []:
        if not any(field_of(row[j]) for row in table.body.sample):
            continue
        cells = table.body.column(j)
        if holds_fields(fields := list(dict.fromkeys(cells)), replace(reading, field=None)):
            best = best_field(table, columns, [Pick(j, "", f) for f in fields], reading).field
            rows = [i for i, cell in enumerate(cells) if cell == best]
            names = [best if k in values else n for k, n in enumerate(columns.names)]
            texts, times = [k for k in columns.texts if k != j], np.asarray(columns.times)[rows]
            columns = replace(columns, headings=[], names=names, times=times, texts=texts)
            return replace(table, body=table.body.take(rows)), columns
    return table, columns


def find_owners(table: Table, columns: Columns, notes: list[str]) -> tuple[int | None, list[str]]:
    """The column that names the assets, and the asset of each row.

    If all rows have the same asset, the list holds it once.
    """
    body, names, times = table.body, columns.names, columns.times
    named = [
        j
        for j in columns.texts + columns.numbers
        if is_asset_name(names[j]) and j not in columns.empty
        if j in columns.texts or _holds_codes(table, j, names[j])
    ]
    named.sort(key=lambda j: (bare(names[j]) not in IDENTIFIERS, bare(names[j]) not in TICKERS, j))
    values = [j for j in columns.numbers if j not in named and j not in columns.empty]
    quotes = len(values) == 1 or any(field_of(names[j]) for j in values)
    unnamed = [j for j in columns.texts if j not in named + body.date_columns] if quotes else []
    if not values or not named + unnamed:
        return None, []
    periods = len(body) if times is None else len(pd.unique(times.view(np.int64)))
    repeats = periods < len(body)
    if times is None and named and len(set(body.column(named[0]))) in range(2, len(body) // 2 + 1):
        cause = "this column names each row's asset, but no column holds dates. Add one."
        raise body.fault(0, cause, names[named[0]])
    cells = {j: _names(table, j) for j in named + (unnamed if repeats else [])}

    def clashes(j: int) -> int:
        return int(pd.DataFrame({"time": times, "asset": cells[j]}).duplicated().sum())

    most = len(body) if periods == 1 else 0.75 * len(body)  # A file may hold a single day.
    several = [j for j in cells if repeats and 1 < len(set(cells[j])) <= most]
    if not several:
        # NSE's Series is a class of shares, and a ticker reads better than a number.
        named = [j for j in named if quotes and bare(names[j]) != "series"]
        named.sort(key=lambda j: cells[j][0].isdecimal() and bare(names[j]) not in TICKERS)
        return _only_owner(named, cells, times, notes)
    owner = min(several, key=lambda j: ("" in cells[j], clashes(j))) if several[1:] else several[0]
    if "" in cells[owner]:
        cause = "the asset is missing. Name it on every row."
        raise body.fault(cells[owner].index(""), cause, names[owner] or str(owner + 1))
    shown = owner
    for j in several:  # A ticker reads better than a code, where each asset has one of its own.
        if bare(names[owner]) in IDENTIFIERS and bare(names[j]) in TICKERS and "" not in cells[j]:
            pairs = set(zip(cells[owner], cells[j], strict=True))
            shown = j if len(pairs) == len(set(cells[owner])) == len(set(cells[j])) else shown
    heading = names[shown] or shown + 1
    notes.append(f"Read as a long table, whose column {heading} names the assets.")
    return owner, cells[shown]


def _holds_codes(table: Table, j: int, name: str) -> bool:
    """Whether numbers under a heading such as ID or RIC are names, rather than prices."""
    cells = [row[j] for row in table.body.sample]
    if not all(cell.replace(".", "", 1).isalnum() for cell in cells):
        return False
    if any("." in cell and cell.replace(".", "").isdecimal() for cell in cells):
        return False
    sure = bare(name) in ("id", "code", "ticker", "symbol") and not could_be_ticker(name)
    return sure or len(set(table.body.column(j))) <= len(table.body) / 2


def _names(table: Table, j: int) -> list[str]:
    cells = table.body.column(j)
    return list(map({cell: clean_name(cell) for cell in set(cells)}.__getitem__, cells))


def _only_owner(
    named: list[int], cells: dict[int, list[str]], times: np.ndarray | None, notes: list[str]
) -> tuple[int | None, list[str]]:
    """The column that names a table's only asset, and the latest name of that asset."""
    for j in named:
        distinct = list(filter(None, dict.fromkeys(cells[j])))
        if 0 < len(distinct) <= max(len(cells[j]) / 2, 1):
            latest = cells[j][-1 if times is None else int(times.argmax())] or distinct[0]
            if distinct[1:]:
                notes.append(
                    warning(f"Chose to read {listed(distinct)} as one asset, {latest}, renamed.")
                )
            return j, [latest]
    return None, []
