"""Watches a running script for the models that it builds and hands to Pyomo's solvers."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock
from pyomo.opt.base.solvers import UnknownSolver


@dataclass(eq=False)
class Solve:
    """A call of a solver. ``name`` is the script's name for the model, if it has one.

    ``values`` pairs each variable with its value before the call, and ``error`` is what the
    solver raised.
    """

    model: Any
    name: str | None
    place: str
    values: list[tuple[Any, Any]]
    error: Exception | None = None


class Stop(BaseException):
    """Ends a script at a solve. An ``except Exception`` in the script does not catch it."""


@dataclass
class Watch:
    """Records what the script at ``home`` does.

    Without ``stops_at``, the script runs as it would unwatched. With it, every solver claims to be
    installed, and the script ends at the first solve that it accepts, given with its number from 1.
    ``swarmgap.exact`` stands in for a solver that fails before then.
    """

    home: Path
    stops_at: Callable[[int, Solve], bool] | None = None
    solves: list[Solve] = field(default_factory=list)
    built: list[Any] = field(default_factory=list)
    stopped: Solve | None = None
    has_stood_in: bool = False
    _instances: dict[int, Any] = field(default_factory=dict)
    _is_solving: bool = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        solvers: dict[str, Any] = {"solve": self._solve, "set_instance": self._set_instance}
        if self.stops_at is not None:
            solvers.update(available=self._available, license_is_valid=self._available)
        hooks = [(kind, *hook) for kind in _solver_classes() for hook in solvers.items()]
        hooks += [(pyo.Model, name, self._build) for name in ("__init__", "create_instance")]
        with ExitStack() as stack:
            for kind, name, hook in hooks:
                if inspect.isfunction(method := vars(kind).get(name)):
                    stack.callback(setattr, kind, name, method)
                    setattr(kind, name, self._hooked(method, hook))
            yield

    def restore_values(self) -> None:
        """Undo what the solvers loaded, since a heuristic would start from their optimum."""
        for solve in reversed(self.solves):
            for variable, value in solve.values:
                if not variable.fixed:
                    variable.set_value(value, skip_validation=True)

    def _hooked(self, method: Callable[..., Any], hook: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def hooked(*given: Any, **options: Any) -> Any:
            if self._is_solving:
                return method(*given, **options)
            return hook(lambda: method(*given, **options), *given, *options.values())

        return hooked

    def _available(self, call: Callable[[], Any], *_: Any) -> bool:
        return True

    def _build(self, call: Callable[[], Any], model: Any, *_: Any) -> Any:
        instance = call()
        self.built.append(model if instance is None else instance)
        return instance

    def _set_instance(self, call: Callable[[], Any], solver: Any, *given: Any) -> Any:
        """A persistent solver gets its model here, and fails here if it is not installed."""
        if (model := _model_among(given)) is not None:
            self._instances[id(solver)] = model
            self._meet(model)
        return self._unwatched(call)

    def _solve(self, call: Callable[[], Any], solver: Any, *given: Any) -> Any:
        if (model := _model_among((*given, self._instances.get(id(solver))))) is None:
            return self._unwatched(call)
        self.solves.append(solve := self._meet(model))
        try:
            return self._unwatched(call)
        except Exception as error:
            solve.error = error
            if self.stops_at is None:
                raise
        self.has_stood_in = True
        return self._unwatched(lambda: pyo.SolverFactory("swarmgap.exact").solve(model))

    def _unwatched(self, call: Callable[[], Any]) -> Any:
        self._is_solving = True
        try:
            return call()
        finally:
            self._is_solving = False

    def _meet(self, model: Any) -> Solve:
        """Describe the next solve, and end the script if that is the one to stop at."""
        frames = [at for at in inspect.stack(0) if Path(at.filename).parent == self.home.parent]
        scopes = [at.frame.f_locals for at in reversed(frames)]
        names = (name for scope in scopes for name, value in scope.items() if value is model)
        place = "it"
        if frames:
            file = Path(frames[0].filename)
            place = f"line {frames[0].lineno}" + f" of {file.name}" * (file != self.home)
        values = [(one, one.value) for one in model.component_data_objects(pyo.Var)]
        solve = Solve(model, next(names, None), place, values)
        if self.stops_at and (self.stopped or self.stops_at(len(self.solves) + 1, solve)):
            self.stopped = self.stopped or solve
            raise Stop
        return solve


def _model_among(given: tuple[Any, ...]) -> Any:
    return next((one for one in given if isinstance(one, BlockData | IBlock)), None)


def _solver_classes() -> set[type]:
    """Every solver and solver manager that Pyomo knows, with its base classes."""
    factories = pyo.SolverFactory, pyo.SolverManagerFactory, NewSolverFactory
    known = [UnknownSolver, *(factory.get_class(name) for factory in factories for name in factory)]
    return {base for kind in known if isinstance(kind, type) for base in kind.__mro__}
