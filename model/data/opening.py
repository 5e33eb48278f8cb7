"""Opens one file of market data, whatever its format, and chooses the panels in it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data import files
from swarmgap.model.data.estimates import hold_estimates
from swarmgap.model.data.grid import Grid, split_table
from swarmgap.model.data.layouts.frames import frame_grid, frame_table, read_parquet
from swarmgap.model.data.layouts.panels import LAYOUT_REMEDY, Panel, read_panel
from swarmgap.model.data.layouts.tables import Table, find_tables
from swarmgap.model.data.orlib import read_orlib
from swarmgap.model.data.port import is_port
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.workbooks import choose, numeric_arrays, read_workbook

Sheet = Grid | Table | Panel
"""A part of a file, as far as its format has arranged it."""


def refuse_choices(name: object, sheet: str | None, table: str | None = None) -> None:
    for option, value in (("sheet", sheet), ("table", table)):
        if value not in (None, "1"):
            raise InputError(f"{name} has no {option}s to choose from. Leave out --{option}.")


def holds_a_matrix(data: Any, reading: Reading) -> bool:
    """Whether a frame or an array holds a covariance or correlations, unless told otherwise."""
    frame = pd.DataFrame(data)
    square = abs(frame.shape[0] - frame.shape[1]) <= 3 and frame.index.dtype.kind != "M"
    return square and reading.input is None and hold_estimates([frame_grid("", frame)])


def open_file(path: Path, reading: Reading, notes: list[str]) -> Sequence[Sheet] | None:
    """The sheets of one file, or None if it plainly holds moments. The content tells the format."""
    content = files.read_bytes(path)
    if content.startswith(files.WORKBOOKS):
        return read_workbook(path, content, reading.sheet)
    if content.startswith(files.MATLAB):
        arrays = numeric_arrays(path, content)
        names = sorted(arrays, key=lambda name: -arrays[name].size)
        if reading.sheet:
            names = [names[choose(path, "sheet", reading.sheet, names)]]
        if names and holds_a_matrix(arrays[names[0]], reading):
            return None
        return [frame_table(f"{path}, array {n}", arrays[n], n) for n in names]
    refuse_choices(path, reading.sheet)
    if files.is_parquet(content):
        frame = read_parquet(path, content)
        return None if holds_a_matrix(frame, reading) else [frame_table(str(path), frame)]
    lines = files.as_lines(path, content, notes, reading.encoding)
    del content
    if is_port(lines):
        return None
    if (prices := read_orlib(path, lines, notes)) is not None:
        names = prices.columns.tolist()
        wanted = prices[[name for name in names if reading.wants(name)]]
        return [Panel(str(path), wanted, names, lambda *at: InputError(at[2]), "prices")]
    return [split_table(str(path), lines, reading.decimal)]


def panels_in(
    path: Path, content: Sequence[Sheet], reading: Reading, notes: list[str]
) -> list[Panel]:
    """The panels to use from the sheets of one file."""
    sheets = []
    for sheet in content:
        if isinstance(sheet, Panel):
            return [sheet]
        sheets.append(find_tables(sheet, reading.header) if isinstance(sheet, Grid) else [[sheet]])
    if not any(sheets):
        raise InputError(f"{path} holds no rows of prices. {LAYOUT_REMEDY}")
    return _choose_panels(path, list(filter(None, sheets)), reading, notes)


def _choose_panels(
    path: Path, sheets: list[list[list[Table]]], reading: Reading, notes: list[str]
) -> list[Panel]:
    """The first table that has dates, or all such if each holds the quotes of another asset."""

    def suitability(parts: list[Table]) -> tuple[bool, bool]:
        return len(parts[0].body) >= 3, bool(parts[0].body.date_columns)

    def panels(parts: list[Table], file_notes: list[str]) -> list[Panel]:
        found = []
        for k, part in enumerate(parts, start=1):
            label = part.body.sheet if sheets[1:] or reading.sheet else files.stem(path)
            if parts[1:] or len(tables) > 1:
                label = part.title or (f"{label} {k}" if parts[1:] else label)
            found.append(read_panel(part, label, reading, file_notes))
        return found

    tables = max(sheets, key=lambda sheet: max(map(suitability, sheet)))
    titles = [parts[0].title for parts in tables]
    chosen = tables.index(max(tables, key=suitability))
    if reading.table:
        chosen = choose(path, "table", reading.table, titles)
    first = panels(tables[chosen], notes)
    dated = [parts for sheet in sheets for parts in sheet if all(suitability(parts))]
    if first[0].quote and dated[1:] and not reading.table:
        file_notes: list[str] = []
        every = [panel for parts in dated for panel in panels(parts, file_notes)]
        if all(p.quote for p in every) and len({p.offered[0] for p in every}) == len(every):
            notes += [*file_notes, f"Joined {len(every)} tables, each the quotes of one asset."]
            return every
    if sheets[1:]:
        names = [sheet[0][0].body.sheet for sheet in sheets]
        notes.append(
            warning(f"Chose the sheet {tables[0][0].body.sheet} from {listed(names)} (--sheet).")
        )
    if tables[1:] and not reading.table:
        choices = "; ".join(f"{k} {title}".strip() for k, title in enumerate(titles[:12], start=1))
        notes.append(warning(f"Chose table {chosen + 1} of {len(tables)} (--table): {choices}."))
    return first
