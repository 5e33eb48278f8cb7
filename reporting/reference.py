"""The reference against which gaps are measured: solved now, or saved before."""

from __future__ import annotations

import copy
import json
import os
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any

from swarmgap.baselines.solution import ABS_GAP, Solution
from swarmgap.baselines.solving import solve_exact, solve_relaxation, with_bound
from swarmgap.model.clock import Clock
from swarmgap.model.errors import InputError
from swarmgap.model.problem import Answer
from swarmgap.reporting.documents import FORMAT, Document, describe_solution
from swarmgap.reporting.gaps import Yardstick, finite
from swarmgap.reporting.infeasibility import explained
from swarmgap.reporting.progress import Ticker
from swarmgap.reporting.report import REPORT_FILE, Report
from swarmgap.reporting.single import SOLUTION_FILE
from swarmgap.reporting.subject import Subject

ReferenceSource = str | os.PathLike[str] | Report | Document


class Reference:
    """Begun before the heuristics run, and finished when their best point can start the proof."""

    def __init__(
        self, subject: Subject, source: ReferenceSource, time_limit: float | None, ticker: Ticker
    ) -> None:
        self._subject, self._ticker, self._limit = subject, ticker, inf
        self._exact = isinstance(source, str) and source == "exact"
        self._saved: Document | None = None
        self._relaxed: Solution | None = None
        self.notes: list[str] = []
        if time_limit is not None:
            self._limit = time_limit
        problem = subject.problem
        if not isinstance(source, str) or source not in ("exact", "relax"):
            self._saved = _load(source, problem.written.fingerprint())
        elif not self._exact or not problem.written.is_continuous:
            tell = ticker.of_solver("solving the relaxation", problem.written.sign)
            clock = Clock(self._limit / 2 if self._exact else self._limit)
            self._relaxed = solve_relaxation(problem, clock, tell)

    def finish(self, best: Answer | None) -> Document:
        if self._saved is not None:
            return self._saved
        problem, relaxed = self._subject.problem, self._relaxed
        clock = Clock(self._limit - (relaxed.seconds if relaxed else 0.0))
        if relaxed is not None and not self._exact:
            solution = replace(relaxed, answer=None)
        else:
            tell = self._ticker.of_solver("proving the optimum", problem.written.sign)
            solution = solve_exact(problem, clock, start=best, progress=tell)
            if relaxed is not None and relaxed.status == "relaxed":
                solution = with_bound(problem, solution, relaxed.bound)
                solution = replace(solution, seconds=solution.seconds + relaxed.seconds)
        solution = explained(self._subject, solution, clock)
        self.notes += solution.notes
        relaxed = relaxed or solution
        solved = relaxed.stopped == "finished"
        relaxation = finite(problem.written.sign * relaxed.bound) if solved else None
        return describe_solution(self._subject, solution) | {"relaxation": relaxation}


def yardstick(subject: Subject, reference: Document) -> Yardstick:
    program, proven = subject.problem.written, reference["status"] == "optimal"
    value = reference["objective" if proven else "bound"]
    return Yardstick(
        -inf if value is None else program.sign * value, proven, ABS_GAP * subject.problem.scale
    )


def _load(source: ReferenceSource, model_hash: str) -> Document:
    """The reference in a report, or in the result of a solve, of the same model."""
    label = "The reference"
    document: Any = source.to_dict() if isinstance(source, Report) else copy.deepcopy(source)
    if isinstance(source, str | os.PathLike):
        label, document = f"The reference {os.fspath(source)}", _read(Path(source))
    try:
        if document["format"] > FORMAT:
            raise InputError(f"{label} is from a newer swarmgap. Upgrade, or solve it again.")
        saved_hash, saved = (
            document["provenance"]["model_hash"],
            document.get("reference", document),
        )
        reference = {key: saved[key] for key in saved if key not in _CONTEXT}
        sound = reference.keys() >= _NEEDED and all(
            isinstance(reference[key], int | float | None) for key in ("objective", "bound")
        )
    except (AttributeError, KeyError, TypeError):
        sound = False
    if not sound:
        raise InputError(
            f"{label} is no saved result of swarmgap. Pass exact, relax, or a saved report."
        )
    if saved_hash != model_hash:
        raise InputError(
            f"{label} is of another model: the data, a limit or a constraint differs. "
            "Use the same ones, or solve the reference again."
        )
    if reference["bound"] is None and reference["status"] not in ("infeasible", "unbounded"):
        raise InputError(f"{label} holds no proven bound. Save an exact or a relaxed solve.")
    solved_relaxation = reference["status"] == "relaxed" and reference["stopped"] == "finished"
    return {"relaxation": reference["bound"] if solved_relaxation else None} | reference


_CONTEXT = {"format", "notes", "model", "provenance"}
_NEEDED = {
    *("status", "stopped", "sense", "objective", "bound", "gap", "abs_gap"),
    *("seconds", "engine", "values", "warm_started", "why_infeasible"),
}


def _read(path: Path) -> Any:
    if path.is_dir():
        path /= REPORT_FILE if (path / REPORT_FILE).exists() else SOLUTION_FILE
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(
            f"The reference {path} cannot be read ({error.strerror}). "
            "Pass exact, relax, or a report that was saved with --out."
        ) from None
    except ValueError:
        return None
