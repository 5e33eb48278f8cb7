"""Summaries for the terminal, written from the JSON documents."""

from __future__ import annotations

from collections import Counter

from swarmgap.model.core.phrases import counted
from swarmgap.model.translation.naming import HELPER
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.render.layout import (
    columns,
    duration,
    paragraph,
    percent,
    rounded_up,
    safe_bound,
    table,
)
from swarmgap.reporting.views.gaps.measure import Measure, mean_of, spread_cells

INTERRUPTED = "Interrupted: this report holds only the work done so far."

_MOST_VALUES = 60
_MOST_ANSWERS = 40
_ENGINES = {"highs": "HiGHS", "scip": "SCIP"}
_STOPS = {
    "time_limit": "the time limit ended the work",
    "interrupted": "the work was interrupted",
    "numerical_trouble": "the solver could not close the gap",
    "solver_failed": "the solver failed",
    "max_iterations": "it used up its iterations",
    "max_evaluations": "it used up its evaluations",
    "stalled": "it stopped improving",
}


def solution_text(document: Document, notes: bool = True) -> str:
    parts = [model_line(document), verdict(document), _point(document)]
    return _joined(*parts, _notes(document) if notes else "")


def report_text(document: Document, notes: bool = True) -> str:
    reference = document["reference"]
    return _joined(
        *(paragraph(f"CONTRADICTION: {sentence}") for sentence in document["contradictions"]),
        model_line(document),
        "\n".join(filter(None, [verdict(reference), relaxation_line(document)])),
        _point(reference),
        _gaps(document),
        _answers(document),
        _repairs(document),
        _indicators(document),
        INTERRUPTED * document["interrupted"],
        _notes(document) if notes else "",
    )


def _joined(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _notes(document: Document) -> str:
    return "\n".join(paragraph(note, "Note: ") for note in document["notes"])


def model_line(document: Document) -> str:
    size, options = document["model"], document["provenance"]["options"]
    goal = document.get("reference", document)["sense"].replace("ze", "se")
    if "assets" in size:
        periods = size["periods"]
        data = f"over {periods:,} periods" if periods else "with a given mean and covariance"
        kind = options["objective"] or "model's own"
        return (
            f"Portfolio of {counted(size['assets'], 'asset')} {data}; {goal} the {kind} objective."
        )
    return (
        f"Model of {counted(size['variables'], 'variable')} and "
        f"{counted(size['constraints'], 'constraint')}; {goal} the objective."
    )


def verdict(result: Document) -> str:
    """What a solve showed, in a sentence or two."""
    return "\n".join(map(paragraph, solve_lines(result)))


def solve_lines(result: Document) -> list[str]:
    status, objective, bound = result["status"], result["objective"], result["bound"]
    engine = _ENGINES.get(result["engine"], result["engine"])
    work = f"{engine}, {duration(result['seconds'])}"
    if result["warm_started"]:
        work += ", started from a known point"
    why = _STOPS.get(result["stopped"], "the work ended")
    limit = "" if bound is None else bound_clause(result).capitalize()
    if status == "optimal":
        text = f"Proven optimum: {objective:.6g} ({work})."
    elif status == "relaxed":
        early = "" if result["stopped"] == "finished" else f" It is not final: {why}."
        text = f"Relaxation bound: {bound_clause(result)} ({work}).{early}"
    elif status == "infeasible":
        text = f"Proven infeasible ({work}).\n{result['why_infeasible']}"
    elif status == "unbounded":
        text = f"Unbounded: the objective improves without end ({work}). Bound the variables."
    elif status == "feasible":
        text = (
            f"Best found: {objective:.6g} ({work}). It is feasible but not proven optimal: {why}."
        )
        if bound is not None:
            gap = percent(result["gap"], up=True)
            if result["gap"] is None:
                gap = f"{rounded_up(result['abs_gap'], 3):.3g}"
            text += f" {limit}, so its gap is at most {gap}."
    else:
        text = f"No feasible point was found ({work}): {why}. That does not prove that none exists."
        if result.get("worst_constraint"):
            text += f" The best point violates {result['worst_constraint']}."
        text += f" {limit}." if limit else ""
    return text.split("\n", 1)


def bound_clause(result: Document) -> str:
    better = "below" if result["sense"] == "minimize" else "above"
    return f"no solution is {better} {safe_bound(result['bound'], result['sense'])}"


def relaxation_line(document: Document) -> str:
    reference = document["reference"]
    is_own_relaxation = document["model"].get("continuous") or reference["status"] == "relaxed"
    if reference["relaxation"] is None or is_own_relaxation:
        return ""
    bound = safe_bound(reference["relaxation"], reference["sense"])
    return f"Relaxation bound: {bound} (the limit if integer variables could take fractions)."


def _point(result: Document) -> str:
    if not result["values"]:
        return ""
    fractional = result["status"] == "relaxed"
    if "weights" in result:
        held = [(asset, w) for asset, w in result["weights"].items() if abs(w) > HELD]
        cells = [(asset, percent(w)) for asset, w in sorted(held, key=lambda pair: -pair[1])]
        title = (
            "Weights of the relaxation, which may break the limits" if fractional else "Holdings"
        )
        return f"{title} ({counted(len(cells), 'asset')}):\n{columns(cells)}"
    own = {name: value for name, value in result["values"].items() if HELPER not in name}
    cells = [(name, f"{value:.6g}") for name, value in own.items() if value]
    title = "Values of the relaxation" if fractional else "Values"
    if not cells:
        return f"{title}: all zero."
    title += " other than zero" * (len(cells) < len(own))
    more = len(cells) - _MOST_VALUES
    rest = f"\n  and {more:,} more, which the JSON holds" if more > 0 else ""
    return f"{title}:\n{columns(cells[:_MOST_VALUES])}{rest}"


def _gaps(document: Document) -> str:
    methods, measure = document["methods"], Measure.of(document)
    if not methods:
        return ""
    title = f"{measure.name.capitalize()} to the optimum"
    if measure.origin is None:
        title = "Runs, which have no gap without a bound"
    elif measure.at_most:
        title += ", at most (it is measured against the bound)"

    def cell(gap: float | str | None) -> str:
        return "-" if gap is None else gap if isinstance(gap, str) else measure.write(gap)

    rows = [["method", "feasible runs", "best objective", "best", "median", "worst"]]
    for method in methods:
        best = method["best_objective"]
        rows.append(
            [
                method["name"],
                f"{method['feasible_runs']} of {method['runs']}",
                "-" if best is None else f"{best:.6g}",
                *map(cell, spread_cells(method, measure)),
            ]
        )
    for key, heading in (("seconds", "time a run"), ("tuning_seconds", "tuning")):
        times = [mean_of(method, key) for method in methods]
        if any(time is not None for time in times):
            column = [heading, *map(duration, times)]
            rows = [[*row, time] for row, time in zip(rows, column, strict=True)]
    return "\n".join([f"{title}:", table(rows), *filter(None, map(_misses, methods))])


def _misses(method: Document) -> str:
    """The constraints that a method's infeasible runs miss."""
    missed = [result["worst_constraint"] for result in method["results"] if not result["feasible"]]
    if not missed:
        return ""
    counts = Counter(missed).most_common()
    listed = ", ".join(f"{name} in {counted(count, 'run')}" for name, count in counts[:3])
    others = sum(count for _, count in counts[3:])
    listed += f", and others in {counted(others, 'run')}" if others else ""
    return paragraph(f"{method['name']} violated {listed}.", "  ")


def _answers(document: Document) -> str:
    """Each answer that was found elsewhere, by its source."""
    rows = [
        [
            result["source"],
            *_figures(document, result),
            (result["worst_constraint"] or "") + ", by rounding only" * result["rounding_only"],
        ]
        for result in _checked(document)
    ]
    return _listing(["answer", "objective", *_gap_titles(document), "violates"], rows)


def _repairs(document: Document) -> str:
    rounded = [result for result in _checked(document) if result["rounding_only"]]
    if not rounded:
        return ""
    explanation = paragraph(
        f"{counted(len(rounded), 'answer')} {'is' if len(rounded) == 1 else 'are'} infeasible only "
        "by rounding: a feasible point lies within one unit of each value's last digit. The "
        "figures below are those of the repaired points, and count in none of the statistics "
        "above. Save more digits to have the answers themselves measured."
    )
    rows = [[result["source"], *_figures(document, result["repaired"])] for result in rounded]
    return f"{explanation}\n{_listing(['repaired', 'objective', *_gap_titles(document)], rows)}"


def _checked(document: Document) -> list[Document]:
    return [r for method in document["methods"] for r in method["results"] if "source" in r]


def _gap_titles(document: Document) -> list[str]:
    at_most = " at most" * document["gap_is_upper_bound"]
    return [f"gap{at_most}", f"absolute{at_most}"]


def _figures(document: Document, result: Document) -> list[str]:
    objective, absolute, up = result["objective"], result["abs_gap"], document["gap_is_upper_bound"]
    return [
        "-" if objective is None else f"{objective:.6g}",
        percent(result["gap"], up=up),
        "-" if absolute is None else f"{rounded_up(absolute, 3) if up else absolute:.3g}",
    ]


def _listing(header: list[str], rows: list[list[str]]) -> str:
    more = len(rows) - _MOST_ANSWERS
    rest = f"\n  and {more:,} more, which the JSON holds" if more > 0 else ""
    return table([header, *rows[:_MOST_ANSWERS]]) + rest if rows else ""


def _indicators(document: Document) -> str:
    rows = [
        [
            method["name"] + ("" if found["feasible"] else " (infeasible)"),
            *(percent(found[f"{part}_difference"], True) for part in ("risk", "return", "count")),
            percent(found["assets_in"]),
            percent(found["assets_out"]),
        ]
        for method in document["methods"]
        if (found := method["indicators"])
    ]
    if not rows:
        return ""
    best = "the best found" if document["gap_is_upper_bound"] else "the optimum"
    return (
        f"How each method's fittest portfolio differs from {best}:\n"
        + table([["method", "risk", "return", "count", "assets in", "assets out"], *rows])
        + f"\n  Assets in: how many of the assets of {best} it holds too (100% is ideal)."
        + f"\n  Assets out: how many of its own assets are not in {best} (0% is ideal)."
    )
