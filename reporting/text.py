"""Summaries for the terminal, written from the JSON documents."""

from __future__ import annotations

from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from statistics import mean
from typing import Any

from swarmgap.model.translation.naming import HELPER
from swarmgap.reporting.indicators import HELD
from swarmgap.reporting.layout import columns, counted, duration, paragraph, percent, table

Document = dict[str, Any]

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
    parts = [_size(document), verdict(document), _point(document)]
    return _joined(*parts, _notes(document) if notes else "")


def report_text(document: Document, notes: bool = True) -> str:
    reference = document["reference"]
    return _joined(
        *(paragraph(f"CONTRADICTION: {sentence}") for sentence in document["contradictions"]),
        _size(document),
        "\n".join(filter(None, [verdict(reference), _relaxation(reference)])),
        _point(reference),
        _gaps(document),
        _answers(document),
        _repairs(document),
        _indicators(document),
        "Interrupted: this report holds only the work done so far." * document["interrupted"],
        _notes(document) if notes else "",
    )


def _joined(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def _notes(document: Document) -> str:
    return "\n".join(paragraph(note, "Note: ") for note in document["notes"])


def _size(document: Document) -> str:
    size, options = document["model"], document["provenance"]["options"]
    goal = document.get("reference", document)["sense"].replace("ze", "se")
    if "assets" in size:
        periods = size["periods"]
        data = f"over {periods:,} periods" if periods else "with a given mean and covariance"
        return (
            f"Portfolio of {counted(size['assets'], 'asset')} {data}; "
            f"{goal} the {options['objective']} objective."
        )
    return (
        f"Model of {counted(size['variables'], 'variable')} and "
        f"{counted(size['constraints'], 'constraint')}; {goal} the objective."
    )


def verdict(result: Document) -> str:
    """What a solve showed, in a sentence or two."""
    status, objective, bound = result["status"], result["objective"], result["bound"]
    engine = _ENGINES.get(result["engine"], result["engine"])
    work = f"{engine}, {duration(result['seconds'])}"
    if result["warm_started"]:
        work += ", started from a known point"
    why = _STOPS.get(result["stopped"], "the work ended")
    limit = "" if bound is None else f"No solution is {_better(result)} {_safely(result, bound)}"
    if status == "optimal":
        text = f"Proven optimum: {objective:.6g} ({work})."
    elif status == "relaxed":
        early = "" if result["stopped"] == "finished" else f" It is not final: {why}."
        text = f"Relaxation bound: {limit[0].lower()}{limit[1:]} ({work}).{early}"
    elif status == "infeasible":
        text = f"Proven infeasible ({work}).\n{result['why_infeasible']}"
    elif status == "unbounded":
        text = f"Unbounded: the objective improves without end ({work}). Bound the variables."
    elif status == "feasible":
        text = (
            f"Best found: {objective:.6g} ({work}). It is feasible but not proven optimal: {why}."
        )
        if bound is not None:
            gap = f"{result['abs_gap']:.3g}" if result["gap"] is None else percent(result["gap"])
            text += f" {limit}, so its gap is at most {gap}."
    else:
        text = f"No feasible point was found ({work}): {why}. That does not prove that none exists."
        if result.get("worst_constraint"):
            text += f" The best point violates {result['worst_constraint']}."
        text += f" {limit}." if limit else ""
    return "\n".join(map(paragraph, text.split("\n", 1)))


def _better(result: Document) -> str:
    return "below" if result["sense"] == "minimize" else "above"


def _safely(result: Document, bound: float) -> str:
    """A bound to six digits, rounded to the side on which it stays true."""
    rounding = ROUND_FLOOR if result["sense"] == "minimize" else ROUND_CEILING
    return f"{float(Context(prec=6, rounding=rounding).create_decimal(repr(bound))):.6g}"


def _relaxation(reference: Document) -> str:
    if reference["relaxation"] is None or reference["status"] == "relaxed":
        return ""
    bound = _safely(reference, reference["relaxation"])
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
    methods, reference = document["methods"], document["reference"]
    if not methods:
        return ""
    feasible = [result for method in methods for result in method["results"] if result["feasible"]]
    measured = all(result["abs_gap"] is not None for result in feasible)
    relative = all(result["gap"] is not None for result in feasible)
    title = "Gap to the optimum" if relative else "Absolute gap to the optimum"
    if reference["status"] == "infeasible" or not measured:
        title = "Runs, which have no gap without a bound"
    elif document["gap_is_upper_bound"]:
        title += ", at most (it is measured against the bound)"

    def cell(method: Document, which: str, runs_needed: int) -> str:
        if method["feasible_runs"] < runs_needed:
            return "infeasible"
        if relative:
            return percent(method[f"{which}_gap"])
        return f"{method[f'{which}_abs_gap']:.3g}" if measured else "-"

    rows = [["method", "feasible runs", "best objective", "best", "median", "worst", "time a run"]]
    for method in methods:
        runs, best = method["runs"], method["best_objective"]
        times = [result["seconds"] for result in method["results"]]
        rows.append(
            [
                method["name"],
                f"{method['feasible_runs']} of {runs}",
                "-" if best is None else f"{best:.6g}",
                cell(method, "best", 1),
                cell(method, "median", runs // 2 + 1),
                cell(method, "worst", runs),
                duration(None if None in times else mean(times)),
            ]
        )
    if all(row[-1] == "-" for row in rows[1:]):
        rows = [row[:-1] for row in rows]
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
            *_figures(result),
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
    rows = [[result["source"], *_figures(result["repaired"])] for result in rounded]
    return f"{explanation}\n{_listing(['repaired', 'objective', *_gap_titles(document)], rows)}"


def _checked(document: Document) -> list[Document]:
    return [r for method in document["methods"] for r in method["results"] if "source" in r]


def _gap_titles(document: Document) -> list[str]:
    at_most = " at most" * document["gap_is_upper_bound"]
    return [f"gap{at_most}", f"absolute{at_most}"]


def _figures(result: Document) -> list[str]:
    objective, absolute = result["objective"], result["abs_gap"]
    return [
        "-" if objective is None else f"{objective:.6g}",
        percent(result["gap"]),
        "-" if absolute is None else f"{absolute:.3g}",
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
