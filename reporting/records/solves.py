"""The records of one solve, of a reference, and of a gap report."""

from typing import Literal, NotRequired, TypedDict

from swarmgap.model.program.program import Sense
from swarmgap.reporting.records.documents import Context, Remarks
from swarmgap.reporting.records.runs import (
    Figures,
    MethodRecord,
    PointRecord,
    RunDetails,
    RunHistory,
)

Status = Literal["optimal", "feasible", "relaxed", "infeasible", "unbounded", "unknown", "stated"]


class Claim(TypedDict):
    """What the user's own solver reports. ``closes_gap`` says that its bound meets its point."""

    termination: str
    bound: float | None
    closes_gap: bool


class CertificateRecord(TypedDict):
    """The certificate that a solve wrote. ``verified`` says that the checker has accepted it.

    ``kind`` is ``portfolio``, or ``program`` if it states the reduced program.
    """

    path: str
    kind: str
    bound: float | None
    infeasible: bool
    verified: bool


class SolveSummary(Figures, PointRecord):
    """The outcome of a solve. ``status`` is what was shown, and ``stopped`` why the work ended.

    The gaps are those between ``objective`` and ``bound``. A file from an earlier release may lack
    the keys that are not required.

    Only a reference that swarmgap has not solved has a ``source``. Its ``bound`` is then None and
    its status is never ``optimal``, so that no reader, of any release, takes it for a proof.
    """

    status: Status
    stopped: str
    sense: Sense
    bound: float | None
    seconds: float
    engine: str
    algorithm: NotRequired[str | None]
    nodes: NotRequired[int | None]
    evaluations: NotRequired[int | None]
    warm_started: bool
    worst_constraint: NotRequired[str | None]
    most_violated: NotRequired[dict[str, float | None]]
    why_infeasible: str | None
    source: NotRequired[Literal["stated", "solver", "none"]]
    claim: NotRequired[Claim]
    certificate: NotRequired[CertificateRecord]


class BoundHistory(TypedDict):
    """Columns of equal length: the best objective and the bound at some moments of a solve."""

    seconds: list[float]
    objective: list[float | None]
    bound: list[float | None]


class SolveRecord(SolveSummary):
    """The outcome of an exact or a relaxed solve, with its history."""

    history: NotRequired[BoundHistory]


class ReferenceRecord(SolveRecord):
    """The solve against which gaps are measured, with the bound of the continuous relaxation."""

    relaxation: float | None


class SolutionRecord(SolveSummary, RunDetails, Context):
    """The contents of ``solution.json``. Only a heuristic's solution has the details of a run."""

    format: int
    history: BoundHistory | RunHistory
    notes: list[str]


class GapRecord(Remarks, Context):
    """The contents of ``report.json``, from ``sg.gap`` or ``sg.check``."""

    format: int
    reference: ReferenceRecord
    gap_is_upper_bound: bool
    methods: list[MethodRecord]
