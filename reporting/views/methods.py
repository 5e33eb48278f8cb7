"""The list of heuristics as text."""

from __future__ import annotations

from textwrap import fill

from swarmgap.reporting.records.methods import MethodDescription, MethodsRecord
from swarmgap.reporting.render.layout import WIDTH, paragraph

_USAGE = (
    "Set parameters as in --method pso-d:particles=300,penalties.budget=1e6. Every method also "
    "takes settings=FILE, for what swarmgap tune saved."
)


def methods_text(record: MethodsRecord) -> str:
    return "\n\n".join([*map(_method_text, record["methods"]), paragraph(_USAGE)])


def _method_text(method: MethodDescription) -> str:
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
    """A default value as it would be typed after a parameter's name."""
    if isinstance(value, tuple):
        return "=" + "+".join(map(str, value))
    return "" if value is None else f"={value}".lower().removesuffix(".0")
