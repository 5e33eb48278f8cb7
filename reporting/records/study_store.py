"""The rows of a study's store: the inputs that identify a run or a reference, and its result."""

from typing import Literal, NotRequired, TypedDict, final

from swarmgap.reporting.records.runs import RunCourse
from swarmgap.reporting.records.solves import ReferenceRecord


class BudgetRecord(TypedDict):
    """The limits of a run. None is no limit."""

    max_evaluations: int | None
    max_iterations: int | None
    time_limit: float | None
    stall: int | Literal["auto"] | None


class SearchRecord(TypedDict):
    """A method with its parameters. Only a user's own method has a ``source_hash``."""

    name: str
    parameters: dict[str, object]
    source_hash: NotRequired[str]


class ModelInputs(TypedDict):
    """The hash of a model, and the hash of the names in it."""

    model_hash: str
    names_hash: str


@final
class ReferenceInputs(ModelInputs):
    """The inputs of a reference. Its time limit is stored with its result instead."""

    reference: str


@final
class RunInputs(ModelInputs):
    """The inputs of a run. Without a ``seed``, they stand for all runs of a method on a model."""

    method: SearchRecord
    budget: BudgetRecord
    method_version: NotRequired[int]
    seed: NotRequired[int]


@final
class Failure(TypedDict):
    """The result of a job that raised an error or crashed."""

    error: str


@final
class StoredRun(RunCourse):
    """The result of a run. It holds no gap, and ``values`` leaves out the variables at zero."""

    error: None
    versions: dict[str, str]
    feasible: bool
    objective: float | None
    worst_constraint: str | None
    violation: float | None
    values: dict[str, float | None]


@final
class StoredReference(TypedDict):
    """The result of a reference solve. It has an ``error`` if the solver failed."""

    error: str | None
    versions: dict[str, str]
    reference: ReferenceRecord
    notes: list[str]
    time_limit: float | None


StoredInputs = RunInputs | ReferenceInputs
StoredResult = StoredRun | StoredReference | Failure
