"""``swarmgap solve``."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from swarmgap._cli.exact import Certificate, Control
from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Engine, Output, Source, given, option
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int


def solve(
    *,
    source: Source,
    method: Annotated[
        str, option("exact, relax, or a heuristic as in gap.", "METHOD", default="exact")
    ] = "exact",
    seed: Annotated[str, option("The seed of a heuristic.", "N", default="0")] = "0",
    engine: Engine = "auto",
    market: Market,
    caps: Caps,
    control: Control,
    certificate: Certificate = None,
    output: Output,
) -> int:
    """Find one answer: the proven optimum, the relaxation bound, or a heuristic's point."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.baselines.engines import ENGINE_NAMES
    from swarmgap.heuristics.core.limits import RunLimits
    from swarmgap.heuristics.registry import SEARCHES, is_settings_path, parse_method
    from swarmgap.model.compiled import CompiledModel
    from swarmgap.model.portfolios.sources import load_model
    from swarmgap.reporting.views.solutions import SolutionView
    from swarmgap.reporting.workflows.core import solve as solving
    from swarmgap.reporting.workflows.core.progress import printed_log
    from swarmgap.reporting.workflows.core.reference_choice import choose_reference

    limits = RunLimits(**caps.as_keywords())
    if not is_settings_path(method):
        one_of("method", method.partition(":")[0], ["exact", "relax", *SEARCHES])
    heuristic = None if method in ("exact", "relax") else parse_method(method)
    if heuristic is None and limits != RunLimits(time_limit=limits.time_limit):
        raise InputError(
            f"--method {method} counts no evaluations or iterations. Limit it with --time-limit."
        )
    if one_of("engine", engine, ENGINE_NAMES) != "auto" and heuristic is not None:
        raise InputError(f"--method {method} uses no engine. Give --engine with exact or relax.")
    if heuristic is not None and (named := next(iter(given(control)), None)):
        flag = named.replace("_", "-")
        raise InputError(f"--method {method} uses no engine. Give --{flag} with exact.")
    if method == "relax" and control.rel_gap is not None:
        raise InputError("--method relax has no gap to close. Give --rel-gap with exact.")
    if method != "exact" and certificate is not None:
        raise InputError(f"--method {method} writes no certificate. Give --certificate with exact.")
    choice = choose_reference(
        "exact", engine, control.rel_gap, control.options, certificate=certificate
    )
    number = None if heuristic is None else parse_int("seed", seed)
    compiled = CompiledModel.of(load_model(source, given(market)))
    with working(output) as progress:
        if heuristic is not None and number is not None:
            solution = solving.search(compiled, heuristic, number, limits, progress=progress)
        else:
            prove = partial(solving.prove, rel_gap=choice.rel_gap, certificate=certificate)
            solve = prove if method == "exact" else partial(solving.relax)
            clock, log = Clock(limits.time_limit), printed_log(control.tee)
            solution = solve(compiled, clock, engine=choice.engine, progress=progress, log=log)
            if choice.rel_gap is not None:
                solution = solving.with_default_gap(compiled, solution)
        options = {"method": method, **asdict(limits), **choice.recorded}
        record = solving.solution_record(compiled, solution, number, options)
    view = SolutionView(record)
    show(record, view._text(), view.save, output)
    found = record["status"] not in ("infeasible", "unbounded", "unknown")
    return exit_status(record, [record], found=found)
