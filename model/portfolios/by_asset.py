"""The options of mandates that give a number for each asset, or that name some assets."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.amounts import read_amounts
from swarmgap.model.data.files import as_path
from swarmgap.model.portfolios.tables import Tables, entries, is_blank


def per_asset(
    tables: Tables, option: str, source: Any, check: Callable[[str, Any], float], default: float
) -> Floats:
    """From one number for all assets, or from a table of those that differ from the default."""
    values = np.full(len(tables.names), default)
    if source is None:
        return values
    is_file = isinstance(source, str) and as_path(source, "a table").is_file()
    if is_file or isinstance(source, os.PathLike | pd.DataFrame):
        source = tables.loaded(option, source, lambda table: read_amounts(table, option))
    if not isinstance(source, Mapping | pd.Series):
        tables.record[option] = values[:] = check(option, source)
        return values
    pairs = entries(option, source).items()
    given = {name: check(f"{option}[{name}]", v) for name, v in pairs if not is_blank(v)}
    tables.record.setdefault(option, given)
    given = tables.present(option, given)
    values[tables.places(option, given)] = list(given.values())
    if (others := [name for name in tables.names if name not in given]) and np.isfinite(default):
        tables.notes.append(f"{option} leaves out {listed(others, 3)}, and is {default:g} there.")
    return values


def marked(tables: Tables, option: str, source: Any, must_exist: bool = False) -> Bools:
    """The assets in a list of names, or in a text with commas between the names."""
    marks = np.zeros(len(tables.names), bool)
    if source is None:
        return marks
    if isinstance(source, Mapping | pd.DataFrame):
        raise InputError(f"{option} is a {type(source).__name__}. Give a list of assets.")
    if isinstance(source, pd.Series) and source.dtype.kind == "b":
        source = source.index[source]
    is_several = isinstance(source, Iterable) and not isinstance(source, str)
    known, names = set(tables.names), dict[str, None]()
    for text in map(str, source if is_several else [source]):
        names |= dict.fromkeys([text] if text in known else map(str.strip, text.split(",")))
    names.pop("", None)
    can_be_typed = not any("," in name for name in names)
    tables.record[option] = (",".join(names) or None) if can_be_typed else list(names)
    if must_exist:
        tables.require(option, names)
    marks[tables.places(option, tables.present(option, names))] = True
    return marks
