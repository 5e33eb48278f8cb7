"""How one run went, for its JSON result."""

import numpy as np

from swarmgap.heuristics.runs import Run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.gaps import finite


def describe_course(compiled: CompiledModel, run: Run) -> Document:
    """Its history and violations, and what its method records beyond that."""
    history = run.history
    weights = zip(compiled.form.families, history.penalties.T, strict=True)
    return {
        **_json_ready(run.found.details),
        "tuning_seconds": run.tuning_seconds,
        "violations": _json_ready(run.violations),
        "history": {
            "evaluations": history.evaluations,
            "seconds": _numbers(history.seconds),
            "objective": _numbers(compiled.problem.original.sign * history.cost),
            "fitness": _numbers(history.fitness),
            "diversity": _numbers(history.diversity),
            "penalties": {name: _numbers(row) for name, row in weights if np.isfinite(row).any()},
        },
    }


def _numbers(values: Floats) -> list[float | None]:
    return [finite(value) for value in values.tolist()]


def _json_ready(details: Document) -> Document:
    numbers = {key: finite(value) for key, value in details.items() if isinstance(value, float)}
    tables = {key: _json_ready(value) for key, value in details.items() if isinstance(value, dict)}
    return details | numbers | tables
