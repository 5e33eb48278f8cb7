"""States the reduced Program of any model in the checker's common form.

These steps are not part of the proof, and the checker says so. Unlike an engine, they leave out no
constraint: a model with a part that does not fit is refused.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from swarmgap.baselines.active_set.formulation import LONG_ROW
from swarmgap.baselines.active_set.terms.quadratic import with_limits_squared
from swarmgap.baselines.admm.declining import DoesNotFit
from swarmgap.baselines.admm.matching import Matcher
from swarmgap.baselines.admm.presolve import Pairs, Presolved, presolve
from swarmgap.baselines.admm.semicontinuous import OFF, ON, OPEN
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.certificates import checker
from swarmgap.baselines.certificates.bounding import with_chains_bounded, with_thresholds_bounded
from swarmgap.baselines.certificates.flattening import Flattened
from swarmgap.baselines.certificates.statement import (
    Quadratic,
    RowTerm,
    Statement,
    check_size,
    encoded_problem,
    exact_text,
    exact_texts,
    refusal,
)
from swarmgap.baselines.core.loosening import without_infinite_bounds
from swarmgap.baselines.core.preparation import convex_form
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import GRID_ROUNDING
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.chain import has_nested_chain
from swarmgap.model.structure.recognition import recognise

_MOST_CELLS = 5e7


def program_statement(problem: Problem) -> Statement:
    """Raises ``UnsupportedModelError`` with the reason if the model has no such statement."""
    original = without_infinite_bounds(problem.original)
    _refuse_odd_domains(original)
    # The statement must not depend on whether the model was reduced for an engine or for a swarm.
    if original is not problem.original or has_nested_chain(original, problem.reduced):
        problem = Problem.of(original, keeps_chains=True)
    with suppress(UnsupportedModelError):
        return _statement(problem)
    return _statement(Problem.of(original))  # Further reductions may remove what has no bounds.


def _statement(problem: Problem) -> Statement:
    problem, box, unproven = convex_form(problem)
    if unproven is not None:
        raise refusal(f"its bounds need convexity, and no rule proves {unproven} convex")
    flat = Flattened.of(problem.reduced, *box)
    program = with_limits_squared(flat.program)
    try:
        presolved = presolve(program, recognise(program), flat.lower, flat.upper)
    except DoesNotFit:  # The rows leave some indicator no value, and the search will prove that.
        no_pairs = Pairs(np.arange(0), np.arange(0), *np.zeros((3, 0)))
        presolved = Presolved(
            flat.lower, flat.upper, no_pairs, np.zeros(len(program.rows), bool), True
        )
    columns = _Columns(program, presolved, flat.integers)
    check_size(len(columns.lower), checker.MAX_VARIABLES, "variables")
    linear, sides, terms = _rows(program, columns)
    counts, is_count = _counts(linear, sides, terms, columns)
    kept, new_row = np.flatnonzero(~is_count), np.cumsum(~is_count) - 1

    def point_of(full_point: Floats) -> Floats:
        return flat.point_of(full_point[problem.search_columns])[columns.order]

    statement = Statement(
        "program",
        columns.lower,
        columns.upper,
        columns.root,
        counts,
        False,
        linear[kept],
        sides[:, kept],
        tuple(RowTerm(int(new_row[row]), function) for row, function in terms),
        b"",
        problem,
        columns.places[: len(problem.reduced.variables)],
        point_of,
        columns.integers,
    )
    statement = with_thresholds_bounded(with_chains_bounded(statement))
    for column in np.flatnonzero(~np.isfinite(statement.upper - statement.lower))[:1]:
        name = program.variables.names[columns.order[column]]
        raise refusal(f"an exact check needs both bounds of each variable, and {name} lacks one")
    return replace(statement, encoded=_encoded(statement))


def _refuse_odd_domains(original: Program) -> None:
    variables, (lower, upper) = original.variables, original.variables.attainable
    if not len(variables):
        raise refusal("the model has no variable")
    for name in variables.names[lower > upper][:1]:
        raise refusal(f"the bounds of {name} leave it no value")
    for members in original.ordered_sets:
        raise refusal(f"{members.name} is a special ordered set")
    for column in variables.choices:
        raise refusal(f"{variables.names[column]} takes its values from a list")


class _Columns:
    """The order of the variables: those with an indicator, the others, and the indicators.

    A binary that switches no variable is an x of size 1, with a copy of itself as its indicator.
    The rows hold that x, unless the binary excuses a scenario, as in value at risk.
    ``places`` gives the position of each of the Program's columns.
    """

    def __init__(self, program: Program, box: Presolved, integers: Ints) -> None:
        pairs, count = box.pairs, len(program.variables)
        is_pair = (pairs.off_lower == 0) & (pairs.upper > 0)
        x, z = pairs.x[is_pair], pairs.z[is_pair]
        is_taken = np.isin(np.arange(count), np.r_[x, z])
        is_lone = ~is_taken & program.variables.discrete & (box.lower < box.upper)
        lone, others = np.flatnonzero(is_lone), np.flatnonzero(~is_taken & ~is_lone)
        self.order: Ints = np.r_[x, lone, others, z, lone]
        self.is_x: Bools = ~np.isin(np.arange(count), z)
        is_scenario = _excuses_rows(program)[lone]
        self.is_x[lone[is_scenario]] = False
        self.places = np.empty(count, np.intp)
        self.places[self.order[:count]] = np.arange(count)
        self.places[lone[is_scenario]] = count + np.flatnonzero(is_scenario)
        self.lower = np.r_[pairs.lower[is_pair], np.ones(len(lone)), box.lower[others]]
        self.upper = np.r_[pairs.upper[is_pair], np.ones(len(lone)), box.upper[others]]
        own = np.r_[z, lone]
        self.root = (ON * (box.lower[own] == 1) + OFF * (box.upper[own] == 0)).astype(np.int8)
        self.integers = np.sort(self.places[integers])
        is_unpaired = np.isin(np.arange(program.graph.width), pairs.x[~is_pair])
        self.is_absorbed: Bools = box.absorbed & ~program.rows.body.touches(is_unpaired)
        # Bounds that hold no integer become the two around them, which the rows then exclude.
        lower = np.ceil(self.lower[self.integers] - GRID_ROUNDING) + 0.0
        upper = np.floor(self.upper[self.integers] + GRID_ROUNDING)
        self.lower[self.integers], self.upper[self.integers] = np.sort([lower, upper], axis=0)
        self.is_absorbed &= np.all(lower <= upper)


def _excuses_rows(program: Program) -> Bools:
    """A mask of the binaries that are alone in long rows, and otherwise in rows of binaries."""
    body, graph = program.rows.body, program.graph
    is_binary = np.r_[program.variables.binary, np.zeros(len(graph.nodes), bool)]
    binaries = body.total(is_binary[body.matrix.indices])
    is_excused = (binaries == 1) & (body.lengths >= LONG_ROW) & ~program.nonlinear_rows
    marked = np.zeros(graph.width, bool)
    marked[body[is_excused].matrix.indices] = True
    others = body[~is_excused & (binaries < body.lengths)], program.objective, graph.nodes.arguments
    for functions in others:
        marked[functions.matrix.indices] = False
    return np.asarray(marked & is_binary)


def _rows(program: Program, columns: _Columns) -> tuple[Affine, Floats, list[RowTerm]]:
    """The linear part and the sides of the cost and of each constraint, and the terms."""
    rows, places, width = program.rows, columns.places, len(columns.order)
    flat, curved = (
        rows[~columns.is_absorbed & ~program.nonlinear_rows],
        rows[program.nonlinear_rows],
    )
    limits, origins, _ = curved.as_inequalities()
    functions = Affine.stack([program.objective, limits])
    names = np.r_[np.array(["the objective"], object), curved.names[origins]]
    check_size(len(limits), checker.MAX_TERMS, "nonlinear constraints")
    matcher = Matcher(program, columns.is_x, _MOST_CELLS)
    of_x, n = places[columns.is_x], len(columns.lower)
    linear, constants, terms = np.zeros((len(functions), width)), np.zeros(len(functions)), []
    quadratics = 0
    for row in range(len(functions)):
        try:
            own, function = matcher.alone(functions[row : row + 1])
            found = own.sum(function)
        except DoesNotFit as error:
            reason = str(error).replace("the objective", names[row])
            raise refusal(f"a certificate {reason}") from None
        linear[row, places] = function.matrix.toarray()[0, : len(places)]
        linear[row, of_x], constants[row] = found.linear, found.constant
        for term in found.terms:
            terms.append(RowTerm(row, replace(term, rows=term.rows.renumbered(of_x, n))))
        check_size(len(terms), checker.MAX_TERMS, "nonlinear terms")
        if found.quadratic is not None and found.quadratic.any():
            check_size(n * n * (1 + quadratics), checker.MAX_NUMBERS, "numbers in quadratics")
            matrix, quadratics = np.zeros((n, n)), quadratics + 1
            matrix[np.ix_(of_x, of_x)] = found.quadratic
            terms.append(RowTerm(row, Quadratic(matrix)))
    body = Affine.stack(
        [Affine(sparse.csr_array(linear), constants), flat.body.renumbered(places, width)]
    )
    # A fixed variable becomes a constant. A count that holds one would not be seen as a count.
    is_fixed = (columns.lower == columns.upper) & (np.arange(n) >= len(columns.root))
    values = np.r_[np.where(is_fixed, columns.lower, 0.0), np.zeros(width - n)]
    is_kept = ~np.isin(body.matrix.indices, np.flatnonzero(is_fixed))
    body = body.with_entries(body.matrix.data * is_kept, body.constant + body.matrix @ values)
    sides = np.c_[
        [-np.inf, np.inf], np.tile([[-np.inf], [0.0]], len(limits)), [flat.lower, flat.upper]
    ]
    constant = np.r_[body.constant[0], np.zeros(len(body) - 1)]
    return Affine(body.matrix, constant), sides - body.constant, terms


def _counts(
    linear: Affine, sides: Floats, terms: list[RowTerm], columns: _Columns
) -> tuple[range, Bools]:
    """The numbers of indicators that may be on, and a mask of the rows that say just that."""
    k, values = len(columns.root), linear.matrix.data
    factors = linear.largest(values)
    is_count = (linear.total(linear.matrix.indices >= len(columns.lower)) == k) & (k > 0)
    is_count &= (linear.lengths == k) & (factors == -linear.largest(-values))
    is_count[[0, *(term.row for term in terms)]] = False
    least, most = np.sort(sides[:, is_count] / factors[is_count], axis=0)
    fewest = np.ceil(least.max(initial=0) - GRID_ROUNDING)
    counts = range(int(fewest), int(np.floor(most.min(initial=k) + GRID_ROUNDING)) + 1)
    return (counts, is_count) if counts else (range(k + 1), np.zeros(len(linear), bool))


def _encoded(statement: Statement) -> bytes:
    linear, terms = statement.linear, statement.terms
    check_size(len(linear) - 1, checker.MAX_ROWS, "constraints")
    check_size(len(terms), checker.MAX_TERMS, "nonlinear terms")
    cells = len(linear) * linear.width + sum(term.size for term in terms) * len(statement.lower)
    check_size(cells, checker.MAX_NUMBERS, "numbers")
    arrays = [statement.lower, statement.upper, _cells(linear)]
    described: list[dict[str, Any]] = []
    for row, function in terms:
        if isinstance(function, Quadratic):
            described.append({"kind": "quadratic", "row": row})
            arrays.append(function.matrix)
            continue
        size, absolute = len(function.rows), function.absolute
        described.append({"kind": "squares", "row": row, "size": size, "absolute": absolute})
        arrays.append(_cells(function.rows))
        if isinstance(function, NormTerm):
            # The checker's norm is of the mean of the powers, and not of their sum.
            weight = exact_text(function.weight * size ** (1 / function.p))
            described[-1] |= {"kind": "norm", "weight": weight, "p": exact_text(function.p)}
            arrays.append(function.l1_weights)
    codes = {OPEN: checker.OPEN, OFF: checker.OFF, ON: checker.ON}
    fields = {
        "kind": "program",
        "sense": statement.problem.original.sense,
        "variables": len(statement.lower),
        "integers": statement.integers.tolist(),
        "indicators": [codes[state] for state in statement.root.tolist()],
        "count": [statement.counts[0], statement.counts[-1]],
        "rows": list(zip(*map(exact_texts, statement.sides), strict=True))[1:],
        "terms": described,
    }
    return encoded_problem(fields, arrays)


def _cells(functions: Affine) -> Floats:
    return np.column_stack([functions.constant, functions.matrix.toarray()])
