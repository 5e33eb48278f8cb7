"""The problem that a heuristic sees during one run."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.errors import InputError
from swarmgap.model.penalized.cardinality import counted_binaries
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.derivatives import NlpEvaluator
from swarmgap.model.penalized.form import PenalizedForm, Penalties
from swarmgap.model.penalized.repair import repair
from swarmgap.model.penalized.trading import project_within, repair_within
from swarmgap.model.penalized.unreduced import UnreducedModel
from swarmgap.model.problem import CheckedPoint
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR
from swarmgap.model.structure.selection import is_selection
from swarmgap.model.translation.walk import Translation


class SearchProblem(PenalizedForm):
    """A penalised form with the model's structure, gradients and projections, for one run.

    Every heuristic receives one, whether it is built in or the user's. The run may change
    ``lower``, ``upper`` and the other arrays of the form, which are its own copies.

    Attributes:
        structure: The indicator links, cardinality limits, budget and turnover of the model.
        variables: The declared bounds and domains of the search variables.
        tolerances: For each family, the violation up to which a point is feasible.
        counter: The evaluations and the time that the run has used.
    """

    def __init__(self, form: PenalizedForm, counter: EvaluationCounter | None = None) -> None:
        self._problem, self._translation = form._problem, form._translation
        self._families, self.notes, self.sense = form._families, form.notes, form.sense
        self._initial, self._completion = form._initial, form._completion
        self.names, self.families = form.names.copy(), form.families.copy()
        self.lower, self.upper = form.lower.copy(), form.upper.copy()
        self.integer, self.tolerances = form.integer.copy(), self._families.tolerances.copy()
        self.structure, self.variables = self._problem.structure, self._problem.reduced.variables
        self.counter = self._counter = counter or EvaluationCounter()

    @cached_property
    def nlp(self) -> NlpEvaluator:
        """The constraint values and Jacobians that a local solver needs."""
        return NlpEvaluator(self._problem, self.counter)

    @cached_property
    def unreduced(self) -> UnreducedModel:
        """The model with its continuous variables left in, for LPs with the integers fixed."""
        return UnreducedModel(self._problem, self._initial)

    @property
    def initial(self) -> Floats:
        """The modeller's values of the search variables, with NaN where there is none."""
        return self._initial[self._problem.search_columns]

    @property
    def is_selection(self) -> bool:
        """Whether the model only selects semicontinuous variables to share one budget."""
        return is_selection(self._problem.reduced)

    @property
    def is_nonsmooth(self) -> bool:
        """Whether the objective has a piecewise-linear term, such as an absolute value."""
        program = self._problem.reduced
        return bool(program.objective.touches(program.graph.slots_of(*PIECEWISE_LINEAR))[0])

    @property
    def has_ordered_sets(self) -> bool:
        """Whether the model has SOS constraints."""
        return bool(self._problem.reduced.ordered_sets)

    @property
    def counted_binaries(self) -> tuple[Ints, int, int]:
        """The columns of the binaries that a cardinality constraint counts, and its limits."""
        return counted_binaries(self._problem)

    @property
    def identity(self) -> tuple[str, tuple[str, ...]]:
        """The model's hash and the family of each row, as a key for what a method caches."""
        program = self._problem.original
        return program.fingerprint(), tuple(program.rows.families)

    def gradient(self, X: ArrayLike) -> Floats:
        """The gradient of the objective, in the shape of ``X``. A point costs one evaluation."""
        gradients = self.nlp.gradients(self._points(X))
        return gradients[0] if np.ndim(X) == 1 else gradients

    def project(
        self,
        X: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        scale: Floats | None = None,
    ) -> Floats:
        """The nearest points within the bounds that meet the budget and the turnover cap.

        The bounds default to the box of the form. They hold for all points, or have one row for
        each point. Distance is Euclidean in ``x / scale``.
        """
        points = self._points(X)
        low = _bounds("lower", self.lower if lower is None else lower, points.shape)
        high = _bounds("upper", self.upper if upper is None else upper, points.shape)
        scale = np.ones(points.shape[1]) if scale is None else np.asarray(scale, float)
        projected = project_within(self.structure, points, low, high, scale)
        return projected[0] if np.ndim(X) == 1 else projected

    def repair(self, X: ArrayLike, *, turnover: bool = False) -> Floats:
        """Repair points as the form does. With ``turnover``, also meet a cap on turnover."""
        repaired = (repair_within if turnover else repair)(self._problem, self._points(X))
        return repaired[0] if np.ndim(X) == 1 else repaired

    def round_and_clip(self, X: ArrayLike) -> Floats:
        """Clip to the bounds, round the integers, and zero each variable whose indicator is 0."""
        rounded = self._problem.round_and_clip(self._points(X))
        return rounded[0] if np.ndim(X) == 1 else rounded

    def penalty_weights(self, penalties: Penalties = None) -> Floats:
        """One weight for each family, from ``penalties`` as a call of the form takes them."""
        return self._weights(penalties)

    def record(
        self, positions: Floats, fitness: float | None = None, weights: Floats | None = None
    ) -> None:
        """Add the population, one member a row, to the history of the last evaluation.

        ``fitness`` is the best penalised value so far, under the penalty ``weights``.
        """
        self.counter.observe(positions, fitness, weights)

    def evaluate_for_report(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """Evaluate a final point without charge. The values must not guide the search."""
        return self._families.evaluate(self._points(X))

    def as_points(self, X: ArrayLike) -> Floats:
        """``X`` as an array with one point a row. Any other shape raises ``InputError``."""
        return self._points(X)

    def eliminated(self, names: set[str]) -> set[str]:
        """Those of the names that belong to variables of the model outside ``self.names``."""
        return names.intersection(self._problem.original.variables.names).difference(self.names)

    def complete(self, name: str, decisions: Any) -> tuple[CheckedPoint, list[str]]:
        """The checked point that follows from the decisions of a search, with notes on how."""
        if self._completion is None:
            raise InputError(
                f"{name} returned no whole point. Give a value for each of form.names."
            )
        return self._completion(name, decisions)

    def check(self, point: Floats, full_point: Floats | None = None) -> CheckedPoint:
        """Round a final point, and check it. Failing that, check ``full_point``."""
        return self._problem.check_either(point, full_point)

    def family_violations(self, answer: CheckedPoint) -> Floats:
        """The violation of each family at a checked point."""
        if answer.feasible and not self._problem.is_lifted(answer):
            return self._families.of_named(self._problem.misses(answer.full_point))
        return np.asarray(self.evaluate_for_report(answer.point)[1][0])

    def most_violated(self, answer: CheckedPoint) -> dict[str, float]:
        """The violations of the few rows that a point misses by the most."""
        return self._problem.most_violated(answer)


def _bounds(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        bounds = np.asarray(given, float)
        return bounds if bounds.shape == shape else np.broadcast_to(bounds, shape)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} does not fit points of the shape {shape}. Give one number for each variable."
        ) from None


def dump_forms(forms: Sequence[PenalizedForm]) -> bytes:
    """Serialise forms for another process, without their Pyomo models."""
    return pickle.dumps([(form._problem, form._initial, form._completion) for form in forms])


def load_forms(dumped: bytes) -> list[PenalizedForm]:
    """Restore the forms that ``dump_forms`` serialised. They cannot ``load`` a point."""
    forms = []
    for problem, initial, completion in pickle.loads(dumped):
        forms.append(PenalizedForm(problem, Translation(problem.original, [], [], ())))
        forms[-1]._initial, forms[-1]._completion = initial, completion
    return forms
