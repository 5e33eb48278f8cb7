"""The result of ``sg.gap`` and ``sg.check``."""

from __future__ import annotations

import copy
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmgap.reporting.files import as_csv, as_json, save_files
from swarmgap.reporting.text import report_text

if TYPE_CHECKING:
    import pandas as pd

REPORT_FILE = "report.json"

_COLUMNS = (
    "seed",
    "feasible",
    "objective",
    "gap",
    "abs_gap",
    "worst_constraint",
    "seconds",
    "evaluations",
)
_REPAIRED = ("objective", "gap", "abs_gap")


class Report:
    """The gaps of heuristics to a reference. ``print`` it for a summary."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    def __repr__(self) -> str:
        return report_text(self._document)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``swarmgap gap --json`` prints it."""
        return copy.deepcopy(self._document)

    def to_frame(self) -> pd.DataFrame:
        """One row a run. An infeasible run has no gap."""
        import pandas as pd

        header, rows = self._table()
        numbers = [name for name in header if name.endswith(("objective", "gap", "seconds"))]
        return pd.DataFrame(rows, columns=header).astype(dict.fromkeys(numbers, float))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``report.json``, ``report.txt`` and ``runs.csv``, and return their paths."""
        texts = {
            REPORT_FILE: as_json(self._document),
            "report.txt": f"{self}\n",
            "runs.csv": as_csv(*self._table()),
        }
        return save_files(folder, texts)

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        records = [
            {"method": method["name"], "run": index} | _record(result)
            for method in self._document["methods"]
            for index, result in enumerate(method["results"])
        ]
        header = list(records[0]) if records else ["method", "run", *_COLUMNS]
        return header, [list(record.values()) for record in records]


def _record(result: dict[str, Any]) -> dict[str, Any]:
    record = {column: result[column] for column in _COLUMNS}
    if "source" in result:
        record |= {column: result[column] for column in ("source", "rounding_only")}
        record |= {f"repaired_{key}": (result["repaired"] or {}).get(key) for key in _REPAIRED}
    return record
