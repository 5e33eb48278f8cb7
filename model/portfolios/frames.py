"""Which frames of holdings, bounds and groups are read like files, and which stand as they are."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from swarmgap.model.data.words import is_asset_name, spelling

_LIMITS = {"min_weight", "max_weight", "min_assets", "max_assets"}


def needs_reading(option: str, table: Any, names: Collection[str]) -> bool:
    """Whether a table is a frame or a series that must be read as its file would be.

    One that has the exact ``names`` of the assets or groups, and the documented headings, is
    not read. So an asset may be called Total, and a group None.
    """
    if not isinstance(table, pd.DataFrame | pd.Series) or table.empty:
        return False
    frame, key = pd.DataFrame(table), "group" if option == "group_limits" else "asset"
    if isinstance(table, pd.Series) and table.map(pd.api.types.is_list_like).any():
        return False
    if any(_is_untidy(column, names) for _, column in frame.items()):
        return True
    if option == "groups" and {"asset", "group"} <= set(frame.columns):
        return False
    if key in frame.columns and option not in ("holdings", "groups"):
        frame = frame.set_index(key)
    if not set(map(str, frame.index)) <= set(names):
        return True
    if option == "holdings":
        numeric = frame.shape[1] == 1 and frame.dtypes.iloc[0].kind in "fiu"
        weights = frame.iloc[:, 0]
        return not numeric or weights.hasnans or bool(99 <= weights.sum() <= 101)
    if option == "groups":
        marks = frame.isin([0, 1, "x", "X", ""]) | frame.isna()
        named = any(is_asset_name(str(heading)) for heading in frame.columns)
        measured = any(dtype.kind == "f" for dtype in frame.dropna(axis=1).dtypes)
        return frame.shape[1] > 1 and (named or measured or bool(marks.all(axis=None)))
    is_text = frame.map(lambda cell: isinstance(cell, str)).any(axis=None)
    return bool(is_text) or isinstance(table, pd.Series) or not set(frame.columns) <= _LIMITS


def _is_untidy(cells: Iterable[Any], names: Collection[str]) -> bool:
    """Whether text other than the ``names`` is padded, or is spelled in two ways."""
    texts = {cell for cell in cells if isinstance(cell, str)}.difference(names)
    return any(text != text.strip() for text in texts) or len(set(map(spelling, texts))) < len(
        texts
    )
