"""The result of ``sg.gap`` and ``sg.check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import Page, Result
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.views.gaps.page import report_page
from swarmgap.reporting.views.gaps.text import report_text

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


class Report(Result[GapRecord]):
    """The gaps of heuristics to a reference. ``print`` it for a summary, or ``save`` it."""

    def to_frame(self) -> pd.DataFrame:
        """One row a run. An infeasible run has no gap."""
        import pandas as pd

        header, rows = self._table()
        numbers = [name for name in header if name.endswith(("objective", "gap", "seconds"))]
        return pd.DataFrame(rows, columns=header).astype(dict.fromkeys(numbers, float))

    def _text(self) -> str:
        return report_text(self._document)

    def _page(self) -> Page:
        return report_page(self._document)

    def _extra_files(self) -> dict[str, str]:
        return {"runs.csv": as_csv(*self._table())}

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
