"""An exact solve that writes a certificate of its bound.

It runs the usual searches on the very problem that the checker will read, with each step logged.
What the checker cannot replay is left out: presolve, capped costs, HiGHS's tree and SCIP.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from swarmgap.baselines.active_set.formulation import DoesNotFit
from swarmgap.baselines.active_set.trial import SHORT_TRIAL, Trial
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates import by_active_set, by_admm, by_cuts
from swarmgap.baselines.certificates.admm_form import Shape
from swarmgap.baselines.certificates.checker import Invalid, check_file
from swarmgap.baselines.certificates.sources import source_note, statement_of
from swarmgap.baselines.certificates.statement import Statement, refusal
from swarmgap.baselines.certificates.writing import Draft
from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.baselines.core.solution import Solution, WrittenCertificate
from swarmgap.baselines.engines import EngineChoice, candidates
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock, interrupted
from swarmgap.model.core.errors import InputError, SolverError
from swarmgap.model.portfolios.sources import MAYBE_PATH_OPTIONS, PATH_OPTIONS
from swarmgap.model.problem import Problem

_FAMILY = "branch-and-bound"
_MANY_KINKS, _SECONDS_FOR_POINT = 20, 60.0
_CUTS = "outer-approximation"

_NOTICEABLE = 1e-6
"""A note says so if the certified bound is weaker than the solve's by more than this share."""

_Search = Callable[[Draft, SolveOptions], EngineResult]


class Certifier:
    """Made before the solve, so that a model or a path that will not do is refused at once."""

    def __init__(
        self, compiled: CompiledModel, path: str | os.PathLike[str], engine: EngineChoice = "auto"
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"certificate={path!r} is no path. Give the name of a file to write.")
        self.path = Path(path)
        self._target = self.path.resolve()  # A heuristic's own code may change the directory.
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"The certificate {path} would be no plain file. Give a file's name.")
        if self.path.exists() and _is_input(self.path, compiled):
            raise InputError(f"The certificate would overwrite {path}. Choose another path.")
        self._statement, self._source = statement_of(compiled), source_note(compiled)
        self._searches = _searches(self._statement, candidates(engine).asked)
        with self._folder():
            pass

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """A folder for drafts beside the certificate, so that the last step is a rename."""
        try:
            (parent := self._target.parent).mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".certificate.", dir=parent) as folder:
                yield Path(folder)
        except OSError as error:
            raise InputError(
                f"Cannot write the certificate {self.path} ({error.strerror}). Choose another path."
            ) from None

    def solve(self, solve_with: Callable[[EngineChoice], Solution]) -> Solution:
        """Solve by an engine that keeps a log, and write the file.

        ``solve_with`` is an exact solve of the model that lacks only its engine.
        """
        statement = self._statement
        with self._folder() as folder:
            engine = _LoggingEngine(Draft(statement, folder), self._searches)
            solution = solve_with(engine)
            answer = solution.answer if solution.cost is not None else None
            point = statement.point_of(answer.full_point) if answer else None
            cost = answer.cost if answer else inf
            bound = engine.draft.save(self._target, point, cost, self._source)
        notes = solution.notes
        if bound < solution.bound and not solution.bound - bound <= _NOTICEABLE * abs(bound):
            notes += (_weaker_note(statement.problem.original.sign * bound),)
        written = WrittenCertificate(os.fspath(self.path), statement.kind, bound)
        return replace(
            solution, engine=_FAMILY, algorithm=engine.algorithm, notes=notes, certificate=written
        )

    def verified(self, solution: Solution) -> Solution:
        """The solution once its certificate has been checked. After Ctrl-C that is left undone."""
        if (written := solution.certificate) is None or interrupted():
            return solution
        try:
            proven = check_file(str(self._target)).proven
        except (Invalid, OSError) as error:
            return replace(solution, notes=(*solution.notes, str(error)))
        bound = inf if proven["infeasible"] else -inf
        if proven["bound"] is not None:
            bound = self._statement.problem.original.sign * proven["bound"]
        if (proven["problem_sha256"], bound) != (self._statement.sha256, written.bound):
            note = f"Another certificate has replaced {self.path}. Give each solve its own path."
            return replace(solution, notes=(*solution.notes, note))
        return replace(solution, certificate=written._replace(is_verified=True))


def _is_input(path: Path, compiled: CompiledModel) -> bool:
    """Whether a file is a model's script or data, or one from which this portfolio was read."""
    options = compiled.metadata.options if compiled.metadata else {}
    names = [options.get(name) for name in ("data", *PATH_OPTIONS, *MAYBE_PATH_OPTIONS)]
    files = [one for name in names for one in (name if isinstance(name, list) else [name])]
    is_read = any(isinstance(one, str) and Path(one).resolve() == path.resolve() for one in files)
    return is_read or path.suffix in (".py", ".dat")


def _weaker_note(bound: float) -> str:
    if abs(bound) == inf:
        return "The certificate proves no bound, since the solve ended before it had logged one."
    return (
        f"The certificate proves only the bound {bound:.9g}. It allows for the rounding of its "
        "multipliers, which matters where the model's terms are far larger than its optimum."
    )


def _searches(statement: Statement, asked: str | None) -> list[tuple[str, _Search]]:
    """The searches that take the statement, in the order in which they are tried."""
    shape, searches = Shape(statement), list[tuple[str, _Search]]()
    if by_active_set.fits(statement):
        is_trial = asked in (None, _FAMILY) and shape.fits and _suits_admm(statement)
        trial = SHORT_TRIAL if is_trial else Trial()
        searches.append(("active-set", lambda draft, own: by_active_set.search(draft, own, trial)))
    if shape.fits:
        searches.append(("admm", lambda draft, own: by_admm.search(draft, shape, own)))
    searches.append((_CUTS, by_cuts.search))
    if asked in (None, _FAMILY):
        return searches
    if named := [search for search in searches if search[0] == asked]:
        return named
    able = " or ".join(name for name, _ in searches)
    raise refusal(f"the engine {asked} gives none for this model, though {able} would")


def _suits_admm(statement: Statement) -> bool:
    """Whether the cost sums many kinks in variables that all have indicators."""
    kinks = sum(t.size for t in statement.terms if isinstance(t.function, NormTerm) and not t.row)
    return kinks >= _MANY_KINKS and len(statement.root) == len(statement.lower)


class _LoggingEngine(Engine[EngineProblem]):
    """Tries the searches in turn, until one closes the gap or the time is up."""

    name = "certificate"

    def __init__(self, draft: Draft, searches: list[tuple[str, _Search]]) -> None:
        self.draft, self._searches, self.algorithm = draft, searches, searches[0][0]

    def prepare(self, problem: EngineProblem) -> EngineProblem:
        return problem

    def solve(self, prepared: EngineProblem, options: SolveOptions) -> EngineResult:
        draft, problem, nodes = self.draft, self.draft.statement.problem, 0
        point = None if options.start is None else options.start[problem.search_columns]
        for name, search in self._searches:
            self.algorithm = name
            if name == _CUTS:
                point = _usual_point(prepared, problem, options, point)
            with suppress(DoesNotFit, SolverError), np.errstate(all="ignore"):
                result = search(draft, replace(options, start=point, may_hand_over=True))
                point, nodes = point if result.point is None else result.point, nodes + result.nodes
            cost = inf if point is None else float(problem.reduced.evaluate(point[None])[0][0])
            is_proven = draft.bound == inf or (cost < inf and options.proves(draft.bound, cost))
            if is_proven or options.clock.expired():
                break
        stopped = (not is_proven and options.clock.expired()) or "finished"
        full_point = None if point is None else problem.lift(point[None])[0]
        return EngineResult(full_point, min(draft.bound, cost), stopped, nodes)


def _usual_point(
    given: EngineProblem, problem: Problem, options: SolveOptions, point: Floats | None
) -> Floats | None:
    """A better point from a solve without a log, if it finds one. The cuts have no heuristics."""
    clock = Clock(min(options.clock.remaining / 3, _SECONDS_FOR_POINT))
    own = replace(options, clock=clock, progress=None, may_hand_over=False)
    start = None if point is None else problem.check_reduced(point)
    solution = given.solve_subproblem(problem, own, start if start and start.feasible else None)
    return solution.answer.point if solution.answer and solution.cost is not None else point
