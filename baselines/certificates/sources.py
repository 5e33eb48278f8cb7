"""Notes how a certificate's model was made, and confirms that given data or a model are its own.

The note is no part of the proof. It only spares the reader the options, and it is never trusted to
name a file.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.baselines.certificates.checker import Checked
from swarmgap.baselines.certificates.portfolios import market_data, portfolio_statement
from swarmgap.baselines.certificates.programs import program_statement
from swarmgap.baselines.certificates.statement import Statement
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.moments import Moments
from swarmgap.model.data.returns import READING_OPTIONS, load_market
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.objectives.variance import ESTIMATES
from swarmgap.model.portfolios.sources import PATH_OPTIONS, PROBLEM_OPTIONS, load_model
from swarmgap.model.scripts.running import split_script

_WORDS = {"objective": tuple(OBJECTIVES), "covariance": ESTIMATES}

_ROUNDING = 1e-13
"""The share of the largest datum by which another machine's logarithms may differ."""


def statement_of(compiled: CompiledModel) -> Statement:
    """The problem that a certificate of this model states."""
    return portfolio_statement(compiled) or program_statement(compiled.problem)


def source_note(compiled: CompiledModel) -> dict[str, Any]:
    return _harmless(compiled.metadata.options if compiled.metadata else {})


def _harmless(options: Any) -> dict[str, Any]:
    """The options for reading, and those of the problem that are numbers or words of our own."""
    given = options if isinstance(options, Mapping) else {}
    kept = {name: given[name] for name in READING_OPTIONS if given.get(name) is not None}
    for name in PROBLEM_OPTIONS:
        is_word = isinstance(value := given.get(name), str) and value in _WORDS.get(name, ())
        is_number = isinstance(value, int | float) and value is not False
        if (is_word or is_number) and name not in PATH_OPTIONS:
            kept[name] = value
    return kept


def confirm(checked: Checked, data: Any, options: dict[str, Any]) -> str:
    """The sentence that confirms the data or the model. Raises ``InputError`` if they differ."""
    is_program = checked.proven["problem"]["kind"] == "program"
    if hasattr(data, "component_objects"):
        return _same_problem(checked, data, "The model")
    if isinstance(data, Moments | pd.DataFrame | np.ndarray):
        if is_program:
            raise InputError(
                "The certificate states a reduced program, which holds no market data. "
                "Give the model itself to compare."
            )
        return _same_data(checked, data, "The data")
    items = data if isinstance(data, Sequence) and not isinstance(data, str) else [data]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise InputError("data takes files, returns, sg.Moments or a Pyomo model. Give one.")
    paths = [Path(item) for item in items]
    files = ", ".join(map(str, paths))
    if any(split_script(str(path)) for path in paths):
        return _same_problem(checked, load_model(paths, options), f"The model in {files}")
    used = _harmless(checked.note) | options
    if is_program or not options.keys() <= set(READING_OPTIONS):
        return _same_problem(checked, load_model(paths, used), f"The model of {files}{_with(used)}")
    reading = {name: value for name, value in used.items() if name in READING_OPTIONS}
    market = load_market(paths[0] if len(paths) == 1 else paths, **reading)
    return _same_data(checked, market, f"The data in {files}{_with(reading)}")


def _with(options: dict[str, Any]) -> str:
    listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f", with {listed}," if listed else ""


def _same_problem(checked: Checked, model: Any, subject: str) -> str:
    compiled = CompiledModel.of(model, keeps_chains=True)
    if statement_of(compiled).sha256 != checked.proven["problem_sha256"]:
        raise InputError(
            f"{subject} does not give the certificate's problem: the data, a limit or the "
            "reductions differ. Give the model and the options of the solve that wrote it."
        )
    return f"{subject} gives the certificate's problem."


def _same_data(checked: Checked, market: Any, subject: str) -> str:
    names, periods = (checked.proven["problem"][key] for key in ("assets", "periods"))

    def refuse(difference: str) -> InputError:
        return InputError(
            f"{subject} are not the certificate's: {difference}. Give the data, and the options "
            "for reading them, of the solve that wrote it."
        )

    if isinstance(market, Moments):
        assets, values = list(map(str, market.mean.index)), market_data(market)
    else:
        assets = list(map(str, getattr(market, "columns", names)))
        try:
            values = np.asarray(market, float)
        except (TypeError, ValueError):
            raise refuse("they are not all numbers") from None
    n, own = len(names), np.array(checked.problem.data)
    if assets != names:
        odd = sorted(set(assets) ^ set(names))
        raise refuse(f"only one has the asset {odd[0]!r}" if odd else "the assets' order differs")
    shape = (n * (n + 1),) if periods is None else (periods, n)
    if values.shape != shape:
        held = f"{periods:,} periods" if periods else "means and a covariance"
        raise refuse(f"it has {held} of {n:,} assets, and they do not")
    misses = np.abs(values.ravel() - own)
    for place in np.flatnonzero(~(misses <= _ROUNDING * np.abs(own).max()))[:1].tolist():
        where = f"in period {place // n + 1:,}" if periods else "among the moments"
        found, stated = values.ravel()[place], own[place]
        raise refuse(f"{assets[place % n]!r} has {found:.15g} {where}, and not {stated:.15g}")
    rounding = f", to within {misses.max():.1g}" if misses.any() else ""
    return f"{subject} are the certificate's{rounding}."
