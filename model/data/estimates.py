"""Means and a covariance from tables: a matrix, and columns or rows of means and volatilities."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data import files
from swarmgap.model.data.doubts import is_covariance, issued, unlike_units
from swarmgap.model.data.grid import Grid, split_table
from swarmgap.model.data.layouts.blocks import LONG_MATRIX, Block, find_blocks
from swarmgap.model.data.layouts.frames import frame_grid
from swarmgap.model.data.layouts.small import FRAMES, binary_grids, name_of
from swarmgap.model.data.moments import Moments
from swarmgap.model.data.numerals import is_word
from swarmgap.model.data.port import is_port, read_port
from swarmgap.model.data.words import PRICES, WEIGHTS, bare, could_be_ticker, field_of, plain

Source = str | os.PathLike[str] | pd.DataFrame | pd.Series | dict[Any, float] | Floats

_PERIOD = "(?:expected|exp|annual|annuali[sz]ed|yearly|monthly|weekly|daily)*"
_HEADINGS = {
    "mean": re.compile(
        _PERIOD + "(?:(?:mean|average|avg)s?(?:returns?|ret)?|returns?|ret|mu|μ|er|media|moyenne"
        "|mittelwert|rendite|rendimento|rendement)"
    ),
    "volatility": re.compile(
        _PERIOD + "(?:vol|vols|volatilit(?:y|ies|at?|e)|sigma|σ|risk|sd|stde?v?|stddev"
        "|(?:standard|std)?deviations?)"
    ),
}
_NO_MEANS = WEIGHTS | {"var", "variance", "variances", "beta", "min", "max"}
_CORNER = 6
"""The size of the corner by which a matrix is recognised."""


@dataclass(frozen=True)
class _Vector:
    """A column or a row of numbers, with the asset of each."""

    kind: str
    """``mean`` or ``volatility``."""
    block: Block
    names: list[str]


def read_moments(source: Source | Sequence[Source], *others: Source) -> Moments:
    """Read the means and the covariance of the assets' returns, from one source or several.

    A source is a file, a folder, a DataFrame, a Series, a dict or an array. Together they hold a
    matrix and the means, matched by the names of the assets. The means are a table of their own, or
    a column or a row of the matrix that is headed ``mean``. A correlation matrix needs volatilities
    too, headed ``volatility``. One of OR-Library's port files holds all of this.

    Assets without names are named ``"1"`` to ``"N"``.

    Raises:
        InputError: A table is faulty or missing, the names differ, or the matrix is no covariance.

    Warns:
        DataWarning: The means and the covariance seem to differ in their units or periods.
    """
    given = [*(source if isinstance(source, list | tuple) else [source]), *others]
    moments = load_moments([pd.Series(one) if isinstance(one, dict) else one for one in given])
    moments.mean.attrs["notes"] = issued(moments.mean.attrs["notes"])
    return moments


def load_moments(given: Sequence[Any]) -> Moments:
    """The moments of `read_moments` without its warnings, for callers that show the notes."""
    notes: list[str] = []
    grids = [frame_grid(name_of(one), one) for one in given if isinstance(one, FRAMES)]
    named = [files.as_path(one, "a table") for one in given if not isinstance(one, FRAMES)]
    for path in (paths := [path for one in named for path in files.files_in(one, notes)]):
        content = files.read_bytes(path)
        if found := binary_grids(path, content):
            grids += found
        elif not is_port(lines := files.as_lines(path, content, notes)):
            grids.append(split_table(str(path), lines))
        elif grids or paths[1:]:
            raise InputError(f"{path} holds means and correlations. Give it alone.")
        else:
            return read_port(path, lines, notes)
    name = " with ".join(map(name_of, given)) if named else "The input"
    return _moments_in(name, grids, notes)


def hold_estimates(grids: list[Grid]) -> bool:
    """Whether grids hold a covariance or a correlation matrix, and no table of periods."""

    def has_periods(grid: Grid) -> bool:
        dates = ({row[j] for row in grid.sample if row[j:]} for j in grid.date_columns)
        return any(len(distinct) > 2 for distinct in dates)

    def could_be_square(grid: Grid) -> bool:
        """The means may be stacked with the matrix, one asset a row."""
        width = max(map(len, grid.sample), default=0)
        return min(abs(len(grid) - width), abs(len(grid) - 2 * width)) <= 30

    if any(map(has_periods, grids)) or not any(map(could_be_square, grids)):
        return False
    parts = [_split(block) for grid in grids for block in find_blocks(grid)]
    tables = (core for core, vectors in parts if min(core.cells.shape) > 1 and not vectors)
    return any(_is_matrix(core) for core, _ in parts) and all(map(_is_matrix, tables))


def _moments_in(name: str, grids: list[Grid], notes: list[str]) -> Moments:
    """The moments in some grids. ``name`` is what messages call them together."""
    parts = [_split(block) for grid in grids for block in find_blocks(grid)]
    cores = [core for core, _ in parts if min(core.cells.shape) > 1]
    matrices = list(filter(_is_matrix, cores))
    if not matrices and (parts[1:] or any(own for _, own in parts)):  # `Moments` names its fault.
        matrices = [core for core in cores if len(core.rows) == len(core.columns)]
    for core, _ in parts if not matrices else []:
        if len(core.columns) == 1 and 1 < len(set(core.rows)) < len(core.rows):
            raise InputError(f"{core.grid.name} {LONG_MATRIX}")
    if len(matrices) != 1:
        raise InputError(
            f"{name} holds {len(matrices) or 'no'} square tables of numbers. Give one covariance "
            "matrix, with a row and a column for each asset. Read prices with sg.read_returns."
        )
    assets, matrix = _matrix(matrices[0], notes)
    vectors = [vector for _, own in parts for vector in own]
    if not any(vector.kind == "mean" for vector in vectors):
        lone = [core for core, own in parts if min(core.cells.shape) == 1 and not own]
        for block in lone:
            names, (heading,) = sorted([block.rows, block.columns], key=len, reverse=True)
            if bare(heading) not in _NO_MEANS and field_of(heading) not in PRICES:
                vectors.append(_Vector("mean", block, names))
                notes += [f"Took {heading} as the means."] * is_word(heading)
    if not any(assets):
        named = (v.names for v in vectors if all(v.names) and len(v.names) == len(assets))
        assets = next(named, [str(k + 1) for k in range(len(assets))])
        notes.append(f"The matrix has no names, so its rows were taken as {listed(assets, 3)}.")

    def vector(kind: str, why: str) -> Floats:
        found = [vector for vector in vectors if vector.kind == kind]
        if len(found) != 1:
            raise InputError(
                f"{name} gives the {kind} of the assets {len(found)} times. Give it once, in a "
                f"column headed {kind}, beside the matrix or in a file of its own."
                if found
                else f"{name} gives no {kind} of the assets, {why}. Add a column headed {kind}, "
                "beside the matrix or in a file of its own."
            )
        return _aligned(found[0], assets, notes)

    mean = pd.Series(vector("mean", "only their covariance or correlations"), assets)
    if is_correlation := np.allclose(matrix.diagonal(), 1, rtol=0, atol=1e-6):
        spread = vector("volatility", "which a correlation matrix needs")
        for k in np.flatnonzero(spread < 0)[:1]:
            raise InputError(f"{name}: the volatility of {assets[k]} is negative. Correct it.")
        matrix = matrix * np.outer(spread, spread)
    elif (matrix.diagonal() == 100).all():
        raise InputError(f"{name} seems to hold correlations in percent. Divide them by 100.")
    what = "correlations with volatilities" if is_correlation else "a covariance"
    notes += unlike_units(mean.to_numpy(), matrix.diagonal())
    notes.append(f"Read means and {what}. They are used as they stand, and must be of one period.")
    mean.attrs["notes"] = list(dict.fromkeys(notes))
    try:
        return Moments(mean, matrix)
    except InputError as error:
        raise InputError(f"{name}: the {error}") from None


def _split(block: Block) -> tuple[Block, list[_Vector]]:
    """A block without its means and volatilities, and those. MU and VOL may also be tickers."""

    def kinds(names: list[str], across: list[str]) -> dict[int, str]:
        others = set(across)
        found = {
            k: kind
            for k, name in enumerate(names)
            for kind, pattern in _HEADINGS.items()
            if any(map(pattern.fullmatch, (bare(name), plain(name)))) and name not in others
        }
        sure = {k: kind for k, kind in found.items() if not could_be_ticker(names[k])}
        return found if len(names) - len(sure) > len(across) or len(names) <= 2 else sure

    down = kinds(block.columns, block.rows)
    across = kinds(block.rows, block.columns) if len(block.columns) > len(down) + 1 else {}
    if len(block.rows) == 1 and len(block.columns) > 2:
        down = {}
    rows = [i for i in range(len(block.rows)) if i not in across]
    columns = [j for j in range(len(block.columns)) if j not in down]
    core = block.part(rows, columns)
    vectors = [_Vector(kind, block.part(rows, [j]), core.rows) for j, kind in down.items()]
    vectors += [_Vector(kind, block.part([i], columns), core.columns) for i, kind in across.items()]
    return core, vectors


def _is_matrix(block: Block) -> bool:
    """Whether the rows are named like the columns, or else the numbers begin like a covariance."""
    height, width = block.cells.shape
    shared = set(map(str.casefold, block.rows)) & set(map(str.casefold, block.columns)) - {""}
    codes = sorted(int(name) for name in shared if name.isdecimal())
    counted = len(codes) == len(shared) > 0 and (codes[-1] < 1000 or (np.diff(codes) == 1).all())
    if len(shared) > max(width / 2, 1) and not counted:
        return True
    size = min(height, width, _CORNER)
    if abs(height - width) > 2 or size < (2 if height == width else 3):
        return False
    corners = (
        block.part([*range(i, i + size)], [*range(j, j + size)])
        for i in range(max(height - width, 0) + 1)
        for j in range(max(width - height, 0) + 1)
    )
    return any(is_covariance(corner.numbers(mark)) for corner in corners for mark in ".,")


def _matrix(block: Block, notes: list[str]) -> tuple[list[str], Floats]:
    """The assets, and the matrix with its rows in the order of its columns."""
    name, values = block.grid.name, block.checked_numbers(notes)
    assets = block.columns if any(block.columns) else block.rows
    if len(block.rows) != len(block.columns) and not (all(block.rows) and all(block.columns)):
        raise InputError(
            f"{name}: the matrix has {len(block.rows)} rows and {len(block.columns)} columns. "
            "If one of them holds the means, head it mean. Otherwise delete it."
        )
    if any(block.rows) and any(block.columns):
        values = values[_places(name, block.rows, assets, "row")]
    upper = np.triu(np.ones(values.shape, bool), 1)
    if np.isnan(values[upper]).all() or np.isnan(values[upper.T]).all():
        values = np.where(np.isnan(values), values.T, values)
    return assets, values


def _aligned(vector: _Vector, assets: list[str], notes: list[str]) -> Floats:
    block, name = vector.block, vector.block.grid.name
    values = block.checked_numbers(notes).ravel()
    headings = block.columns if len(block.columns) == 1 else block.rows
    if "%" in headings[0] and not any("%" in cell for cell in block.cells.flat):
        values = values / 100
        notes.append(f"Divided {headings[0]} by 100.")
    if any(vector.names):
        values = values[_places(name, vector.names, assets, vector.kind)]
    elif len(values) != len(assets):
        raise InputError(
            f"{name} gives the {vector.kind} of {len(values)} assets, and the matrix has "
            f"{len(assets)}. Give one for each."
        )
    else:
        notes.append(f"The {vector.kind} has no names, so it was taken in the matrix's order.")
    for k in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"{name} has no {vector.kind} for {assets[k]}. Fill it in.")
    return values


def _places(name: str, labels: list[str], assets: list[str], what: str) -> Any:
    """The position of each asset among the labels, which must name each once, and no other."""
    for names in (labels, assets):
        for twice in pd.Index(names)[pd.Index(names).duplicated()][:1]:
            raise InputError(f"{name}: the asset {twice!r} occurs twice. Rename one.")
    folded = [[name.casefold() for name in names] for names in (labels, assets)]
    own, wanted = folded if all(len(set(f)) == len(f) for f in folded) else (labels, assets)
    places = pd.Index(own).get_indexer(pd.Index(wanted))
    remedy = "Name the assets alike in every part, and put any means under the heading mean."
    for k in np.flatnonzero(places < 0)[:1]:
        raise InputError(f"{name} has no {what} for the asset {assets[k]!r}. {remedy}")
    for k in np.setdiff1d(range(len(labels)), places)[:1]:
        raise InputError(f"{name} has a {what} for {labels[k]!r}, which heads no column. {remedy}")
    return places
