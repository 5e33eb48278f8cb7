"""The sheets of an Excel workbook as grids, and the arrays of a MATLAB file."""

import io
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.files import JOINT, library_errors
from swarmgap.model.data.grid import Grid, Unit, unwrapped
from swarmgap.model.data.numerals import decimal_mark


def text_of(value: Any, mark: str = ".") -> str:
    """A Python value as a file would hold it."""
    if isinstance(value, float | np.floating):
        text = "" if value != value else repr(float(value))
        return text.removesuffix(".0").replace(".", mark)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    return " ".join(str(value).replace(JOINT, " ").split())


def choose(path: object, option: str, wanted: str, titles: list[str]) -> int:
    """The position of the sheet or table with this title, this number, or this in its title."""
    folded = [" ".join(title.casefold().split()) for title in titles]
    key = " ".join(wanted.casefold().split())
    if key in folded:
        return folded.index(key)
    if key in map(str, range(1, len(titles) + 1)):
        return int(key) - 1
    if len(near := [k for k, title in enumerate(folded) if key in title]) == 1:
        return near[0]
    choices = listed([f"{k} {title}".strip() for k, title in enumerate(titles, start=1)], 20)
    raise InputError(f"{path}: --{option} {wanted!r} names no one {option}. Choose from {choices}.")


def read_workbook(path: Path, content: bytes, sheet: str | None = None) -> list[Grid]:
    """The named sheet, or else all sheets that are visible and hold anything.

    A formula's error, such as #DIV/0!, must arrive as text. A reader that gives an empty cell
    for it, as calamine does, would turn a broken bound into no bound.
    """
    import openpyxl

    with library_errors(path):
        pages = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True
        ).worksheets
        several = len(pages) > 1
        if sheet is None:
            pages = [page for page in pages if page.sheet_state == "visible"]
        else:
            pages = [pages[choose(path, "sheet", sheet, [page.title for page in pages])]]
        grids = [_grid(f"{path}, sheet {p.title}" if several else str(path), p) for p in pages]
    if not any(grids):
        raise InputError(f"{path} is empty. If it holds formulas, open it and save it again.")
    return list(filter(None, grids))


def _grid(name: str, page: Any) -> Grid:
    """A sheet as a grid. Numeric cells take the decimal mark of the numbers typed as text."""
    page.reset_dimensions()  # Some programs state them wrongly.
    rows = [
        row[: max((j + 1 for j, value in enumerate(row) if value is not None), default=0)]
        for row in page.values
    ]
    width = max(map(len, rows), default=0)
    mark = decimal_mark(value for row in rows for value in row if isinstance(value, str)) or "."
    texts = (
        JOINT.join(text_of(value, mark) for value in row) + JOINT * (width - len(row))
        for row in rows
    )
    return unwrapped(replace(Grid.of(name, texts, Unit.ROW), mark=mark, sheet=page.title))


def read_matlab(path: Path, content: bytes) -> dict[str, Any]:
    from scipy import sparse
    from scipy.io import loadmat

    with library_errors(path, "Save it with save -v7"):
        return {
            name: value.toarray().squeeze() if sparse.issparse(value) else value
            for name, value in loadmat(io.BytesIO(content), simplify_cells=True).items()
            if not name.startswith("__")
        }
