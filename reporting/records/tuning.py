"""The record of a tuning, as ``settings.json`` holds it."""

from typing import TypedDict

from swarmgap.reporting.records.documents import Context


class TunedParameter(TypedDict):
    """The value that a tuner chose for one parameter. Only REVAC estimates a ``relevance``."""

    parameter: str
    value: float
    relevance: float | None


class TrialRecord(TypedDict):
    """The runs of the tuned or the untuned ``settings`` on new seeds. Infeasible runs are worst."""

    settings: str
    runs: int
    feasible_runs: int
    best_objective: float | None
    median_objective: float | None
    median_violation: float | None


class TuningRecord(Context):
    """A method's tuned settings. A later run loads ``method`` and ``parameters``."""

    format: int
    kind: str
    method: str
    parameters: dict[str, object]
    tuner: str
    tuned: list[TunedParameter]
    instances: list[str]
    runs: int
    evaluations: int
    seconds: float
    interrupted: bool
    trial: list[TrialRecord]
    notes: list[str]
