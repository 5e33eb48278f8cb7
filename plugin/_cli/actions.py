"""The work of the commands demo, gap, check and solve, and the output of all commands."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Output, Proof, given
from swarmgap.baselines.engines import ENGINE_NAMES
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import SEARCHES, is_settings_path, parse_method
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, parse_int
from swarmgap.model.portfolios.sources import load_model
from swarmgap.reporting.render.files import as_json, check_writable
from swarmgap.reporting.render.layout import paragraph, printable
from swarmgap.reporting.views.gaps.report import Report
from swarmgap.reporting.views.gaps.text import report_text
from swarmgap.reporting.views.solutions import save_solution, solution_text
from swarmgap.reporting.workflows.core import comparison
from swarmgap.reporting.workflows.core import solve as solving
from swarmgap.reporting.workflows.core.progress import Listener

_DEMO_NOTE = (
    "The demo's market is synthetic: 20 made-up assets over 500 days, from a fixed seed. It holds "
    "4 to 8 of them, each at 5% to 35%, for a mean return of at least 0.09% a day."
)


def demo(runs: str, seed: str, output: Output) -> int:
    from swarmgap.model.data.synthetic import synthetic_returns
    from swarmgap.model.portfolios.statement import portfolio

    returns = synthetic_returns(assets=20, periods=500, seed=2021)
    returns.attrs["notes"] = [_DEMO_NOTE]
    model = portfolio(
        returns, min_assets=4, max_assets=8, min_weight=0.05, max_weight=0.35, min_return=0.0009
    )
    return _gap(model, output, runs=runs, seed=seed, heading=_DEMO_NOTE)


def gap(
    source: Sequence[Path],
    market: Market,
    methods: list[str] | None,
    runs: str,
    seed: str,
    caps: Caps,
    proof: Proof,
    output: Output,
) -> int:
    options = {"runs": runs, "seed": seed, **caps.as_keywords(), **vars(proof)}
    return _gap(load_model(source, given(market)), output, methods=methods or None, **options)


def _gap(model: Any, output: Output, heading: str = "", **options: Any) -> int:
    with working(output) as progress:
        report = comparison.gap(model, progress=progress, **options)
    return _show_report(report, output, heading)


def check(
    source: Sequence[Path], market: Market, files: Sequence[Path], proof: Proof, output: Output
) -> int:
    from swarmgap.reporting.workflows.checking import validation

    model = load_model(source, given(market))
    with working(output) as progress:
        report = validation.check(model, files, progress=progress, **vars(proof))
    return _show_report(report, output)


def _show_report(report: Report, output: Output, heading: str = "") -> int:
    record = report._document
    text = report_text(record, notes=False)
    show(
        record,
        f"{paragraph(heading)}\n\n{text}" if heading else text,
        report.save,
        output,
        heading,
    )
    reference = record["reference"]
    return exit_status(
        failed=bool(record["contradictions"]) or reference["stopped"] == "solver_failed",
        interrupted=record["interrupted"],
        found=reference["status"] not in ("infeasible", "unbounded"),
    )


def solve(
    source: Sequence[Path],
    market: Market,
    method: str,
    seed: str,
    engine: str,
    caps: Caps,
    output: Output,
) -> int:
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
    number = None if heuristic is None else parse_int("seed", seed)
    compiled = CompiledModel.of(load_model(source, given(market)))
    with working(output) as progress:
        if heuristic is not None and number is not None:
            solution = solving.search(compiled, heuristic, number, limits, progress=progress)
        else:
            prove = solving.prove if method == "exact" else solving.relax
            solution = prove(compiled, Clock(limits.time_limit), engine=engine, progress=progress)
        options = {"method": method, **asdict(limits)} | (
            {} if engine == "auto" else {"engine": engine}
        )
        record = solving.solution_record(compiled, solution, number, options)
    show(record, solution_text(record, notes=False), partial(save_solution, record), output)
    return exit_status(
        failed=record["stopped"] == "solver_failed",
        interrupted=record["stopped"] == "interrupted",
        found=record["status"] not in ("infeasible", "unbounded", "unknown"),
    )


def exit_status(*, failed: bool, interrupted: bool, found: bool) -> int:
    """3 if a solver failed or was contradicted, else 130 after Ctrl-C, else 1 without a result."""
    return 3 if failed else 130 if interrupted else int(not found)


@contextmanager
def working(output: Output) -> Iterator[Listener]:
    """Progress on standard error: one line that changes on a terminal, else a line now and then."""
    if output.out is not None:
        check_writable(output.out)
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status("Working", spinner="line") as status:
            yield lambda line: status.update(Text(printable(line)))
        return
    lines = count()
    yield lambda line: next(lines) % 5 or print(printable(line), file=sys.stderr, flush=True)


def show(
    record: Mapping[str, Any],
    text: str,
    save: Callable[[Path], list[Path]],
    output: Output,
    told: str = "",
) -> None:
    """Print before saving, so that a full disk loses nothing. ``told`` is a note in the text."""
    for note in record["notes"]:
        if output.json or note != told:
            print(paragraph(note, "Note: "), file=sys.stderr)
    print(as_json(record) if output.json else text + "\n", end="", flush=True)
    if output.out is not None:
        paths = save(output.out)
        names = ", ".join(path.name for path in paths if path.parent == output.out)
        more = " and the tables and figures" * any(path.parent != output.out for path in paths)
        print(printable(f"Saved {names}{more} in {output.out}."), file=sys.stderr)
