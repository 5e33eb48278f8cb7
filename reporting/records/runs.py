"""The records of one run of a heuristic, and of all runs of one method."""

from typing import NotRequired, TypedDict

from swarmgap.reporting.records.gaps import GapStatistics
from swarmgap.reporting.records.mandates import MandateFigures


class PointRecord(MandateFigures):
    """A point by variable name and, for a portfolio, by asset. Without a point, both are empty."""

    values: dict[str, float | None]
    weights: NotRequired[dict[str, float | None]]


class RunHistory(TypedDict):
    """Columns of equal length, with one entry for each recorded moment of a run."""

    evaluations: list[int]
    seconds: list[float]
    objective: list[float | None]
    fitness: list[float | None]
    diversity: list[float | None]
    penalties: dict[str, list[float | None]]


class RunCheckpoints(TypedDict):
    """Columns of equal length: a run after 0, 10, 25, 50, 75, 100, 250, ... and all iterations."""

    iterations: list[int]
    objective: list[float | None]
    fitness: list[float | None]
    mean_objective: list[float | None]
    mean_fitness: list[float | None]


class MethodDetails(TypedDict, total=False):
    """The figures that only some methods report about a run."""

    before_refinement: dict[str, float | None]
    completion: list[str]
    tuning: dict[str, object]
    swarm_fitness: dict[str, list[float | None]]


class RunDetails(MethodDetails, total=False):
    """The figures that a run has, and an answer from elsewhere has not."""

    tuning_seconds: float | None
    violations: dict[str, float | None]
    solves: dict[str, int]
    most_violated: dict[str, float | None]


class RunCourse(RunDetails):
    """The seed of a run, what it spent, and how it went."""

    seed: int
    seconds: float
    evaluations: int
    iterations: int | None
    stopped: str
    fitness: float | None
    history: NotRequired[RunHistory]
    by_iteration: NotRequired[RunCheckpoints]


class RunIdentity(TypedDict):
    """A run has a ``seed``. An answer from elsewhere has none, and names its ``source``."""

    seed: int | None
    source: NotRequired[str]


class Figures(TypedDict):
    """An objective, with its relative and absolute gap."""

    objective: float | None
    gap: float | None
    abs_gap: float | None


class RunRecord(RunIdentity, Figures, RunDetails):
    """One run, or one answer from elsewhere. Only an answer has ``rounding_only``, ``repaired``."""

    feasible: bool
    worst_constraint: str | None
    violation: NotRequired[float | None]
    seconds: float | None
    evaluations: int | None
    iterations: int | None
    stopped: str | None
    fitness: float | None
    history: NotRequired[RunHistory]
    by_iteration: NotRequired[RunCheckpoints]
    rounding_only: NotRequired[bool]
    repaired: NotRequired[Figures | None]


class BestPoint(RunIdentity, PointRecord):
    """The best feasible point of a method, and the run that found it."""


class Indicators(TypedDict):
    """The differences between a portfolio and the best one, as fractions."""

    risk_difference: float | None
    return_difference: float | None
    count_difference: float | None
    assets_in: float | None
    assets_out: float | None


class RunIndicators(RunIdentity, Indicators):
    """The indicators of the run with the best fitness."""

    feasible: bool


class MethodSummary(GapStatistics):
    """The statistics of a method's runs on one model."""

    name: str
    runs: int
    feasible_runs: int
    best_objective: float | None
    best: BestPoint | None


class MethodRecord(MethodSummary):
    """The summary of a method, with each of its runs."""

    indicators: RunIndicators | None
    results: list[RunRecord]
