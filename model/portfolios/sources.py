"""The model that some files and named options stand for, as in a command or a study."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from swarmgap.model.core.errors import DataWarning, InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.portfolios.objectives.base import Objective, option_names
from swarmgap.model.portfolios.objectives.table import (
    OBJECTIVE_OPTIONS,
    OBJECTIVES,
    objectives_with,
)
from swarmgap.model.portfolios.options import LIMIT_OPTIONS
from swarmgap.model.scripts.running import split_script

PROBLEM_OPTIONS = ("objective", *OBJECTIVE_OPTIONS, *LIMIT_OPTIONS)
"""The options of ``state_portfolio``. ``load_model`` takes the ``READING_OPTIONS`` as well."""

PATH_OPTIONS = tuple(name for name, option in LIMIT_OPTIONS.items() if option.metavar == "FILE")
"""The options that may name a file."""


def load_model(source: Sequence[Path], options: Mapping[str, Any]) -> Any:
    """A Pyomo model file, perhaps as ``model.py:name`` and with ``.dat`` files, or market data."""
    given = dict(options)
    for path in source:
        if script := split_script(str(path)):
            data = list(source)
            data.remove(path)
            return _from_model_file(*script, data, given)
    return _from_market_data(source, given)


def _from_model_file(
    file: Path, name: str | None, arguments: list[str], data: list[Path], given: dict[str, Any]
) -> Any:
    from swarmgap.model.scripts.model_files import read_model

    if given:
        raise InputError(
            f"{_flags(given)} can be used only with market data, and {file} states its own model. "
            "Change the model in that file."
        )
    for path in data:
        if path.suffix != ".dat":
            raise InputError(
                f"{path} is no .dat file. Give one model file, then the .dat files that it needs."
            )
    return read_model(file, name, data, arguments)


def _from_market_data(source: Sequence[Path], given: dict[str, Any]) -> Any:
    from swarmgap.model.data.moments import Moments
    from swarmgap.model.data.returns import READING_OPTIONS, load_market

    for name in given:
        one_of("option", name, (*READING_OPTIONS, *PROBLEM_OPTIONS))
    if given.get("objective") is not None:  # Stored options must be enough to state it again.
        one_of("objective", given["objective"], OBJECTIVES)
    data = str(source[0]) if len(source) == 1 else [str(path) for path in source]
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    market = load_market(source[0] if len(source) == 1 else list(source), **reading)
    if not isinstance(market, Moments):
        market.attrs["options"] = {"data": data, "return_type": "log"} | reading
        if market.attrs["input"] == "returns":  # They are used as they stand, of whichever type.
            del market.attrs["options"]["return_type"]
    elif reading:
        raise InputError(
            f"{_flags(reading)} can be used only with prices, and {source[0]} holds means or a "
            "covariance. Leave that out."
        )
    else:
        market.mean.attrs["options"] = {"data": data}

    with warnings.catch_warnings(action="ignore", category=DataWarning):  # Reports show the notes.
        return state_portfolio(market, given)


def state_portfolio(market: Any, options: Mapping[str, Any]) -> Any:
    """Call ``sg.portfolio`` with named options. ``objective`` is a name or an instance."""
    from swarmgap.model.portfolios.statement import default_objective, portfolio

    for name in options:
        one_of("option", name, PROBLEM_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    chosen = given.pop("objective", default_objective(market).name)
    settings = {name: given.pop(name) for name in OBJECTIVE_OPTIONS if name in given}
    is_named = not isinstance(chosen, Objective)
    kind = OBJECTIVES[one_of("objective", chosen, OBJECTIVES)] if is_named else type(chosen)
    if foreign := sorted(settings.keys() - option_names(kind)):
        raise InputError(
            f"{_flags(foreign)} cannot be used with the objective {kind.name}. Leave that out, or "
            f"use --objective {' or '.join(objectives_with(foreign[0]))}."
        )
    if settings and not is_named:
        raise InputError(f"{min(settings)} is given beside {chosen!r}. Set it in there.")
    return portfolio(market, kind(**settings) if is_named else chosen, **given)


def _flags(options: Iterable[str]) -> str:
    return ", ".join(f"--{option.replace('_', '-')}" for option in options)
