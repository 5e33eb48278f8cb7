"""Rerun a paper, and print its figures beside ours and beside the proven optimum.

docs/reproduction.md names the data, and says what each size runs. The same command resumes a study.
"""

import argparse
import sys
import textwrap
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from reruns import Rerun

import swarmgap as sg

PAPERS = ("2011", "2015", "2019", "2021", "2022")


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--data", type=Path, default="data", help="the folder of market data")
    parser.add_argument("--out", type=Path, default="out", help="the folder for runs and reports")
    parser.add_argument(
        "--size",
        choices=("quick", "reduced", "full"),
        default="quick",
        help="quick (the default) takes under two minutes, reduced gives the figures of "
        "docs/reproduction.md, and full is the paper's size",
    )
    parser.add_argument("--part", action="append", help="run only this part; can be repeated")
    parser.add_argument("--runs", type=int, help="in place of the size's number of runs")
    parser.add_argument("--max-iterations", type=int, help="in place of the size's run length")
    parser.add_argument("--jobs", type=int, default=1, help="the processes that share a study")
    return parser


def reproduce(options: argparse.Namespace) -> None:
    parts = {part.name: part for part in import_module(f"paper_{options.paper}").PARTS}
    if unknown := set(options.part or ()) - set(parts):
        raise sg.InputError(f"There is no part {unknown.pop()}. Choose from {', '.join(parts)}.")
    given = {"runs": options.runs, "max_iterations": options.max_iterations}
    given = {name: value for name, value in given.items() if value is not None}
    for name in options.part or parts:
        size = replace(getattr(parts[name], options.size), **given)
        print(f"\n== {options.paper}, {name}: {size} ==", flush=True)
        rerun = Rerun(options.data, options.out / options.paper / name, size, options.jobs)
        for caption, table in parts[name].tables(rerun):
            text = table.dropna(axis=1, how="all").to_string(float_format=_number, na_rep="")
            print(f"\n{textwrap.fill(caption, 100)}\n{text}", flush=True)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


if __name__ == "__main__":
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        reproduce(parser().parse_args())
    except sg.InputError as error:
        sys.exit(str(error))
