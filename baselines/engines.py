"""The table of the engines, and the rule that picks one: the first that accepts the problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import inf
from typing import Any, NamedTuple

import numpy as np

from swarmgap.baselines.active_set import engine as active_set
from swarmgap.baselines.admm.engine import AdmmEngine, is_promising
from swarmgap.baselines.admm.settings import AdmmSettings
from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Scaling
from swarmgap.baselines.core.external import ExternalEngine
from swarmgap.baselines.core.interface import Engine, EngineProblem, SubproblemSolver
from swarmgap.baselines.core.settings import Settings
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.epsilon_constraint import EpsilonConstraintEngine
from swarmgap.baselines.fractional import DinkelbachEngine
from swarmgap.baselines.highs.engine import HighsEngine
from swarmgap.baselines.highs.options import highs_settings, is_highs_option
from swarmgap.baselines.monotone import MonotoneEngine
from swarmgap.baselines.outer.engine import OuterApproximationEngine, leaf_solver
from swarmgap.baselines.scip.engine import ScipEngine
from swarmgap.baselines.scip.options import is_scip_option, scip_settings
from swarmgap.model.core.clock import OutOfTime
from swarmgap.model.core.errors import InputError, UnsupportedModelError
from swarmgap.model.core.notes import Note, NoteKind, kind_of
from swarmgap.model.core.options import one_of
from swarmgap.model.core.phrases import counted
from swarmgap.model.core.tolerances import SAME_COEFFICIENT
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.analysis import least_cost

EngineChoice = str | Engine[Any]


@dataclass(frozen=True)
class Family:
    """Engines that results report under one ``engine``, and that are retried together."""

    name: str
    min_rel_gap: float = 0.0
    """The family takes over from another only if the gap asked for is at least this."""

    holds_in_any_units: bool = False
    """Whether its bounds are valid however badly the model is scaled."""


@dataclass(frozen=True)
class Entry:
    """A row of the table of engines."""

    engine: Engine[Any]
    family: Family
    is_promising: Callable[[EngineProblem], bool] = lambda _: True
    """Whether the automatic choice offers the engine a problem at all."""

    is_retried: bool = True
    """Whether a run in other units can help when the engine gives up."""

    checks_unboundedness: bool = False
    """Whether it says "unbounded" only of a checked point, so that it need not return one."""


_HIGHS = Family("highs")
_TREE = Family("branch-and-bound", holds_in_any_units=True)
_SCIP = Family("scip", min_rel_gap=1e-7)

ENGINES = (
    Entry(MonotoneEngine(), _TREE, is_retried=False),
    Entry(DinkelbachEngine(), _TREE, is_retried=False, checks_unboundedness=True),
    Entry(EpsilonConstraintEngine(), _TREE, is_retried=False),
    Entry(active_set.ActiveSetEngine(yields_to_admm=True), _TREE, active_set.is_promising),
    Entry(AdmmEngine(AdmmSettings(leaf_solver)), _TREE, is_promising),
    Entry(active_set.ActiveSetEngine(), _TREE, active_set.follows_admm),
    Entry(HighsEngine(), _HIGHS),
    Entry(OuterApproximationEngine(), _TREE),
    Entry(ScipEngine(), _SCIP),
)
"""The engines, from the most specialised to the most general.

Each imports its search when it is first used, so that an LP loads no search but that of HiGHS.
"""

_FAMILIES = tuple(dict.fromkeys(entry.family for entry in reversed(ENGINES)))[::-1]
"""The families, in the order of their most general members."""

ENGINE_NAMES = tuple(
    dict.fromkeys(["auto", *(one.name for one in _FAMILIES), *(e.engine.name for e in ENGINES)])
)
"""The names that ``engine=`` accepts."""

INSPECTION = "inspection"
"""The ``engine`` of a result that needed none."""


class Candidates(NamedTuple):
    """The engines that may run. ``asked`` is the user's name for them, or None for any engine.

    ``obstacle`` says why a faster engine has not solved the problem. The ``later`` engines run
    only after a hand-over.
    """

    entries: Sequence[Entry]
    asked: str | None
    obstacle: str | None = None
    later: Sequence[Entry] = ()

    def after(self, entry: Entry, rel_gap: float) -> Candidates:
        """The engines to which ``entry`` may hand over."""
        rest = (*self.entries[self.entries.index(entry) + 1 :], *self.later)
        asked = None if self.later else self.asked
        return Candidates([e for e in rest if rel_gap >= e.family.min_rel_gap], asked)

    def fallbacks(self, first: Family, rel_gap: float) -> list[tuple[Family, Candidates]]:
        """The family that ran first, and then each more general one that is allowed."""
        later = _FAMILIES[_FAMILIES.index(first) + 1 :] if self.asked is None else ()
        retried = [entry for entry in self.entries if entry.is_retried]
        families = [first, *(one for one in later if rel_gap >= one.min_rel_gap)]
        members = [[entry for entry in retried if entry.family == family] for family in families]
        return [
            (family, Candidates(members[k], family.name, later=[*chain(*members[k + 1 :])]))
            for k, family in enumerate(families)
            if members[k]
        ]


class EngineRun(NamedTuple):
    """One engine's result, whose point holds the variables as written.

    ``family`` is the name to report, and ``note`` says why no faster engine took the problem.
    ``successors`` holds the engines that go on, if this one has handed over.
    """

    result: EngineResult
    entry: Entry | None = None
    family: str = INSPECTION
    note: str | None = None
    successors: Candidates | None = None


def candidates(choice: EngineChoice) -> Candidates:
    """The engines for a value of ``engine=``: a name, or an instance of ``Engine``."""
    if isinstance(choice, type) and issubclass(choice, Engine):
        raise InputError(f"engine takes an instance, not a class. Pass {choice.__name__}().")
    if not isinstance(choice, Engine):
        if one_of("engine", choice, ENGINE_NAMES) == "auto":
            return Candidates(ENGINES, None)
        named = [entry for entry in ENGINES if entry.engine.name == choice][:1]
        return Candidates(named or [e for e in ENGINES if e.family.name == choice], choice)
    for entry in ENGINES:
        if type(entry.engine) is type(choice):
            return Candidates([replace(entry, engine=choice)], choice.name)
    name = getattr(choice, "name", None)
    if not isinstance(name, str) or name in ("", INSPECTION, *ENGINE_NAMES):
        raise InputError(
            f"The engine {type(choice).__name__} has name={name!r}. Give it a name of its own."
        )
    return Candidates([Entry(ExternalEngine(choice), Family(name), is_retried=False)], name)


def engine_of_option(name: str) -> str | None:
    """The engine that has an option of this name, if any."""
    return "scip" if is_scip_option(name) else "highs" if is_highs_option(name) else None


def with_options(choice: EngineChoice, options: Settings) -> EngineChoice:
    """The engine with its own options. Under ``auto``, they select the engine that has them."""
    asked = candidates(choice).asked
    if not options:
        return choice
    first = next(iter(options))
    match asked or engine_of_option(first) or "highs":
        case "highs":
            return HighsEngine(highs_settings(options))
        case "scip":
            return ScipEngine(scip_settings(options))
    raise InputError(
        f"The engine {asked} has no option {first!r}. Only highs and scip take options."
    )


def run_engine(
    problem: Problem,
    allowed: Candidates,
    options: SolveOptions,
    scaling: Scaling,
    solve: SubproblemSolver,
) -> EngineRun:
    """Run the first engine that accepts the problem, from the incumbent of ``scaling``."""
    original = problem.original
    lower, upper = original.variables.attainable
    if np.any(lower > upper + SAME_COEFFICIENT * np.abs(upper)):
        return EngineRun(EngineResult(None, inf))
    if not len(original.variables):
        only = problem.check_reduced(np.zeros(0))
        return EngineRun(EngineResult(only.full_point, only.cost if only.feasible else inf))
    subproblems: list[Solution] = []

    def solve_and_record(other: Problem, own: SolveOptions, start: CheckedPoint | None) -> Solution:
        subproblems.append(solve(other, own, start))
        return subproblems[-1]

    given = EngineProblem(problem, scaling, solve_and_record)
    options = replace(options, start=scaling.incumbent, magnitude=scaling.magnitude)
    reason, obstacle = "", allowed.obstacle
    for entry in allowed.entries:
        engine = entry.engine
        try:
            with options.clock.enforced():
                if len(allowed.entries) > 1 and not entry.is_promising(given):
                    continue
                prepared = engine.prepare(given)
        except OutOfTime:
            return EngineRun(EngineResult(None, least_cost(original, lower, upper), "time_limit"))
        subproblems.clear()
        later = allowed.after(entry, options.rel_gap)
        own = replace(options, may_hand_over=bool(later.entries))
        result = prepared if isinstance(prepared, Declined) else _solve(entry, prepared, own)
        if isinstance(result, Declined):
            reason = result.reason.rstrip(".")
            if result.is_actionable and allowed.asked is None and not obstacle:
                obstacle = f"the faster engine {engine.name} {reason}"
            continue
        note = _choice_note(engine.name, obstacle, subproblems)
        run = EngineRun(result, entry, _most_general(entry.family, subproblems), note)
        if not (result.hands_over and later.entries):
            return run
        if result.reason:
            obstacle = f"the engine {engine.name} {result.reason.rstrip('.')}"
        return run._replace(successors=later._replace(obstacle=obstacle))
    raise UnsupportedModelError(f"The engine {allowed.asked} {reason}. Leave the engine at auto.")


def _solve(entry: Entry, prepared: Any, options: SolveOptions) -> EngineResult | Declined:
    """An engine's solve, between two lines of the log."""
    name, log = entry.engine.name, options.log or (lambda _: None)
    rescaled = " Its log is of the model rescaled, as a minimisation."
    log(f"The engine {name} starts.{rescaled * (entry.family in (_HIGHS, _SCIP))}")
    result = entry.engine.solve(prepared, options)
    if isinstance(result, Declined):
        log(f"The engine {name} {result.reason.rstrip('.')}.")
    else:
        ending = "hands over" if result.hands_over else f"stops ({result.stopped})"
        log(f"The engine {name} {ending} after {counted(result.nodes, 'node')}.")
    return result


def _choice_note(chosen: str, obstacle: str | None, subproblems: list[Solution]) -> str | None:
    """The note on why no faster engine took the problem, or else one of its subproblems."""
    if obstacle:
        text = f"The model went to the engine {chosen}, because {obstacle}."
        return Note(text, NoteKind.ENGINE_CHOICE)
    notes = (note for solution in subproblems for note in solution.notes)
    return next((note for note in notes if kind_of(note) is NoteKind.ENGINE_CHOICE), None)


def _most_general(own: Family, subproblems: list[Solution]) -> str:
    """The family to credit: an engine's own, or a more general one that solved a subproblem."""
    used = {solution.engine for solution in subproblems}
    names = [one.name for one in _FAMILIES if one == own or one.name in used]
    return names[-1] if own in _FAMILIES else own.name
