"""Files of answers as cells or plain Python values. What they mean is left to the caller."""

from __future__ import annotations

import json
import numbers
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from swarmgap.model.data import files, numerals
from swarmgap.model.errors import InputError

_TRUTHS = {"true": Decimal(1), "false": Decimal(0)}
_BARE_NAME = re.compile(r"(?:\w+(?:\[[^]]*\])?\.)*\w+\[[^]]*\](?:\.\w+)*")


@dataclass(frozen=True)
class Cell:
    """``number`` is finite, and keeps the digits with which it was written."""

    text: str
    number: Decimal | None = None

    @staticmethod
    def of(value: Any) -> Cell:
        """A Python value. Text such as 1,234, whose comma could mean two things, is no number."""
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, str):
            mark = numerals.decimal_mark([files.Row(0, value)])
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
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"{path} {cause}. Name a file of answers.")
    readers = {".json": _read_json, ".mat": _read_matlab, ".xlsx": _read_xlsx, ".xlsm": _read_xlsx}
    reader = readers.get(path.suffix.lower())
    if reader is None:
        return _read_text(path, pairs_fit, notes)
    try:
        return reader(path)
    except InputError:
        raise
    except Exception as error:  # Each library has many ways to fail on a damaged file.
        remedy = "Save it with save -v7" if reader is _read_matlab else "Save it again"
        raise InputError(f"{path} cannot be read ({error}). {remedy}, or as CSV.") from None


def _read_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise InputError(f"{path}: {files.quoted(name)} is given twice. Keep one.")
        return dict(pairs)

    return json.loads(path.read_bytes(), object_pairs_hook=without_repeats)


def _read_matlab(path: Path) -> dict[str, Any]:
    from scipy import io, sparse

    return {
        name: value.toarray().squeeze() if sparse.issparse(value) else value
        for name, value in io.loadmat(str(path), simplify_cells=True).items()
        if not name.startswith("__")
    }


def _read_xlsx(path: Path) -> list[Sheet]:
    """The worksheets that hold a number."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        pages = openpyxl.load_workbook(path, data_only=True).worksheets
    sheets = [
        Sheet(
            f"{path}, sheet {page.title}" if len(pages) > 1 else str(path),
            "row",
            [(line, list(map(Cell.of, row))) for line, row in enumerate(page.values, start=1)],
        )
        for page in pages
    ]
    return [s for s in sheets if any(c.number is not None for _, row in s.rows for c in row)]


def _read_text(path: Path, pairs_fit: bool, notes: list[str]) -> Sheet:
    try:
        lines = files.read_lines(path, notes)
    except InputError as error:
        cause = str(error).removeprefix(str(path)).replace("prices", "answers")
        raise InputError(f"{path}{cause}") from None
    lines = [re.sub(r"(?<=\d)[ \xa0\u202f]%", "%", re.sub("^[#%] ", "", line)) for line in lines]
    lines = [line if '"' in line else _BARE_NAME.sub(r'"\g<0>"', line) for line in lines]
    rows = files.split_rows(path, lines, _separator(path, lines, pairs_fit))

    numeric = [(row.line, cell) for row in rows for cell in row.cells if numerals.is_number(cell)]
    mark = numerals.decimal_mark([files.Row(*place) for place in numeric])
    if mark == ",":
        notes.append("Commas in numbers were read as decimal marks.")
    for line, cell in numeric:
        if mark is None and "," in cell:
            cause = f"the comma in {cell} could stand for decimals or for thousands."
            raise files.fault(path, line, f"{cause} Save the numbers with decimal points.")
    cells = [(r.line, [Cell(text, _parse(text, mark or ".")) for text in r.cells]) for r in rows]
    return Sheet(str(path), "line", cells)


def _separator(path: Path, lines: list[str], pairs_fit: bool) -> str:
    """As in any table, except where the commas are decimal marks."""
    numeric = [line for line in lines if re.search(r"(?<![\w.])\d", line)] or lines
    separator = files.find_separator(numeric[len(numeric) // 2 :])
    if separator != ",":
        return separator
    body = [line.strip() for line in lines if not re.search(r"[^-+\d,%\seE]", line)]
    if any(re.search(r"\d,\d+ +-?\d", line) for line in body):
        return " "
    headed = any("," in line for line in lines if line.strip() not in body)
    body = [line for line in body if line]
    if headed or not all(re.fullmatch(r"-?\d+(,\d+)?([eE][-+]?\d+)?%?", line) for line in body):
        return ","
    if not all(re.fullmatch(r"-?\d+,(0|[1-9]\d*)", line) for line in body):
        return ";"
    if pairs_fit or set(body) <= {"0,0", "0,1", "1,0", "1,1"}:
        return ","
    if all(line.startswith(("0,", "-0,")) for line in body):
        return ";"
    raise InputError(
        f"{path}: {body[0]} could be two numbers, or one with a decimal comma. "
        "Add a row of names, or save the numbers with decimal points."
    )


def _parse(text: str, mark: str) -> Decimal | None:
    text = text.strip().replace("−", "-")
    digits = text.removesuffix("%")
    value = numerals.parse_cell(digits, mark)
    if not isfinite(value):
        return _TRUTHS.get(text.lower())
    number = _shortest(value)
    if written := re.search(rf"[{mark}](\d{{1,12}})$", digits):
        number = Decimal(f"{value:.{len(written[1])}f}")
    return number if digits == text else number.scaleb(-2)


def _shortest(value: float) -> Decimal:
    """Without the noise that arithmetic leaves in the last digits, as in 0.1 + 0.2."""
    return Decimal(int(value)) if value.is_integer() else Decimal(f"{value:.15g}")
