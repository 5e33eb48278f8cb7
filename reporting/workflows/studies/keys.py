"""The inputs under which a study stores a run or a reference. Their hash is the row's key.

A key that changes would orphan the runs that users have stored, so what a key holds is written
out here. Four rules keep the keys of format 1 valid:

- The parameters listed below are always in the key, under these names.
- A parameter that was added later is in the key only where it differs from its default.
- The version of a method is in the key only from version 2 on.
- Where a default has changed since, the key of a version 1 run holds the default of that version.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, cast

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import Method
from swarmgap.model.compiled import CompiledModel
from swarmgap.reporting.records.study_store import (
    BudgetRecord,
    ModelInputs,
    ReferenceInputs,
    RunInputs,
    SearchRecord,
)
from swarmgap.reporting.workflows.core.reference_choice import ReferenceChoice
from swarmgap.reporting.workflows.studies.importing import ImportedSearch

_BUDGET = ("max_evaluations", "max_iterations", "time_limit", "stall")

_SWARM = (
    *("particles", "coefficients", "inertia", "cognitive", "social"),
    *("penalties", "start", "orthogonal_at"),
)
_PSO = (*_SWARM, "refine", "clamp")
_TUNING = ("tuning_runs", "tuning_seed")
_TRADING = ("particles", "start", "min_trade", "max_trade", "penalties")
_LEVELS = (*_TRADING, "mutation", "swap_chance", "constraints")
_PARAMETERS = {
    "hybrid": ("particles", "patience"),
    "pso-d": _PSO,
    "pso-s": _PSO,
    "pso-r": (*_PSO, *_TUNING),
    "pso-i": (*_PSO, *_TUNING),
    "pso-2011": (*_PSO, "swarms", "patience"),
    "pso-2015": (*_PSO, "weights", *_TUNING),
    "sv-pso": (*_SWARM, "count"),
    "cv-pso": (*_SWARM, "count"),
    "allso": (*_LEVELS, "min_levels", "max_levels", "threshold", "reset_chance"),
    "dllso": (*_LEVELS, "levels", "phi"),
    "rllpso": (*_LEVELS, "levels", "phi", "learning_rate", "discount", "greed"),
    "firefly": (*_TRADING, "alpha", "beta_min", "gamma"),
}

_FIRST_DEFAULTS: dict[str, dict[str, object]] = {"pso-2011": {"patience": 2000}}
"""The defaults of version 1 for the parameters whose default is None today."""

_STORED_NAME = "stored_name"
"""A field that is renamed keeps its name in keys by ``field(metadata={"stored_name": "old"})``."""


def model_inputs(compiled: CompiledModel) -> ModelInputs:
    """The hash of a model, and that of the names of its rows, search variables and assets.

    The model's own hash leaves out the names of its rows, although they group the penalties.
    """
    program = compiled.problem.original
    assets = [str(asset) for asset in compiled.model.weight] if compiled.metadata else []
    names = [list(program.rows.names), list(program.rows.families), compiled.form.names, assets]
    return {
        "model_hash": program.fingerprint(),
        "names_hash": hashlib.sha256(json.dumps(names).encode()).hexdigest(),
    }


def reference_inputs(model: ModelInputs, name: str) -> ReferenceInputs:
    return {**model, "reference": name}


def reference_name(choice: ReferenceChoice) -> str:
    """A plain exact or relaxed solve has its kind alone, and any other choice all that it says."""
    stated = {"reference": choice.kind, **choice.recorded}
    return json.dumps(stated, sort_keys=True) if choice.recorded else choice.kind


def method_inputs(
    model: ModelInputs, search: Method | ImportedSearch, budget: RunLimits
) -> RunInputs:
    """The inputs of a run, except for the seed and the version of the method."""
    return {
        "model_hash": model["model_hash"],
        "names_hash": model["names_hash"],
        "method": describe_search(search),
        "budget": describe_budget(budget),
    }


def with_seed(inputs: RunInputs, seed: int) -> RunInputs:
    """The inputs of one run. A seed that they hold already, as a deterministic method's, stays."""
    return {**inputs, "seed": inputs.get("seed", seed)}


def with_version(inputs: RunInputs, version: int) -> RunInputs:
    """The same inputs for another version of the method.

    The versions of a user's own method differ only where the budget limits its iterations.
    """
    changed = inputs.copy()
    changed.pop("method_version", None)
    is_same = "source_hash" in inputs["method"] and not limits_iterations(inputs["budget"])
    if version != 1 and not is_same:
        changed["method_version"] = version
    if version == 1 and (defaults := _FIRST_DEFAULTS.get(inputs["method"]["name"])):
        given = inputs["method"]["parameters"]
        unset = {name: value for name, value in defaults.items() if given[name] is None}
        changed["method"] = {**inputs["method"], "parameters": given | unset}
    return changed


def limits_iterations(budget: BudgetRecord) -> bool:
    """Whether a budget limits the iterations, in all or without a better point."""
    return budget["max_iterations"] is not None or isinstance(budget["stall"], int)


def describe_budget(budget: RunLimits) -> BudgetRecord:
    # _stored_fields checks that every key of _BUDGET is there.
    return cast(BudgetRecord, _stored_fields(budget, _BUDGET))


def describe_search(search: Method | ImportedSearch) -> SearchRecord:
    """A method's name and parameters. Its label and its folder are left out."""
    if isinstance(search, Method):
        parameters = _stored_fields(search._search, _PARAMETERS.get(search.name, ()))
        return {"name": search.name, "parameters": parameters}
    name, parameters = f"{search.module}:{search.name}", _as_json(dict(search.parameters))
    return {"name": name, "parameters": parameters, "source_hash": search.digest}


def _stored_fields(settings: Any, always: Sequence[str]) -> dict[str, object]:
    """The fields of a dataclass that a key holds, by their stored names."""
    defaults, values, stored = type(settings)(), {}, {}
    for field in fields(settings):
        name = field.metadata.get(_STORED_NAME, field.name)
        values[name] = _as_json(getattr(settings, field.name))
        if values[name] != _as_json(getattr(defaults, field.name)):
            stored[name] = values[name]
    if lost := [name for name in always if name not in values]:
        raise NotImplementedError(
            f"{type(settings).__name__} has no field {lost[0]}, which the keys of stored runs "
            f'hold. If it was renamed, give the field metadata={{"{_STORED_NAME}": "{lost[0]}"}}.'
        )
    return {name: values[name] for name in always} | stored


def _as_json(value: Any) -> Any:
    def encode(part: Any) -> Any:
        return part.tolist() if isinstance(part, np.ndarray | np.generic) else repr(part)

    return json.loads(json.dumps(value, default=encode), parse_constant=str)
