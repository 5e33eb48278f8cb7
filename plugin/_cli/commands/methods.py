"""``swarmgap methods``."""

from typing import Annotated

import typer

from swarmgap._cli.options import flag


def methods(
    *,
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Show only these methods.", metavar="NAME", show_default=False),
    ] = None,
    json: Annotated[bool, flag("Print one JSON document.", "--json")] = False,
) -> int:
    """List the heuristics, with their parameters and what each needs of a model."""
    from swarmgap._cli.actions import show
    from swarmgap._cli.options import Output
    from swarmgap.reporting.views.methods import methods_text
    from swarmgap.reporting.workflows.methods import describe_methods

    record = describe_methods(names or ())
    show(record, methods_text(record), lambda _: [], Output(json))
    return 0
