"""``swarmgap tune``."""

import functools
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from swarmgap._cli.market import Market
from swarmgap._cli.options import Caps, Output, Source, Text, given, option

_tuning = functools.partial(option, panel="Tuning")


@dataclass(frozen=True)
class Tuner:
    tuner: Annotated[str, _tuning("irace or revac.", "NAME", default="irace")] = "irace"
    parameters: Annotated[
        Text, _tuning("What to tune: penalties, coefficients or all.", "WHAT", default="penalties")
    ] = None
    synthetic: Annotated[str, _tuning("Train on this many synthetic markets.", "N")] = "0"
    tuning_runs: Annotated[Text, _tuning("The most training runs.", "N", default="200")] = None
    seed: Annotated[str, _tuning("The seed of the tuning.", "N", default="0")] = "0"
    jobs: Annotated[str, _tuning("Processes; -1 for one a core.", "N", default="1")] = "1"


def tune(
    *,
    source: Source,
    method: Annotated[
        str, option("The heuristic to tune, as in gap.", "METHOD", default="pso-s")
    ] = "pso-s",
    training: Annotated[
        list[Path] | None,
        _tuning(
            "Train on this in place of SOURCE: other prices, a model file, or a .dat file for "
            "SOURCE's model. Repeat it for more.",
            "FILE",
        ),
    ] = None,
    how: Tuner,
    market: Market,
    caps: Caps,
    output: Output,
) -> int:
    """Tune a heuristic's penalty weights or coefficients, and save them for later runs."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.model.portfolios.sources import load_model
    from swarmgap.reporting.workflows.tuning import tune as tuning

    model = load_model(source, given(market))
    model_files = [path for path in source if path.suffix != ".dat"]
    takes_data = any(".py" in path.name.lower() for path in model_files)
    instances = {
        str(file): load_model(
            [*model_files, file] if takes_data and file.suffix == ".dat" else [file], given(market)
        )
        for file in training or ()
    }
    with working(output) as progress:
        result = tuning.tune(
            model, method, training=instances, progress=progress, **given(how), **caps.as_keywords()
        )
    record = result._document
    if not record["tuned"]:
        output = replace(output, out=None)
    show(record, result._text(), result.save, output)
    if record["tuned"] and output.out is not None:
        print(f"Use them with --method {record['method']}:settings={output.out}", file=sys.stderr)
    elif record["tuned"] and not output.json:
        print("Nothing was saved. Add --out DIR to keep these settings.", file=sys.stderr)
    return exit_status(record)
