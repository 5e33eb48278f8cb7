"""The result of ``sg.study``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from swarmgap.model.core.options import one_of
from swarmgap.reporting.records.studies import RunRow, StudyRecord
from swarmgap.reporting.records.study_store import RunInputs
from swarmgap.reporting.views.studies.result import StudyView
from swarmgap.reporting.workflows.studies.damage import run_fault
from swarmgap.reporting.workflows.studies.keys import with_seed
from swarmgap.reporting.workflows.studies.store import DamagedRow, Store, open_store


class StudyReport(StudyView):
    """The comparison of a study's methods. ``print`` it for a summary."""

    def __init__(
        self,
        record: StudyRecord,
        rows: Sequence[RunRow],
        folder: Path,
        inputs: Mapping[str, Mapping[str, RunInputs]],
    ) -> None:
        super().__init__(record, rows)
        self._folder, self._inputs = folder, inputs

    def results(self, instance: str, method: str) -> list[dict[str, Any]]:
        """One method's runs on one instance, from the store: with ``history`` and ``values``."""
        by_method = self._inputs[one_of("instance", instance, self._inputs)]
        inputs = by_method[one_of("method", method, by_method)]
        rows = [row for row in self._rows if (row.instance, row.method) == (instance, method)]
        with open_store(self._folder) as store:
            return [_read_run(store, with_seed(inputs, row.seed), row) for row in rows]


def _read_run(store: Store, inputs: RunInputs, row: RunRow) -> dict[str, Any]:
    """The stored JSON of a run with its row. It is checked again, as the store was unlocked."""
    result, history = store.read_result(inputs), store.read_history(inputs)
    if result is not None and (fault := run_fault(inputs, result, history)):
        raise DamagedRow(fault)
    return {**(result or {}), **row._asdict(), "history": history}
