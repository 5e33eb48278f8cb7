"""The record of a frontier. A loss is the relative gap to the frontier's baseline."""

from typing import Literal, TypedDict

from swarmgap.model.program.program import Sense
from swarmgap.reporting.records.documents import Context, Remarks
from swarmgap.reporting.records.gaps import RelativeGapStatistics
from swarmgap.reporting.records.runs import MethodRecord
from swarmgap.reporting.records.solves import SolveRecord, SolveSummary

ReturnAndLoss = TypedDict("ReturnAndLoss", {"return": float | None, "loss": float | None})
"""The return that a feasible point attains, and its loss."""


class MethodAtPoint(MethodRecord, ReturnAndLoss):
    """The runs of one method at one point. The return and the loss are those of its best run."""


class FrontierPoint(SolveSummary, ReturnAndLoss):
    """The exact solve at one ``target``, which is a floor on the return or a parameter's value."""

    target: float
    relaxation: float | None
    baseline: float | None
    baseline_is_solved: bool
    methods: list[MethodAtPoint]


class FrontierMethod(RelativeGapStatistics):
    """The statistics of a method's best runs, over the points that are not proven infeasible."""

    name: str
    points: int
    feasible_points: int
    mean_loss: float | None
    mean_loss_where_feasible: float | None


class FrontierRecord(Remarks, Context):
    """The contents of ``frontier.json``. ``no_range`` is the solve that found no portfolio."""

    format: int
    parameter: str
    sense: Sense
    baseline: Literal["unconstrained", "relaxation"]
    mean_loss: float | None
    methods: list[FrontierMethod]
    points: list[FrontierPoint]
    no_range: SolveRecord | None
