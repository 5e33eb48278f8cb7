"""A column of dates in any common spelling. Day and month order comes from the whole column."""

import re
import unicodedata
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import quoted
from swarmgap.model.data.words import MONTHS, plain
from swarmgap.model.data.zones import time_of_day, trading_days

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
INTRADAY = "Intraday data is not read. Keep one row a date, such as the last of each day."

_TIME = re.compile(
    r"(?:t|,? +|(?<=\d{4}):)(?:[上下]午|午[前後])? ?\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r" *(?:[ap]\.?m\.?)? *(?:[a-z]{1,4})? ?(?:[+-]\d\d?:?\d*)?(?: ?\[?[a-z]+/\w+\]?| [a-z]{3,4})?$"
    r"| \d\d:\d\d:\d\d(?: [a-z]+| [+-]\d{4})?(?= \d{4}$)"
)
_DECORATION = re.compile(
    r"\(\w+\.?\)|星期.|.曜日|-feira|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:del?|of|г|r)\b|[年月日년월일]|['\"]"
)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*(?:e[-+]?\d+)?|\d{1,3}(?:[., ]\d{3})+(?:[.,]\d*)?")
_FIGURES = re.compile(r"\d{1,4}([-/._]) ?\d\d?\1 ?\d{1,4}\.?|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{8}")
_COMPACT = re.compile(r"(\d{4})(?:-?m)?(\d\d)(\d\d)?(?:\.0)?")
_COUNT = re.compile(r"\d{5,19}(?:[.,]\d*)?|\d[.,]\d{6,}[eE]\+?[01]?\d")
CLOCK = re.compile(r"\d\d?:\d\d.*")
"""A time of day without a date."""
_EPOCH = date(1970, 1, 1).toordinal()
# The range of each count of days, from 1927 to 2099; its day 0; and how many make a day.
_COUNTS = {
    "spreadsheet day numbers": (10_000, 73_050, date(1899, 12, 30).toordinal(), 1),
    "MATLAB day numbers": (703_000, 767_010, -366, 1),
    "Unix seconds, in UTC": (1e8, 4.1e9, _EPOCH, 86_400),
    "Unix milliseconds, in UTC": (1e11, 4.1e12, _EPOCH, 86_400_000),
    "Unix microseconds, in UTC": (1e14, 4.1e15, _EPOCH, 86_400 * 10**6),
    "Unix nanoseconds, in UTC": (1e17, 4.1e18, _EPOCH, 86_400 * 10**9),
}


@lru_cache(maxsize=1 << 16)
def looks_like_date(cell: str) -> bool:
    """Whether the cell is spelled like a date, valid or not. A plain number never is."""
    if not 5 <= len(cell) <= 60 or _NUMBER.fullmatch(cell.lower()):
        return False
    fields = _fields(cell)
    words = [field for field in fields if not field.isdecimal()]
    if words or len(fields) not in (2, 3):
        return len(fields) in (2, 3) and len(words) == 1 and words[0] in MONTHS
    text = _DECORATION.sub("", _without_time(cell)).strip()
    marked = re.search(r"\d ?[年년]|\d{4}.?[qm]\d|^q\d", cell.lower())
    return bool(marked or _FIGURES.fullmatch(re.sub(r"^[^\W\d]+\W+", "", text)))


def is_compact_date(cell: str) -> bool:
    """Whether the cell is a valid YYYYMMDD or YYYYMM."""
    return bool(_COMPACT.fullmatch(cell) and _read(_fields(cell), "ymd"))


class Counted(NamedTuple):
    """Numbers that count days or seconds. ``times`` are as `time_of_day` gives them."""

    name: str
    days: list[date]
    times: list[tuple[int, str]]


def counted_days(cells: list[str]) -> Counted | None:
    """The dates of numbers that count days or seconds, or None for other cells."""
    if not all(map(_COUNT.fullmatch, cells)):
        return None
    counts = [int(Decimal(cell.replace(",", "."))) for cell in cells]
    for name, (lower, upper, origin, daily) in _COUNTS.items():
        if lower <= min(counts) and max(counts) <= upper:
            days = [date.min + timedelta(origin - 1 + count // daily) for count in counts]
            zone = "UTC" if daily > 1 else ""
            return Counted(name, days, [(n % daily * 86_400 // daily, zone) for n in counts])
    return None


def parse_dates(
    cells: list[str], order: str | None, fault: Callable[[int, str], InputError], notes: list[str]
) -> NDArray[np.datetime64]:
    """The trading day of each cell. That is its date as written, unless its zone was changed."""
    distinct = list(dict.fromkeys(cells))

    def refuse(cell: str, message: str) -> InputError:
        return fault(cells.index(cell), message)

    if counted := counted_days(distinct):
        written, times = counted.days, counted.times
        notes.append(f"Dates were read as {counted.name}: {cells[0]} is {written[0]}.")
    else:
        written = _spelled_days(distinct, order, refuse, notes)
        times = list(map(time_of_day, distinct))
    days = trading_days(written, times)
    if days != written:
        i = next(i for i, day in enumerate(days) if day != written[i])
        notes.append(
            "Times that fall on another day than in their exchange's zone were moved to its "
            f"trading day, so {distinct[i]} was read as {days[i]}."
        )
    number = {cell: day.toordinal() - _EPOCH for cell, day in zip(distinct, days, strict=True)}
    return np.fromiter(map(number.__getitem__, cells), np.int64).astype("datetime64[D]")


def _spelled_days(
    cells: list[str], given: str | None, refuse: Callable[[str, str], InputError], notes: list[str]
) -> list[date]:
    fields = list(map(_fields, cells))
    packed = all(re.fullmatch(r"\d{6}|\d{8}", cell) for cell in cells)
    if packed and sum(map(is_compact_date, cells)) < 0.6 * len(cells):  # 240131 or 31012024
        fields = [(cell[:2], cell[2:4], cell[4:]) for cell in cells]
    readings = {o: [_read(f, o) for f in fields] for o in ([given] if given else ORDERS)}
    valid = {o: [day for day in days if day] for o, days in readings.items() if None not in days}
    if not valid:
        i = min(readings.values(), key=lambda days: days.count(None)).index(None)
        cause = f"{quoted(cells[i])} is not a date" if cells[i] else "the date is missing"
        if CLOCK.fullmatch(cells[i]):
            raise refuse(cells[i], f"{quoted(cells[i])} is a time of day. {INTRADAY}")
        if any(_read(fields[i], order) for order in ORDERS):
            cause += f" in the order {given}" if given else " in the order of the other rows"
        raise refuse(cells[i], f"{cause}. Write it as YYYY-MM-DD, or delete the row.")
    # Few people write a year of two digits first, so that reading has to be the tighter one.
    if valid.keys() > {"ymd"}:
        others = [days for order, days in valid.items() if order != "ymd"]
        if any(_in_order(days) and _span(days) <= _span(valid["ymd"]) for days in others):
            del valid["ymd"]
    for test in (_in_order, _evenly_spaced):
        valid = {order: days for order, days in valid.items() if test(days)} or valid
    order, days = next(iter(valid.items()))
    for rival, other_days in valid.items():
        for cell, one, other in zip(cells, days, other_days, strict=True):
            if one != other:
                cause = f"{quoted(cell)} could be {one} or {other}, and no other row decides it."
                raise refuse(cell, f"{cause} Pass --date-order {order} or --date-order {rival}.")
    year_first = [len(parts[0]) == 4 and parts[0].isdecimal() for parts in fields]
    if len(set(year_first)) > 1 and not _in_order(days):
        cell = cells[year_first.index(not year_first[0])]
        raise refuse(
            cell,
            f"{quoted(cell)} is spelled unlike the first date, and the rows are out of order, as "
            "when a spreadsheet swaps some days and months. Write all dates as YYYY-MM-DD.",
        )
    if any(reading != days for reading in readings.values()):
        notes.append(f"Dates were read as {ORDERS[order]}: {cells[0]} is {days[0]}.")
    elif len(fields[0]) < 3:
        notes.append(f"The dates name no day, so the first was taken: {cells[0]} is {days[0]}.")
    return days


def _without_time(cell: str) -> str:
    return _TIME.sub("", unicodedata.normalize("NFKC", cell).lower())


@lru_cache(maxsize=1 << 16)
def _fields(cell: str) -> tuple[str, ...]:
    """The numbers and the month's name, without a weekday. A quarter gives its first month."""
    text = _DECORATION.sub(" ", _without_time(cell)).strip()
    if compact := _COMPACT.fullmatch(text):
        return tuple(filter(None, compact.groups()))
    if quarter := re.fullmatch(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})", text):
        return quarter[1] or quarter[4], str(3 * int(quarter[2] or quarter[3]) - 2)
    fields = [plain(field) or field for field in re.findall(r"\d+|[^-/.,_\s\d]+", text)]
    return tuple(fields[1:] if len(fields) == 4 and fields[0].isalpha() else fields)


@lru_cache(maxsize=1 << 16)
def _read(fields: tuple[str, ...], order: str) -> date | None:
    """The date of these fields. `order` applies only where their spelling leaves it open."""
    if len(fields) == 3:
        if fields[0] in MONTHS:
            order = "mdy"
        elif len(fields[0]) == 4:
            order = "ymd"
        elif fields[1] in MONTHS and (order != "ymd" or len(fields[2]) == 4):
            order = "dmy"
    elif len(fields) in (1, 2):
        order = "ym" if fields[0].isdecimal() and len(fields[0]) == 4 else "my"
    else:
        return None
    parts = dict(zip(order, fields, strict=False))
    try:
        year, month = int(parts.get("y", "")), parts.get("m", "1")
        if len(parts["y"]) == 2 and (len(fields) == 3 or month in MONTHS):
            year += 1900 if 2000 + year > date.today().year + 1 else 2000
        day = date(year, MONTHS.get(month) or int(month), int(parts.get("d", "1")))
    except (ValueError, OverflowError):
        return None
    return day if 1700 <= year <= 2200 else None


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days)


def _in_order(days: list[date]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _evenly_spaced(days: list[date]) -> bool:
    """Whether no step between dates is over 100 times another.

    Monthly dates fail this test if they are misread as the first twelve days of each January.
    """
    steps = np.diff(sorted({day.toordinal() for day in days}))
    return bool(steps.size == 0 or steps.max() <= 100 * steps.min())
