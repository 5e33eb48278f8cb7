"""The model that some files and named options stand for, as in a command or a study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.scripts.running import SCRIPT

OBJECTIVE_OPTIONS = ("a", "p", "risk_aversion", "risk_free", "confidence", "covariance")

PROBLEM_OPTIONS = (
    *("objective", *OBJECTIVE_OPTIONS),
    *("min_assets", "max_assets", "min_weight", "max_weight", "min_return", "equal_weights"),
    *("holdings", "max_turnover", "bounds", "groups", "group_limits"),
    *("min_group_weight", "max_group_weight", "min_group_assets", "max_group_assets"),
)
"""All that ``state_portfolio`` takes. ``load_model`` takes the ``READING_OPTIONS`` as well."""

PATH_OPTIONS = ("holdings", "bounds", "groups", "group_limits")
"""Those of them that may name a file."""


def load_model(source: Sequence[Path], options: Mapping[str, Any]) -> Any:
    """A Pyomo model file, perhaps as ``model.py:name`` and with ``.dat`` files, or market data."""
    given = dict(options)
    for path in source:
        if match := SCRIPT.fullmatch(str(path)):
            data = list(source)
            data.remove(path)
            return _from_model_file(Path(match[1]), match[2] or None, data, given)
    return _from_market_data(source, given)


def _from_model_file(file: Path, name: str | None, data: list[Path], given: dict[str, Any]) -> Any:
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
    return read_model(file, name, data)


def _from_market_data(source: Sequence[Path], given: dict[str, Any]) -> Any:
    from swarmgap.model.data.moments import Moments
    from swarmgap.model.data.returns import READING_OPTIONS, load_market

    for name in given:
        one_of("option", name, (*READING_OPTIONS, *PROBLEM_OPTIONS))
    data = str(source[0]) if len(source) == 1 else [str(path) for path in source]
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    market = load_market(source[0] if len(source) == 1 else list(source), **reading)
    if not isinstance(market, Moments):
        market.attrs["options"] = {"data": data, "return_type": "log"} | reading
        if market.attrs["input"] == "returns":  # They are used as they stand, of whichever type.
            del market.attrs["options"]["return_type"]
    elif reading:
        raise InputError(
            f"{_flags(reading)} can be used only with prices, and {source[0]} holds means and "
            "correlations. Leave that out."
        )
    else:
        market.mean.attrs["options"] = {"data": data}

    return state_portfolio(market, given)


def state_portfolio(market: Any, options: Mapping[str, Any]) -> Any:
    """``sg.portfolio`` on returns or moments, with the objective named among the options."""
    from swarmgap.model.portfolios.statement import OBJECTIVES, default_objective, portfolio

    for name in options:
        one_of("option", name, PROBLEM_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    chosen = given.pop("objective", default_objective(market)._name)
    kind: Any = OBJECTIVES[one_of("objective", chosen, OBJECTIVES)]
    settings = {name: given.pop(name) for name in OBJECTIVE_OPTIONS if name in given}
    if foreign := sorted(settings.keys() - _options_of(kind)):
        owners = [name for name, other in OBJECTIVES.items() if foreign[0] in _options_of(other)]
        raise InputError(
            f"{_flags(foreign)} cannot be used with the objective {chosen}. Leave that out, or "
            f"use --objective {' or '.join(owners)}."
        )
    return portfolio(market, kind(**settings), **given)


def _options_of(objective: Any) -> set[str]:
    return {field.name for field in fields(objective)}


def _flags(options: Iterable[str]) -> str:
    return ", ".join(f"--{option.replace('_', '-')}" for option in options)
