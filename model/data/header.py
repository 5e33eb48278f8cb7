"""Finding the row of asset names, and telling a wide table from other layouts."""

import re
from collections import Counter
from pathlib import Path

from swarmgap.model.data.dates import looks_like_date
from swarmgap.model.data.files import Row, fault, quoted
from swarmgap.model.data.numerals import is_missing, is_number
from swarmgap.model.errors import InputError

LAYOUT_REMEDY = "Save one row of names, then one row a date, with one column of prices an asset."

_DATE_NAME = re.compile(
    r"(?:\w+[ _])?(?:dates?|datetime|timestamp)|data|datum|fecha"
    r"|time|day|week|month|year|period|日付|日期"
)
# OPEN and LOW are also tickers, so it takes three of these words to mark a table of quotes.
_QUOTE_WORDS = frozenset(
    {"open", "high", "low", "close", "last", "bid", "ask", "eröffnung", "hoch", "tief", "schluss"}
    | {"apertura", "massimo", "minimo", "máximo", "mínimo", "abertura", "máxima", "mínima"}
    | {"ouverture", "ouv", "haut", "bas", "始値", "高値", "安値"}
)
_QUOTE_NAME = re.compile(
    r"(?:adj(?:usted)?[ ._]*)?close|adjusted|price|px_last|vol\."
    r"|volumen?[._].*|(?:.*[ ._])?volumen?"
)


def is_date_name(name: str) -> bool:
    return bool(_DATE_NAME.fullmatch(name.lower()))


def find_date_column(rows: list[Row]) -> int | None:
    """The first column that is mostly spelled like dates, judged on a sample of the rows."""
    sample = [row.cells for row in rows[:: len(rows) // 20 + 1] if re.search(r"\d", row.text)]
    votes = Counter(
        j
        for cells in sample
        for j, cell in enumerate(cells)
        if (j < 3 or j >= len(cells) - 3) and looks_like_date(cell)
    )
    return min((j for j, count in votes.items() if 2 * count >= len(sample)), default=None)


def find_header(path: Path, rows: list[Row], date_column: int | None, notes: list[str]) -> int:
    """The position in `rows` of the names: the last row of text above the first prices."""
    first = next((i for i, row in enumerate(rows) if _holds_prices(row.cells, date_column)), None)
    if first is None:
        raise InputError(f"{path} holds no rows of prices. {LAYOUT_REMEDY}")
    above = [i for i in range(first) if _filled(rows[i].cells, without=date_column)]
    if not above:
        cause = "the table starts with numbers, not with asset names."
        raise fault(path, rows[first].line, f"{cause} Add a row of names that are not numbers.")
    width = max(len(_filled(row.cells, without=date_column)) for row in rows[first : first + 5])
    position = above.pop()
    rivals = [i for i in above if len(_filled(rows[i].cells)) >= max(width, 2)]
    if rivals and any(map(is_number, rows[position].cells)) and not _names_dates(rows[position]):
        position = rivals.pop()  # That was a spoiled row of prices; its own error says more.
    for i in [*rivals, position]:
        _refuse_other_layouts(path, rows[i])
    header = rows[position]
    if rivals and (not _names_dates(header) or any(_names_dates(rows[i]) for i in rivals)):
        cause = f"this row and line {header.line} both look like rows of names."
        raise fault(path, rows[rivals[-1]].line, f"{cause} Keep only the one with the assets.")
    if position:
        title = quoted(rows[0].text)
        notes.append(f"Skipped the text above the names on line {header.line}, from {title}.")
    return position


def _filled(cells: list[str], without: int | None = None) -> list[str]:
    return [cell for j, cell in enumerate(cells) if j != without and not is_missing(cell)]


def _names_dates(row: Row) -> bool:
    return any(map(is_date_name, row.cells))


def _holds_prices(cells: list[str], date_column: int | None) -> bool:
    filled = _filled(cells)
    if date_column is not None:
        return len(filled) > 1 and date_column < len(cells) and looks_like_date(cells[date_column])
    numbered = any(filled == [str(k + base) for k in range(len(filled))] for base in (0, 1))
    if (numbered and len(filled) > 1) or any(map(is_date_name, filled)):
        return False
    return 2 * sum(map(is_number, filled)) > len(filled)


def _refuse_other_layouts(path: Path, row: Row) -> None:
    names = _filled(row.cells)
    if sum(map(looks_like_date, names)) > max(len(names) / 2, 1):
        raise fault(path, row.line, f"the dates run across the table, not down. {LAYOUT_REMEDY}")
    last_words = {re.split(r"[ ._]", name.lower().rstrip("."))[-1]: name for name in names}
    fields = [name for word, name in last_words.items() if word in _QUOTE_WORDS]
    fields = fields if len(fields) >= 3 else [n for n in names if _QUOTE_NAME.fullmatch(n.lower())]
    if fields:
        cause = f"{quoted(fields[0])} is a field of a quote, not an asset."
        raise fault(path, row.line, f"{cause} {LAYOUT_REMEDY}", str(row.cells.index(fields[0]) + 1))
