"""The result of ``sg.gap`` and ``sg.check``."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, Final

import pandas as pd

from swarmgap.reporting.records.runs import RunRecord
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import Page, Result
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.views.gaps.page import report_page
from swarmgap.reporting.views.gaps.text import report_text

REPORT_FILE = "report.json"

_COLUMNS: Final = (
    "seed",
    "feasible",
    "objective",
    "gap",
    "abs_gap",
    "worst_constraint",
    "seconds",
    "evaluations",
)
_REPAIRED: Final = ("objective", "gap", "abs_gap")


class Report(Result[GapRecord]):
    """The gaps of heuristics to a reference. ``print`` it for a summary, or ``save`` it."""

    def __init__(self, document: GapRecord, built_in: Collection[str] = ()) -> None:
        """``built_in`` holds the methods that the page may run again by their name alone."""
        super().__init__(document)
        self._built_in = tuple(built_in)

    def to_frame(self) -> pd.DataFrame:
        """One row a run. An infeasible run has no gap."""
        header, rows = self._table()
        numbers = [name for name in header if name.endswith(("objective", "gap", "seconds"))]
        return pd.DataFrame(rows, columns=header).astype(dict.fromkeys(numbers, float))

    def _text(self) -> str:
        return report_text(self._document)

    def _page(self) -> Page:
        return report_page(self._document, self._built_in)

    def _extra_files(self) -> dict[str, str]:
        return {"runs.csv": as_csv(*self._table())}

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        rows = [
            {"method": method["name"], "run": index} | _row(result)
            for method in self._document["methods"]
            for index, result in enumerate(method["results"])
        ]
        header = list(rows[0]) if rows else ["method", "run", *_COLUMNS]
        return header, [list(row.values()) for row in rows]


def _row(result: RunRecord) -> dict[str, object]:
    row: dict[str, object] = {column: result[column] for column in _COLUMNS}
    if "source" in result:
        repaired = result["repaired"]
        row |= {"source": result["source"], "rounding_only": result["rounding_only"]}
        row |= {f"repaired_{key}": repaired[key] if repaired else None for key in _REPAIRED}
    return row
