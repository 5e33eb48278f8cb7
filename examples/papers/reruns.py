"""What the five papers' scripts share: the size of a rerun, its study, and the printed figures."""

import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import swarmgap as sg

HERE = Path(__file__).resolve().parent
HELD = 1e-6  # A smaller weight is no holding.

Tables = Iterator[tuple[str, pd.DataFrame]]
"""Each table with its caption."""


@dataclass(frozen=True)
class Size:
    """How far a rerun is cut down. ``Size()`` is the paper's own size.

    ``only`` selects instances and methods, as in ``sg.study``. Each of ``parameters`` replaces that
    parameter in the methods that state it.
    """

    only: tuple[str, ...] = ()
    runs: int | None = None
    max_iterations: int | None = None
    parameters: Mapping[str, int] = field(default_factory=dict)
    reference: str | None = None
    reference_time_limit: float | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The keys of a study that this size sets."""
        names = ("runs", "max_iterations", "reference", "reference_time_limit")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def selects(self, name: str) -> bool:
        return not self.only or any(fnmatchcase(name, pattern) for pattern in self.only)

    def __str__(self) -> str:
        words = [f"{name}={value}" for name, value in {**self.options, **self.parameters}.items()]
        words += [f"only {', '.join(self.only)}"] if self.only else []
        return "; ".join(words) or "the paper's size"


class Study:
    """A finished study. ``runs`` has one row a run, with all that is stored for it."""

    def __init__(self, report: Any) -> None:
        record = report.to_dict()
        if record["failed_runs"] or record["missing_runs"] or record["contradictions"]:
            sys.exit(f"The study is incomplete or has failed, so no table is made.\n\n{report}")
        if any(method["version"] != method["current_version"] for method in record["methods"]):
            sys.exit(f"The stored runs are outdated. Choose another --out.\n\n{report}")
        self.instances = {instance["name"]: instance for instance in record["instances"]}
        self.methods = {
            (name, method["name"]): method
            for name, instance in self.instances.items()
            for method in instance["methods"]
        }
        self.runs = pd.DataFrame([run for key in self.methods for run in report.results(*key)])

    def cells(self) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
        """The runs of each method on each instance."""
        return iter(self.runs.groupby(["instance", "method"], sort=False))

    def optimum(self, instance: str, factor: float = 1) -> dict[str, float | None]:
        """The column ``optimum`` if one is proven, and else the column ``best known``."""
        record = self.instances[instance]
        value = None if record["best_known"] is None else factor * record["best_known"]
        return {"optimum" if record["reference"]["status"] == "optimal" else "best known": value}

    def medians(self, instance: str, method: str, figure: str) -> dict[int, float | None]:
        """The median ``objective`` or ``fitness`` of a method's runs, by iteration."""
        course = self.methods[instance, method]["by_iteration"]
        return {medians["iteration"]: medians[figure] for medians in course}


@dataclass(frozen=True)
class Rerun:
    """One part of a paper at one size, with the folders that it reads and writes."""

    data: Path
    out: Path
    size: Size
    jobs: int = 1

    def study(self, settings: Mapping[str, Any], folder: str = "") -> Study:
        """Run a study at this size, or resume it, and save its report."""

        def resized(method: str | dict[str, Any]) -> str | dict[str, Any]:
            if isinstance(method, str):
                return method
            return {key: self.size.parameters.get(key, value) for key, value in method.items()}

        methods = list(map(resized, settings["methods"]))
        report = sg.study(
            {**settings, "methods": methods, **self.size.options},
            self.out / folder,
            data=None if Path(settings.get("data", "")).is_absolute() else self.data,
            only=self.size.only,
            jobs=self.jobs,
            progress=_show_progress if sys.stderr.isatty() else None,
        )
        return Study(report)


class Part(NamedTuple):
    """Some tables of a paper, and the three sizes at which they can be made."""

    name: str
    tables: Callable[[Rerun], Tables]
    quick: Size
    reduced: Size
    full: Size = Size()


def read_study(name: str) -> dict[str, Any]:
    """The settings of a study file of this folder."""
    settings = tomllib.loads((HERE / name).read_text("utf-8"))
    for instance in settings["instance"]:
        if "model" in instance:
            instance["model"] = str(HERE / instance["model"])
    return settings


def table(rows: Mapping[Any, Mapping[Any, Any]], *keys: str) -> pd.DataFrame:
    """A table of figures from its rows. ``keys`` name the parts of a row's label."""
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows)), dtype=float)
    return frame.rename_axis(list(keys))


def beside(printed: str, rows: Mapping[Any, Mapping[str, Any]], *keys: str) -> pd.DataFrame:
    """Our rows, each below the paper's, if the table ``printed`` of figures.toml has it."""
    paper = tomllib.loads((HERE / "printed" / "figures.toml").read_text("utf-8"))[printed]
    both = {}
    for label, ours in rows.items():
        parts = label if isinstance(label, tuple) else (label,)
        if figures := paper.get(", ".join(map(str, parts))):
            both[*parts, "paper"] = figures
        both[*parts, "ours"] = ours
    columns = dict.fromkeys(column for ours in rows.values() for column in ours)
    return table(both, *keys, "")[list(columns)].dropna(how="all")


def weights(values: Mapping[str, float]) -> pd.Series:
    """The weight of each asset that a run's point holds."""
    held = {
        name.removeprefix("weight[").removesuffix("]").strip("'"): value
        for name, value in values.items()
        if name.startswith("weight[") and abs(value) > HELD
    }
    return pd.Series(held, dtype=float)


def _show_progress(line: str) -> None:
    print(f"\033[K{line[:79]}", end="\r", file=sys.stderr, flush=True)
