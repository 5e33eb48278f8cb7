"""A reference that nothing solves: a value that the user states, or none at all."""

from __future__ import annotations

from decimal import Decimal
from math import inf

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.solving import solve_relaxation
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError, SolverError, UnsupportedModelError
from swarmgap.model.core.tolerances import TOLERANCE_GAIN
from swarmgap.reporting.records.gaps import finite
from swarmgap.reporting.records.solves import ReferenceRecord
from swarmgap.reporting.render.layout import safe_bound
from swarmgap.reporting.workflows.core.describing import describe_solution
from swarmgap.reporting.workflows.core.progress import Ticker

_CHECK_SECONDS = 5.0
"""The most time for the relaxation against which a stated value is checked."""

_COARSEST_ROUNDING = 0.01
"""The largest share of a stated value that is put down to its rounding."""

_REMEDY = "Check its sign and units, and that it is for this very model. Or use the reference exact"


def unsolved(compiled: CompiledModel) -> ReferenceRecord:
    """The record of a reference that has not been solved."""
    nothing = Solution("unknown", "unsolved", "none", 0.0)
    return {**describe_solution(compiled, nothing), "relaxation": None}


def stated_reference(
    compiled: CompiledModel, value: float, time_limit: float, ticker: Ticker
) -> tuple[ReferenceRecord, list[str]]:
    """The record of a stated value, and its notes. A value that no solution can have is refused."""
    problem, clock = compiled.problem, Clock(min(time_limit, _CHECK_SECONDS))
    sign, sense = problem.original.sign, problem.original.sense
    try:
        relaxed = solve_relaxation(problem, clock, ticker.of_solver("solving the relaxation", sign))
    except (SolverError, UnsupportedModelError):
        relaxed = Solution("unknown", "solver_failed", "none", clock.elapsed)
    if relaxed.status == "infeasible":
        raise InputError(
            f"The stated reference {value:.9g} cannot be right: the model is proven infeasible. "
            "Use the reference exact to see which constraints conflict."
        )
    bound = float(relaxed.bound) if relaxed.status == "relaxed" else -inf
    excess = bound - sign * value - max(TOLERANCE_GAIN * abs(value), problem.zero)
    notes = ["There is no bound against which to check the stated value."] * (bound == -inf)
    if excess > 0:
        side, shown = "below" if sign > 0 else "above", safe_bound(sign * bound, sense)
        if excess > _rounding(value):
            raise InputError(
                f"The stated reference {value:.9g} is on the wrong side of a proven bound: the "
                f"relaxation shows that no solution is {side} {shown}. {_REMEDY}."
            )
        notes.append(
            f"No solution is {side} {shown}, so the stated {value:.9g} can only be a rounded value."
        )
    record = unsolved(compiled)
    record.update(
        {
            "source": "stated",
            "status": "stated",
            "objective": value,
            "seconds": relaxed.seconds,
            "relaxation": finite(sign * bound) if relaxed.stopped == "finished" else None,
        }
    )
    return record, notes


def _rounding(value: float) -> float:
    """Half a unit of the value's last digit."""
    exponent = int(Decimal(repr(value)).as_tuple().exponent)
    return min(0.5 * 10.0**exponent, _COARSEST_ROUNDING * abs(value))
