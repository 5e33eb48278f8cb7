"""Values for the variables that an answer leaves out. Given values never change.

A point holds all variables of the model as written, with NaN where one is unknown.
"""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from math import inf

import numpy as np

from swarmgap.baselines.solving import solve_exact
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.black_box import callbacks
from swarmgap.model.program.feasibility import row_violations
from swarmgap.model.program.program import Program
from swarmgap.reporting.workflows.answers.catalogue import Catalogue

_SECONDS = 10.0


def filled(given: dict[int, Decimal], catalogue: Catalogue, notes: list[str]) -> dict[int, Decimal]:
    """The given values, with percent as fractions and zeros for a component's other entries."""
    values = {column: given[k] for k, column in catalogue.follow.items() if k in given} | given
    weights = [k for k in catalogue.components.get(catalogue.primary, ()) if k in values]
    if catalogue.is_portfolio and 95 <= sum(float(values[k]) for k in weights) <= 105:
        values |= {k: values[k].scaleb(-2) for k in weights}
        notes.append("Weights that sum to about 100 were read as percent.")
    search = {k for k in catalogue.search if catalogue.variables[k] is not None}
    searched = search == {k for k in values if k < catalogue.columns}
    for name, entries in catalogue.components.items():
        rest = [k for k in entries if k not in values and k < catalogue.columns]
        if not rest or values.keys().isdisjoint(entries):
            continue
        if searched:
            notes.append(f"The entries of {name} that are not in form.names follow from the rest.")
        else:
            values |= dict.fromkeys(rest, Decimal(0))
            notes.append(f"The entries of {name} that an answer leaves out were taken as 0.")
    return values


def snapped_within_tolerance(problem: Problem, point: Floats) -> Floats:
    """The point, moved onto each bound, domain and zero that it misses within the tolerance."""
    variables = problem.original.variables
    target = variables.snapped(np.clip(point, *variables.attainable))
    point = np.where(np.abs(target - point) <= variables.tolerance, target, point)
    semicontinuous, indicators = _linked_columns(problem)
    links = problem.structure.links
    negligible = np.minimum(
        variables.tolerance[semicontinuous], 1e-3 * np.maximum(links.upper, -links.lower)
    )
    point[
        semicontinuous[(np.abs(point[semicontinuous]) <= negligible) & (point[indicators] != 1)]
    ] = 0.0
    return point


def complete(
    problem: Problem, point: Floats, radius: Floats, catalogue: Catalogue, notes: list[str]
) -> CheckedPoint:
    """The best completion, checked. ``radius`` is how far rounding may have moved each value."""
    semicontinuous, indicators = _linked_columns(problem)
    links, search, point = problem.structure.links, problem.search_columns, point.copy()
    follows = np.isnan(point[indicators]) & ~np.isnan(point[semicontinuous])
    point[indicators[follows]] = point[semicontinuous[follows]] != 0
    # If a variable may be zero while its indicator is 1, the indicator is 0 unless a row needs it.
    idle = indicators[follows & (point[semicontinuous] == 0) & (links.lower <= 0)]
    if np.sum(point[indicators] == 1) >= problem.structure.max_cardinality:
        idle = idle[:0]
    guess = point.copy()
    point[idle] = np.nan
    if follows.any():
        named = (
            _components(catalogue, indicators[follows]),
            _components(catalogue, semicontinuous[follows]),
        )
        notes.append("Completed {} from {}.".format(*named))

    original, answer = problem.original, None
    if not np.isnan(guess[search]).any() and np.isnan(np.delete(guess, search)).all():
        lifted = problem.lift(guess[search][None])[0]
        lifted[search] = guess[search]
        answer = problem.check(lifted)
    elif not np.isnan(guess).any():
        answer = problem.check(guess)
    if answer is not None:
        _, violations, tolerances = problem.violations(answer.full_point[None])
        missed = (violations > tolerances)[0, : len(original.rows)]
        if not np.any(missed & _rows_holding(original, np.isin(np.arange(len(point)), idle))):
            return answer

    absent = _components(catalogue, np.flatnonzero(np.isnan(point))) or "the model's logic"
    # Given values may use up the tolerance of a row that holds others too, or miss it by rounding.
    for slack, room in ((0.0, 0.0), (0.9, 0.0), (0.0, radius)):
        rest = Problem.of(_with_fixed(original, point, slack, room))
        found = solve_exact(rest, Clock(_SECONDS))
        if found.answer is not None:
            best = "best" if found.status == "optimal" else "best found, perhaps not optimal,"
            notes.append(f"Completed {absent} with the {best} values for what was given.")
            return problem.check(np.where(np.isnan(point), found.answer.full_point, point))
        if found.stopped == "black_box":
            raise InputError(f"An external function depends on {absent}. Give values for that too.")
        if found.status != "infeasible":
            notes.append(f"The search for values of {absent} ended early. Give them too.")
            break
    return answer or _without_completion(problem, guess, absent)


def _linked_columns(problem: Problem) -> tuple[Ints, Ints]:
    """The columns of the semicontinuous variables and their indicators, in the original model."""
    links = problem.structure.links
    return problem.search_columns[links.semicontinuous], problem.search_columns[links.indicators]


def _components(catalogue: Catalogue, columns: Ints) -> str:
    chosen = set(columns.tolist())
    return listed(
        [name for name, own in catalogue.components.items() if chosen.intersection(own)], 5
    )


def _rows_holding(program: Program, columns: Bools) -> Bools:
    return program.rows.body.touches(_slots_holding(program, columns))


def _slots_holding(program: Program, columns: Bools) -> Bools:
    slots: Bools = np.r_[columns, np.zeros(len(program.graph.nodes), bool)]
    for layer in program.graph.layers:
        slots[layer.slots] = ~layer.all(~layer.arguments.touches(slots))
    return slots


def _with_fixed(program: Program, point: Floats, slack: float, room: Floats | float) -> Program:
    """The program with known variables within ``room`` of their values.

    Only the rows that hold an unknown variable are kept. They are widened by
    the share ``slack`` of their tolerance.
    """
    unknown, old = np.isnan(point), program.variables
    program = program.without_sets(
        [s for s in program.ordered_sets if not unknown[s.columns].any()]
    )
    variables = replace(
        old,
        lower=np.where(unknown, old.lower, np.clip(old.lower, point - room, point)),
        upper=np.where(unknown, old.upper, np.clip(old.upper, point, point + room)),
        step=np.where(unknown, old.step, 0.0),
        choices={column: values for column, values in old.choices.items() if unknown[column]},
    )
    holding = _rows_holding(program, unknown)
    rows = program.rows[holding]
    margin = slack * row_violations(program, np.nan_to_num(point)[None]).tolerances[0, holding]
    rows = replace(rows, lower=rows.lower - margin, upper=rows.upper + margin)
    program = program.rebuilt(variables, program.graph.nodes, program.objective, rows)
    return _with_known_nodes_evaluated(program, point) if callbacks(program.graph) else program


def _with_known_nodes_evaluated(program: Program, point: Floats) -> Program:
    """The program with a constant for each node of known variables, as no engine takes a call."""
    graph = program.graph
    is_known = graph.is_node & ~_slots_holding(program, np.isnan(point))
    values = program.evaluator.forward(np.nan_to_num(point)[:, None]).slots[:, 0]
    slots = Affine.selecting(np.arange(graph.width), graph.width).scaled(1.0 * ~is_known)
    # Where a node is undefined, any number will do: the check of the point finds it out.
    slots = slots.shifted(np.where(is_known & np.isfinite(values), values, 0.0))
    nodes = replace(graph.nodes, arguments=graph.nodes.arguments.after(slots))
    rows = replace(program.rows, body=program.rows.body.after(slots))
    return program.rebuilt(program.variables, nodes, program.objective.after(slots), rows)


def _without_completion(problem: Problem, point: Floats, absent: str) -> CheckedPoint:
    """An infeasible answer with no objective, blamed on a row of known variables if one fails."""
    original, unknown = problem.original, np.isnan(point)
    allowed = original.variables.snapped(np.clip(0.0, *original.variables.attainable))
    filled = np.where(unknown, allowed, point)
    rows = original.rows[~_rows_holding(original, unknown)]
    known = original.rebuilt(
        original.variables, original.graph.nodes, original.objective.scaled(0.0), rows
    )
    checked = Problem(known, known, ()).check(filled)
    worst = checked.worst_constraint or f"the constraints on {absent}"
    size = inf if checked.feasible else checked.worst_violation
    return CheckedPoint(filled[problem.search_columns], filled, inf, worst, size)
