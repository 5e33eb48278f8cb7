"""``swarmgap frontier``."""

import functools
from dataclasses import dataclass
from typing import Annotated, Any

from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Output, Seed, Source, Text, flag, given, option

_PANEL = "Points (--min-return is the first floor)"
_points = functools.partial(option, panel=_PANEL)


@dataclass(frozen=True)
class Sweep:
    points: Annotated[Text, _points("How many floors on the return.", "N", default="20")] = None
    max_return: Annotated[
        Text, _points("The last floor.", "RETURN", default="the highest within reach")
    ] = None
    values: Annotated[Text, _points("The floors themselves, or a parameter's.", "A,B,...")] = None
    parameter: Annotated[Text, _points("A model file's mutable parameter to sweep.", "NAME")] = None
    return_expression: Annotated[
        Text, _points("A model file's return: an expression, variable or objective.", "NAME")
    ] = None
    relaxations: Annotated[
        bool,
        flag("Trace the two looser curves, for the loss.", panel=_PANEL),
    ] = True
    reference_time_limit: Annotated[
        Text, _points("For each proof. Past it, a point keeps its bound.", "SECONDS", default="10")
    ] = None


def frontier(
    *,
    source: Source,
    method: Annotated[
        list[str] | None,
        option("A heuristic to run at each point, as in gap. Repeat it for more.", "METHOD"),
    ] = None,
    runs: Annotated[str, option("How often each runs at a point.", "N", default="1")] = "1",
    seed: Seed = "0",
    warm_start: Annotated[
        bool, flag("Start a heuristic from its answer at the neighbouring point.")
    ] = True,
    sweep: Sweep,
    market: Market,
    caps: Caps,
    output: Output,
) -> int:
    """Trace risk against return, with a proven bound at each point."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.model.portfolios.sources import load_model
    from swarmgap.reporting.workflows.frontiers.frontier import frontier as trace

    stated = given(market)
    options: dict[str, Any] = {"runs": runs, "seed": seed, **given(sweep), **caps.as_keywords()}
    if sweep.parameter is None:
        options["min_return"] = stated.pop("min_return", None)
    model = load_model(source, stated)
    with working(output) as progress:
        result = trace(model, method, warm_start=warm_start, progress=progress, **options)
    record = result._document
    show(record, result._text(), result.save, output)

    points = record["points"]
    return exit_status(record, points, found=any(one["objective"] is not None for one in points))
