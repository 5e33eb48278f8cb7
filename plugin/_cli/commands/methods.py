"""``swarmgap methods``."""

from textwrap import fill
from typing import Annotated, Any

import typer

from swarmgap._cli.options import flag

_HOW = (
    "Set parameters as in --method pso-d:particles=300,penalties.budget=1e6. Every method also "
    "takes settings=FILE, for what swarmgap tune saved."
)


def methods(
    *,
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Show only these methods.", metavar="[NAME]...", show_default=False),
    ] = None,
    json: Annotated[bool, flag("Print one JSON document.", "--json")] = False,
) -> int:
    """List the heuristics, with their parameters and what each needs of a model."""
    from swarmgap._cli.actions import show
    from swarmgap._cli.options import Output
    from swarmgap.heuristics.catalogue import describe
    from swarmgap.heuristics.registry import SEARCHES
    from swarmgap.model.core.options import one_of
    from swarmgap.reporting.records.documents import FORMAT
    from swarmgap.reporting.render.layout import paragraph

    described = [describe(one_of("method", name, SEARCHES)) for name in names or SEARCHES]
    text = "\n\n".join([*map(_text, described), paragraph(_HOW)])
    show({"format": FORMAT, "methods": described, "notes": []}, text, lambda _: [], Output(json))
    return 0


def _text(method: dict[str, Any]) -> str:
    from swarmgap.reporting.render.layout import WIDTH, paragraph

    lines = [
        method["name"] + (" (the default)" if method["is_default"] else ""),
        paragraph(method["summary"], "  "),
        paragraph(method["source"], "  Source:  "),
        paragraph(method["needs"], "  Needs:   "),
        f"  Version: {method['version']}",
    ]
    settings = [p["name"] + _default(p["default"]) for p in method["parameters"]]
    width = max(map(len, settings)) + 2
    for setting, parameter in zip(settings, method["parameters"], strict=True):
        label = f"    {setting:<{width}}"
        meaning = parameter["meaning"] or "-"
        lines.append(fill(meaning, WIDTH, initial_indent=label, subsequent_indent=" " * len(label)))
    return "\n".join(lines)


def _default(value: object) -> str:
    """As it would be typed."""
    if isinstance(value, tuple):
        return "=" + "+".join(map(str, value))
    return "" if value is None else f"={value}".lower().removesuffix(".0")
