"""Picks one column for each asset, where columns may be fields of a quote: open, close, volume."""

import re
from collections import defaultdict
from dataclasses import dataclass

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.dates import looks_like_date
from swarmgap.model.data.files import quoted
from swarmgap.model.data.grid import unmerged
from swarmgap.model.data.layouts.columns import Columns
from swarmgap.model.data.layouts.side_fields import side_fields
from swarmgap.model.data.layouts.tables import Table
from swarmgap.model.data.numerals import CURRENCY
from swarmgap.model.data.reading import Reading, is_among
from swarmgap.model.data.words import (
    PREFERRED,
    PRICES,
    RETURNS,
    could_be_ticker,
    field_of,
    is_asset_name,
    is_date_name,
    plain,
)

_RANGE = {"open", "high", "low"}


@dataclass(frozen=True)
class Pick:
    """A chosen column. ``asset`` and ``field`` are empty where the headings name none."""

    column: int
    asset: str
    field: str = ""


def pick_columns(table: Table, columns: Columns, reading: Reading, notes: list[str]) -> list[Pick]:
    """One column for each asset of a table that has one row a period."""
    names = columns.names
    used = [j for j in columns.numbers if names[j] or j not in columns.empty]
    spacers = [j for j in columns.empty if table.headed and not names[j] and [j] > used[:1]]
    beyond = min(spacers, default=len(names))
    if aside := [j for j in used if j > beyond and not any(row[j] for row in columns.headings)]:
        used = [j for j in used if j not in aside]
        places = listed([str(j + 1) for j in aside])
        notes.append(
            warning(f"Dropped the columns without a name that stand beside the table: {places}.")
        )
    plainly = reading.assets and all(is_among(name, names) for name in reading.assets)
    picks = _under_field_row(table, columns, used, reading, bool(plainly))
    if picks is None:
        picks = _by_compound_names([Pick(j, names[j]) for j in used], reading)
        for pick in picks:
            if not pick.asset:
                cause = "this column has no name. Name it after its asset, or delete it."
                raise table.above.fault(columns.main, cause, str(pick.column + 1))
    alike = len({pick.field for pick in picks}) == 1
    whole = {p.column: p.asset for p in picks if p.asset and (alike or not p.field)}
    beside = set() if reading.field and alike else side_fields(table.body, whole, reading, notes)
    picks = [pick for pick in picks if pick.column not in beside]
    by_asset = defaultdict(list)
    for pick in picks:
        by_asset[pick.asset].append(pick)
    field = plain(reading.field or "")
    lacking = [a for a, own in by_asset.items() if field not in (plain(p.field) for p in own)]
    lacking = [a for a in lacking if reading.wants(a) and not is_among(a, reading.assets)]
    if field and 0 < len(lacking) < sum(map(reading.wants, by_asset)):
        notes.append(warning(f"Dropped what has no field {reading.field}: {listed(lacking)}."))
        by_asset = defaultdict(list, {a: own for a, own in by_asset.items() if a not in lacking})
    return [
        best_field(table, columns, group, reading)
        if reading.wants(asset) or not asset
        else group[0]
        for asset, group in by_asset.items()
    ]


def best_field(table: Table, columns: Columns, picks: list[Pick], reading: Reading) -> Pick:
    """The column of an asset that ``field`` names, or else its first in the order `PREFERRED`."""
    fields = list(dict.fromkeys(pick.field for pick in picks))
    if reading.field:
        best = [pick for pick in picks if plain(pick.field) == plain(reading.field)]
    elif "" in fields:
        best = [pick for pick in picks if not pick.field]
    else:
        ranks = [kind for kind in PREFERRED if (kind in RETURNS) == (reading.input == "returns")]
        ranks = [*ranks, *PREFERRED] if reading.input else list(PREFERRED)

        def rank(pick: Pick) -> tuple[bool, int, bool]:
            kind = ranks.index(field_of(pick.field) or "")
            return pick.column in columns.empty, kind, "%" in pick.field

        usable = [pick for pick in picks if field_of(pick.field) in ranks]
        best = [pick for pick in usable if pick.field == min(usable, key=rank).field]
    if not best:
        wanted = f"--field {reading.field!r}" if reading.field else "a closing price or a return"
        remedy = f"Pass --field with one of {listed(fields)}." if any(fields) else "Leave it out."
        raise heading_fault(table, columns, f"no column is {wanted}. {remedy}")
    if len(best) > 1:
        name = " ".join(filter(None, [best[0].asset, best[0].field]))
        cause = f"the name {quoted(name)} stands over columns {best[0].column + 1} and "
        raise heading_fault(table, columns, f"{cause}{best[1].column + 1}. Rename or delete one.")
    return best[0]


def heading_fault(table: Table, columns: Columns, message: str) -> InputError:
    grid, row = (table.above, columns.main) if table.headed else (table.body, 0)
    return grid.fault(row, message)


def _is_field(name: str, reading: Reading) -> bool:
    return bool(field_of(name) or (reading.field and plain(name) == plain(reading.field)))


def holds_fields(cells: list[str], reading: Reading) -> bool:
    """Whether these headings are fields, though a few fields are spelled like tickers."""
    known = [cell for cell in cells if _is_field(cell, reading)]
    if reading.field:
        return plain(reading.field) in map(plain, known)
    sure = {field_of(cell) for cell in known if not could_be_ticker(cell)}
    kinds = set(map(field_of, known))
    if len(set(cells)) == 1:
        return bool(known) and (bool(sure) or kinds <= set(PREFERRED))
    if kinds >= _RANGE and (sure or len(cells) < 10):
        return True
    mostly = 2 * len(known) > len(cells) and (sure - {"high", "low", "value"} or "crsp" in kinds)
    return bool(mostly or (sure & set(PRICES) and len(kinds) >= 3))


def _without_count(name: str) -> str:
    """A field's name without the count that pandas adds to a repeat, as in Close.1."""
    field, _, count = name.rpartition(".")
    return field if count.isdecimal() and field_of(field) else name


def _under_field_row(
    table: Table, columns: Columns, used: list[int], reading: Reading, plainly: bool
) -> list[Pick] | None:
    """The picks where one row holds fields. Another may name their assets, in merged cells."""
    rows = [list(map(_without_count, row)) for row in columns.headings or [columns.names]]
    for row in rows[: columns.main]:
        if row[used[0]] and all(field_of(row[j]) for j in used if row[j]):
            for j, field in zip(used, unmerged(row[j] for j in used), strict=True):
                row[j] = field
    filled = [[row[j] for j in used if row[j]] for row in rows]
    fielded = [
        i
        for i, cells in enumerate(filled)
        if 2 * len(cells) > len(used) and holds_fields(cells, reading)
        if not (plainly and i == columns.main)
    ]
    if not fielded:
        for j in [] if plainly else used:
            name = columns.names[j]
            if field_of(name) in PRICES and not could_be_ticker(name) and reading.wants(name):
                cause = f"{quoted(name)} is a field of a quote, but the other columns may be assets"
                remedy = "Pass --field to read that column alone, or --assets to name the assets."
                raise heading_fault(table, columns, f"{cause}. {remedy}")
        return None
    fields = rows[fielded[-1]]
    repeats = len(set(filled[fielded[-1]])) < len(filled[fielded[-1]])
    for i in sorted(set(range(len(rows))) - set(fielded), key=lambda i: (i != columns.main, -i)):
        corner = [cell for j, cell in enumerate(rows[i][: used[0]]) if cell]
        adjacent = min(abs(i - k) for k in fielded) == 1
        dates_it = i == columns.main or (adjacent and not any(fields[: used[0]]))
        labelled = any(is_asset_name(c) or (dates_it and is_date_name(c)) for c in corner)
        owners = unmerged(rows[i][j] for j in used)
        if not repeats and i > fielded[-1] and re.fullmatch(rf"{CURRENCY}|[(\[].*", owners[0]):
            continue  # A row of units.
        distinct = len(set(zip(owners, (fields[j] for j in used), strict=True))) == len(used)
        fits = adjacent and not corner and (distinct if repeats else len(set(owners)) == 1)
        if (labelled or fits) and all(owners) and not looks_like_date(owners[0]):
            return [Pick(j, name, fields[j]) for j, name in zip(used, owners, strict=True)]
    return [Pick(j, "", fields[j]) for j in used if fields[j]]


def _split(pick: Pick, reading: Reading) -> Pick:
    """The asset and the field in ``AAPL.Adjusted``, ``Close_AAPL`` or ``('Close', 'AAPL')``."""
    name = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", pick.asset)
    cuts = list(re.finditer(r"[ ._:|(-]+", name))
    halves = [(name[: cut.start()], name[cut.end() :].rstrip(")")) for cut in cuts]
    for asset, field in [*halves, *(half[::-1] for half in reversed(halves))]:
        if asset and _is_field(field, reading):
            return Pick(pick.column, asset, field)
    return pick


def _by_compound_names(unsplit: list[Pick], reading: Reading) -> list[Pick]:
    """The picks, with names split into asset and field where that is unambiguous.

    High Yield and Low Vol are assets, and are not split. Nor is a name beside its own asset, as
    SPX Total Return is beside SPX, unless ``field`` is given: `side_fields` judges it.
    """
    names = set() if reading.field else {pick.asset for pick in unsplit}
    split = [_split(pick, reading) for pick in unsplit]
    kinds = defaultdict(set)
    for pick in split:
        kinds[pick.asset].add(field_of(pick.field) or pick.field)
    fields = {pick.field for pick in split}
    alike = len(fields) == 1 and (reading.field or field_of(*fields) in PREFERRED or len(split) > 1)
    quoted_assets = {
        asset
        for asset, own in kinds.items()
        if len(own) > 1 and (own & {*PRICES, *RETURNS} or own >= _RANGE or reading.field)
    }
    usual = {pick.field for pick in split if pick.asset in quoted_assets}
    picks = []
    for one, parts in zip(unsplit, split, strict=True):
        if parts.asset in names or is_among(one.asset, reading.assets + reading.exclude):
            picks.append(one)
        elif (parts.field and parts.field in usual) or (
            alike and field_of(parts.field) not in ("value", "high", "low")
        ):
            picks.append(parts)
        else:
            picks.append(one)
    return picks
