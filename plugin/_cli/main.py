"""The commands and their help. The work is imported only when one runs, so that help is quick."""

import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from swarmgap import __version__
from swarmgap._cli.commands.backtest import backtest
from swarmgap._cli.commands.data import data
from swarmgap._cli.commands.frontier import frontier
from swarmgap._cli.commands.methods import methods
from swarmgap._cli.commands.study import study
from swarmgap._cli.commands.tune import tune
from swarmgap._cli.market import Market
from swarmgap._cli.options import (
    Caps,
    Engine,
    Methods,
    Output,
    Proof,
    Runs,
    Seed,
    Source,
    flag,
    option,
    with_groups,
)
from swarmgap.model.core.errors import InputError, SwarmgapError


class _WithoutPythonTypes:
    """Typer's help would show ``<list[Path]>`` beside an argument, and ``<bool>`` beside --help."""

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument" or parameter is self.get_help_option(ctx):
                parameter.display_type_rich = lambda ctx: None
        super().format_help(ctx, formatter)  # type: ignore[misc]


class _Command(_WithoutPythonTypes, TyperCommand):
    """One command."""


class _Commands(_WithoutPythonTypes, TyperGroup):
    """The program, with its list of commands."""


app = typer.Typer(
    cls=_Commands, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
)


def _command(function: Callable[..., int]) -> None:
    app.command(cls=_Command)(with_groups(function))


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, flag("Print the version.", "--version")] = False,
) -> None:
    """How far from optimal is a heuristic's answer? Try: swarmgap demo"""
    if version or context.invoked_subcommand is None:
        typer.echo(f"swarmgap {__version__}" if version else context.get_help())
        raise typer.Exit


@_command
def demo(*, runs: Runs = "10", seed: Seed = "0", output: Output) -> int:
    """Measure the swarms against the proven optimum, on a synthetic market."""
    from swarmgap._cli import actions

    return actions.demo(runs, seed, output)


@_command
def gap(
    *,
    source: Source,
    method: Methods = None,
    runs: Runs = "10",
    seed: Seed = "0",
    market: Market,
    caps: Caps,
    proof: Proof,
    output: Output,
) -> int:
    """Run heuristics, prove the optimum, and report the gap between them."""
    from swarmgap._cli import actions

    return actions.gap(source, market, method, runs, seed, caps, proof, output)


@_command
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
    output: Output,
) -> int:
    """Find one answer: the proven optimum, the relaxation bound, or a heuristic's point."""
    from swarmgap._cli import actions

    return actions.solve(source, market, method, seed, engine, caps, output)


@_command
def check(
    *,
    source: Source,
    solution: Annotated[
        list[Path],
        option("One answer or many, as CSV, text, xlsx, mat or JSON. Repeat it for more.", "FILE"),
    ],
    market: Market,
    proof: Proof,
    output: Output,
) -> int:
    """Check answers that were found elsewhere, and report their gap to the optimum."""
    from swarmgap._cli import actions

    return actions.check(source, market, solution, proof, output)


for _function in (data, methods, tune, study, frontier, backtest):
    _command(_function)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return int(app(arguments, prog_name="swarmgap", standalone_mode=False) or 0)
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
        return _fail(f"{message} See swarmgap --help.", 2)
    except SwarmgapError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 3)
    except MemoryError:
        return _fail("The memory ran out. Use a smaller model, or fewer particles.", 3)


def _fail(message: str, status: int) -> int:
    from swarmgap.reporting.render.layout import printable

    print(f"swarmgap: {printable(message)}", file=sys.stderr)
    return status
