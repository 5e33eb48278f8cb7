"""The options that say how market data is read, checked. They may arrive as text."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int
from swarmgap.model.data.dates import ORDERS

LONGEST_GAP = 5
"""The most periods in a row over which a price is carried forward, by default."""


@dataclass(frozen=True)
class Reading:
    """The options of `read_returns`, which describes them. An option that is None is inferred."""

    start: date | None = None
    end: date | None = None
    return_type: str = "log"
    input: str | None = None
    units: str | None = None
    assets: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    max_gap: int = LONGEST_GAP
    missing: str = "drop-assets"
    sheet: str | None = None
    table: str | None = None
    field: str | None = None
    header: bool | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @staticmethod
    def of(options: Mapping[str, Any]) -> Reading:
        given = {
            name: _CHECKS[one_of("option", name, _CHECKS)](name, value)
            for name, value in options.items()
            if value is not None
        }
        if "units" in given and given.setdefault("input", "returns") != "returns":
            raise InputError("units applies to a file of returns. Leave it out for prices.")
        reading = Reading(**given)
        if reading.start and reading.end and reading.start > reading.end:
            raise InputError(f"start={reading.start} is after end={reading.end}. Swap them.")
        return reading

    def covers(self, times: NDArray[Any]) -> NDArray[np.bool]:
        """Which of these times lie in the window. Period numbers all do."""
        inside = np.ones(len(times), bool)
        if times.dtype.kind == "M" and self.start:
            inside &= times >= np.datetime64(self.start)
        if times.dtype.kind == "M" and self.end:
            inside &= times <= np.datetime64(self.end)
        return inside

    def wants(self, asset: str) -> bool:
        chosen = not self.assets or is_among(asset, self.assets)
        return chosen and not is_among(asset, self.exclude)


READING_OPTIONS = tuple(field.name for field in fields(Reading))


def is_among(name: str, names: Iterable[str]) -> bool:
    return name in names or name.casefold() in map(str.casefold, names)


def _day(option: str, value: Any) -> date:
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{option}={value!r} is not a date. Write it as YYYY-MM-DD.") from None


def _names(option: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = str(value).split(",")
    names = tuple(filter(None, (" ".join(str(name).split()) for name in value)))
    if not names and option == "assets":
        raise InputError("assets names no asset. Name some, or leave the option out.")
    return names


def _choice(meanings: Mapping[str, Any] | Iterable[str], option: str, value: Any) -> Any:
    word = one_of(option, str(value).strip().lower(), meanings)
    return meanings[word] if isinstance(meanings, Mapping) else word


def _encoding(option: str, value: Any) -> str:
    try:
        "".encode(codecs.lookup(str(value)).name)
    except (LookupError, ValueError):
        raise InputError(f"{option}={value!r} is not known. Name one such as cp1252.") from None
    return str(value)


_CHECKS: dict[str, Any] = {
    "start": _day,
    "end": _day,
    "return_type": partial(_choice, ("log", "simple")),
    "input": partial(_choice, ("prices", "returns")),
    "units": partial(_choice, ("fraction", "percent", "gross")),
    "assets": _names,
    "exclude": _names,
    "max_gap": parse_int,
    "missing": partial(_choice, ("drop-assets", "drop-periods", "refuse")),
    **dict.fromkeys(("sheet", "table", "field"), lambda _, value: str(value).strip()),
    "header": partial(_choice, {"yes": True, "no": False, "true": True, "false": False}),
    "date_order": partial(_choice, tuple(ORDERS)),
    "decimal": partial(_choice, {"point": ".", "comma": ",", ".": ".", ",": ","}),
    "encoding": _encoding,
}
