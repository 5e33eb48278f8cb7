"""The records of a study: ``report.json``, and the rows of ``runs.csv``."""

from typing import Literal, NamedTuple, TypedDict

from swarmgap.reporting.records.documents import ModelSizes, Options, Remarks
from swarmgap.reporting.records.runs import MethodSummary
from swarmgap.reporting.records.solves import ReferenceRecord
from swarmgap.reporting.records.study_store import BudgetRecord, SearchRecord

Blocks = Literal["seeds", "instances"]
"""The blocks within which a rank test compares methods."""


class RunRow(NamedTuple):
    """One line of ``runs.csv``. A run that failed has an ``error``, and is not feasible."""

    instance: str
    method: str
    run: int
    seed: int
    feasible: bool = False
    objective: float | None = None
    gap: float | None = None
    abs_gap: float | None = None
    gap_is_upper_bound: bool = False
    worst_constraint: str | None = None
    seconds: float | None = None
    evaluations: int | None = None
    iterations: int | None = None
    stopped: str = "failed"
    tuning_seconds: float | None = None
    evaluations_to_target: int | None = None
    seconds_to_target: float | None = None
    error: str | None = None
    violation: float | None = None
    fitness: float | None = None
    key: str = ""
    method_version: int | None = None
    swarmgap_version: str | None = None


class FriedmanTest(TypedDict):
    """Friedman's test that all methods rank alike, with Kendall's W as its effect size."""

    blocks: int
    methods: int
    statistic: float
    p_value: float
    kendall_w: float


class WilcoxonTest(TypedDict):
    """Wilcoxon's signed-rank test of two methods. Fewer than two blocks give no p-value."""

    blocks: int
    p_value: float | None
    p_holm: float | None
    rank_biserial: float | None


class PairedTTest(TypedDict):
    """The two-sided paired t-test of two methods' objectives over the seeds of one instance.

    ``gain`` is by how much the first mean is better, relative to the second. Differences that are
    all the same, and not zero, give no statistic and no p-value.
    """

    gain: float | None
    statistic: float | None
    p_value: float | None


class HeadToHead(TypedDict):
    """The shares of same-seed runs that one method won, tied and lost, and its Â12."""

    won: float | None
    tied: float | None
    lost: float | None
    a12: float | None


class PairRecord(WilcoxonTest, HeadToHead):
    """The comparison of the method ``first`` with the method ``second``."""

    first: str
    second: str
    seconds_ratio: float | None
    t_test: PairedTTest | None


class Comparison(TypedDict):
    """The ranks and the tests of all methods, on one instance or over all."""

    over: Blocks
    mean_ranks: dict[str, float | None]
    friedman: FriedmanTest | None
    pairs: list[PairRecord]


class MeanCosts(TypedDict):
    """The mean time and evaluations of a method's runs, and the mean time of its tuning."""

    seconds: float | None
    evaluations: float | None
    tuning_seconds: float | None


class IterationMedians(TypedDict):
    """The medians of a method's runs after an ``iteration``, or with None at their end."""

    iteration: int | None
    feasible_runs: int
    objective: float | None
    fitness: float | None


class PointFigures(TypedDict):
    """The figures of a point. Only a portfolio has an ``expected_return``."""

    fitness: float | None
    objective: float | None
    expected_return: float | None


class Refinement(TypedDict):
    """One run before and after its last refinement, and whether it ended feasible."""

    seed: int
    feasible: bool
    before: PointFigures
    after: PointFigures


class MethodOnInstance(MethodSummary, MeanCosts):
    """One method's runs on one instance. ``measure`` is the gap that all its feasible runs have."""

    version: int | None
    budget: BudgetRecord
    deterministic: bool
    failed_runs: int
    runs_at_target: int
    measure: Literal["gap", "abs_gap"] | None
    worst_constraints: dict[str, int]
    by_iteration: list[IterationMedians]
    refinement: Refinement | None


class InstanceSummary(TypedDict):
    """One instance with its reference, and each method's runs on it."""

    name: str
    grid: Options
    source: list[str]
    options: Options
    model: ModelSizes
    model_hash: str
    reference: ReferenceRecord
    reference_error: str | None
    gap_is_upper_bound: bool
    best_known: float | None
    methods: list[MethodOnInstance]
    notes: list[str]


class InstanceRecord(InstanceSummary):
    """One instance, with the comparison of the methods over its seeds."""

    comparison: Comparison


class MethodTotals(MeanCosts):
    """One method's runs on all instances. ``median_gap`` is the median of their median gaps."""

    name: str
    measure: Literal["gap"] | None
    runs: int
    feasible_runs: int
    failed_runs: int
    feasible_share: float | None
    target_share: float | None
    median_gap: float | None


class StudyMethod(MethodTotals):
    """A method of a study. It is outdated if its ``version`` is not its ``current_version``."""

    mean_rank: float | None
    search: SearchRecord
    version: int | None
    current_version: int | None
    swarmgap_versions: list[str]
    missing_runs: int


class Distribution(TypedDict):
    """The steps of an empirical distribution: ``share[k]`` of the values are at most ``at[k]``."""

    at: list[float]
    share: list[float]


class Curves(TypedDict):
    """The distributions that the figures show, each by method."""

    excess: dict[str, Distribution]
    evaluations_to_target: dict[str, Distribution]
    evaluations_profile: dict[str, Distribution]
    seconds_to_target: dict[str, Distribution]
    seconds_profile: dict[str, Distribution]


class StudyOptions(TypedDict):
    """The options that hold for a whole study."""

    runs: int
    reference: str
    reference_time_limit: float | None


class StudyProvenance(TypedDict):
    """The facts that reproduce a study. A study that was given as a dict has no ``command``."""

    versions: dict[str, str]
    seed: int
    options: StudyOptions
    command: str | None
    new_runs: int


class StudyRecord(Remarks):
    """The contents of a study's ``report.json``."""

    format: int
    title: str
    target: float
    runs: int
    missing_runs: int
    failed_runs: int
    gap_is_upper_bound: bool
    methods: list[StudyMethod]
    comparison: Comparison
    curves: Curves
    instances: list[InstanceRecord]
    provenance: StudyProvenance


def outdated_methods(record: StudyRecord) -> list[StudyMethod]:
    """The methods whose runs in a study were made by an earlier version."""
    return [each for each in record["methods"] if each["version"] != each["current_version"]]
