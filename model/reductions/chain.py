"""Runs the reductions until none fires."""

from collections.abc import Callable

from swarmgap.model.arrays import Bools
from swarmgap.model.program.analysis import first_nonconvex
from swarmgap.model.program.program import Program
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.reductions.kinks import share_kinks
from swarmgap.model.reductions.split import split_variables
from swarmgap.model.reductions.substitution import Elimination, Lift, eliminate
from swarmgap.model.structure import recognise

Reduction = Callable[[Program, Bools], Elimination | None]
"""Given a Program and the variables that may go, finds those that can."""

REDUCTIONS: tuple[Reduction, ...] = (split_variables,)

_ROUNDS = 6


def reduce(program: Program) -> tuple[Program, tuple[Lift, ...]]:
    """The reduced Program, and the lifts in the order in which they undo the reductions."""
    eligible = ~program.variables.discrete
    eligible[recognise(program).on_off.amounts] = False
    lifts: list[Lift] = []
    for _ in range(_ROUNDS):
        before = len(lifts)
        for reduction in REDUCTIONS:
            if (found := reduction(program, eligible)) is None:
                continue
            reduced, lift = eliminate(program, found)
            if _is_convex(reduced) or not _is_convex(program):
                program, eligible = reduced, eligible[lift.kept]
                lifts.insert(0, lift)
        if len(lifts) == before or not eligible.any():
            break
    return share_kinks(program), tuple(lifts)


def _is_convex(program: Program) -> bool:
    if first_nonconvex(program, program.variables.lower, program.variables.upper) is None:
        return True
    return first_nonconvex(program, *implied_bounds(program)) is None
