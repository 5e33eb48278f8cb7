"""The result of ``sg.study``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.options import one_of
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render import Page, Result
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.views.studies.presentation import study_page, study_text
from swarmgap.reporting.workflows.studies.damage import run_fault
from swarmgap.reporting.workflows.studies.instance_results import Row
from swarmgap.reporting.workflows.studies.store import DamagedRow, Store, open_store

if TYPE_CHECKING:
    import pandas as pd


class StudyReport(Result):
    """How the methods of a study compare. ``print`` it for a summary."""

    def __init__(
        self,
        document: Document,
        rows: Sequence[Row],
        folder: Path,
        setups: Mapping[str, Mapping[str, Document]],
    ) -> None:
        super().__init__(document)
        self._rows, self._folder, self._setups = rows, folder, setups

    def to_frame(self) -> pd.DataFrame:
        """One row a run, as in ``runs.csv``. A run that is infeasible or failed has no gap."""
        import pandas as pd

        header, rows = self._table()
        endings = ("objective", "gap", "fitness", "violation", "seconds", "_to_target")
        numbers = [name for name in header if name.endswith(endings)]
        return pd.DataFrame(list(rows), columns=header).astype(dict.fromkeys(numbers, float))

    def results(self, instance: str, method: str) -> list[Document]:
        """One method's runs on one instance, from the store: with ``history`` and ``values``."""
        setups = self._setups[one_of("instance", instance, self._setups)]
        setup = setups[one_of("method", method, setups)]
        rows = [row for row in self._rows if (row.instance, row.method) == (instance, method)]
        with open_store(self._folder) as store:
            return [_stored_run(store, {"seed": row.seed} | setup, row) for row in rows]

    def _table(self) -> tuple[list[str], Iterator[list[Any]]]:
        """Each option that a grid varies has a column."""
        grids = {each["name"]: each["grid"] for each in self._document["instances"]}
        varied = list(dict.fromkeys(key for grid in grids.values() for key in grid))
        rows = ([*row, *map(grids[row.instance].get, varied)] for row in self._rows)
        return [
            *Row._fields,
            *(f"{key}_option" if key in Row._fields else key for key in varied),
        ], rows

    def _text(self) -> str:
        return study_text(self._document)

    def _page(self) -> Page:
        return study_page(self._document)

    def _extra_files(self) -> dict[str, str]:
        return {"runs.csv": as_csv(*self._table())}


def _stored_run(store: Store, inputs: Document, row: Row) -> Document:
    result, history = store.result(inputs), store.history(inputs)
    if result is not None and (fault := run_fault(inputs, result, history)):
        raise DamagedRow(fault)
    return (result or {}) | row._asdict() | {"history": history}
