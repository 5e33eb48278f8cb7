"""The sheets of a workbook (xlsx, xls or ods) as grids, and the arrays of a MATLAB file."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.files import JOINT, check_size, library_errors
from swarmgap.model.data.grid import Grid, Unit, uncommented, unwrapped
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

    A formula's error, such as #DIV/0!, must arrive as text. An empty cell in its place would turn
    a broken bound into no bound.
    """
    with library_errors(path):
        is_xlsx = content.startswith(b"PK") and b"[Content_Types].xml" in content
        pages = _xlsx_pages(content) if is_xlsx else _xls_or_ods_pages(path, content)
        several = len(pages) > 1
        if sheet is None:
            pages = [page for page in pages if page.visible]
        else:
            pages = [pages[choose(path, "sheet", sheet, [page.title for page in pages])]]
        grids = [_grid(f"{path}, sheet {p.title}" if several else str(path), p) for p in pages]
    if not any(grids):
        raise InputError(f"{path} is empty. If it holds formulas, open it and save it again.")
    return list(filter(None, grids))


class _Page(NamedTuple):
    """A sheet, whose rows are read on demand. An empty cell is None."""

    title: str
    visible: bool
    rows: Iterable[Sequence[Any]]


def _xlsx_pages(content: bytes) -> list[_Page]:
    import openpyxl

    pages = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for page in pages:
        page.reset_dimensions()  # Some programs state them wrongly.
    return [_Page(page.title, page.sheet_state == "visible", page.values) for page in pages]


def _xls_or_ods_pages(path: Path, content: bytes) -> list[_Page]:
    from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(title: str) -> Iterator[list[Any]]:
        page = book.get_sheet_by_name(title, load_merged_cells=False)
        check_size(path, page.total_height, page.total_width)
        for row in page.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True):
            yield [cell.value if isinstance(cell, CellError) else cell for cell in row]

    return [
        _Page(about.name, about.visible == SheetVisibleEnum.Visible, rows(about.name))
        for about in book.sheets_metadata
    ]


def _grid(name: str, page: _Page) -> Grid:
    """A sheet as a grid. Numeric cells take the decimal mark of the numbers typed as text."""
    rows = [
        row[: max((j + 1 for j, value in enumerate(row) if value is not None), default=0)]
        for row in page.rows
    ]
    width = max(map(len, rows), default=0)
    check_size(name, sum(map(bool, rows)), width)
    mark = decimal_mark(value for row in rows for value in row if isinstance(value, str)) or "."
    texts = (
        JOINT.join(text_of(value, mark) for value in row) + JOINT * (width - len(row))
        for row in rows
    )
    grid = replace(Grid.of(name, texts, Unit.ROW), mark=mark, sheet=page.title)
    return uncommented(unwrapped(grid))


def read_matlab(path: Path, content: bytes) -> dict[str, Any]:
    from scipy import sparse
    from scipy.io import loadmat

    with library_errors(path, "Save it with save -v7"):
        return {
            name: value.toarray().squeeze() if sparse.issparse(value) else value
            for name, value in loadmat(io.BytesIO(content), simplify_cells=True).items()
            if not name.startswith("__")
        }


def numeric_arrays(path: Path, content: bytes) -> dict[str, NDArray[Any]]:
    """The vectors and matrices of a MATLAB file."""
    arrays = {name: np.asarray(value) for name, value in read_matlab(path, content).items()}
    return {
        n: a for n, a in arrays.items() if a.dtype.kind in "iuf" and a.ndim in (1, 2) and a.size
    }
