"""The three solvers, in Pyomo's newer interface. Whatever is slow to import loads on first use."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from pyomo.common.config import Bool, ConfigValue
from pyomo.common.gc_manager import PauseGC
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, SolverConfig

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int, real, seconds, thread_count

if TYPE_CHECKING:
    from swarmgap.baselines.core.solution import Solution
    from swarmgap.baselines.engines import EngineChoice
    from swarmgap.model.compiled import CompiledModel
    from swarmgap.model.core.clock import Clock
    from swarmgap.reporting.workflows.core.progress import Listener

_UNREAD = "The time limit passed while the model was being read. Raise it."
_ALIASES = {"timelimit": "time_limit", "mipgap": "rel_gap"}
_WITH_OPTIONS = ("highs", "scip")
_THREADS = "The most threads to use, as a whole number. 0 means one for each core."

_WARMSTART = ConfigValue(False, Bool, "Whether to start from the model's present values.")
_ENGINE = ConfigValue("auto", description="auto, or an engine such as admm, highs or scip.")


def _config(base: Any, defaults: Mapping[str, bool], **more: ConfigValue) -> Any:
    config = base()
    for name, default in defaults.items():
        config.get(name).set_default_value(default)
        config.get(name).reset()
    config.get("threads")._description = _THREADS
    for name, option in more.items():
        config.declare(name, option())
    return config


def _engine(config: Any) -> EngineChoice:
    from swarmgap.baselines.engines import with_options

    return with_options(config.engine, config.solver_options.value())


def _gaps(config: Any) -> tuple[float | None, float | None]:
    """The relative and the absolute gap, each None unless it was given."""
    rel_gap, abs_gap = (
        real(name, config[name], 0) if name in config and config[name] is not None else None
        for name in ("rel_gap", "abs_gap")
    )
    return rel_gap, abs_gap


@contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


class Solver(SolverBase, ABC):  # type: ignore[misc]
    """An option may be a keyword, an entry of ``solver_options``, or set on ``config``."""

    summary: ClassVar[str]
    _modules: ClassVar[tuple[str, ...]] = ()
    """The slow imports that this solver needs and the others do not."""

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        from swarmgap import __version__

        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(self, model: Any, **options: Any) -> Any:
        # The imports precede the clock. They make no garbage, so collecting would only slow them.
        with PauseGC():
            for name in self._modules:
                import_module(f"swarmgap.{name}")
            from swarmgap._pyomo.loader import Loader
            from swarmgap._pyomo.results import pyomo_results
            from swarmgap.baselines.core.solution import Solution
            from swarmgap.model.compiled import CompiledModel
            from swarmgap.model.core.clock import Clock, OutOfTime, gentle_interrupt
            from swarmgap.reporting.render.layout import encodable

        config = self._configured(options)
        clock, before = Clock(config.time_limit), os.times()
        timer = config.timer or HierarchicalTimer()
        solution = None
        try:
            with _timed(timer, "translate"), clock.enforced():
                compiled = CompiledModel.of(model, keeps_chains=not isinstance(self, Swarm))
                self._prepare(compiled)
        except OutOfTime:
            compiled = CompiledModel.unread(model)
            solution = Solution(
                "unknown", "time_limit", "inspection", clock.elapsed, notes=(_UNREAD,)
            )

        def log(line: str) -> None:
            for stream in config.tee:
                print(encodable(line, getattr(stream, "encoding", None)), file=stream, flush=True)

        with _timed(timer, "solve"), gentle_interrupt():
            solution = solution or self._solve(compiled, config, clock, log if config.tee else None)
            loader = Loader(compiled, solution, clock)
            if loader.is_asked_for_duals:
                loader.refine(*_gaps(config))
        results = pyomo_results(self, config, compiled, loader, clock, log)
        used = os.times_result([now - then for now, then in zip(os.times(), before, strict=True)])
        results.timing_info.user_time = used.user + used.children_user
        results.timing_info.system_time = used.system + used.children_system
        results.timing_info.timer = timer
        return results

    def _prepare(self, compiled: CompiledModel) -> None:
        """Derive what this solver needs from the model, while the time limit is enforced."""

    @abstractmethod
    def _solve(
        self, compiled: CompiledModel, config: Any, clock: Clock, log: Listener | None
    ) -> Solution:
        """Do the work that this solver is for."""

    def _configured(self, options: dict[str, Any]) -> Any:
        """A copy of the configuration for one call. What it does not declare stays an option."""
        config = self.config(preserve_implicit=True)
        nested = options.pop("solver_options", None) or {}
        given = [*config.solver_options.value().items(), *nested.items(), *options.items()]
        for key in list(config.solver_options):
            del config.solver_options[key]
        for key, value in given:
            name = _ALIASES.get(key, key)
            if name not in config:
                config.solver_options[name] = value
                continue
            try:
                config[name] = seconds(name, value) if name == "time_limit" else value
            except ValueError:
                raise InputError(
                    f"{key}={value!r} is not allowed. {config.get(name)._description}"
                ) from None
        for name in config.solver_options:
            self._accept(name, config)
        return config

    def _accept(self, name: str, config: Any) -> None:
        """An option that is not ours must be an engine's, which then checks it."""
        from swarmgap.baselines.engines import engine_of_option

        is_like_ours = get_close_matches(name, config.keys(), cutoff=0.8)
        if engine_of_option(name) is None and (is_like_ours or config.engine not in _WITH_OPTIONS):
            try:
                one_of(f"option of {self.name}:", name, config.keys())
            except InputError as error:
                raise InputError(
                    f"{error} An option of HiGHS or SCIP is spelt as in that solver's manual."
                ) from None


class Swarm(Solver):
    """A heuristic on the penalised form. Other options are parameters of the method."""

    summary = "swarmgap: a particle swarm; its answers are feasible at best, never optimal"
    _modules = ("heuristics.runs", "reporting.workflows.answers.decisions")

    CONFIG = _config(
        SolverConfig,
        {"raise_exception_on_nonoptimal_result": False},
        method=ConfigValue(None, description="A name, an sg.method or an sg.Search."),
        seed=ConfigValue(0, description="The seed of the random numbers."),
        max_evaluations=ConfigValue(None, description="A cap on the evaluations."),
        max_iterations=ConfigValue(None, description="A cap on the iterations."),
        stall=ConfigValue("auto", description="Iterations without progress before giving up."),
        warmstart=_WARMSTART,
    )

    def _accept(self, name: str, config: Any) -> None:
        """The method checks its own parameters."""

    def _prepare(self, compiled: CompiledModel) -> None:
        compiled.form  # noqa: B018 - it is built on first use

    def _solve(
        self, compiled: CompiledModel, config: Any, clock: Clock, log: Listener | None
    ) -> Solution:
        from swarmgap.heuristics.core.limits import RunLimits
        from swarmgap.heuristics.registry import DEFAULT_METHOD, parse_method
        from swarmgap.reporting.workflows.core.solve import search

        time_limit = None if config.time_limit is None else clock.remaining
        return search(
            compiled,
            parse_method(config.method or DEFAULT_METHOD, **config.solver_options.value()),
            parse_int("seed", config.seed),
            RunLimits(config.max_evaluations, config.max_iterations, time_limit, config.stall),
            warmstart=config.warmstart,
            progress=log,
        )


class Exact(Solver):
    """The proven optimum or, at the time limit, the best point and a valid bound."""

    summary = "swarmgap: a proven optimum, by HiGHS, branch-and-bound or SCIP"

    CONFIG = _config(
        BranchAndBoundConfig,
        {},
        engine=_ENGINE,
        warmstart=_WARMSTART,
        certificate=ConfigValue(None, description="A file to write, which sg.verify checks."),
    )

    def _solve(
        self, compiled: CompiledModel, config: Any, clock: Clock, log: Listener | None
    ) -> Solution:
        from swarmgap.reporting.workflows.core.solve import prove

        rel_gap, abs_gap = _gaps(config)
        return prove(
            compiled,
            clock,
            rel_gap=rel_gap,
            abs_gap=abs_gap,
            engine=_engine(config),
            warmstart=config.warmstart,
            completes_start=True,
            certificate=config.certificate,
            progress=log,
            threads=thread_count(config.threads),
            log=log,
        )


class Relax(Solver):
    """The bound of the continuous relaxation. Its fractional point is loaded only when asked."""

    summary = "swarmgap: the bound of the continuous relaxation"

    CONFIG = _config(
        SolverConfig,
        {"raise_exception_on_nonoptimal_result": False, "load_solutions": False},
        engine=_ENGINE,
        warmstart=_WARMSTART,
    )

    def _solve(
        self, compiled: CompiledModel, config: Any, clock: Clock, log: Listener | None
    ) -> Solution:
        from swarmgap.reporting.workflows.core.solve import relax

        return relax(
            compiled,
            clock,
            engine=_engine(config),
            warmstart=config.warmstart,
            progress=log,
            threads=thread_count(config.threads),
            log=log,
        )
