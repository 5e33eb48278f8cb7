"""The result of ``sg.frontier``: its summary, tables and picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from math import nan
from typing import Any, Final

import pandas as pd

from swarmgap.model.core.phrases import counted
from swarmgap.model.portfolios.objectives.table import axis_label
from swarmgap.reporting.records.frontiers import FrontierRecord, MethodAtPoint, ReturnAndLoss
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.render import Chart, Page, Result, Table
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import paragraph, percent, rounded_up, safe_bound
from swarmgap.reporting.render.palette import INK, MUTED, styles
from swarmgap.reporting.views.gaps.measure import or_infeasible
from swarmgap.reporting.views.gaps.rerun import facts
from swarmgap.reporting.views.remarks import warnings_of, with_remarks
from swarmgap.reporting.views.solutions import model_line, solve_lines

_BASELINES = {"unconstrained": "the unconstrained frontier", "relaxation": "the relaxation"}
_COLUMNS: Final = (
    "target",
    "status",
    "return",
    "objective",
    "bound",
    "gap",
    "relaxation",
    "baseline",
    "loss",
)


class Frontier(Result[FrontierRecord]):
    """The optimum at each point, with its bound and the heuristics. ``print`` it for a summary."""

    _stem = "frontier"

    def to_frame(self) -> pd.DataFrame:
        """One row a point, with the best run of each method."""
        header, rows = _point_rows(self._document)
        numbers = dict.fromkeys(set(header) - {"status"}, float)
        return pd.DataFrame(rows, columns=header).astype(numbers)

    def _text(self) -> str:
        record = self._document
        tables = [part for part in (_points(record), _methods(record)) if part and part.rows]
        parts = [
            model_line(record, record["sense"]),
            "\n".join(map(paragraph, _findings(record))),
            *(f"{paragraph(part.caption)}\n{part.text()}" for part in tables),
        ]
        return with_remarks(record, parts)

    def _page(self) -> Page:
        record = self._document
        verdict, *details = _findings(record)
        parts = [_curves(record), _losses(record), _methods(record), _points(record)]
        return Page(
            title="swarmgap: frontier",
            verdict=verdict,
            parts=[part for part in parts if part and record["points"]],
            notes=[" ".join([model_line(record, record["sense"]), *details]), *record["notes"]],
            warnings=warnings_of(record),
            facts=facts(record["provenance"]),
        )

    def _extra_files(self) -> dict[str, str]:
        points = self._document["points"]
        is_portfolio = "assets" in self._document["model"]
        rows = [
            (point["target"], name, value)
            for point in points
            for name, value in point.get("weights", point["values"]).items()
            if value
        ]
        header = ["target", "asset", "weight"] if is_portfolio else ["target", "variable", "value"]
        return {
            "points.csv": as_csv(*_point_rows(self._document)),
            f"{header[-1]}s.csv": as_csv(header, rows),
        }


def _findings(record: FrontierRecord) -> list[str]:
    points = record["points"]
    if not points:
        return solve_lines(record["no_range"]) if record["no_range"] else ["No point is done."]
    counts: Counter[str] = Counter(point["status"] for point in points)
    if _is_black_box(record):
        return [f"Frontier of {counted(len(points), 'point')}: {len(points):,} without a bound."]
    words = {
        "optimal": "proven optimal",
        "feasible": "feasible but not proven",
        "infeasible": "proven infeasible",
        "unbounded": "unbounded",
        "unknown": "with nothing feasible found",
    }
    shown = ", ".join(
        f"{counts[status]} {word}" for status, word in words.items() if counts[status]
    )
    findings = [f"Frontier of {counted(len(points), 'point')}: {shown}."]
    if (loss := record["mean_loss"]) is not None:
        is_bound = counts["feasible"] > 0 or not _has_exact_baseline(record)
        findings.append(
            f"Mean percentage loss against {_BASELINES[record['baseline']]}: "
            f"{_loss(loss, is_bound)}."
        )
    return findings + [p["why_infeasible"] for p in points if p["why_infeasible"]][:1]


def _is_proven(record: FrontierRecord) -> bool:
    return all(point["status"] not in ("feasible", "unknown") for point in record["points"])


def _has_exact_baseline(record: FrontierRecord) -> bool:
    return all(point["baseline_is_solved"] for point in record["points"])


def _loss(loss: float, is_bound: bool = False) -> str:
    if is_bound:
        return f"at most {100 * rounded_up(loss, 4):.4g}%"
    return "0%" if abs(loss) < 1e-6 else f"{100 * loss:.4g}%"


def _is_portfolio(record: FrontierRecord) -> bool:
    return record["baseline"] == "unconstrained"


def _is_black_box(record: FrontierRecord) -> bool:
    return any(point["stopped"] == "black_box" for point in record["points"])


def _return_label(record: FrontierRecord) -> str | None:
    """The name of the return whose floor moves; None where a parameter moves."""
    named = record["provenance"]["options"].get("return_expression")
    return "mean return per period" if _is_portfolio(record) else str(named) if named else None


def _objective(record: FrontierRecord) -> str:
    return axis_label(record["provenance"]["options"])


def _point_rows(record: FrontierRecord) -> tuple[list[str], list[list[Any]]]:
    own = ("objective", "gap", "loss")
    header = [*_COLUMNS, *(f"{m['name']} {key}" for m in record["methods"] for key in own)]
    rows = [
        [
            *(point[key] for key in _COLUMNS),
            *(x for m in point["methods"] for x in (m["best_objective"], m["best_gap"], m["loss"])),
        ]
        for point in record["points"]
    ]
    return header, rows


def _unproven_points(record: FrontierRecord) -> Table:
    header = [record["parameter"], *(method["name"] for method in record["methods"])]
    rows = [
        [p["target"], *(m["best_objective"] if m["best"] else "infeasible" for m in p["methods"])]
        for p in record["points"]
    ]
    return Table("each-point", "The best objective of each method at each point.", header, rows)


def _points(record: FrontierRecord) -> Table:
    if _is_black_box(record):
        return _unproven_points(record)
    names = [f"{method['name']} gap" for method in record["methods"]]
    header = [record["parameter"], "status", _objective(record), "gap", "relaxation", "loss"]
    label = _return_label(record)
    header += ["return", "assets"] if _is_portfolio(record) else [label] if label else []
    keys: Final = ("target", "status", "objective", "gap", "relaxation", "loss")
    rows = []
    for point in record["points"]:
        row: list[object] = [point[key] for key in keys]
        if _is_portfolio(record):
            held = sum(abs(weight or 0) > HELD for weight in point["weights"].values())
            row += [point["return"], held or None]
        elif label:
            row.append(point["return"])
        gaps = [m["best_gap"] if m["feasible_runs"] else "infeasible" for m in point["methods"]]
        rows.append([*row, *gaps])
    proven = _is_proven(record)
    gap = partial(percent, up=not proven)
    caption = "The best solution at each point, and its gap to the proven bound."
    caption += " The gap of a method is that of its best run." * bool(names)
    caption += " Where a point is not proven, gaps and the loss are upper bounds." * (not proven)
    has_loose_loss = any(p["loss"] and not p["baseline_is_solved"] for p in record["points"])
    if proven and has_loose_loss:
        caption += " The loss is an upper bound, since its baseline is not final."
    formats: dict[str, Any] = {
        **dict.fromkeys(["gap", *names], gap),
        "relaxation": partial(safe_bound, sense=record["sense"]),
        "loss": partial(percent, up=has_loose_loss or not proven),
    }
    return Table("each-point", caption, header + names, rows, formats)


def _methods(record: FrontierRecord) -> Table | None:
    header = ["method", "feasible points", "mean loss", "where feasible", "median gap", "worst gap"]
    rows = []
    for method in record["methods"]:
        count, feasible = method["points"], method["feasible_points"]
        gaps = method["best_gap"], method["median_gap"], method["worst_gap"]
        rows.append(
            [
                method["name"],
                f"{feasible} of {count}",
                method["mean_loss"] if feasible == count else "infeasible",
                method["mean_loss_where_feasible"],
                *or_infeasible(gaps, feasible, count)[1:],
            ]
        )
    proven = _is_proven(record)
    caption = (
        f"The best run of each method: its loss against {_BASELINES[record['baseline']]}, and "
        f"its gap to the optimum{'' if proven else ', at most'}."
    )
    loss = partial(_loss, is_bound=not _has_exact_baseline(record))
    gap = partial(percent, up=not proven)
    formats: dict[str, Any] = dict(zip(header[2:], (loss, loss, gap, gap), strict=True))
    return Table("methods", caption, header, rows, formats) if rows else None


def _numbers(values: Sequence[float | None]) -> list[float]:
    return [nan if value is None else value for value in values]


def _method_series(record: FrontierRecord) -> list[tuple[dict[str, Any], list[MethodAtPoint]]]:
    """The style and the results of each method. Its label counts the points that it lacks."""
    series, looks = [], styles(method["name"] for method in record["methods"])
    for index, method in enumerate(record["methods"]):
        look: dict[str, Any] = looks[method["name"]].points | {
            "markerfacecolor": "none",
            "markersize": 7,
        }
        if missed := method["points"] - method["feasible_points"]:
            look["label"] += f" ({missed} infeasible)"
        series.append((look, [point["methods"][index] for point in record["points"]]))
    return series


def _curves(record: FrontierRecord) -> Chart:
    points, return_label = record["points"], _return_label(record)
    targets = [point["target"] for point in points]

    def draw(axes: Any) -> None:
        def plot(
            values: Sequence[float | None], levels: Sequence[float | None], **look: Any
        ) -> None:
            xy = (values, levels) if return_label else (targets, values)
            axes.plot(*map(_numbers, xy), **look)

        def plot_bounds(bounds: Sequence[float | None], **look: Any) -> None:
            if any(bound is not None for bound in bounds):
                plot(bounds, targets, **look)

        if _is_portfolio(record):
            baseline = [point["baseline"] for point in points]
            plot_bounds(baseline, label="unconstrained", color=MUTED, linestyle=":")
        plot_bounds([point["relaxation"] for point in points], label="relaxation", color=MUTED)
        for status, label, fill in (("optimal", "optimum", INK), ("feasible", "best found", "w")):
            if any(point["status"] == status for point in points):
                own = [p["objective"] if p["status"] == status else None for p in points]
                look = {"color": INK, "markerfacecolor": fill, "linestyle": "", "zorder": 3}
                returns = [point["return"] for point in points]
                plot(own, returns, label=label, marker="o", markersize=3.5, **look)
        if not _is_proven(record):
            bounds = [point["bound"] for point in points]
            plot_bounds(bounds, label="proven bound", color=INK, marker="x", linestyle="")
        for look, results in _method_series(record):
            plot([m["best_objective"] for m in results], [m["return"] for m in results], **look)
        labels = [record["parameter"], _objective(record)]
        x, y = (labels[1], return_label) if return_label else labels
        axes.set(xlabel=x, ylabel=y)

    caption = "Solutions are not joined, since the frontier may jump between them."
    if return_label:
        caption += " Each is drawn at the return that it attains, and a bound at its floor."
    return Chart("frontier", caption, draw, height=3.8)


def _losses(record: FrontierRecord) -> Chart | None:
    points = record["points"]
    targets = [point["target"] for point in points]

    def draw(axes: Any) -> None:
        exact = {"label": "exact", "color": INK, "marker": "o", "linestyle": "", "markersize": 3.5}
        series: list[tuple[dict[str, Any], Sequence[ReturnAndLoss]]] = [(exact, points)]
        for look, results in [*series, *_method_series(record)]:
            losses = _numbers([result["loss"] for result in results])
            axes.plot(targets, [100 * loss for loss in losses], **look)
        axes.set(xlabel=record["parameter"], ylabel="loss (%)")

    caption = f"How much worse each solution is than {_BASELINES[record['baseline']]}."
    has_losses = any(point["loss"] is not None for point in points)
    return Chart("loss", caption, draw, height=2.4) if has_losses else None
