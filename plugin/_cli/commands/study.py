"""``swarmgap study``."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from swarmgap._cli.options import Caps, Output, Text, flag, given, option
from swarmgap.model.core.errors import InputError

_PART, _WORK = "In place of the file's", "Work"


@dataclass(frozen=True)
class Scope:
    data: Annotated[
        Path | None, option("A folder with the study's data, or other market data.", "PATH", _PART)
    ] = None
    only: Annotated[
        list[str] | None,
        option("Run this instance or method alone; * is any text. Repeat it.", "NAME", _PART),
    ] = None
    runs: Annotated[Text, option("How often each method runs.", "N", _PART)] = None


@dataclass(frozen=True)
class Work:
    jobs: Annotated[str, option("How many local processes share the runs.", "N", _WORK, "1")] = "1"
    scheduler: Annotated[Text, option("Run on this Dask cluster.", "ADDRESS", _WORK)] = None
    retry_failed: Annotated[
        bool,
        flag("Make failed runs again.", "--retry-failed", panel=_WORK),
    ] = False
    rerun_outdated: Annotated[
        bool,
        flag("Make the runs of a method's earlier version again.", "--rerun-outdated", panel=_WORK),
    ] = False


def study(
    *,
    file: Annotated[Path, typer.Argument(help="A study in TOML.", metavar="FILE")],
    scope: Scope,
    caps: Caps,
    work: Work,
    output: Output,
) -> int:
    """Run instances x methods x seeds, and compare the methods. The same command resumes."""
    from swarmgap._cli.actions import exit_status, show, working
    from swarmgap.reporting.records.studies import outdated_methods
    from swarmgap.reporting.workflows.studies.study import open_study

    if output.out is None:
        raise InputError("A study needs a folder to store its runs in. Add --out DIR.")
    overrides = given(caps) | ({} if scope.runs is None else {"runs": scope.runs})
    with ExitStack() as lock:
        with working(output) as progress:
            what = file, output.out, scope.data, scope.only or (), overrides
            report = lock.enter_context(open_study(*what, **vars(work), progress=progress))
        record = report._document
        show(record, report._text(), report.save, output)

    instances = record["instances"]
    all_failed = 0 < record["failed_runs"] == record["runs"]
    if status := 3 if any(each["reference_error"] for each in instances) else exit_status(record):
        return status
    if any(method["missing_runs"] for method in outdated_methods(record)):
        return 2
    no_optimum = all(i["reference"]["status"] in ("infeasible", "unbounded") for i in instances)
    return 3 if all_failed else int(no_optimum)
