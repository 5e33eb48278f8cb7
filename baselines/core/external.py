"""Checks the form of what a user's engine returns, before any of it is believed."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import isnan
from numbers import Integral, Real
from typing import Any

import numpy as np

from swarmgap.baselines.core.engine import Declined, EngineResult, SolveOptions
from swarmgap.baselines.core.interface import Engine, EngineProblem
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import SolverError

_STOPS = ("finished", "time_limit", "interrupted", "solver_failed")


class ExternalEngine(Engine[tuple[Any, int]]):
    """A user's engine, whose malformed results become errors that name it."""

    def __init__(self, engine: Engine[Any]) -> None:
        self._engine, self.name = engine, engine.name

    def prepare(self, problem: EngineProblem) -> tuple[Any, int] | Declined:
        prepared = self._engine.prepare(problem)
        return prepared if isinstance(prepared, Declined) else (prepared, len(problem.names))

    def solve(self, prepared: tuple[Any, int], options: SolveOptions) -> EngineResult | Declined:
        state, count = prepared
        start = None if options.start is None else options.start.copy()
        result: object = self._engine.solve(state, replace(options, start=start))
        if isinstance(result, Declined):
            return result
        if not isinstance(result, EngineResult):
            raise self._error(f"a {type(result).__name__}. Return an EngineResult")
        bound, nodes = result.bound, result.nodes
        if not isinstance(bound, Real) or isnan(bound):
            raise self._error(f"the bound {bound!r}. Return a number, or -inf for no bound")
        if not isinstance(nodes, Integral):
            raise self._error(f"nodes={nodes!r}. Return an integer")
        if result.stopped not in _STOPS:
            raise self._error(f"stopped={result.stopped!r}. Choose from {', '.join(_STOPS)}")
        notes = (result.notes,) if isinstance(result.notes, str) else tuple(result.notes or ())
        # Only the documented fields pass. A claim of unboundedness could not be checked.
        point = self._point(result.point, count)
        return EngineResult(point, float(bound), result.stopped, int(nodes), notes=notes)

    def _point(self, given: Any, count: int) -> Floats | None:
        if given is None:
            return None
        with suppress(TypeError, ValueError):
            point = np.array(given, float)
            if point.shape == (count,) and np.isfinite(point).all():
                return point
        raise self._error(f"a point that is not {count} finite numbers, one for each variable")

    def _error(self, returned: str) -> SolverError:
        return SolverError(f"The engine {self.name} returned {returned}.")
