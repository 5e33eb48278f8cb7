"""Reads files of answers as cells or plain Python values. The caller interprets them."""

from __future__ import annotations

import json
import numbers
import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from swarmgap.model.core.errors import InputError
from swarmgap.model.data import files, numerals
from swarmgap.model.data.grid import Grid, split_lines, unambiguous_mark
from swarmgap.model.data.separators import answers_separator
from swarmgap.model.data.workbooks import read_matlab, read_workbook

_TRUTHS = {"true": Decimal(1), "false": Decimal(0)}
_BARE_NAME = re.compile(r"(?:\w+(?:\[[^]]*\])?\.)*\w+\[[^]]*\](?:\.\w+)*")


@dataclass(frozen=True)
class Cell:
    """The text of a cell, and its finite number, if any, with the digits as written."""

    text: str
    number: Decimal | None = None

    @staticmethod
    def of(value: Any) -> Cell:
        """The cell for a Python value. Text such as 1,234 is ambiguous, and so is no number."""
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, str):
            mark = numerals.decimal_mark([value])
            unsure = mark is None and "," in value
            return Cell(value.strip(), None if unsure else _parse(value, mark or "."))
        if not isinstance(value, numbers.Real | Decimal | np.bool_):
            return Cell("" if value is None else str(value))
        number = float(value)
        return Cell(str(value), _shortest(number) if isfinite(number) else None)


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, each with its number. ``unit`` is what a row is called."""

    name: str
    unit: str
    rows: list[tuple[int, list[Cell]]]


def read_solutions(path: Path, pairs_fit: bool, notes: list[str]) -> Any:
    """Sheets, or the lists and dicts of a JSON file, or the arrays of a MATLAB file by name.

    ``pairs_fit`` says that two numbers make an answer, so that ``0,25`` may be two numbers.
    """
    content = files.read_bytes(path)
    if content.startswith(files.WORKBOOKS):
        sheets = [_sheet(grid, notes) for grid in read_workbook(path, content)]
        return [s for s in sheets if any(c.number is not None for _, row in s.rows for c in row)]
    if path.suffix.lower() == ".mat":
        return read_matlab(path, content)
    if path.suffix.lower() == ".json":
        with files.library_errors(path):
            return _read_json(path, content)
    lines = files.as_lines(path, content, notes)
    lines = [re.sub(r"(?<=\d)[ \xa0\u202f]%", "%", re.sub("^[#%] ", "", line)) for line in lines]
    lines = [line if '"' in line else _BARE_NAME.sub(r'"\g<0>"', line) for line in lines]
    return _sheet(split_lines(str(path), lines, answers_separator(path, lines, pairs_fit)), notes)


def _read_json(path: Path, content: bytes) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise InputError(f"{path}: {files.quoted(name)} is given twice. Keep one.")
        return dict(pairs)

    return json.loads(content, object_pairs_hook=without_repeats)


def _sheet(grid: Grid, notes: list[str]) -> Sheet:
    mark = unambiguous_mark(grid, notes)
    rows = [
        [Cell(normalize("NFC", text), _parse(text, mark)) for text in grid.cells(i)]
        for i in range(len(grid))
    ]
    return Sheet(grid.name, grid.unit, list(zip(grid.lines.tolist(), rows, strict=True)))


def _parse(text: str, mark: str) -> Decimal | None:
    text = text.strip()
    digits = text.removesuffix("%").rstrip()
    value = numerals.parse_cell(digits, mark)
    if not isfinite(value):
        return _TRUTHS.get(text.lower())
    number = _shortest(value)
    if written := re.search(rf"[{mark}](\d{{1,12}})$", digits):
        number = Decimal(f"{value:.{len(written[1])}f}")
    return number if digits == text else number.scaleb(-2)


def _shortest(value: float) -> Decimal:
    """A float to 15 digits, which removes the rounding error of a sum such as 0.1 + 0.2."""
    return Decimal(int(value)) if value.is_integer() else Decimal(f"{value:.15g}")
