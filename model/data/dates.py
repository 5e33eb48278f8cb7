"""A column of dates in any common spelling. Day and month order comes from the whole column."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from swarmgap.model.data.files import fault, quoted

_MONTHS = {
    name[:length]: number
    for number, name in enumerate(
        re.findall(
            r"\w+",
            "january february march april may june july august september october november december",
        ),
        start=1,
    )
    for length in (3, 4, 9)
}
_TIME = re.compile(
    r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? *(?:[ap]m)? *(?:[a-z]{1,4})?(?:[+-]\d\d:?\d*)?$"
)
_DECORATION = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|[年月日]"
)
_SHAPE = re.compile(
    r"\d{1,4}([-/.]) ?\d\d?\1 ?\d{1,4}\.?|\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|\d{4}年.*"
    r"|(?:\w+,? )?\d{1,4}\w{0,2}[-/. ]*[^\W\d]{3,9}[-/., ]*\d{2,4}"
    r"|(?:\w+,? )?[^\W\d]{3,9}[-/. ]+(?:\d\d?\w{0,2}[-/., ]+)?\d{2,4}"
)
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_SERIAL = re.compile(r"\d{5}(?:[.,]0*)?")


def looks_like_date(cell: str) -> bool:
    """Whether the cell is spelled like a date, valid or not. A plain number never is."""
    text = _TIME.sub("", cell.lower())
    if len(text) > 40 or not _SHAPE.fullmatch(text):
        return False
    words = re.findall("[a-z]+", text)
    if words:
        return any(word in _MONTHS for word in words)
    return not re.fullmatch(r"\d{1,3}(\.\d{3})+", text)


def is_compact_date(cell: str) -> bool:
    """Whether the cell is a valid YYYYMMDD or YYYYMM."""
    return cell.isdecimal() and len(cell) in (6, 8) and _read(_fields(cell), "ymd") is not None


def parse_dates(
    path: Path, cells: list[str], lines: list[int], column: str, notes: list[str]
) -> list[date]:
    """The calendar date of each cell, as written: times of day and time zones are ignored."""
    if all(_SERIAL.fullmatch(cell) for cell in cells):
        days = [date(1899, 12, 30) + timedelta(int(cell[:5])) for cell in cells]
        notes.append(f"Dates were read as spreadsheet day numbers: {cells[0]} is {days[0]}.")
        return days
    fields = [_fields(cell) for cell in cells]
    readings = {order: [_read(parts, order) for parts in fields] for order in _ORDERS}
    valid = {
        order: [day for day in days if day] for order, days in readings.items() if None not in days
    }
    if not valid:
        i = min(readings.values(), key=lambda days: days.count(None)).index(None)
        cause = f"{quoted(cells[i])} is not a date" if cells[i] else "the date is missing"
        if any(days[i] for days in readings.values()):
            cause += " in the day and month order of the other rows"
        raise fault(path, lines[i], f"{cause}. Write it as YYYY-MM-DD, or delete the row.", column)
    for test in (_in_order, _evenly_spaced):
        valid = {order: days for order, days in valid.items() if test(days)} or valid
    order, days = next(iter(valid.items()))
    for rival in valid.values():
        for cell, line, one, other in zip(cells, lines, days, rival, strict=True):
            if one != other:
                cause = f"{quoted(cell)} could be {one} or {other}, and no other row settles it."
                raise fault(path, line, f"{cause} Write the dates as YYYY-MM-DD.", column)
    if any(reading != days for reading in readings.values()):
        notes.append(f"Dates were read as {_ORDERS[order]}: {cells[0]} is {days[0]}.")
    elif len(fields[0]) < 3:
        notes.append(f"The dates name no day, so the first was taken: {cells[0]} is {days[0]}.")
    return days


def _fields(cell: str) -> list[str]:
    text = _DECORATION.sub(" ", _TIME.sub("", cell.lower()))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?", text):
        return [part for part in compact.groups() if part]
    return re.findall(r"\d+|[^-/.,\s\d]+", text)


def _read(fields: list[str], order: str) -> date | None:
    """The date of these fields. `order` applies only where their spelling leaves it open."""
    if len(fields) == 3:
        if fields[0] in _MONTHS:
            order = "mdy"
        elif len(fields[0]) == 4:
            order = "ymd"
        elif fields[1] in _MONTHS:
            order = "dmy"
    elif len(fields) in (1, 2):
        order = "ym" if fields[0].isdecimal() and len(fields[0]) == 4 else "my"
    else:
        return None
    parts = dict(zip(order, fields, strict=False))
    try:
        year, month = int(parts.get("y", "")), parts.get("m", "1")
        if len(parts["y"]) == 2 and len(fields) == 3:
            year += 1900 if year >= 69 else 2000
        day = date(year, _MONTHS.get(month) or int(month), int(parts.get("d", "1")))
    except (ValueError, OverflowError):
        return None
    return day if 1700 <= year <= 2200 else None


def _in_order(days: list[date]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _evenly_spaced(days: list[date]) -> bool:
    """False for monthly dates misread as the first twelve days of each January."""
    steps = np.diff(sorted({day.toordinal() for day in days}))
    return bool(steps.size == 0 or steps.max() <= 100 * steps.min())
