"""The instances on which a heuristic is tuned: the user's models, or seeded synthetic markets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from swarmgap.heuristics.tuning.settings import mismatch
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.portfolios.origin import PortfolioMetadata, objective_of
from swarmgap.reporting.workflows.answers.decisions import searchable
from swarmgap.reporting.workflows.core.progress import Ticker

_PERIODS = 500
"""The length of a synthetic market, for a model that was stated from moments."""


def training_forms(
    compiled: CompiledModel,
    models: Iterable[Any] | Mapping[str, Any] | None,
    markets: int,
    seed: int,
    ticker: Ticker,
) -> tuple[dict[str, PenalizedForm], list[str]]:
    """The training forms by name, and notes. By default the model itself is the one instance."""
    forms, notes = {}, []
    for name, model in _named(models).items():
        ticker(f"reading {name}")
        forms[name] = form = searchable(CompiledModel.of(model))
        if why := mismatch(compiled.form.families, form.families):
            raise InputError(
                f"Cannot train on {name}: beside the model it {why}. Give it the same constraints."
            )
    for number in range(1, markets + 1):
        ticker(f"stating synthetic market {number} of {markets}")
        made, metadata = None, compiled.metadata
        if metadata is not None and _is_tied_to_its_market(metadata):
            notes.append(
                "Risk limits, round lots, an index and a factor model belong to one market, so the "
                "model itself took the place of the synthetic markets, under seeds of its own."
            )
            return forms | {"the model itself": compiled.form}, notes
        if metadata is not None and not metadata.changed:
            made = searchable(CompiledModel.of(_synthetic(compiled.model, metadata, seed, number)))
        if made is None or mismatch(compiled.form.families, made.families):
            forms["the model itself"] = compiled.form
            notes.append(
                "Synthetic markets need a model as sg.portfolio states it, with no component "
                "added, changed or removed. The model itself took their place, under seeds of "
                "its own."
            )
            break
        forms[f"synthetic market {number}"] = made
    return forms or {"the model itself": compiled.form}, notes


def _is_tied_to_its_market(metadata: PortfolioMetadata) -> bool:
    options = metadata.options
    has_factors = "loadings" in options or str(options.get("covariance")).startswith("FactorModel")
    is_tracking = options["objective"] == "tracking-error"
    return bool(metadata.risk_limits or metadata.lots or has_factors or is_tracking)


def _named(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        return {str(name): model for name, model in models.items()}
    if models is None:
        return {}
    # A Pyomo model is iterable too, over its index.
    several = isinstance(models, Iterable) and not isinstance(models, str)
    listed = models if several and not hasattr(models, "component_objects") else [models]
    return {f"training model {number}": model for number, model in enumerate(listed, 1)}


def _synthetic(model: Any, metadata: PortfolioMetadata, seed: int, number: int) -> Any:
    """The portfolio on a synthetic market with the same means, so its limits stay attainable."""
    from swarmgap.model.data.synthetic import synthetic_returns
    from swarmgap.model.portfolios.options import LIMIT_OPTIONS
    from swarmgap.model.portfolios.statement import portfolio

    own_seed = int(np.random.SeedSequence(seed, spawn_key=(3, number)).generate_state(1)[0])
    returns = synthetic_returns(len(metadata.mean_returns), metadata.periods or _PERIODS, own_seed)
    returns = (returns - returns.mean() + metadata.mean_returns).set_axis(
        list(model.weight), axis=1
    )
    options: Any = {name: metadata.options.get(name) for name in LIMIT_OPTIONS}
    return portfolio(returns, objective_of(model), **options)
