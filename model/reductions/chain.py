"""Runs the reductions until none fires."""

from collections.abc import Callable

from swarmgap.model.core.arrays import Bools
from swarmgap.model.program.analysis import first_nonconvex
from swarmgap.model.program.program import Program
from swarmgap.model.program.tightening import implied_bounds
from swarmgap.model.reductions.defined import defined_variables
from swarmgap.model.reductions.epigraph import epigraph_variables, hypograph_variables
from swarmgap.model.reductions.positive_parts import share_positive_parts
from swarmgap.model.reductions.split import split_variables
from swarmgap.model.reductions.substitution import Elimination, Lift, eliminate
from swarmgap.model.structure.recognition import recognise

Reduction = Callable[[Program, Bools], Elimination | None]
"""Given a Program and the variables that may go, finds those that can."""

REDUCTIONS: tuple[Reduction, ...] = (
    split_variables,
    epigraph_variables,
    defined_variables,
    hypograph_variables,
)

_MAX_STEPS = 12
_MAX_GROWTH, _FREE_SIZE = 1.2, 50_000
"""Substitution fills the rows in, and stops once the Program has grown by this much."""

_CHAIN_LAYERS = 3


def has_nested_chain(original: Program, reduced: Program) -> bool:
    """Whether the reductions have nested a chain of variables, such as drawdowns, into layers."""
    return len(reduced.graph.layers) > len(original.graph.layers) + _CHAIN_LAYERS


def reduce(program: Program, keeps_chains: bool = False) -> tuple[Program, tuple[Lift, ...]]:
    """The reduced Program, and the lifts in the order in which they undo the reductions.

    A swarm gains from every variable that goes. An exact solve ``keeps_chains``, since its engines
    take a chain better as rows, and every layer slows each pass over the Program.
    """
    original = program
    eligible = ~program.variables.discrete
    structure = recognise(program)
    eligible[program.protected] = eligible[structure.links.semicontinuous] = False
    if structure.budget is not None:
        eligible[structure.budget.columns] = False

    lifts: list[Lift] = []
    largest = _MAX_GROWTH * _size(program) + _FREE_SIZE
    while eligible.any() and len(lifts) < _MAX_STEPS and _size(program) <= largest:
        if (step := _step(program, eligible)) is None:
            break
        if keeps_chains and has_nested_chain(original, step[0]):
            break
        program, lift = step
        eligible = eligible[lift.kept]
        lifts.insert(0, lift)
    return share_positive_parts(program), tuple(lifts)


def _step(program: Program, eligible: Bools) -> tuple[Program, Lift] | None:
    """The first reduction that fires and costs no proof of convexity."""
    for reduction in REDUCTIONS:
        if (found := reduction(program, eligible)) is not None:
            reduced, lift = eliminate(program, found)
            if _is_convex(reduced) or not _is_convex(program):
                return reduced, lift
    return None


def _is_convex(program: Program) -> bool:
    if first_nonconvex(program, program.variables.lower, program.variables.upper) is None:
        return True
    return first_nonconvex(program, *implied_bounds(program)) is None


def _size(program: Program) -> int:
    return int(program.rows.body.matrix.nnz + program.graph.nodes.arguments.matrix.nnz)
