"""The result of ``sg.gap``."""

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

        frame = pd.DataFrame(self._rows(), columns=["method", "run", *_COLUMNS])
        return frame.astype(dict.fromkeys(("objective", "gap", "abs_gap", "seconds"), float))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write ``report.json``, ``report.txt`` and ``runs.csv``, and return their paths."""
        texts = {
            REPORT_FILE: as_json(self._document),
            "report.txt": f"{self}\n",
            "runs.csv": as_csv(["method", "run", *_COLUMNS], self._rows()),
        }
        return save_files(folder, texts)

    def _rows(self) -> list[list[Any]]:
        return [
            [method["name"], index, *(result[column] for column in _COLUMNS)]
            for method in self._document["methods"]
            for index, result in enumerate(method["results"])
        ]
