"""A study's record and runs as an object that prints, saves and gives a data frame."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from swarmgap.reporting.records.studies import RunRow, StudyRecord
from swarmgap.reporting.render import Page, Result
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.views.studies.presentation import study_page, study_text


class StudyView(Result[StudyRecord]):
    """The renderings of a study, none of which needs its store."""

    def __init__(self, record: StudyRecord, rows: Sequence[RunRow]) -> None:
        super().__init__(record)
        self._rows = rows

    def to_frame(self) -> pd.DataFrame:
        """One row a run, as in ``runs.csv``. A run that is infeasible or failed has no gap."""
        header, rows = self._table()
        endings = ("objective", "gap", "fitness", "violation", "seconds", "_to_target")
        numbers = [name for name in header if name.endswith(endings)]
        return pd.DataFrame(list(rows), columns=header).astype(dict.fromkeys(numbers, float))

    def _table(self) -> tuple[list[str], Iterator[list[object]]]:
        """The header and rows of ``runs.csv``, with a column for each option that a grid varies."""
        grids = {each["name"]: each["grid"] for each in self._document["instances"]}
        varied = list(dict.fromkeys(key for grid in grids.values() for key in grid))
        options = [f"{key}_option" if key in RunRow._fields else key for key in varied]
        rows = ([*row, *map(grids[row.instance].get, varied)] for row in self._rows)
        return [*RunRow._fields, *options], rows

    def _text(self) -> str:
        return study_text(self._document)

    def _page(self) -> Page:
        return study_page(self._document)

    def _extra_files(self) -> dict[str, str]:
        return {"runs.csv": as_csv(*self._table())}
