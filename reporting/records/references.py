"""What the gaps of a report are measured against, for each source of a reference."""

from __future__ import annotations

from swarmgap.reporting.records.solves import SolveSummary


def measured_against(reference: SolveSummary) -> tuple[float | None, bool]:
    """The objective that has no gap, and whether it is a bound, to which gaps read "at most"."""
    if "source" not in reference:
        is_bound = reference["status"] != "optimal"
        return reference["bound"] if is_bound else reference["objective"], is_bound
    claim = reference.get("claim")
    if claim and claim["bound"] is not None and not claim["closes_gap"]:
        return claim["bound"], True
    return reference["objective"], False


def has_point(reference: SolveSummary) -> bool:
    """Whether the reference holds a point that was checked and is feasible."""
    return reference["status"] in ("optimal", "feasible")
