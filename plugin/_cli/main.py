"""The commands and their help. The work is imported only when one runs, so that help is quick."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from swarmgap import __version__
from swarmgap._cli.commands.backtest import backtest
from swarmgap._cli.commands.data import data
from swarmgap._cli.commands.frontier import frontier
from swarmgap._cli.commands.gap import check, demo, gap
from swarmgap._cli.commands.methods import methods
from swarmgap._cli.commands.solve import solve
from swarmgap._cli.commands.study import study
from swarmgap._cli.commands.tune import tune
from swarmgap._cli.commands.verify import verify
from swarmgap._cli.options import flag, with_groups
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


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, flag("Print the version.", "--version")] = False,
) -> None:
    """How far from optimal is a heuristic's answer? Try: swarmgap demo"""
    if version or context.invoked_subcommand is None:
        typer.echo(f"swarmgap {__version__}" if version else context.get_help())
        raise typer.Exit


for _function in (demo, gap, solve, check, verify, data, methods, tune, study, frontier, backtest):
    app.command(cls=_Command)(with_groups(_function))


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
