"""Numbers as people write them: decimal and thousands marks, signs, and words for a missing one."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.data.files import JOINT

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "－", ".", "..", "...", "?", "na", "n/a", "n.a.", "n.a", "nan"}
    | {"<na>", "null", "none", "nil", "nd", "n/d", "n.d.", "missing", "k.a.", "n.v.", "s/d", "\\n"}
    | {"#n/a", "#na", "#n/d", "#nv", "#n/b", "#n/v", "#н/д", "$-", "nat"}
    | {"#i/t", "#yok", "#saknas!", "#n/d!", "#brak", "n.v.t.", "n.c.", "n.b.", "停牌"}
)
CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥￥₹₩₽₺₪฿円元원]|zł|kr\.?|Kč|Fr\.|Rs\.?|GB[Xp]|USD|EUR|GBP|JPY|CHF|CNY|RMB"
    r"|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|INR|KRW|TWD|ZAR|TRY|RUB)"
)

_SPELLINGS = sorted({s for w in MISSING for s in (w, w.upper(), w.title())} | {"NaN", "#N/A N/A"})
_OTHER_MARK = {".": ",", ",": "."}
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–’\xa0\u202f\u2009", "--'   ", "\u200b\u200e\u200f"
)
_CURRENCY = re.compile(rf"^([-+(]?) *{CURRENCY} *| *(?:{CURRENCY}|p)(?=\)?$)")
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)|\d+"
        rf"|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_CHUNK = 1 << 21


def is_missing(cell: str) -> bool:
    """Whether a cell marks a missing number.

    Bloomberg and Datastream add a reason: ``#N/A Invalid Security``, ``$$ER: E100``.
    """
    word = cell.strip().lower()
    return word in MISSING or word.startswith(("#n/a ", "$$er"))


def is_number(cell: str) -> bool:
    """Whether the cell is a number, a price or a percentage, with either decimal mark."""
    return math.isfinite(parse_cell(cell, ".")) or math.isfinite(parse_cell(cell, ","))


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)


def are_ordinals(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return any(cells == [str(k + base) for k in range(len(cells))] for base in (0, 1))


def parse_cell(cell: str, mark: str) -> float:
    """The number in a cell: NaN if it is missing, and infinity if it is text. 5% is 0.05."""
    if _OTHER_MARK[mark] not in cell and "_" not in cell:
        with suppress(ValueError):
            return float(cell.replace(mark, "."))
    text = _CURRENCY.sub(r"\1", cell.translate(_TO_ASCII).strip())
    if text.startswith(("=", "%", "-%")):  # Excel's ="1.5", and the Turkish %1,5.
        text = re.sub(r'^="(.*)"$|^(-?)(%)(.+)', r"\1\2\4\3", text)
    if is_missing(text):
        return math.nan
    if text[0] + text[-1] == "()":
        text = "-" + text[1:-1]
    digits = text.removesuffix("%").rstrip()
    if not _NUMERAL[mark].fullmatch(digits):
        return math.inf
    number = float(re.sub(f"[{_OTHER_MARK[mark]} ']", "", digits).replace(mark, "."))
    return number / 100 if text.endswith("%") else number


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most numbers prove to be the decimal one. 1.234 and 1,234 prove nothing."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in ".," if math.isfinite(parse_cell(cell, mark))]
            if len(fitting) == 1:
                votes.update(fitting)
            if votes.total() >= 200:
                break
    return votes.most_common(1)[0][0] if votes else None


def parse_rows(texts: list[str], columns: list[int], mark: str) -> NDArray[np.float64]:
    """The numbers in some columns of joined rows of equal length, as `parse_cell` reads them."""
    values = np.empty((len(texts), len(columns)))
    if not values.size:
        return values
    step, first = _CHUNK // len(texts[0] + JOINT) + 1, columns[0]
    width = texts[0].count(JOINT) + 1
    for start in range(0, len(texts), step):
        part = texts[start : start + step]
        if len(columns) > 1 and columns == list(range(first, width)):
            part = [text.split(JOINT, first)[-1] for text in part]
        elif len(columns) == 1:
            part = JOINT.join(part).split(JOINT)[first::width]
        else:
            part = [cells[j] for text in part for cells in [text.split(JOINT)] for j in columns]
        values[start : start + step].reshape(-1)[:] = _parse_joined(JOINT.join(part), mark)
    return values


def _parse_joined(text: str, mark: str) -> NDArray[np.float64]:
    """The numbers in joined cells. pandas parses plain numbers fastest as one long column."""
    with suppress(ValueError):
        column = pd.read_csv(
            io.BytesIO((text + JOINT).encode()),
            sep="\x02",
            lineterminator=JOINT,
            names=["cell"],
            decimal=mark,
            na_values=_SPELLINGS,
            keep_default_na=False,
            quoting=csv.QUOTE_NONE,
            skip_blank_lines=False,
            low_memory=False,
        )["cell"]
        if column.dtype.kind in "if" and "\x02" not in text:
            return column.to_numpy(np.float64)
    cells = text.split(JOINT)
    parsed = {cell: parse_cell(cell, mark) for cell in set(cells)}
    return np.array([parsed[cell] for cell in cells])
