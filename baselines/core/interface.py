"""The interface of every engine, built in or a user's, and the problem that an engine sees."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.equilibration import Scaling
from swarmgap.baselines.core.loosening import without_infinite_bounds
from swarmgap.baselines.core.preparation import Restated, restate_convex
from swarmgap.baselines.core.solution import Solution
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.integers import with_binary_windows, with_plain_integers

Prepared = TypeVar("Prepared")

SubproblemSolver = Callable[[Problem, SolveOptions, CheckedPoint | None], Solution]
"""A whole checked solve of another problem from a start, with the engine chosen automatically."""


class Engine(ABC, Generic[Prepared]):
    """An algorithm that finds points and proves lower bounds on the cost.

    Its point is checked on the model. Its bound is believed unless a checked point refutes it.
    """

    name: str
    """The name under which results and notes credit the engine."""

    @abstractmethod
    def prepare(self, problem: EngineProblem) -> Prepared | Declined:
        """Return whatever ``solve`` needs, or decline the problem."""

    @abstractmethod
    def solve(self, prepared: Prepared, options: SolveOptions) -> EngineResult | Declined:
        """Minimise the cost. The point holds the variables as written, in their order."""


class LinearForm(NamedTuple):
    """Minimise ``cost @ x + constant`` subject to ``lower <= matrix @ x <= upper``."""

    cost: Floats
    constant: float
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class EngineProblem:
    """A model as written. Its cost is the objective, negated if the model maximises.

    ``names``, ``lower``, ``upper``, ``is_integer``, ``costs`` and ``linear_form`` are public. The
    other members serve the built-in engines.
    """

    source: Problem
    scaling: Scaling
    solve_subproblem: SubproblemSolver

    @property
    def names(self) -> list[str]:
        return list(self.source.original.variables.names)

    @property
    def lower(self) -> Floats:
        return without_infinite_bounds(self.source.original).variables.attainable[0].copy()

    @property
    def upper(self) -> Floats:
        return without_infinite_bounds(self.source.original).variables.attainable[1].copy()

    @property
    def is_integer(self) -> Bools:
        return self.source.original.variables.integer.copy()

    def costs(self, points: ArrayLike) -> Floats:
        """The cost of each row of ``points``, or +inf where that point is infeasible."""
        rows, count = np.asarray(points, float), len(self.source.original.variables)
        if rows.ndim != 2 or rows.shape[1] != count:
            raise InputError(f"costs needs an array of shape (points, {count}), not {rows.shape}.")
        costs, violations, tolerances = self.source.violations(rows)
        return np.where(np.any(violations > tolerances, axis=1), np.inf, costs)

    def linear_form(self) -> LinearForm | None:
        """The matrices of a linear model, or None for any other model."""
        program = self.source.original
        if not program.is_linear or program.ordered_sets:
            return None
        objective, rows = program.objective, program.rows
        return LinearForm(
            objective.matrix.toarray()[0],
            float(objective.constant[0]),
            rows.body.matrix.copy(),
            rows.lower - rows.body.constant,
            rows.upper - rows.body.constant,
        )

    @cached_property
    def plain(self) -> Program:
        """The model with its discrete domains and ordered sets stated by integers."""
        finite = without_infinite_bounds(self.source.original)
        return with_plain_integers(with_binary_windows(finite))

    @cached_property
    def convex(self) -> Restated | Declined:
        """The convex restatement, which is built once for all the engines that ask for it."""
        is_plain = self.plain is self.source.original
        return restate_convex(self.source if is_plain else Problem.of(self.plain), self.scaling)
