"""Finds the tables in a grid: below titles, above footers, stacked, side by side or transposed."""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice, pairwise, zip_longest

import numpy as np

from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.dates import is_compact_date, looks_like_date
from swarmgap.model.data.files import JOINT, check_size, quoted
from swarmgap.model.data.grid import Grid, clean_name
from swarmgap.model.data.numerals import are_ordinals, is_missing, is_number, is_word, parse_cell
from swarmgap.model.data.words import bare, is_asset_name, is_date_name


@dataclass(frozen=True)
class Table:
    above: Grid
    """Titles, then the rows of headings, if any."""
    body: Grid
    headed: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """The nearest line above that holds one cell, other than the headings."""
        rows = (
            _filled(self.above.cells(i)) for i in reversed(range(len(self.above) - self.headed))
        )
        return next((clean_name(row[0]) for row in rows if len(row) == 1), "")


def find_tables(grid: Grid, header: bool | None) -> list[list[Table]]:
    """The tables from the top down. Each is a list of parts that have their own dates."""
    if not grid:
        return []
    check_size(grid.name, len(grid), grid.texts[len(grid) // 2].count(JOINT))
    if (top := _row_of_dates(grid)) is not None:
        grid = grid.transposed(top)
    dated = grid.date_columns
    if not _stand_side_by_side(grid, dated):
        return [[table] for table in _stacked(grid, dated[0] if dated else None, header)]
    spans = zip_longest(dated, dated[1:])
    parts = [_stacked(grid.between(first, end), 0, header) for first, end in spans]
    return [list(filter(None, tables)) for tables in zip_longest(*parts)]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not is_missing(cell)]


def _row_of_dates(grid: Grid) -> int | None:
    """The row of a table whose dates run across it, with none in the row below."""
    rows = [_filled(grid.cells(i)[:30]) for i in range(min(len(grid), 20))]
    counts = [sum(looks_like_date(cell) or is_compact_date(cell) for cell in row) for row in rows]
    for i, (count, below) in enumerate(pairwise(counts)):
        if count > max(len(rows[i]) / 2, 2) and not below:
            return i
    return None


def _stand_side_by_side(grid: Grid, dated: list[int]) -> bool:
    """Whether several columns of dates are headed alike, and each has numbers to its right."""
    if len(dated) < 2 or min(np.diff(dated)) < 2:
        return False
    rows = [grid.cells(i) + [""] * dated[-1] for i in range(min(len(grid), 30))]
    names = [
        {bare(re.sub(r"[\W_]*\d+$", "", row[j])) for row in rows if is_date_name(row[j])}
        for j in dated
    ]
    numeric = (
        any(is_number(cell) for row in grid.sample for cell in row[first:end])
        for first, end in pairwise([*dated, None])
    )
    return all(name == names[0] for name in names) and all(numeric)


def _stacked(grid: Grid, dated: int | None, header: bool | None) -> list[Table]:
    """The tables that lie one above another.

    A key column tells the rows of data from the rest: the dates, or else a column of numbers.
    """
    key = dated if dated is not None else _first_numeric(grid)
    if key is None:
        return []
    cells = grid.column(key)
    spelled = dated is not None and any(map(looks_like_date, cells[len(cells) // 2 :][:50]))
    is_data = {cell: (looks_like_date if spelled else is_number)(cell) for cell in set(cells)}
    flags = list(map(is_data.__getitem__, cells))
    for i in range(len(flags)):  # A date among the titles has no number beside it.
        if flags[i] and (dated is None or _has_numbers(grid.cells(i), 1 if spelled else 2)):
            break
        flags[i] = flags[i] and dated is not None and _is_blank_period(grid, i, key)
    return [
        _table(grid, above, body, skipped, dated, header)
        for above, body, skipped in _blocks(grid, flags, key, dated is not None)
    ]


def _has_numbers(cells: list[str], count: int) -> bool:
    return len(list(islice(filter(is_number, cells), count))) == count


def _is_blank_period(grid: Grid, i: int, key: int) -> bool:
    cells = grid.cells(i)
    below_names = i > 0 and len(grid.cells(i - 1)) == len(cells) > 1
    named_later = any(is_date_name(grid.cells(k)[0]) for k in range(i, min(i + 3, len(grid))))
    return (
        below_names
        and (_filled(cells) == [cells[key]] or is_date_name(grid.cells(i - 1)[key]))
        and not named_later
    )


def _first_numeric(grid: Grid) -> int | None:
    columns = zip_longest(*grid.sample[len(grid.sample) // 3 :], fillvalue="")
    counts = [sum(map(is_number, column)) for column in columns]
    return counts.index(max(counts)) if any(counts) else None


def _blocks(
    grid: Grid, flags: list[bool], key: int, dated: bool
) -> Iterator[tuple[list[int], Sequence[int], list[int]]]:
    """The rows above each table, in it, and skipped in or below it.

    A row that may be spoiled data stays in the table, where it gets an error of its own.
    """
    above: list[int] = []
    body = array("q")
    skipped: list[int] = []
    final = next((i for i in reversed(range(len(flags))) if flags[i]), -1)
    for is_data, run in groupby(range(len(flags)), flags.__getitem__):
        if is_data:
            body.extend(run)
        elif not (rows := [i for i in run if _filled(grid.cells(i))]):
            continue
        elif not body:
            above = rows
            while above and _is_spoiled(grid, above, key):
                # Without its add-in, Bloomberg's formula leaves #NAME? for the first date.
                unknown = grid.texts[above[-1]].startswith("#NAME?")
                (skipped if unknown else body).insert(0, above.pop())
        else:
            last = rows[-1] > final
            if {grid.texts[i].lstrip("\ufeff") for i in rows} <= {grid.texts[i] for i in above}:
                skipped += rows
            elif not last and _opens_table(grid, rows, dated):
                yield above, body, skipped
                above, body, skipped = rows, array("q"), []
            else:
                for i in rows:
                    (skipped if _is_remark(grid.cells(i), key, dated, last) else body).append(i)
    if any(map(flags.__getitem__, body)):
        yield above, body, skipped


def _is_spoiled(grid: Grid, above: list[int], key: int) -> bool:
    """Whether the last row above the data is data, rather than names such as 7203."""
    cells = grid.cells(above[-1])
    numbers = [cell for cell in cells if is_number(cell)]
    corner = [cells[0], *cells[key:][:1]]
    if any(map(is_date_name, corner)) or (is_asset_name(cells[0]) and cells[0] != "#NAME?"):
        return False
    headed = any(len(_filled(grid.cells(i))) >= max(len(cells) - 1, 2) for i in above[:-1])
    mostly = len(cells) > 1 and 2 * len(numbers) >= len(_filled(cells))
    return mostly and (headed or not all(map(str.isdecimal, numbers)))


def _opens_table(grid: Grid, rows: list[int], dated: bool) -> bool:
    """Whether these rows between two runs of data end in headings."""
    cells, below = grid.cells(rows[-1]), _filled(grid.cells(rows[-1] + 1))
    words = [cell for cell in cells if is_word(cell) and not cell.startswith("#")]
    wordy = len(words) >= max(len(below) - 1, 1) and not any(map(is_number, cells))
    return wordy and (len(words) > 1 or (dated and len(cells) > 1 and is_missing(cells[0])))


def _is_remark(cells: list[str], key: int, dated: bool, last: bool) -> bool:
    filled = _filled(cells)
    if len(cells) == 1 and not (dated or last):
        return False
    if re.match(r"#(?![A-Z/0¡]+[!?]$)|//", filled[0]):
        return True
    if not any(map(is_number, filled)):
        return last or (len(filled) == 1 and not re.search(r"\d", filled[0]))
    label = cells[key] if dated and key < len(cells) else ""
    label = label or (cells[0] if dated else "")
    return last and is_word(label) and not re.search(r"\d", label)


def _table(
    grid: Grid,
    above: list[int],
    body: Sequence[int],
    skipped: list[int],
    dated: int | None,
    header: bool | None,
) -> Table:
    width = len(_filled(grid.cells(body[0])))
    headed = any(
        len(cells := grid.cells(i)) > 1 and len(list(filter(None, cells))) + (not cells[0]) > 1
        for i in above[-2:]
    ) or bool(above and width <= 1)
    if not headed and header is not False and body[1:] and dated is None:
        headed = header or are_names(grid.cells(body[0]), grid.cells(body[1]))
        if headed:
            above, body = [*above, body[0]], body[1:]
    table = Table(grid.take(above), grid.take(body), headed and header is not False)
    if skipped:
        where = "below" if skipped[0] > body[-1] else "in"
        text = quoted(grid.texts[skipped[0]])
        table.notes.append(
            f"Skipped {listed(list(map(grid.place, skipped)), 1)} {where} the table, {text}."
        )
    return _fitted(table, dated)


def are_names(first: list[str], second: list[str]) -> bool:
    """Whether a first row that holds numbers, such as 1,2,3 or 7203,6758, names the columns."""
    pairs = [(a, b) for a, b in zip(first, second, strict=False) if a and is_number(b)]
    names = [a for a, _ in pairs]
    if not all(a.isdecimal() or is_word(a) for a in names) or len(set(names)) < len(names):
        return False
    if any(map(is_word, names)) or (are_ordinals(names) and len(names) > 1):
        return True
    sizes = [(float(a), min(abs(parse_cell(b, mark)) for mark in ".,")) for a, b in pairs]
    far = [a >= 100 and not a / 1.5 < b < 1.5 * a for a, b in sizes]
    return 2 * sum(far) > len(far)


def _fitted(table: Table, dated: int | None) -> Table:
    """Pad the rows to one length. A cell too few or too many would shift the numbers."""
    above, body = table.above, table.body
    rows = body.sample
    used = [max((j + 1 for j, cell in enumerate(row) if cell), default=1) for row in rows]
    width, origin = max(used), f"{body.place(0)} has"
    if table.headed:
        k = len(above) - 1
        fullest = max(range(len(above))[-3:], key=lambda i: sum(map(bool, above.cells(i))))
        k = k if JOINT in above.texts[k] else fullest
        last, origin = above.cells(k), f"the names on {above.place(k)} span"
        width = max(len(last), *(j + 1 for j, name in enumerate(above.cells(fullest)) if name))
        # R and Kenneth French write no name over the first column.
        labelled = dated == 0 or all(row[0].isdecimal() or is_word(row[0]) for row in rows)
        short = max(used) == width + 1 == min(map(len, rows))
        if short and labelled and last[0] and not is_date_name(last[0]):
            above.texts[k] = JOINT + above.texts[k]
            width += 1
        numeric = (
            j + 1 for j in reversed(range(width)) for row in rows if _has_numbers(row[j:][:1], 1)
        )
        least = next(numeric, 1)
        anchored = dated is not None and not any(map(is_date_name, last[dated + 1 :][:1]))
        if not anchored and max(map(len, rows)) < sum(map(bool, last)):
            least = width  # Nothing shows which of the names is one too many.
    else:
        width = max(len(rows[0]), 1)
        least = used[0]
    texts = body.texts
    for i in [i for i, text in enumerate(texts) if text.count(JOINT) != width - 1]:
        cells = body.cells(i)
        date_alone = len(cells) == 1 and dated == 0
        if dated is not None and 2 < i == len(texts) - 1 and len(cells) < least and not date_alone:
            table.notes.append(warning(f"Dropped the last row, {body.place(i)}: it is cut short."))
            return replace(table, body=body.take(range(i)))
        if any(cells[width:]) or (len(cells) < least and not date_alone):
            cause = f"this row has {len(cells)} cells, but {origin} {width}."
            raise body.fault(i, f"{cause} Give each column a name, and each row one cell a column.")
        texts[i] = JOINT.join((cells + [""] * width)[:width])
    return replace(table, body=replace(body))  # A new grid, since the old one keeps its sample.
