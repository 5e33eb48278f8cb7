"""Prices as people write them: decimal marks, thousands marks and words for a missing value."""

import math
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.data.files import JOINT, Row, fault, quoted

MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "none"}
    | {"nd", "n/d", "n.d.", "missing", "#n/a", "#na", "#n/a n/a", "#n/d", "#nv"}
)
RETURNS_REMEDY = "If the file holds returns, give the prices instead."

_AS_NAN = {spelling: "nan" for word in MISSING for spelling in (word, word.upper())}
_OTHER_MARK = {".": ",", ",": "."}
_PADDING = " \t\xa0\u202f$€£¥"
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_PROOF = {
    mark: re.compile(
        rf"[{mark}](?:\d\d?(?![\d.,])|\d{{4}}|\d+[eE])"  # 1.5, 1.2345, 1.234e5
        rf"|(?:\d{{4}}|\b0|\d[{other} '’\xa0\u202f]\d{{3}})[{mark}]\d"  # 0.123, 1,234.567
        rf"|[{other}]\d{{3}}[{other}]"  # 1,234,567
    )
    for mark, other in _OTHER_MARK.items()
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    """Whether the cell is a number or a percentage, with either decimal mark."""
    return any(numeral.fullmatch(cell.strip(_PADDING + "%")) for numeral in _NUMERAL.values())


def parse_prices(
    path: Path, rows: list[Row], names: list[str], separator: str, notes: list[str]
) -> NDArray[np.float64]:
    """The positive prices in `rows`, shape (rows, names), with NaN where one is missing."""
    proven = decimal_mark(rows)
    mark = proven or "."
    prices = np.array([_parse_row(row.text, mark) for row in rows])
    for i, j in np.argwhere(np.isinf(prices) | (prices <= 0))[:1]:
        cell = rows[i].cells[j]
        if np.isfinite(prices[i, j]):
            cause = f"the price {cell} is not positive. Leave a missing price empty."
            cause += f" {RETURNS_REMEDY}"
        elif "%" in cell:
            cause = f"{quoted(cell)} is a percentage, not a price. {RETURNS_REMEDY}"
        elif _OTHER_MARK[mark] in cell and is_number(cell):
            cause = f"{quoted(cell)} does not fit the file's decimal mark, {mark!r}. Retype it."
        else:
            cause = f"{quoted(cell)} is not a price. Correct it, or leave the cell empty."
        raise fault(path, rows[i].line, cause, names[j])
    if mark == ",":
        notes.append("Commas in numbers were read as decimal marks.")
    elif proven is None and separator != ",":
        _refuse_doubtful_marks(path, rows, names, prices)
    elif any("," in row.text for row in rows):
        notes.append("Commas in numbers were read as thousands marks.")
    return prices


def decimal_mark(rows: list[Row]) -> str | None:
    """The mark that most numbers prove to be the decimal one. 1.234 and 1,234 prove nothing."""
    votes: Counter[str] = Counter()
    for row in rows:
        votes.update({mark: len(proof.findall(row.text)) for mark, proof in _PROOF.items()})
        if votes.total() >= 100:
            break
    return votes.most_common(1)[0][0] if votes.total() else None


def _refuse_doubtful_marks(
    path: Path, rows: list[Row], names: list[str], prices: NDArray[np.float64]
) -> None:
    """Stop where the decimal mark matters. It does not where it scales a whole column."""
    scale = np.array([_parse_row(row.text, ",") for row in rows]) / prices
    scale[np.isinf(scale)] = np.nan
    doubtful = np.fmax.reduce(scale) > 2 * np.fmin.reduce(scale)
    for i, j in np.argwhere(doubtful & (abs(scale - 1) > 0.5))[:1]:
        cause = f"the mark in {rows[i].cells[j]} could stand for decimals or for thousands."
        raise fault(path, rows[i].line, f"{cause} Save the prices with four decimals.", names[j])


def _parse_row(text: str, mark: str) -> NDArray[np.float64]:
    """The numbers of one row: NaN for a missing one, infinity for a cell that is no number."""
    if _OTHER_MARK[mark] not in text and "_" not in text:
        cells = text.replace(mark, ".").split(JOINT)
        with suppress(ValueError):
            return np.fromiter(map(float, map(_AS_NAN.get, cells, cells)), np.float64, len(cells))
    return np.array([parse_cell(cell, mark) for cell in text.split(JOINT)])


def parse_cell(cell: str, mark: str) -> float:
    cell = cell.strip(_PADDING)
    if is_missing(cell):
        return math.nan
    if not _NUMERAL[mark].fullmatch(cell):
        return math.inf
    return float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(mark, "."))
