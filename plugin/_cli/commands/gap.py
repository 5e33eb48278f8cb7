"""``swarmgap demo``, ``gap`` and ``check``, which all show a gap report."""

from pathlib import Path
from typing import Annotated, Any

from swarmgap._cli.exact import Certificate, Control
from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Methods, Output, Proof, Runs, Seed, Source, given, option

_DEMO_NOTE = (
    "The demo's market is synthetic: 20 made-up assets over 500 days, from a fixed seed. It holds "
    "4 to 8 of them, each at 5% to 35%, for a mean return of at least 0.09% a day."
)


def demo(*, runs: Runs = "10", seed: Seed = "0", output: Output) -> int:
    """Measure the swarms against the proven optimum, on a synthetic market."""
    from swarmgap.model.data.synthetic import synthetic_returns
    from swarmgap.model.portfolios.statement import portfolio
    from swarmgap.reporting.workflows.core import comparison

    returns = synthetic_returns(assets=20, periods=500, seed=2021)
    returns.attrs["notes"] = [_DEMO_NOTE]
    model = portfolio(
        returns, min_assets=4, max_assets=8, min_weight=0.05, max_weight=0.35, min_return=0.0009
    )
    return _report(comparison.gap, model, output, _DEMO_NOTE, runs=runs, seed=seed)


def gap(
    *,
    source: Source,
    method: Methods = None,
    runs: Runs = "10",
    seed: Seed = "0",
    market: Market,
    caps: Caps,
    proof: Proof,
    control: Control,
    certificate: Certificate = None,
    output: Output,
) -> int:
    """Run heuristics, prove the optimum, and report the gap between them."""
    from swarmgap.model.portfolios.sources import load_model
    from swarmgap.reporting.workflows.core import comparison

    model = load_model(source, given(market))
    options = {"runs": runs, "seed": seed, **caps.as_keywords(), **vars(proof), **vars(control)}
    options["certificate"] = certificate
    return _report(comparison.gap, model, output, methods=method or None, **options)


def check(
    *,
    source: Source,
    solution: Annotated[
        list[Path],
        option("One answer or many, as CSV, text, xlsx, mat or JSON. Repeat it for more.", "FILE"),
    ],
    market: Market,
    proof: Proof,
    control: Control,
    output: Output,
) -> int:
    """Check answers that were found elsewhere, and report their gap to the optimum."""
    from swarmgap.model.portfolios.sources import load_model
    from swarmgap.reporting.workflows.checking import validation

    model = load_model(source, given(market))
    options = vars(proof) | vars(control)
    return _report(validation.check, model, output, solutions=solution, **options)


def _report(workflow: Any, model: Any, output: Output, heading: str = "", **options: Any) -> int:
    """Run ``sg.gap`` or ``sg.check``, show its report, and return the exit status."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.reporting.render.layout import joined, paragraph

    with working(output) as progress:
        report = workflow(model, progress=progress, **options)
    record, reference = report._document, report._document["reference"]
    show(record, joined(paragraph(heading), report._text()), report.save, output, heading)
    found = reference["status"] not in ("infeasible", "unbounded")
    return exit_status(record, [reference], found=found)
