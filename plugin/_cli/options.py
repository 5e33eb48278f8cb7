"""The groups of options that commands share. Values stay text: the library checks them."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def option(help: str, metavar: str, panel: str | None = None, default: str | None = None) -> Any:
    text = f"{help} Default: {default}." if default else help
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def flag(help: str, *names: str, panel: str | None = None) -> Any:
    """Typer would show ``<bool>`` as if the flag took a value."""
    return typer.Option(*names, help=help, metavar=" ", rich_help_panel=panel)


_budget = functools.partial(option, panel="Budget of a run")

Text = str | None

Source = Annotated[
    list[Path],
    typer.Argument(
        help="Prices, an OR-Library file, or a Pyomo model file with optional .dat files.",
        metavar="SOURCE",
        show_default=False,
    ),
]
Methods = Annotated[
    list[str] | None,
    option(
        "A name from swarmgap methods, perhaps with parameters: pso-d:particles=300,clamp=true; or "
        "settings that tune saved. Repeat it to compare several.",
        "METHOD",
        default="hybrid and pso-d",
    ),
]
Runs = Annotated[str, option("How often each method runs.", "N", default="10")]
Seed = Annotated[str, option("The seed of the first run.", "N", default="0")]


Engine = Annotated[
    str,
    option(
        "The engine of an exact or relaxed solve, such as admm, highs or scip.",
        "ENGINE",
        default="auto, the first that accepts the model",
    ),
]


@dataclass(frozen=True)
class Caps:
    max_evaluations: Annotated[Text, _budget("Stop after this many evaluations.", "N")] = None
    max_iterations: Annotated[Text, _budget("Stop after this many iterations.", "N")] = None
    time_limit: Annotated[Text, _budget("Stop after this long.", "SECONDS")] = None
    stall: Annotated[
        str, _budget("Give up after N iterations without progress; none never does.", "N|none")
    ] = "auto"

    def as_keywords(self) -> dict[str, Any]:
        return vars(self) | {"stall": None if self.stall.lower() == "none" else self.stall}


@dataclass(frozen=True)
class Proof:
    reference: Annotated[
        str,
        option(
            "The reference of the gaps: exact, relax, a published value, a Pyomo solver such as "
            "gurobi, none, or a saved report of the same model.",
            "WHAT",
            "Reference",
            "exact",
        ),
    ] = "exact"
    reference_time_limit: Annotated[
        str, option("Past this, gaps are upper bounds.", "SECONDS", "Reference", "60")
    ] = "60"
    engine: Engine = "auto"


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, flag("Print one JSON document.", "--json", panel="Output")] = False
    out: Annotated[Path | None, option("Save the result in this folder.", "DIR", "Output")] = None


def given(group: Any) -> dict[str, Any]:
    """The options of a group that differ from their defaults."""
    unset = vars(type(group)())
    return {name: value for name, value in vars(group).items() if value != unset[name]}


def with_groups(command: Callable[..., int]) -> Callable[..., int]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def grouped(**values: Any) -> int:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields[name]})
        return command(**values)

    flat = [p for name in own for p in (fields[name].values() if name in groups else [own[name]])]
    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    grouped.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    grouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return grouped
