"""What a report can truthfully measure its runs by, and what it may call that."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render.layout import percent, rounded_up


@dataclass(frozen=True)
class Measure:
    """The relative gap where every feasible run has one, else the absolute, else the objective.

    ``origin`` is the objective that has no gap: the optimum or a bound, as ``target`` calls it.
    """

    kind: Literal["gap", "abs_gap", "objective"]
    sign: int
    origin: float | None
    at_most: bool
    target: str

    @staticmethod
    def of(document: Document, others: Iterable[float | None] = ()) -> Measure:
        """``others`` are further objectives that it has to measure."""
        reference, at_most = document["reference"], document["gap_is_upper_bound"]
        sign = 1 if reference["sense"] == "minimize" else -1
        origin = reference["bound" if at_most else "objective"]
        target = "the bound" if at_most else "the optimum"
        if document["contradictions"]:
            target = "the contradicted reference"
        if origin is None:
            return Measure("objective", sign, None, False, target)
        gaps = [result["gap"] for result in results(document) if result["feasible"]]
        # Between a bound and an objective of the other sign, the optimum could be zero.
        straddles = at_most and any(other * origin < 0 for other in others if other is not None)
        has_size = None not in gaps if gaps else reference["gap"] is not None
        kind: Any = "gap" if has_size and origin and not straddles else "abs_gap"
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
        """A gap that reads "at most" is rounded to the side on which that stays true."""
        if self.kind == "gap":
            return percent(gap, up=self.at_most)
        return f"{rounded_up(gap, 3) if self.at_most else gap:.3g}"


def results(document: Document) -> list[Document]:
    return [result for method in document["methods"] for result in method["results"]]


def run_noun(document: Document) -> str:
    """``check`` measures answers, which have no seed."""
    return "answer" if document["provenance"]["seed"] is None else "run"


def spread_cells(method: Document, measure: Measure) -> list[float | str | None]:
    """The best, median and worst gap of a method, each "infeasible" where that run is."""
    needed = {"best": 1, "median": method["runs"] // 2 + 1, "worst": method["runs"]}
    gaps = {} if measure.origin is None else method
    return [
        "infeasible" if method["feasible_runs"] < runs else gaps.get(f"{which}_{measure.kind}")
        for which, runs in needed.items()
    ]


def mean_of(method: Document, key: str) -> float | None:
    """The mean over a method's runs, where each has this figure."""
    figures = [result.get(key) for result in method["results"]]
    return None if None in figures else sum(figures) / len(figures)
