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
from swarmgap.model.portfolios.options import FACTOR_OPTIONS, LIMIT_OPTIONS
from swarmgap.model.scripts.running import split_script

PROBLEM_OPTIONS = ("objective", *OBJECTIVE_OPTIONS, *FACTOR_OPTIONS, *LIMIT_OPTIONS)
"""The options of ``state_portfolio``. ``load_model`` takes the ``READING_OPTIONS`` as well."""

_METAVARS = {name: one.metavar or "" for name, one in (FACTOR_OPTIONS | LIMIT_OPTIONS).items()}

PATH_OPTIONS = tuple(name for name, metavar in _METAVARS.items() if metavar == "FILE")
"""The options whose text names a file."""

MAYBE_PATH_OPTIONS = ("index", *(n for n, metavar in _METAVARS.items() if "|FILE" in metavar))
"""The options whose text names a file if there is one, and is else a column or a number."""

LIST_OPTIONS = tuple(name for name, option in LIMIT_OPTIONS.items() if option.is_list)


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
    from swarmgap.model.data.amounts import last_quotes
    from swarmgap.model.data.moments import Moments
    from swarmgap.model.data.returns import READING_OPTIONS, load_market, load_prices

    for name in given:
        one_of("option", name, (*READING_OPTIONS, *PROBLEM_OPTIONS))
    if given.get("objective") is not None:  # Stored options must be enough to state it again.
        one_of("objective", given["objective"], OBJECTIVES)
    data = str(source[0]) if len(source) == 1 else [str(path) for path in source]
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    files = source[0] if len(source) == 1 else list(source)
    market = load_market(files, **reading)
    if not isinstance(market, Moments):
        market.attrs["options"] = {"data": data, "return_type": "log"} | reading
        if market.attrs["input"] == "returns":  # They are used as they stand, of whichever type.
            del market.attrs["options"]["return_type"]
        elif given.get("lot_size") is not None and given.get("prices") is None:
            market.attrs["last_prices"] = last_quotes(load_prices(files, **reading)).to_dict()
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
    """Call ``sg.portfolio`` with named options."""
    from swarmgap.model.portfolios.statement import portfolio

    return portfolio(market, **portfolio_keywords(market, options))


def portfolio_keywords(market: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of ``sg.portfolio`` that named options stand for.

    ``objective`` is a name or an instance. An option such as ``confidence`` applies to every
    measure that is given by its name, the objective and the limits alike.
    """
    from swarmgap.model.portfolios.risk_limits import read_risk_limits
    from swarmgap.model.portfolios.statement import default_objective

    for name in options:
        one_of("option", name, PROBLEM_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    chosen = given.pop("objective", default_objective(market).name)
    settings = {name: given.pop(name) for name in OBJECTIVE_OPTIONS if name in given}
    flags = {name: name for name in settings}
    if factors := {name: given.pop(name) for name in FACTOR_OPTIONS if name in given}:
        settings["covariance"], flags["covariance"] = _factor_model(factors, settings), "loadings"
    limits = read_risk_limits(given.pop("risk_limits", None), settings)
    of_limits = {name for measure, _ in limits for name in option_names(measure)}

    is_named = not isinstance(chosen, Objective)
    kind = OBJECTIVES[one_of("objective", chosen, OBJECTIVES)] if is_named else type(chosen)
    own = {name: settings[name] for name in option_names(kind) if name in settings}
    if foreign := sorted(settings.keys() - own.keys() - of_limits):
        raise InputError(
            f"{_flags(flags[name] for name in foreign)} cannot be used with the objective "
            f"{kind.name}. Leave that out, or use --objective "
            f"{' or '.join(objectives_with(foreign[0]))}."
        )
    if not is_named and (unused := own.keys() - of_limits):
        raise InputError(f"{flags[min(unused)]} is given beside {chosen!r}. Set it in there.")
    given["objective"] = kind(**own) if is_named else chosen
    return given | ({"risk_limits": limits} if limits else {})


def _factor_model(tables: dict[str, Any], settings: Mapping[str, Any]) -> Any:
    from swarmgap.model.portfolios.factors import FactorModel

    if missing := [name for name in FACTOR_OPTIONS if name not in tables]:
        raise InputError(f"A factor model needs three tables. Give {_flags(missing)} too.")
    if "covariance" in settings:
        raise InputError("The factor model gives the covariance. Leave out --covariance.")
    return FactorModel(**tables)


def _flags(options: Iterable[str]) -> str:
    return ", ".join(f"--{option.replace('_', '-')}" for option in options)
