"""The commands and their help. The work is imported only when one runs, so that help is quick."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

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

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, flag("Print the version.", "--version")] = False,
) -> None:
    """How far from optimal is a heuristic's answer? Try: swarmgap demo"""
    if version or context.invoked_subcommand is None:
        typer.echo(f"swarmgap {__version__}" if version else context.get_help())
        raise typer.Exit


@app.command()
@with_groups
def demo(*, runs: Runs = "10", seed: Seed = "0", output: Output) -> int:
    """Measure the swarms against the proven optimum, on a synthetic market."""
    from swarmgap._cli import actions

    return actions.demo(runs, seed, output)


@app.command()
@with_groups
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


@app.command()
@with_groups
def solve(
    *,
    source: Source,
    method: Annotated[
        str, option("exact, relax, or a heuristic as in gap.", "METHOD", default="exact")
    ] = "exact",
    seed: Annotated[str, option("The seed of a heuristic.", "N", default="0")] = "0",
    market: Market,
    caps: Caps,
    output: Output,
) -> int:
    """Find one answer: the proven optimum, the relaxation bound, or a heuristic's point."""
    from swarmgap._cli import actions

    return actions.solve(source, market, method, seed, caps, output)


@app.command()
@with_groups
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


for _command in (data, methods, tune, study, frontier, backtest):
    app.command()(with_groups(_command))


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
