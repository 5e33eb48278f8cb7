"""Separates the titles, the labels and the values of a sheet of answers."""

from __future__ import annotations

from itertools import takewhile

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import quoted
from swarmgap.model.data.numerals import is_missing
from swarmgap.model.data.solutions import Cell, Sheet
from swarmgap.model.data.words import ASSETS, COUNTER, TOTALS, plain
from swarmgap.reporting.workflows.answers.catalogue import Catalogue, Given
from swarmgap.reporting.workflows.answers.tables import (
    RUNS,
    AnswerTable,
    Axis,
    counts_up,
    read_table,
)

_NAMES = (ASSETS - {"id"}) | {"variables"}


def read_sheet(sheet: Sheet, catalogue: Catalogue, notes: list[str]) -> list[Given]:
    """The answers in cells among which titles and labels have yet to be found."""
    filled = [(line, row) for line, row in sheet.rows if not _is_empty(row)]
    used = [j for _, row in filled for j, cell in enumerate(row) if cell.text] or [0]
    first, end = min(used), max(used) + 1
    rows = [(line, (row + [Cell("")] * end)[first:end]) for line, row in filled]

    above = list(takewhile(lambda row: _is_text(row[1], catalogue), rows))
    rows = rows[len(above) :]
    if not rows:
        raise InputError(f"{sheet.name} holds no numbers. Give one answer a row.")
    remarks = []
    while len(rows) > 1 and _is_remark(rows[-1][1], catalogue):
        remarks.append(rows.pop())
    header: list[Cell] = []
    if above and not _is_remark(above[-1][1], catalogue):
        header = above.pop()[1]
    elif len(rows) > 1 and _heads_with_numbers(sheet, rows[0][1], catalogue):
        header = rows.pop(0)[1]
    for line, row in above + remarks:
        text = quoted(" ".join(cell.text for cell in row))
        notes.append(f"Skipped {sheet.name}, {sheet.unit} {line}: {text}.")

    body, labels = [row for _, row in rows], [cell.text for cell in header]
    # A title may be wider than the table below it, or stand further to the left.
    used = [j for row in [header, *body] for j, cell in enumerate(row) if cell.text]
    start, end = min(used), max(used) + 1
    columns = list(range(start, end))
    if labels and not _is_corner(labels[start]):
        columns.sort(key=lambda j: plain(labels[j]) not in _NAMES)
    body, labels = (
        [[row[j] for j in columns] for row in body],
        labels and [labels[j] for j in columns],
    )
    skip, stubs = _row_labels(sheet, labels, body, catalogue)
    down = Axis(
        [f"{sheet.unit} {line}" for line, _ in rows],
        stubs,
        bool(skip and labels and RUNS.fullmatch(labels[skip - 1])),
    )
    across = Axis([f"column {first + j + 1}" for j in columns[skip:]], labels[skip:])
    table = AnswerTable(sheet.name, down, across, [row[skip:] for row in body])
    return read_table(table, catalogue, notes)


def _is_empty(row: list[Cell]) -> bool:
    """Whether a row holds nothing, or only units."""
    texts = {cell.text for cell in row}
    return not any(texts) or (len(row) > 1 and texts <= {"", "-", "%"})


def _is_text(row: list[Cell], catalogue: Catalogue) -> bool:
    """Whether a row is a title or a header, rather than values, valid or not."""
    words = [cell.text for cell in row if cell.number is None and not is_missing(cell.text)]
    names = sum(catalogue.find(word) is not None for word in words)
    if any(cell.number is not None for cell in row):
        return names > 1
    starts_with_name = len(row) > 1 and names == 1 and catalogue.find(row[0].text) is not None
    spoiled = starts_with_name and not any(map(catalogue.is_aside, words))
    return bool(words) and not spoiled


def _is_remark(row: list[Cell], catalogue: Catalogue) -> bool:
    """Whether a row is a lone text or a total."""
    first, *rest = row
    alone = bool(rest) and not any(cell.text for cell in rest)
    known = catalogue.find(first.text) is not None or is_missing(first.text)
    total = bool(rest) and plain(first.text) in TOTALS
    return (alone or total) and first.number is None and not known


def _heads_with_numbers(sheet: Sheet, row: list[Cell], catalogue: Catalogue) -> bool:
    """Whether a first row such as ``run,1,2,3`` or ``0,1,2`` labels the columns."""
    corner, *rest = texts = [cell.text for cell in row]
    if row[0].number is None:
        whole = all(text.isdecimal() or catalogue.is_aside(text) for text in rest)
        return whole and catalogue.find(corner) is None and _is_corner(corner)
    if len(row) < 3 or not all(map(str.isdecimal, texts)):
        return False
    if int(texts[-1]) <= catalogue.ceiling and counts_up(texts):
        raise InputError(
            f"{sheet.name}: the first row could be an answer, or number the columns. "
            "Put the variables' names in the first row."
        )
    names = len(set(texts)) == len(texts) and None not in map(catalogue.find, texts)
    return counts_up(texts) or (names and max(map(int, texts)) > catalogue.ceiling)


def _is_corner(text: str) -> bool:
    """Whether this heads a column of labels: ``run`` does, and ``run1`` does not."""
    runs = RUNS.fullmatch(text) and not text[-1].isdecimal()
    return bool(runs or COUNTER.fullmatch(text) or plain(text) in _NAMES)


def _row_labels(
    sheet: Sheet, header: list[str], body: list[list[Cell]], catalogue: Catalogue
) -> tuple[int, list[str]]:
    """The number of columns on the left that hold labels, and the label of each row."""
    width = len(body[0])
    for j in reversed(range(min(width - 1, 2))):
        texts = [row[j].text for row in body]
        words = [row[j].text for row in body if row[j].number is None]
        named = header and (catalogue.find(header[j]) is not None or catalogue.component(header[j]))
        if 2 * sum(not is_missing(word) for word in words) > len(body) and not (named and j):
            if j == 0 or len({row[0].text for row in body}) == len(body):
                return j + 1, texts
            raise InputError(f"{sheet.name} has two columns of labels. Give one answer a row.")
    texts = [row[0].text for row in body]
    if width == 1:
        return 0, []
    if header:
        corner = header[0]
        if catalogue.find(corner) is not None or catalogue.component(corner):
            return 0, []
        if _is_corner(corner):
            return 1, texts
    counts = counts_up(texts) and texts[-1] not in ("0", "1") and texts[0].isdecimal()
    indices = (
        width == 2 and len(set(texts)) == len(texts) and None not in map(catalogue.find, texts)
    )
    if not catalogue.fits(width) and (counts or (indices and set(texts) - {"0", "1"})):
        return 1, texts
    if counts and catalogue.fits(width - 1):
        raise InputError(
            f"{sheet.name}: the first column could be a variable, or number the runs. "
            "Put the variables' names in the first row."
        )
    return 0, []
