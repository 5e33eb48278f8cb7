"""The result of ``sg.frontier``: its summary, tables and picture."""

from __future__ import annotations

from collections import Counter
from functools import partial
from math import nan
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.phrases import counted
from swarmgap.model.portfolios.objectives.table import axis_label
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.render import Chart, Page, Result, Table
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import paragraph, percent, rounded_up, safe_bound, table
from swarmgap.reporting.render.palette import INK, MUTED, styles
from swarmgap.reporting.views.gaps.rerun import facts
from swarmgap.reporting.views.gaps.text import INTERRUPTED, model_line, solve_lines

if TYPE_CHECKING:
    import pandas as pd

_BASELINES = {"unconstrained": "the unconstrained frontier", "relaxation": "the relaxation"}
_COLUMNS = ("target", "status", "return", "objective", "bound", "gap", "relaxation", "baseline")


class Frontier(Result):
    """The optimum at each point, with its bound and the heuristics. ``print`` it for a summary."""

    _stem = "frontier"

    def to_frame(self) -> pd.DataFrame:
        """One row a point, with the best run of each method."""
        import pandas as pd

        header, rows = _records(self._document)
        numbers = dict.fromkeys(set(header) - {"status"}, float)
        return pd.DataFrame(rows, columns=header).astype(numbers)

    def _text(self) -> str:
        return frontier_text(self._document)

    def _page(self) -> Page:
        document = self._document
        verdict, *details = _findings(document)
        parts = [_curves(document), _losses(document), _methods(document), _points(document)]
        return Page(
            title="swarmgap: frontier",
            verdict=verdict,
            parts=[part for part in parts if part and document["points"]],
            notes=[" ".join([model_line(document), *details]), *document["notes"]],
            warnings=[*document["contradictions"], *[INTERRUPTED] * document["interrupted"]],
            facts=facts(document),
        )

    def _extra_files(self) -> dict[str, str]:
        points = self._document["points"]
        key, kind = ("weights", "asset") if "assets" in self._document["model"] else ("values", "")
        rows = [
            (p["target"], name, value) for p in points for name, value in p[key].items() if value
        ]
        header = ["target", kind or "variable", key.removesuffix("s")]
        return {"points.csv": as_csv(*_records(self._document)), f"{key}.csv": as_csv(header, rows)}


def frontier_text(document: Document, notes: bool = True) -> str:
    tables = [part for part in (_points(document), _methods(document)) if part and part.rows]
    parts = [
        *(paragraph(f"CONTRADICTION: {sentence}") for sentence in document["contradictions"]),
        model_line(document),
        "\n".join(map(paragraph, _findings(document))),
        *(f"{paragraph(part.caption)}\n{table([part.header, *part.cells()])}" for part in tables),
        INTERRUPTED * document["interrupted"],
        "\n".join(paragraph(note, "Note: ") for note in document["notes"] * notes),
    ]
    return "\n\n".join(filter(None, parts))


def _findings(document: Document) -> list[str]:
    points = document["points"]
    if not points:
        return solve_lines(document["no_range"]) if document["no_range"] else ["No point is done."]
    counts = Counter(point["status"] for point in points)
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
    if (loss := document["mean_loss"]) is not None:
        is_bound = counts["feasible"] > 0 or not _has_exact_baseline(document)
        findings.append(
            f"Mean percentage loss against {_BASELINES[document['baseline']]}: "
            f"{_loss(loss, is_bound)}."
        )
    return findings + [p["why_infeasible"] for p in points if p["why_infeasible"]][:1]


def _is_proven(document: Document) -> bool:
    return all(point["status"] not in ("feasible", "unknown") for point in document["points"])


def _has_exact_baseline(document: Document) -> bool:
    return all(point["baseline_is_solved"] for point in document["points"])


def _loss(loss: float, is_bound: bool = False) -> str:
    if is_bound:
        return f"at most {100 * rounded_up(loss, 4):.4g}%"
    return "0%" if abs(loss) < 1e-6 else f"{100 * loss:.4g}%"


def _is_portfolio(document: Document) -> bool:
    return bool(document["baseline"] == "unconstrained")


def _objective(document: Document) -> str:
    return axis_label(document["provenance"]["options"])


def _records(document: Document) -> tuple[list[str], list[list[Any]]]:
    own = {"objective": "best_objective", "gap": "best_gap", "loss": "loss"}
    header = [
        *_COLUMNS,
        "loss",
        *(f"{m['name']} {key}" for m in document["methods"] for key in own),
    ]
    rows = [
        [point[key] for key in (*_COLUMNS, "loss")]
        + [method[key] for method in point["methods"] for key in own.values()]
        for point in document["points"]
    ]
    return header, rows


def _points(document: Document) -> Table:
    names = [f"{method['name']} gap" for method in document["methods"]]
    header = [document["parameter"], "status", _objective(document), "gap", "relaxation", "loss"]
    header += ["return", "assets"] * _is_portfolio(document)
    rows = []
    for point in document["points"]:
        row = [point[key] for key in ("target", "status", "objective", "gap", "relaxation", "loss")]
        if _is_portfolio(document):
            row += [point["return"], sum(w > HELD for w in point["weights"].values()) or None]
        gaps = [m["best_gap"] if m["feasible_runs"] else "infeasible" for m in point["methods"]]
        rows.append(row + gaps)
    proven = _is_proven(document)
    gap = partial(percent, up=not proven)
    caption = "The best solution at each point, and its gap to the proven bound."
    caption += " The gap of a method is that of its best run." * bool(names)
    caption += " Where a point is not proven, gaps and the loss are upper bounds." * (not proven)
    has_loose_loss = any(p["loss"] and not p["baseline_is_solved"] for p in document["points"])
    if proven and has_loose_loss:
        caption += " The loss is an upper bound, since its baseline is not final."
    formats: dict[str, Any] = {
        **dict.fromkeys(["gap", *names], gap),
        "relaxation": partial(safe_bound, sense=document["sense"]),
        "loss": partial(percent, up=has_loose_loss or not proven),
    }
    return Table("each-point", caption, header + names, rows, formats)


def _methods(document: Document) -> Table | None:
    header = ["method", "feasible points", "mean loss", "where feasible", "median gap", "worst gap"]
    rows = []
    for method in document["methods"]:
        count, feasible = method["points"], method["feasible_points"]
        rows.append(
            [
                method["name"],
                f"{feasible} of {count}",
                method["mean_loss"] if feasible == count else "infeasible",
                method["mean_loss_where_feasible"],
                method["median_gap"] if 2 * feasible > count else "infeasible",
                method["worst_gap"] if feasible == count else "infeasible",
            ]
        )
    proven = _is_proven(document)
    caption = (
        f"The best run of each method: its loss against {_BASELINES[document['baseline']]}, and "
        f"its gap to the optimum{'' if proven else ', at most'}."
    )
    loss = partial(_loss, is_bound=not _has_exact_baseline(document))
    gap = partial(percent, up=not proven)
    formats: dict[str, Any] = dict(zip(header[2:], (loss, loss, gap, gap), strict=True))
    return Table("methods", caption, header, rows, formats) if rows else None


def _numbers(records: list[Document], key: str) -> list[float]:
    return [nan if record[key] is None else record[key] for record in records]


def _method_series(document: Document) -> list[tuple[dict[str, Any], list[Document]]]:
    """How to draw each method, whose label counts the points that it lacks, and its results."""
    series, looks = [], styles(method["name"] for method in document["methods"])
    for index, method in enumerate(document["methods"]):
        look: dict[str, Any] = looks[method["name"]].points | {
            "markerfacecolor": "none",
            "markersize": 7,
        }
        if missed := method["points"] - method["feasible_points"]:
            look["label"] += f" ({missed} infeasible)"
        series.append((look, [point["methods"][index] for point in document["points"]]))
    return series


def _curves(document: Document) -> Chart:
    points, is_portfolio = document["points"], _is_portfolio(document)
    targets = _numbers(points, "target")

    def draw(axes: Any) -> None:
        def plot(records: list[Document], key: str, attained: bool = False, **look: Any) -> None:
            if all(record[key] is None for record in records) and not attained:
                return
            values = _numbers(records, key)
            levels = _numbers(records, "return") if attained and is_portfolio else targets
            axes.plot(*((values, levels) if is_portfolio else (levels, values)), **look)

        if is_portfolio:
            plot(points, "baseline", label="unconstrained", color=MUTED, linestyle=":")
        plot(points, "relaxation", label="relaxation", color=MUTED)
        for status, label, fill in (("optimal", "optimum", INK), ("feasible", "best found", "w")):
            if any(point["status"] == status for point in points):
                blank = {"objective": None, "return": None}
                own = [point if point["status"] == status else blank for point in points]
                look = {"color": INK, "markerfacecolor": fill, "linestyle": "", "zorder": 3}
                plot(own, "objective", True, label=label, marker="o", markersize=3.5, **look)
        if any(point["status"] in ("feasible", "unknown") for point in points):
            plot(points, "bound", label="proven bound", color=INK, marker="x", linestyle="")
        for look, results in _method_series(document):
            plot(results, "best_objective", True, **look)
        labels = [document["parameter"], _objective(document)]
        x, y = (labels[1], "mean return per period") if is_portfolio else labels
        axes.set(xlabel=x, ylabel=y)

    caption = "Solutions are not joined, since the frontier may jump between them."
    caption += (
        " Each is drawn at the return that it attains, and a bound at its floor." * is_portfolio
    )
    return Chart("frontier", caption, draw, height=3.8)


def _losses(document: Document) -> Chart | None:
    points = document["points"]
    targets = _numbers(points, "target")

    def draw(axes: Any) -> None:
        exact = {"label": "exact", "color": INK, "marker": "o", "linestyle": "", "markersize": 3.5}
        for look, results in [(exact, points), *_method_series(document)]:
            axes.plot(targets, [100 * loss for loss in _numbers(results, "loss")], **look)
        axes.set(xlabel=document["parameter"], ylabel="loss (%)")

    caption = f"How much worse each solution is than {_BASELINES[document['baseline']]}."
    has_losses = any(point["loss"] is not None for point in points)
    return Chart("loss", caption, draw, height=2.4) if has_losses else None
