"""The penalised, unconstrained form of a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import BudgetExhausted, InputError
from swarmgap.model.core.options import one_of
from swarmgap.model.penalized.box import search_box
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.families import Families
from swarmgap.model.penalized.repair import repair
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.translation.initial import initial_values
from swarmgap.model.translation.walk import Translation, load_values, translate

DEFAULT_PENALTY = 1e4
"""1 / ε₀ at the start of Corazza, di Tollo, Fasano and Pesenti (2021)."""

Penalties = ArrayLike | Mapping[str, float] | None
Completer = Callable[[str, Any], tuple[CheckedPoint, list[str]]]
"""From a heuristic's name and the decisions that it returned to a checked point, with notes."""


class PenalizedForm:
    """A model as a function that any optimiser can minimise. ``sg.penalize`` makes one.

    ``X`` is one point, or many with one point a row.

    Attributes:
        names: The Pyomo names of the search variables. Variables that follow from them are absent.
        lower, upper: A finite box in which to start. The form is defined outside it too.
        integer: Which search variables are integers.
        families: The names of the groups of constraints, each with one violation.
        sense: ``"minimize"`` or ``"maximize"``, of the model. The form is always minimised.
        notes: Sentences on what was assumed.
    """

    def __init__(self, problem: Problem, translation: Translation) -> None:
        self._problem = problem
        self._translation = translation
        self._initial = np.full(len(problem.original.variables), np.nan)
        self._initial[: len(translation.variables)] = initial_values(translation.variables)
        self._families = Families(problem)
        self._counter = EvaluationCounter()
        self._completion: Completer | None = None
        self.names: list[str] = problem.reduced.variables.names.tolist()
        self.lower, self.upper, box_notes = search_box(problem)
        self.notes = translation.notes + box_notes
        self.integer = problem.reduced.variables.integer.copy()
        self.families: list[str] = list(self._families.names)
        self.sense = problem.original.sense

    def __repr__(self) -> str:
        return f"<PenalizedForm of {len(self.names)} variables, families {self.families}>"

    @property
    def remaining(self) -> float:
        """How many more points may be evaluated; infinite unless a run set a budget."""
        return self._counter.remaining

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The objective to minimise (n,) and the ℓ1 violations (n, families).

        Both are +inf where the model is undefined.

        Raises:
            BudgetExhausted: The budget does not cover all the points. Those that it does cover
                count towards the best point seen.
        """
        points = self._points(X)
        covered = points[: int(min(self.remaining, len(points)))]
        objective, violations = self._families.evaluate(covered)
        self._counter.record(covered, objective, violations, self._families.tolerances)
        if len(covered) < len(points):
            raise BudgetExhausted(f"The budget ended after {self._counter.used} evaluations.")
        return objective, violations

    def __call__(self, X: ArrayLike, penalties: Penalties = None) -> Any:
        """The objective plus the weighted violations: an array (n,), or a float for one point.

        ``penalties`` is one weight for all families, one for each, or a dict by family name. A
        weight that is not given is 10,000.
        """
        weights = self._weights(penalties)
        values = weigh(*self.evaluate(X), weights)
        return float(values[0]) if np.ndim(X) == 1 else values

    def feasible(self, X: ArrayLike) -> Any:
        """Whether each point meets every constraint and domain of the full model."""
        points, problem = self._points(X), self._problem
        with np.errstate(invalid="ignore"):
            rounded = problem.round_and_clip(points)
            feasible = np.all(
                np.abs(rounded - points) <= problem.reduced.variables.tolerance, axis=1
            )
        # The point as given need only be near enough. The rounded point gets the usual check.
        near = np.r_[problem.original.rows.tolerance, problem.original.variables.tolerance]
        for version, floor in ((points, near), (rounded, 0.0)):
            if feasible.any():
                cost, violations, tolerances = problem.violations(problem.lift(version[feasible]))
                met = violations <= np.maximum(tolerances, floor)
                feasible[feasible] = np.isfinite(cost) & met.all(axis=1)
        return bool(feasible[0]) if np.ndim(X) == 1 else feasible

    def repair(self, X: ArrayLike) -> Floats:
        """Move points onto the bounds, domains, indicator links, cardinality and budget.

        Other constraints, such as a return floor, may still be violated.
        """
        repaired = repair(self._problem, self._points(X))
        return repaired[0] if np.ndim(X) == 1 else repaired

    def load(self, x: ArrayLike) -> None:
        """Set the model's variables to one point, and to the values that follow from it."""
        points = self._points(x)
        if len(points) != 1:
            raise InputError(f"load takes one point, not {len(points)}. Pass one row.")
        load_values(self._translation.assignments(self._problem.lift(points)[0]))

    def to_latex(self, penalties: Penalties = None) -> str:
        """The function ``form(x, penalties)`` as LaTeX, for a document that loads ``amsmath``.

        Indexed families stay sums. Each eliminated variable is defined, and a legend follows.
        """
        from swarmgap.model.penalized.latex.document import document

        return document(self._problem, self._families, self._weights(penalties))

    def _points(self, X: ArrayLike) -> Floats:
        try:
            points = np.atleast_2d(np.asarray(X, float))
        except (TypeError, ValueError):
            raise InputError(
                "A point must be an array of numbers, ordered as form.names."
            ) from None
        if points.ndim != 2 or points.shape[1] != len(self.names):
            raise InputError(
                f"The points have the shape {np.shape(X)}, but the form has {len(self.names)} "
                "variables. Give one point a row, ordered as form.names."
            )
        return points

    def _weights(self, penalties: Penalties) -> Floats:
        names = self._families.names
        if isinstance(penalties, Mapping):
            given = {one_of("family", name, names): value for name, value in penalties.items()}
            penalties = [given.get(name, DEFAULT_PENALTY) for name in names]
        try:
            weights = np.full(
                len(names), DEFAULT_PENALTY if penalties is None else penalties, float
            )
        except (TypeError, ValueError):
            weights = np.array([np.nan])
        if not np.all((weights >= 0) & (weights < np.inf)):
            raise InputError(
                f"penalties={penalties!r} cannot be used. Give one finite weight of zero or more, "
                f"or one for each of the {len(names)} families: {', '.join(names)}."
            )
        return weights


def weigh(objective: Floats, violations: Floats, weights: Floats) -> Floats:
    """The penalised value of each point; +inf where it is undefined."""
    with np.errstate(all="ignore"):
        return np.where(objective < np.inf, objective + violations @ weights, np.inf)


def penalize(model: Any) -> PenalizedForm:
    """The penalised form of a Pyomo model, as the model stands now.

    Variables that the algebra shows to follow from the others, such as ``beta`` and ``gamma`` of
    the two-sided risk, are not searched. The model is not changed.
    """
    translation = translate(model)
    return PenalizedForm(Problem.of(translation.program), translation)
