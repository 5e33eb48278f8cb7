"""Arranges a wide or long table as a panel: one row a period, one column an asset."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import counted, listed
from swarmgap.model.data.dates import INTRADAY
from swarmgap.model.data.doubts import SUMMARY_ROWS, summary_row
from swarmgap.model.data.files import check_size, quoted
from swarmgap.model.data.grid import Grid
from swarmgap.model.data.layouts.blocks import LONG_MATRIX
from swarmgap.model.data.layouts.cells import column_name, read_numbers
from swarmgap.model.data.layouts.columns import Columns, bounding_columns, find_columns
from swarmgap.model.data.layouts.fields import Pick, best_field, heading_fault, pick_columns
from swarmgap.model.data.layouts.long import find_owners, one_field
from swarmgap.model.data.layouts.tables import Table
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.words import PRICES, RETURNS, field_of

LAYOUT_REMEDY = "Save one row of names, then one row a date, with one column of prices an asset."


@dataclass(frozen=True)
class Panel:
    name: str
    frame: pd.DataFrame
    """The wanted assets, if any, oldest row first, with NaN where a number is missing."""
    offered: list[str]
    """All assets, wanted or not."""
    fault: Callable[[int, int, str], InputError]
    """An error at the cell of the file that holds this entry of the frame."""
    kind: str | None = None
    """``prices`` or ``returns``, where the headings say so."""
    signed: frozenset[str] = frozenset()
    """The assets whose numbers had percent signs, and so are fractions by now."""
    says_percent: bool = False
    quote: bool = False
    """Whether the table holds the quotes of one asset."""


def read_panel(table: Table, label: str, reading: Reading, notes: list[str]) -> Panel:
    """The panel of a table. ``label`` is the name for an asset that the table does not name."""
    table = _without_undated_ends(table, notes)
    table, columns = one_field(table, find_columns(table, reading.date_order, notes), reading)
    body = table.body
    if columns.empty.issuperset(columns.numbers):
        raise heading_fault(table, columns, f"no column holds prices. {LAYOUT_REMEDY}")
    if columns.times is None and len(columns.texts) == 2:
        left, right = (set(body.column(j)) for j in columns.texts)
        if left == right and len(left) > 1:
            raise InputError(f"{body.name} {LONG_MATRIX}")
    owner, owners = find_owners(table, columns, notes)
    if len(offered := list(dict.fromkeys(owners))) > 1:
        picks = [_value_column(table, columns, owner, reading)]
    else:
        numbers = [j for j in columns.numbers if j != owner]
        picks = pick_columns(table, replace(columns, numbers=numbers), reading, notes)
        if not picks:
            raise heading_fault(table, columns, f"no column holds prices. {LAYOUT_REMEDY}")
        nameless = not picks[0].asset or (not table.headed and columns.times is not None)
        if len(picks) == 1 and (nameless or (owners and picks[0].field)):
            picks = [Pick(picks[0].column, owners[0] if owners else label, picks[0].field)]
        offered, owners = [pick.asset for pick in picks], []
        picks = [pick for pick in picks if reading.wants(pick.asset)]
    assets = list(filter(reading.wants, offered))
    _describe(table, columns, picks, owner, notes)

    places = dict.fromkeys(offered, -1) | {asset: k for k, asset in enumerate(assets)}
    codes = np.fromiter(map(places.__getitem__, owners), np.intp) if owners else None
    wanted = np.ones(len(body), bool) if codes is None else codes >= 0
    values, signed = read_numbers(body, columns, picks, wanted, reading, notes)
    fields = {field_of(pick.field) for pick in picks}
    unknown = not any(pick.field for pick in picks) and not reading.assets
    if unknown and (pair := bounding_columns(values)):
        high, low = (picks[k].asset for k in pair)
        cause = f"the columns {high} and {low} look like the high and the low of one asset."
        remedy = "Pass --field with the name of its closing price, or --assets if they are assets."
        raise heading_fault(table, columns, f"{cause} {remedy}")
    times = columns.times if columns.times is not None else np.arange(len(body))
    if columns.times is None:
        notes.append("The file has no dates, so its rows were taken as oldest first.")
    # A few round prices may well end at their mean.
    may_end_in_means = times.dtype.kind != "M" and (len(values) >= 20 or (values < 0).any())
    if may_end_in_means and not owners and (row := summary_row(values)) is not None:
        cause = "which holds the means or the sums of the rows above it"
        below = ", and the rows below it" if row + 1 < len(values) else ""
        notes.append(warning(f"Dropped {body.place(row)}, {cause}{below}."))
        times, values = times[:row], values[:row]

    def fault(row: int, asset: int, message: str) -> InputError:
        return body.fault(row, message, column_name(picks, 0 if owners else asset))

    def check_clash(
        rows: NDArray[np.intp], earlier: NDArray[np.intp], at: NDArray[np.intp]
    ) -> None:
        for k in np.flatnonzero(reading.covers(times[rows]))[:1]:
            cause = f"{times[rows[k]]} is also on {body.place(earlier[k])}"
            one, other = body.cells(rows[k]), body.cells(earlier[k])
            if any(one[j] != other[j] for j in columns.stamps):
                raise fault(rows[k], at[k], f"{cause}, at another time of day. {INTRADAY}")
            remedy = "Keep one row a date for each asset."
            raise fault(rows[k], at[k], f"{cause}, with another number. {remedy}")

    index, values, rows = _arrange(body, times, codes, len(assets), values, check_clash, notes)
    above = " ".join(table.above.texts[:-1] + [pick.field for pick in picks[:1]]).lower()
    percent = re.search(r"percent|\(%\)|in %|\[%\]|%$", above)
    return Panel(
        body.name,
        pd.DataFrame(values, index, assets, copy=False),
        offered,
        lambda i, j, message: fault(rows[i, j], j, message),
        "prices" if fields <= set(PRICES) else "returns" if fields <= set(RETURNS) else None,
        frozenset(assets if owners and signed else signed),
        bool(percent) or all(re.search(r"(?<!\d)%", asset) for asset in assets),
        len(offered) == 1 and any(fields),
    )


def _without_undated_ends(table: Table, notes: list[str]) -> Table:
    """The table without its first row and its last rows, if they have no date, like means."""
    body = table.body

    def is_undated(i: int) -> bool:
        return not any(re.search(r"\d", body.cells(i)[j]) for j in body.date_columns)

    if not body.date_columns:
        return table
    end = len(body)
    while end > max(len(body) - SUMMARY_ROWS, 2) and is_undated(end - 1):
        end -= 1
    start = int(end > 3 and is_undated(0) and not is_undated(1))
    if not (dropped := [*range(start), *range(end, len(body))]):
        return table
    places = listed(list(map(body.place, dropped)))
    notes.append(warning(f"Dropped what has no date, at an end of the table: {places}."))
    return replace(table, body=body.take(range(start, end)))


def _value_column(table: Table, columns: Columns, owner: int | None, reading: Reading) -> Pick:
    picks = [Pick(j, "", columns.names[j] or str(j + 1)) for j in columns.numbers if j != owner]
    filled = [pick for pick in picks if pick.column not in columns.empty]
    if len(filled) == 1 and not reading.field and not field_of(filled[0].field):
        return filled[0]
    return best_field(table, columns, picks, reading)


def _describe(
    table: Table, columns: Columns, picks: list[Pick], owner: int | None, notes: list[str]
) -> None:
    """Note what was taken from the headings, and what was left out."""
    notes += table.notes
    if (
        table.headed
        and table.above.texts[1:]
        and (columns.main or not any(pick.field for pick in picks))
    ):
        other = quoted(table.above.texts[0 if columns.main else 1])
        place = table.above.place(columns.main)
        notes.append(f"Took the headings from {place}, among other text such as {other}.")
    if fields := list(dict.fromkeys(pick.field for pick in picks if pick.field)):
        notes.append(f"Used the field {listed(fields)}, and no other (--field).")
    elif texts := [j for j in columns.texts if j != owner]:
        for j in set(texts) & set(table.body.date_columns):
            if max(pick.column for pick in picks or [Pick(0, "")]) > j > min(columns.numbers):
                cause = "a second column of dates stands among the prices. Head both Date if each"
                remedy = "dates the prices to its right, or else delete one."
                raise table.body.fault(0, f"{cause} {remedy}", columns.names[j] or str(j + 1))
        names = [columns.names[j] or f"column {j + 1}" for j in texts]
        notes.append(warning(f"Dropped the columns that hold text and no number: {listed(names)}."))


def _arrange(
    body: Grid,
    times: NDArray[Any],
    owners: NDArray[np.intp] | None,
    count: int,
    values: NDArray[np.float64],
    check_clash: Callable[..., None],
    notes: list[str],
) -> tuple[pd.Index, NDArray[np.float64], NDArray[Any]]:
    """The distinct times, oldest first, with their numbers and the source row of each number.

    ``check_clash`` gets the rows that contradict an earlier row, those rows, and the assets.
    """
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1))
    if len(rows) < len(times) and owners is None and count:
        first = body.place(int(present.any(axis=1).argmin()))
        blank = len(times) - len(rows)
        notes.append(f"Skipped the rows that hold no number: {blank}, from {first}.")
    places, distinct = pd.factorize(times[rows], sort=True)
    dated = times.dtype.kind == "M"
    index = pd.DatetimeIndex(distinct).as_unit("us") if dated else pd.Index(distinct)
    if owners is None and len(distinct) == len(rows):
        if (np.diff(places) < 0).any():
            notes.append("Sorted the rows by date, oldest first.")
        rows = rows[places.argsort()]
        return index, values[rows], np.broadcast_to(rows[:, None], (len(rows), count))

    check_size(body.name, len(distinct), count)
    at, across = np.nonzero(present[rows])
    numbers, places, rows = values[rows[at], across], places[at], rows[at]
    assets = across if owners is None else owners[rows]
    origin = np.full((len(distinct), count), len(times))
    np.minimum.at(origin, (places, assets), rows)
    panel, firsts = np.full(origin.shape, np.nan), origin[places, assets] == rows
    panel[places[firsts], assets[firsts]] = numbers[firsts]
    if (clashes := np.flatnonzero(panel[places, assets] != numbers)).size:
        cells = places[clashes], assets[clashes]
        check_clash(rows[clashes], origin[cells], assets[clashes])
        panel[cells] = np.nan
        notes.append(f"Ignored {counted(len(clashes), 'repeated date')} outside the window.")
    repeats = (~firsts).sum() if owners is not None else len(set(rows)) - len(distinct)
    if repeats:
        notes.append(f"Merged the rows that repeat an earlier date and agree with it: {repeats}.")
    return index, panel, origin
