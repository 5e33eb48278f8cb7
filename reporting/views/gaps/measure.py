"""The quantity by which a gap report measures its runs, and its name."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Literal

from swarmgap.reporting.records.gaps import GapStatistics
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.runs import RunRecord
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render.layout import gap_text
from swarmgap.reporting.views.gaps.sources import target_name

Kind = Literal["gap", "abs_gap", "objective"]


@dataclass(frozen=True)
class Measure:
    """The relative gap where every feasible run has one, else the absolute, else the objective.

    ``origin`` is the objective that has no gap, such as the optimum. ``target`` is its name.
    """

    kind: Kind
    sign: int
    origin: float | None
    at_most: bool
    target: str

    @staticmethod
    def of(record: GapRecord, others: Iterable[float | None] = ()) -> Measure:
        """``others`` are further objectives that it has to measure."""
        reference = record["reference"]
        sign = 1 if reference["sense"] == "minimize" else -1
        (origin, at_most), target = measured_against(reference), target_name(reference)
        if record["contradictions"]:
            target = "the contradicted reference"
        if origin is None:
            return Measure("objective", sign, None, False, target)
        gaps = [result["gap"] for result in results(record) if result["feasible"]]
        # Between a bound and an objective of the other sign, the optimum could be zero.
        straddles = at_most and any(other * origin < 0 for other in others if other is not None)
        has_size = (
            None not in gaps if gaps else reference["gap"] is not None or "source" in reference
        )
        kind: Kind = "gap" if has_size and origin and not straddles else "abs_gap"
        return Measure(kind, sign, origin, at_most, target)

    @property
    def name(self) -> str:
        return {"gap": "gap", "abs_gap": "absolute gap", "objective": "objective"}[self.kind]

    @property
    def title(self) -> str:
        return self.name if self.origin is None else f"{self.name} to {self.target}"

    def __call__(self, objective: float | None) -> float:
        """Less is better, and no objective is infinitely bad."""
        if objective is None:
            return inf
        origin = self.origin or 0.0
        return self.sign * (objective - origin) / (abs(origin) if self.kind == "gap" else 1)

    def write(self, gap: float) -> str:
        return gap_text(gap, self.kind != "gap", self.at_most)


def results(record: GapRecord) -> list[RunRecord]:
    return [result for method in record["methods"] for result in method["results"]]


def run_noun(record: GapRecord) -> str:
    """``check`` measures answers, which have no seed."""
    return "answer" if record["provenance"]["seed"] is None else "run"


def gap_statistics_of(method: GapStatistics, kind: Kind) -> list[float | None]:
    """The best, median and worst gap of a method, relative or else absolute."""
    if kind == "gap":
        return [method["best_gap"], method["median_gap"], method["worst_gap"]]
    return [method["best_abs_gap"], method["median_abs_gap"], method["worst_abs_gap"]]


def or_infeasible(
    gaps: Iterable[float | None], feasible: int, runs: int
) -> list[float | str | None]:
    """The best, median and worst gap of some runs, each "infeasible" where that run is."""
    pairs = zip(gaps, (1, runs // 2 + 1, runs), strict=True)
    return ["infeasible" if feasible < needed else gap for gap, needed in pairs]
