"""Reads a saved reference, and refuses one that is damaged or contradicts itself."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast, get_args

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.reporting.records.documents import FORMAT
from swarmgap.reporting.records.field_checks import (
    Check,
    field_fault,
    is_flag,
    is_json,
    is_number,
    is_size,
    is_text,
    list_of,
    or_null,
    table_of,
)
from swarmgap.reporting.records.references import has_point, measured_against
from swarmgap.reporting.records.solves import ReferenceRecord, Status
from swarmgap.reporting.views.gaps.report import REPORT_FILE, Report
from swarmgap.reporting.views.solutions import SOLUTION_FILE

SavedSource = str | os.PathLike[str] | Report | Mapping[str, object]

_CONTEXT = {"format", "notes", "model", "provenance", "certificate"}
"""The keys that are not taken over. A certificate is verified only by the run that shows it so."""

_ROUNDING = 1e-12
_RELAXATION_SLACK = 1e-4
"""The share by which a point may beat a valid relaxation bound by using up its tolerances."""


def _is_history(value: Any) -> bool:
    if not table_of(list_of(or_null(is_number)))(value):
        return False
    columns = [value.get(key) for key in ("seconds", "objective", "bound")]
    return None not in columns and None not in columns[0] and len(set(map(len, columns))) == 1


def _is_claim(value: Any) -> bool:
    checks = {"termination": is_text, "bound": or_null(is_number), "closes_gap": is_flag}
    return isinstance(value, dict) and field_fault(value, checks) is None


_STATUSES = {"stated": ("stated",), "solver": ("feasible", "unknown"), "none": ("unknown",)}
"""The statuses that a reference from each source can have."""

CHOICES = "exact, relax, none, a number such as 20.5, the name of a Pyomo solver"

_REQUIRED: dict[str, Check] = {
    "status": lambda value: value in get_args(Status),
    **dict.fromkeys(("stopped", "sense", "engine"), is_text),
    **dict.fromkeys(("objective", "bound", "gap", "abs_gap"), or_null(is_number)),
    "seconds": is_size,
    "values": table_of(is_number),
    "warm_started": is_flag,
    "why_infeasible": or_null(is_text),
}
_OPTIONAL: dict[str, Check] = {
    "relaxation": or_null(is_number),
    **dict.fromkeys(("nodes", "evaluations"), or_null(is_size)),
    **dict.fromkeys(("algorithm", "worst_constraint"), or_null(is_text)),
    "weights": table_of(is_number),
    "history": _is_history,
    "source": lambda value: is_text(value) and value in _STATUSES,
    "claim": _is_claim,
}


def reference_fault(reference: Mapping[str, object], compiled: CompiledModel) -> str | None:
    """The reason why a stored reference of this model cannot be used, or None if it can."""
    present = {key: _OPTIONAL.get(key, is_json) for key in reference}
    fault = field_fault(reference, present | _REQUIRED)
    return fault or _contradiction(cast(ReferenceRecord, reference), compiled)


def _contradiction(reference: ReferenceRecord, compiled: CompiledModel) -> str | None:
    program = compiled.problem.original
    status, objective, bound = reference["status"], reference["objective"], reference["bound"]
    if reference["sense"] != program.sense:
        return f"its sense is {reference['sense']!r}, and that of the model is {program.sense!r}"
    if fault := _source_fault(reference):
        return fault
    if (objective is None) == (status in ("optimal", "feasible", "stated")):
        return f"its status is {status}, but it has {'no' if objective is None else 'an'} objective"
    if status in ("optimal", "relaxed") and bound is None:
        return f"its status is {status}, but it has no bound"
    if status == "infeasible" and bound is not None:
        return "its status is infeasible, but it has a finite bound"
    if objective is None or status == "stated":
        return None
    if bound is not None:
        distance, rounding = program.sign * (objective - bound), _ROUNDING * abs(objective)
        if distance < -rounding:
            return f"its bound {bound:.9g} lies beyond its objective {objective:.9g}"
        stated = reference["abs_gap"]
        if stated is None or (status == "optimal" and distance > stated + rounding):
            return f"its objective {objective:.9g} and bound {bound:.9g} do not fit its abs_gap"
    relaxation = reference.get("relaxation")
    slack = _RELAXATION_SLACK * max(abs(objective), compiled.problem.scale)
    if relaxation is not None and program.sign * (relaxation - objective) > slack:
        return f"its relaxation {relaxation:.9g} lies beyond its objective {objective:.9g}"
    return None


def _source_fault(reference: ReferenceRecord) -> str | None:
    """A reference that swarmgap has not solved must not pass for a proof."""
    source, status = reference.get("source"), reference["status"]
    if ("claim" in reference) != (source == "solver"):
        return "it has a solver's claim without that source, or the source without the claim"
    if source is None:
        return "its status is stated, but it has no source" if status == "stated" else None
    if status not in _STATUSES[source] or reference["bound"] is not None:
        return f"its source is {source}, but its status or its bound is that of a proof"
    return None


def load_reference(source: SavedSource, compiled: CompiledModel) -> ReferenceRecord:
    """The reference in a saved report or solution, which must be of the same model."""
    label = "The reference"
    document: Any = source.to_dict() if isinstance(source, Report) else copy.deepcopy(source)
    if isinstance(source, str | os.PathLike):
        label, document = f"The reference {os.fspath(source)}", _read(Path(source))
    try:
        version = document["format"]
        if type(version) is int and version > FORMAT:
            raise InputError(f"{label} is from a newer swarmgap. Upgrade, or solve it again.")
        model_hash = document["provenance"]["model_hash"]
        saved = document.get("reference", document)
        fields = {key: value for key, value in saved.items() if key not in _CONTEXT}
        is_result = type(version) is int and version >= 1 and "status" in fields
    except (AttributeError, LookupError, TypeError):
        is_result = False
    if not is_result:
        raise InputError(
            f"{label} is no saved result of swarmgap. Pass {CHOICES}, or a saved report."
        )
    if model_hash != compiled.problem.original.fingerprint():
        raise InputError(
            f"{label} is of another model: the data, a limit or a constraint differs. "
            "Use the same ones, or solve the reference again."
        )
    reference = cast(ReferenceRecord, {"relaxation": None} | fields)
    if fault := reference_fault(fields, compiled) or _missing_weight(reference, compiled):
        raise InputError(f"{label} is damaged: {fault}. Restore it, or solve it again.")
    if document.get("contradictions"):
        raise InputError(f"{label} is contradicted by a point of its own report. Solve it again.")
    has_value = measured_against(reference)[0] is not None
    if not has_value and reference["status"] not in ("infeasible", "unbounded"):
        raise InputError(f"{label} holds no proven bound. Save an exact or a relaxed solve.")
    if reference["status"] == "relaxed" and reference["stopped"] == "finished":
        reference["relaxation"] = fields.get("relaxation", reference["bound"])
    return reference


def _missing_weight(reference: ReferenceRecord, compiled: CompiledModel) -> str | None:
    if compiled.metadata is None or not has_point(reference) or "weights" not in reference:
        return None
    missing = [asset for asset in compiled.model.weight if str(asset) not in reference["weights"]]
    return f"it has no weight for {missing[0]}" if missing else None


def _read(path: Path) -> Any:
    if path.is_dir():
        path /= REPORT_FILE if (path / REPORT_FILE).exists() else SOLUTION_FILE
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"The reference {path} cannot be read ({error.strerror}). "
            f"Pass {CHOICES}, or a report that was saved with --out."
        ) from None
    except (ValueError, RecursionError):
        return None
