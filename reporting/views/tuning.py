"""A tuning as text, and as the files that hold its settings."""

from __future__ import annotations

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.tuning import TrialRecord, TuningRecord
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import duration, paragraph, percent, table
from swarmgap.reporting.render.result import TextResult

_TUNER_NAMES = {"irace": "iterated racing", "revac": "REVAC"}
_TRIAL_HEADER = ("settings", "feasible", "best objective", "median objective", "median violation")


class TuningView(TextResult[TuningRecord]):
    """The renderings of a tuning, none of which needs its method."""

    _stem = "settings"

    def _text(self) -> str:
        record = self._document
        if not record["tuned"]:
            return "Interrupted before any settings were found."
        parts = [paragraph(_heading(record)), _settings_table(record)]
        if record["trial"]:
            parts.append("On the model, with seeds that the tuning did not see:")
            parts.append(table([_TRIAL_HEADER, *map(_trial_row, record["trial"])]))
        return "\n\n".join(parts)

    def _extra_files(self) -> dict[str, str]:
        rows = [(r["parameter"], r["value"], r["relevance"]) for r in self._document["tuned"]]
        return {"settings.csv": as_csv(("parameter", "value", "relevance"), rows)}


def _heading(record: TuningRecord) -> str:
    instances = record["instances"]
    return (
        f"{record['method']}, tuned by {_TUNER_NAMES[record['tuner']]} on "
        f"{instances[0] if len(instances) == 1 else counted(len(instances), 'instance')}: "
        f"{counted(record['runs'], 'run')}, {counted(record['evaluations'], 'evaluation')}, "
        f"{duration(record['seconds'])}."
        + (" Interrupted: these are the best so far." if record["interrupted"] else "")
    )


def _settings_table(record: TuningRecord) -> str:
    """The tuned values. REVAC's come with their relevance, the most relevant first."""
    rows = [["parameter", "value", "relevance"]] + [
        [row["parameter"], f"{row['value']:.4g}", percent(row["relevance"])]
        for row in sorted(record["tuned"], key=lambda row: -(row["relevance"] or 0))
    ]
    return table(rows if record["tuner"] == "revac" else [row[:2] for row in rows])


def _trial_row(trial: TrialRecord) -> list[str]:
    figures = trial["best_objective"], trial["median_objective"], trial["median_violation"]
    cells = ["-" if figure is None else f"{figure:.6g}" for figure in figures]
    return [trial["settings"], f"{trial['feasible_runs']} of {trial['runs']}", *cells]
