"""A DataFrame, an array or a Parquet file as a table. Its numbers never pass through text."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import JOINT, check_size, library_errors
from swarmgap.model.data.grid import Grid, Unit
from swarmgap.model.data.layouts.tables import Table
from swarmgap.model.data.numerals import is_word, parse_rows
from swarmgap.model.data.words import is_asset_name
from swarmgap.model.data.workbooks import text_of

_PLACEHOLDER = re.compile(r"^Unnamed: \d+$")


@dataclass(frozen=True, eq=False)
class _FrameGrid(Grid):
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)

    def take(self, rows: Sequence[int]) -> Grid:
        return replace(self, lines=self.lines[list(rows)], frame=self.frame.iloc[list(rows)])

    def cells(self, i: int) -> list[str]:
        return list(map(text_of, self.frame.iloc[[i]].to_numpy(object)[0]))

    def column(self, j: int) -> list[str]:
        try:
            codes, values = pd.factorize(self.frame.iloc[:, j])
        except TypeError:  # Cells that hold lists.
            return list(map(text_of, self.frame.iloc[:, j]))
        return list(np.array([*map(text_of, values), ""], object)[codes])

    def numbers(self, columns: list[int], mark: str) -> NDArray[np.float64]:
        typed = np.array([dtype.kind in "iuf" for dtype in self.frame.dtypes])[columns]
        values = np.empty((len(self), len(columns)))
        numeric = self.frame.iloc[:, np.array(columns, int)[typed]]
        values[:, typed] = numeric.to_numpy(np.float64, na_value=np.nan)
        for k in np.flatnonzero(~typed):
            values[:, [k]] = parse_rows(self.column(columns[k]), [0], mark)
        return values


def frame_table(name: str, data: Any, sheet: str = "") -> Table:
    """The table of a DataFrame or an array. An index other than a range gives its first columns."""
    labelled = isinstance(data, pd.DataFrame) or getattr(data, "name", None) is not None
    remedy = "Give one row a period, one column an asset."
    try:
        frame = pd.DataFrame(data)
    except (ValueError, TypeError):
        raise InputError(f"{name} is no table. {remedy}") from None
    if frame.empty:
        raise InputError(f"{name} is empty. {remedy}")
    if isinstance(frame.columns, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.T
    check_size(name, *frame.shape)
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    rows = [list(map(text_of, level)) for level in levels]
    if not isinstance(frame.index, pd.RangeIndex):
        stubs = frame.index.to_frame(index=False)
        rows = [[""] * stubs.shape[1] + row for row in rows]
        rows[-1][: stubs.shape[1]] = map(text_of, frame.index.names)
        frame = pd.concat([stubs, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    texts = [JOINT.join(row) for row in rows if labelled]
    above = Grid(name, np.arange(len(texts)) + 1, texts, Unit.HEADING)
    body = _FrameGrid(name, np.arange(len(frame)) + 1, [], Unit.ROW, ".", sheet, frame)
    return Table(above, body, labelled)


def frame_grid(name: str, data: Any) -> Grid:
    """The cells of a small frame, as its CSV file would hold them. The headings are row 0."""
    frame = pd.DataFrame(data)
    check_size(name, *frame.shape)
    headings = [_PLACEHOLDER.sub("", text_of(heading)) for heading in frame.columns]
    rows = [headings, *(list(map(text_of, row)) for row in frame.to_numpy(object))]
    if isinstance(data, np.ndarray):
        return Grid.of(name, map(JOINT.join, rows[1:]), Unit.ROW)
    named = any(map(is_asset_name, headings)) or "" in headings[:1]
    worded = any(all(column) and is_word(column[0]) for column in zip(*rows[1:], strict=True))
    if isinstance(frame.columns, pd.RangeIndex) and (worded or len(headings) == 1):
        rows[0] = [""] * len(headings)
    # Unnamed numbers in the index count the rows, if a column can name them.
    numbered = frame.index.dtype.kind == "i" and frame.index.name is None and len(headings) > 1
    if not (numbered and (named or (worded and frame.index.min() < 1000))):
        labels = [frame.index.names, *frame.index.to_frame().to_numpy(object)]
        rows = [[*map(text_of, label), *row] for label, row in zip(labels, rows, strict=True)]
    grid = Grid.of(name, map(JOINT.join, rows), Unit.ROW)
    return replace(grid, lines=grid.lines - 1)


def read_parquet(path: Path, content: bytes) -> pd.DataFrame:
    if find_spec("pyarrow") is None:
        raise InputError(f"{path} is a Parquet file. To read it, run: pip install pyarrow")
    with library_errors(path):
        about = import_module("pyarrow.parquet").read_metadata(io.BytesIO(content))
        check_size(path, about.num_rows, about.num_columns)
        return pd.read_parquet(io.BytesIO(content))
