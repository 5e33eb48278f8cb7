"""Any model under a moving floor on an expression, which stands for its return."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.scripts.origins import origin_notes
from swarmgap.model.translation.kernel import is_kernel
from swarmgap.model.translation.walk import translate


class FloorSweep:
    """A model under any floor on ``expression``. It is translated once: only one number moves."""

    name = "min_return"

    def __init__(self, model: Any, expression: Any) -> None:
        # The floor is translated with the model, so that they share their columns.
        with _with_floor(model, expression) as probe:
            translation = translate(model)
        self._translation = replace(translation, notes=(*origin_notes(model), *translation.notes))
        self._model, rows = model, translation.program.rows
        self._floor, self._others = rows[rows.families == probe], rows[rows.families != probe]
        self._metadata: PortfolioMetadata | None = None
        if not len(self._floor) or not self._floor.body.matrix.nnz:
            raise InputError("The return is a constant, so no floor can move it. Name another.")
        if np.isinf(self._floor.upper[0]):
            # Every floor is kept as "-return <= -floor".
            body, upper = self._floor.body.scaled(-1.0), -self._floor.lower
            self._floor = replace(self._floor, lower=np.array([-inf]), body=body, upper=upper)
        self._name_floor()

    def _name_floor(self) -> str:
        """Give the floor the name under which reports show it, which no other row has."""
        name = "return_floor"
        while name in self._others.families:
            name = f"frontier_{name}"
        label = np.array([name], object)
        self._floor = replace(self._floor, names=label, families=label)
        return name

    def at(self, target: float | None) -> CompiledModel:
        rows = self._others
        if target is not None:
            rows += replace(self._floor, upper=self._floor.upper - target)
        program = self._with_rows(rows)
        translation = replace(self._translation, program=program)
        # The floor is a row of the frontier, and no component of the model.
        return CompiledModel(self._model, translation, Problem.of(program), self._metadata)

    def _with_rows(self, rows: Rows) -> Program:
        program = self._translation.program
        if self._floor.body.touches(program.graph.is_node)[0]:
            return program.rebuilt(program.variables, program.graph.nodes, program.objective, rows)
        return replace(program, rows=rows)

    def unconstrained(self, portfolio: Problem) -> Problem | None:
        """A looser problem than the relaxation to measure the loss against, if there is one."""
        return None

    def return_of(self, answer: CheckedPoint) -> float:
        slots = self._translation.program.evaluator.forward(answer.full_point[:, None]).slots
        body = self._floor.body
        return float((self._floor.upper - body.constant - body.matrix @ slots[:, 0])[0])

    def highest(self, clock: Clock, known: CheckedPoint) -> tuple[float, CheckedPoint, bool]:
        """The highest return within reach, a point that has it, and whether that is proven."""
        program = self._translation.program
        parts = program.variables, program.graph.nodes, self._floor.body, self._others
        problem = Problem.of(program.rebuilt(*parts))
        start = problem.check_reduced(known.full_point[problem.search_columns])
        solution = solve_exact(problem, clock, start=start)
        if solution.status == "unbounded":
            raise InputError("The return has no upper limit in this model. Give max_return.")
        answer = solution.answer or start
        answer = nearest_exact(problem, answer.point) or answer
        # A floor that only the tolerances let a point reach would be infeasible.
        highest = self.return_of(answer) - 0.01 * float(self._floor.tolerance[0])
        return highest, answer, solution.status == "optimal"


@contextmanager
def _with_floor(model: Any, expression: Any) -> Iterator[str]:
    """The name of a constraint ``expression >= 0``, which the model has until the block ends.

    An expression that is an active objective is none meanwhile.
    """
    name, is_goal = "frontier", is_objective(expression)
    while hasattr(model, name):
        name += "_floor"
    was_active, body = is_goal and expression.active, expression.expr if is_goal else expression
    if is_kernel(model):
        from pyomo.kernel import constraint
    else:
        constraint = pyo.Constraint
    try:
        setattr(model, name, constraint(expr=body >= 0))
        if was_active:
            expression.deactivate()
        yield name
    finally:
        if hasattr(model, name):
            delattr(model, name)
        if was_active:
            expression.activate()


def is_objective(expression: Any) -> bool:
    return hasattr(expression, "is_minimizing")
