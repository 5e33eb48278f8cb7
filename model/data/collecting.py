"""Collects files, a folder or a DataFrame into one table of prices or returns."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import Note, kind_of, warning
from swarmgap.model.core.phrases import counted, listed
from swarmgap.model.data import files
from swarmgap.model.data.grid import split_table
from swarmgap.model.data.kinds import Quantity, interpret
from swarmgap.model.data.layouts.frames import frame_table, read_parquet
from swarmgap.model.data.layouts.panels import LAYOUT_REMEDY, Panel, read_panel
from swarmgap.model.data.layouts.tables import Table, find_tables
from swarmgap.model.data.moments import Moments
from swarmgap.model.data.orlib import read_orlib
from swarmgap.model.data.port import read_port
from swarmgap.model.data.reading import Reading
from swarmgap.model.data.workbooks import choose, read_matlab, read_workbook


@dataclass(frozen=True)
class MarketTable:
    """Prices or returns, periods × assets, oldest first, with NaN where one is missing."""

    name: str
    frame: pd.DataFrame
    quantity: Quantity
    """The meaning of the numbers in the source. Returns in the frame are always fractions."""
    notes: list[str]
    absent: dict[str, str]
    """Why each asset that the source holds is left out."""

    @property
    def holds_prices(self) -> bool:
        return self.quantity is Quantity.PRICES

    @property
    def noun(self) -> str:
        """The word for one number, in messages."""
        return "price" if self.holds_prices else "return"


def collect(source: Any, reading: Reading) -> MarketTable | Moments:
    notes: list[str] = []
    listing = isinstance(source, list | tuple) and all(map(_is_path, source))
    if not listing and not _is_path(source):
        if not isinstance(source, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
            files.as_path(source, "a file or a folder, a list of paths, a DataFrame or an array")
        _refuse_choices("The table", reading.sheet, reading.table)
        panel = read_panel(frame_table("The table", source), "1", reading, notes)
        return _join("The table", [panel], reading, notes)

    given = [files.as_path(path, "a file") for path in (source if listing else [source])]
    if not given:
        raise InputError("The list of files is empty. Name at least one.")
    paths = list(dict.fromkeys(path for one in given for path in files.files_in(one, notes)))
    panels, file_notes = [], {}
    for path in paths:
        file_notes[path] = list[str]()
        found = _read_file(path, reading, file_notes[path])
        if isinstance(found, Moments):
            if paths[1:]:
                raise InputError(f"{path} holds means and correlations. Give it alone.")
            return found
        panels += found
    name = str(given[0]) + (f" with {counted(len(given) - 1, 'more file')}" if given[1:] else "")
    return _join(name, panels, reading, notes + _merged(file_notes))


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _refuse_choices(name: object, sheet: str | None, table: str | None = None) -> None:
    for option, value in (("sheet", sheet), ("table", table)):
        if value not in (None, "1"):
            raise InputError(f"{name} has no {option}s to choose from. Leave out --{option}.")


def _read_file(path: Path, reading: Reading, notes: list[str]) -> list[Panel] | Moments:
    """The panels or the moments in one file, whose format is recognised from its content."""
    content, sheets = files.read_bytes(path), []
    if content.startswith(files.ZIP):
        grids = read_workbook(path, content, reading.sheet)
        sheets = [find_tables(grid, reading.header) for grid in grids]
    elif content.startswith(b"MATLAB "):
        arrays = {
            name: array
            for name, value in read_matlab(path, content).items()
            if (array := np.asarray(value)).dtype.kind in "iuf" and array.ndim in (1, 2)
        }
        names = sorted(arrays, key=lambda name: -arrays[name].size)
        if reading.sheet:
            names = [names[choose(path, "sheet", reading.sheet, names)]]
        sheets = [
            [[frame_table(f"{path}, array {n}", arrays[n], n)]] for n in names if arrays[n].size
        ]
    elif content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        _refuse_choices(path, reading.sheet)
        sheets = [[[frame_table(str(path), read_parquet(path, content))]]]
    else:
        _refuse_choices(path, reading.sheet)
        lines = files.as_lines(path, content, notes, reading.encoding)
        del content
        if moments := read_port(path, lines, notes):
            return moments
        if (prices := read_orlib(path, lines, notes)) is not None:
            names = prices.columns.tolist()
            wanted = prices[[name for name in names if reading.wants(name)]]
            return [Panel(str(path), wanted, names, lambda *at: InputError(at[2]), "prices")]
        sheets = [find_tables(split_table(str(path), lines, reading.decimal), reading.header)]
        del lines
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


def _merged(file_notes: dict[Path, list[str]]) -> list[str]:
    """The notes of all files. Notes that differ only in their figures are given once."""
    if len(file_notes) == 1:
        return list(dict.fromkeys(*file_notes.values()))
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for path, notes in file_notes.items():
        for note in notes:
            alike[re.sub(r"\d+|'.*'", "", note)][path.name] = note
    merged = [f"Joined {len(file_notes)} files."]
    for by_file in alike.values():
        (name, note), *others = by_file.items()
        more = f", and likewise in {listed([name for name, _ in others], 3)}" if others else ""
        merged.append(Note(f"{note} That was in {name}{more}.", kind_of(note)))
    return merged


def _join(name: str, panels: list[Panel], reading: Reading, notes: list[str]) -> MarketTable:
    offered = [asset for panel in panels for asset in panel.offered]
    absent = dict.fromkeys(_left_out(name, offered, reading, notes), "was left out, as asked")
    panels = [panel for panel in panels if len(panel.frame.columns)]
    if len(panels) == 1 and panels[0].frame.empty:
        raise InputError(f"{panels[0].name} holds no rows of prices. {LAYOUT_REMEDY}")
    frames, kinds = zip(*(interpret(panel, reading) for panel in panels), strict=True)
    for panel, kind in zip(panels, kinds, strict=True):
        if kind != kinds[0]:
            raise InputError(
                f"{panels[0].name} seems to hold {kinds[0]}, but {panel.name} {kind}. "
                "Give files of one kind, or state it with --input and --units."
            )
        undated = [p for p in (panel, panels[0]) if p.frame.index.dtype.kind != "M"]
        if undated and not panel.frame.index.equals(panels[0].frame.index):
            raise InputError(
                f"{undated[0].name} has no dates, so its rows cannot be matched with those of "
                "the other files. Add a column of dates."
            )
    if not panels[1:]:
        return MarketTable(name, frames[0], kinds[0], notes, absent)

    index = pd.Index(np.unique(np.concatenate([frame.index for frame in frames])))
    assets = pd.Index(list(dict.fromkeys(asset for frame in frames for asset in frame)))
    files.check_size(name, len(index), len(assets))
    values = np.full((len(index), len(assets)), np.nan)
    for panel, frame in zip(panels, frames, strict=True):
        cells = np.ix_(index.get_indexer(frame.index), assets.get_indexer(frame.columns))
        old, new = values[cells], frame.to_numpy()
        for i, j in np.argwhere(np.abs(old - new) > 0)[:1]:
            cause = f"{frame.columns[j]} has another number for this period in an earlier table."
            raise panel.fault(i, j, f"{cause} Keep one, or rename one of the assets.")
        values[cells] = np.where(np.isnan(new), old, new)
    return MarketTable(name, pd.DataFrame(values, index, assets), kinds[0], notes, absent)


def _left_out(name: str, offered: list[str], reading: Reading, notes: list[str]) -> list[str]:
    known = set(map(str.casefold, offered))
    for option, names in (("assets", reading.assets), ("exclude", reading.exclude)):
        for asset in (asset for asset in names if asset.casefold() not in known):
            nearest = get_close_matches(asset, offered, n=1)
            hint = f"The nearest is {nearest[0]}" if nearest else f"It has {listed(offered)}"
            raise InputError(f"{name} has no asset {asset!r}, which --{option} names. {hint}.")
    left = [asset for asset in dict.fromkeys(offered) if not reading.wants(asset)]
    if not any(map(reading.wants, offered)):
        raise InputError(f"{name}: --exclude leaves no asset. Exclude fewer.")
    if left:
        notes.append(f"Left out {counted(len(left), 'asset')}, as asked: {listed(left)}.")
    return left
