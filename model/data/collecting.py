"""Collects files, a folder or a DataFrame into one table of prices or returns."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.notes import Note, kind_of
from swarmgap.model.core.phrases import counted, listed
from swarmgap.model.data import files
from swarmgap.model.data.estimates import hold_estimates
from swarmgap.model.data.grid import Grid
from swarmgap.model.data.kinds import Quantity, interpret
from swarmgap.model.data.layouts.frames import frame_table
from swarmgap.model.data.layouts.panels import LAYOUT_REMEDY, Panel, read_panel
from swarmgap.model.data.opening import holds_a_matrix, open_file, panels_in, refuse_choices
from swarmgap.model.data.reading import Reading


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


class Estimates(NamedTuple):
    """Sources that hold a covariance, and so no table of periods."""

    name: str
    sources: Sequence[Any]


def collect(source: Any, reading: Reading) -> MarketTable | Estimates:
    notes: list[str] = []
    listing = isinstance(source, list | tuple) and all(map(_is_path, source))
    if not listing and not _is_path(source):
        if not isinstance(source, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
            files.as_path(source, "a file or a folder, a list of paths, a DataFrame or an array")
        refuse_choices("The table", reading.sheet, reading.table)
        table = frame_table("The table", source)
        if holds_a_matrix(source, reading):
            return Estimates("The table", [source])
        panel = read_panel(table, "1", reading, notes)
        return _join("The table", [panel], reading, notes)

    given = [files.as_path(path, "a file") for path in (source if listing else [source])]
    if not given:
        raise InputError("The list of files is empty. Name at least one.")
    paths = list(dict.fromkeys(path for one in given for path in files.files_in(one, notes)))
    name = str(given[0]) + (f" with {counted(len(given) - 1, 'more file')}" if given[1:] else "")
    file_notes = {path: list[str]() for path in paths}
    # Means, volatilities and a matrix are judged together. More files are opened one by one.
    opened = {path: open_file(path, reading, file_notes[path]) for path in paths[:3]}
    grids = [part for parts in opened.values() for part in parts or () if isinstance(part, Grid)]
    if None in opened.values() or (reading.input is None and hold_estimates(grids)):
        return Estimates(name, paths)
    del grids
    panels = []
    for path in paths:
        content = opened.pop(path, None) or open_file(path, reading, file_notes[path])
        if content is None:
            return Estimates(name, paths)
        panels += panels_in(path, content, reading, file_notes[path])
    return _join(name, panels, reading, notes + _merged(file_notes))


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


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
    frames, kinds = zip(*(interpret(panel, reading, notes) for panel in panels), strict=True)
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
        differ = np.abs(old - new) > 0
        for i, j in np.argwhere(differ & reading.covers(frame.index.to_numpy())[:, None])[:1]:
            cause = f"{frame.columns[j]} has another number for this period in an earlier table."
            raise panel.fault(i, j, f"{cause} Keep one, or rename one of the assets.")
        values[cells] = np.where(differ, np.nan, np.where(np.isnan(new), old, new))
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
