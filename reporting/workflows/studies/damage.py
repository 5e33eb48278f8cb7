"""Finds the damaged rows of a store, so that their work is done again."""

from __future__ import annotations

from math import isclose

from swarmgap.model.compiled import CompiledModel
from swarmgap.reporting.records.field_checks import (
    Check,
    field_fault,
    is_flag,
    is_number,
    is_size,
    is_text,
    list_of,
    or_null,
    table_of,
)
from swarmgap.reporting.records.study_store import RunInputs, StoredInputs
from swarmgap.reporting.workflows.core.saved_references import reference_fault
from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.jobs import check_stored_point
from swarmgap.reporting.workflows.studies.plan import Plan
from swarmgap.reporting.workflows.studies.store import DamagedRow, Store, UncheckedJson

_SAME_OBJECTIVE = 1e-6
"""The relative tolerance between a stored objective and that of the stored point."""

_VERSIONS: dict[str, Check] = {"versions": lambda v: table_of(is_text)(v) and "swarmgap" in v}
_REFERENCE: dict[str, Check] = {
    "reference": lambda value: isinstance(value, dict) and "relaxation" in value,
    "notes": list_of(is_text),
    "time_limit": or_null(is_size),
    **_VERSIONS,
}
_RUN: dict[str, Check] = {
    "feasible": is_flag,
    **dict.fromkeys(("objective", "violation", "fitness"), or_null(is_number)),
    **dict.fromkeys(("seed", "seconds", "evaluations"), is_size),
    **dict.fromkeys(("iterations", "tuning_seconds"), or_null(is_size)),
    "worst_constraint": or_null(is_text),
    "stopped": is_text,
    "values": table_of(or_null(is_number)),
    **_VERSIONS,
}
_HISTORY: dict[str, Check] = {
    **dict.fromkeys(("evaluations", "seconds"), list_of(is_size)),
    "objective": list_of(or_null(is_number)),
}
_CHECKPOINTS: dict[str, Check] = {
    "iterations": lambda value: list_of(is_size)(value) and value[:1] == [0],
    **dict.fromkeys(("objective", "fitness"), list_of(or_null(is_number))),
}


def mark_damaged_rows(loaded: LoadedInstance, plan: Plan, store: Store) -> None:
    """Have the store treat each damaged row of an instance as missing."""
    compiled = loaded.compiled()
    runs = [
        loaded.run_inputs(spec.label, seed)
        for spec in plan.methods
        for seed in loaded.seeds_to_run(spec.label, plan.seeds)
    ]
    rows: list[StoredInputs] = [loaded.reference_inputs, *runs]
    for inputs in rows:
        try:
            if (result := store.read_result(inputs)) is None:
                continue
            if "reference" in inputs:
                fault = _reference_fault(result, compiled)
            else:
                fault = run_fault(inputs, result, store.read_history(inputs))
                fault = fault or _point_fault(result, compiled)
        except DamagedRow as error:
            fault = error.fault
        if fault:
            store.mark_damaged(inputs, fault)


def _reference_fault(result: UncheckedJson, compiled: CompiledModel) -> str | None:
    if result.keys() == {"error"} and result["error"]:
        return None
    return field_fault(result, _REFERENCE) or reference_fault(result["reference"], compiled)


def run_fault(
    inputs: RunInputs, result: UncheckedJson, history: UncheckedJson | None
) -> str | None:
    """The reason why a stored run cannot be used, or None if it can."""
    if result["error"]:
        return None if result.keys() == {"error"} else "it has both an error and a result"
    if fault := field_fault(result, _RUN):
        return fault
    if result["seed"] != inputs["seed"]:
        return "it holds the run of another seed"
    if result["feasible"] != (result["worst_constraint"] is None):
        return "its feasibility does not fit its worst constraint"
    if history is None or field_fault(history, _HISTORY):
        return "its history is missing or incomplete"
    if len({len(history[key]) for key in _HISTORY}) > 1:
        return "the columns of its history differ in length"
    if history["evaluations"][-1:] != [result["evaluations"]]:
        return "its history does not end with its evaluations"
    if result["feasible"] and None in (result["objective"], history["objective"][-1]):
        return "it is feasible, but has no objective"
    if "by_iteration" in result and not _are_checkpoints(result["by_iteration"]):
        return "its values by iteration are incomplete"
    return None


def _are_checkpoints(columns: UncheckedJson) -> bool:
    return (
        isinstance(columns, dict)
        and not field_fault(columns, _CHECKPOINTS)
        and len({len(columns[key]) for key in _CHECKPOINTS}) == 1
    )


def _point_fault(result: UncheckedJson, compiled: CompiledModel) -> str | None:
    """A feasible run's point must give the objective that is stored with it."""
    if not result.get("feasible"):
        return None
    problem = compiled.problem
    objective = problem.original.sign * check_stored_point(compiled, result["values"]).cost
    slack = _SAME_OBJECTIVE * problem.scale
    if isclose(objective, result["objective"], rel_tol=_SAME_OBJECTIVE, abs_tol=slack):
        return None
    return "its objective is not that of its point"
