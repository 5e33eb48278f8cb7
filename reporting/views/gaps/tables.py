"""The tables of a gap report, stated once for the terminal and the page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Final

from swarmgap.model.core.phrases import listed
from swarmgap.model.translation.naming import HELPER
from swarmgap.reporting.records.gaps import mean_of_all, spread
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.records.runs import (
    Figures,
    MethodRecord,
    PointRecord,
    RunRecord,
)
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import Table
from swarmgap.reporting.render.layout import duration, percent
from swarmgap.reporting.views.gaps.measure import (
    Kind,
    Measure,
    gap_statistics_of,
    or_infeasible,
    results,
    run_noun,
)

_STATISTICS = ("best", "median", "worst")
_COSTS: dict[str, Callable[[RunRecord], float | None]] = {
    "time": lambda run: run["seconds"],
    "evaluations": lambda run: run["evaluations"],
    "tuning time": lambda run: run.get("tuning_seconds"),
    "LP solves": lambda run: run.get("solves", {}).get("lp"),
    "NLP solves": lambda run: run.get("solves", {}).get("nlp"),
}
_SOLVES = ("LP solves", "NLP solves")


def gap_table(record: GapRecord) -> Table:
    measure, noun, methods = Measure.of(record), run_noun(record), record["methods"]
    caption = f"The {measure.title}, over all {noun}s; an infeasible one counts as worst."
    gaps = [f"{which} {measure.name}" for which in _STATISTICS]
    if measure.origin is None:
        caption, gaps = f"Without a {lacking(record)}, no {noun} has a gap.", []
    elif measure.at_most:
        condition = ", if that bound holds" * ("source" in record["reference"])
        caption += f" The gap to the optimum is at most this{condition}."
        gaps = [f"{title} at most" for title in gaps]
    objectives = ["median objective", "worst objective"] * (measure.origin is None)
    means = {
        title: [mean_of_all([*map(cost, method["results"])]) for method in methods]
        for title, cost in _COSTS.items()
    }
    costs = [title for title in means if any(mean is not None for mean in means[title])]
    costs = [title for title in costs if title not in _SOLVES or any(means[title])]
    if costs:
        solves = any(title in costs for title in _SOLVES)
        caption += " Time, evaluations and solves" if solves else " Time and evaluations"
        caption += " are means a run"
        caption += ", and leave out tuning." if "tuning time" in costs else "."
    rows = []
    for index, method in enumerate(methods):
        runs, feasible = method["runs"], method["feasible_runs"]
        row = [method["name"], runs, feasible, method["best_objective"]]
        figures = (
            _objectives(method, measure) if objectives else gap_statistics_of(method, measure.kind)
        )
        statistics = or_infeasible(figures, feasible, runs)[bool(objectives) :]
        rows.append([*row, *statistics, *(means[title][index] for title in costs)])
    header = ["method", f"{noun}s", "feasible", "best objective", *objectives, *gaps, *costs]
    formats: dict[str, Any] = dict.fromkeys(gaps, measure.write)
    formats |= {"time": duration, "tuning time": duration, "evaluations": "{:,.0f}".format}
    formats |= dict.fromkeys(_SOLVES, "{:,.0f}".format)
    brief = {"method": "method", "feasible": "feasible runs", "best objective": "best objective"}
    brief |= dict(zip(objectives, _STATISTICS[1:], strict=False))
    brief |= dict(zip(gaps, _STATISTICS, strict=False))
    brief |= {"time": "time a run", "tuning time": "tuning"}
    return Table("gaps", caption, header, rows, formats, "Results", brief)


def lacking(record: GapRecord) -> str:
    """What a report without gaps lacks."""
    return "reference" if "source" in record["reference"] else "bound"


def _objectives(method: MethodRecord, measure: Measure) -> list[float | None]:
    """The best, median and worst objective of a method. An infeasible run counts as worst."""
    costs = [measure(run["objective"] if run["feasible"] else None) for run in method["results"]]
    return [None if cost is None else measure.sign * cost + 0.0 for cost in spread(costs)]


def answer_table(record: GapRecord, both_gaps: bool = False) -> Table | None:
    """Each answer that was found elsewhere. ``both_gaps`` shows the relative and absolute gap."""
    answers = _answers(record)
    table = _figure_table(record, [(name, run, run) for name, run in answers], both_gaps)
    if table is None:
        return None
    faults = [
        f"{run['worst_constraint'] or ''}{', by rounding only' * run['rounding_only']}"
        for _, run in answers
    ]
    return replace(
        table,
        caption="Each answer, checked on the full model. An infeasible one has no gap.",
        header=[*table.header, "violates"],
        rows=[[*row, fault] for row, fault in zip(table.rows, faults, strict=True)],
        brief={**table.brief, "violates": "violates"},
    )


def repair_table(record: GapRecord, both_gaps: bool = False) -> Table | None:
    """The repair of each answer that is infeasible only by rounding."""
    repairs = [(name, run, run["repaired"]) for name, run in _answers(record) if run["repaired"]]
    if (table := _figure_table(record, repairs, both_gaps)) is None:
        return None
    caption = (
        "Feasible points within one unit of the last digit of an infeasible answer's values. "
        "They count in no other table or figure."
    )
    brief = {**table.brief, "answer": "repaired"}
    return replace(table, name="repaired-answers", caption=caption, brief=brief)


def _answers(record: GapRecord) -> list[tuple[str, RunRecord]]:
    return [(m["name"], run) for m in record["methods"] for run in m["results"] if "source" in run]


def _figure_table(
    record: GapRecord, entries: list[tuple[str, RunRecord, Figures]], both_gaps: bool
) -> Table | None:
    """The objective and the gaps of each entry: a method, one of its answers, and the figures."""
    measure = Measure.of(record)
    kinds: list[Kind] = ["gap", "abs_gap"] if both_gaps else [measure.kind]
    measures = [replace(measure, kind=kind) for kind in kinds if measure.origin is not None]
    formats = {one.name + " at most" * one.at_most: one.write for one in measures}
    header = ["method", "answer", "objective", *formats]
    rows = [
        [name, run["source"], figures["objective"], *(figures[one.kind] for one in measures)]
        for name, run, figures in entries
    ]
    brief = {title: title for title in header[1:]}
    return Table("answers", "", header, rows, formats, brief=brief) if rows else None


def reference_name(record: GapRecord) -> str | None:
    """The name of the reference's point, if it has a feasible one."""
    status = record["reference"]["status"]
    if status not in ("optimal", "feasible"):
        return None
    return "optimum" if status == "optimal" and not record["contradictions"] else "solver's best"


def point_table(record: GapRecord) -> Table | None:
    """The reference's point beside each method's best: holdings, or the values of variables."""
    reference, own = record["reference"], reference_name(record)
    is_portfolio = "weights" in reference
    zero = HELD if is_portfolio else 0.0
    found: list[tuple[str, PointRecord]] = [(own, reference)] if own else []
    found += [(method["name"], method["best"]) for method in record["methods"] if method["best"]]
    points = [
        (title, point["weights"] if is_portfolio else point["values"]) for title, point in found
    ]
    names = dict.fromkeys(name for _, point in points for name in point if HELPER not in name)
    rows: list[list[Any]] = [[name, *(point.get(name) for _, point in points)] for name in names]
    rows = [row for row in rows if any(abs(value or 0) > zero for value in row[1:])]
    if not rows:
        return None
    titles = [title for title, _ in points]
    caption = f"Each method's best feasible {run_noun(record)}"
    caption += f", beside the {own}." if own else "."
    if without := [method["name"] for method in record["methods"] if not method["best"]]:
        caption += f" There is none from {listed(without, 3, last=' and ')}."
    if not is_portfolio:
        caption += " Variables that are zero in all of them are left out."
        return Table("values", caption, ["variable", *titles], rows)
    rows.sort(key=lambda row: [-abs(weight or 0) for weight in row[1:]])
    return Table("weights", caption, ["asset", *titles], rows, dict.fromkeys(titles, _weight))


def _weight(weight: float) -> str:
    return percent(weight) if abs(weight) > HELD else "0"


def indicator_table(record: GapRecord) -> Table | None:
    keys: Final = (
        "risk_difference",
        "return_difference",
        "count_difference",
        "assets_in",
        "assets_out",
    )
    rows = [
        [method["name"], found["feasible"], *(found[key] for key in keys)]
        for method in record["methods"]
        if (found := method["indicators"])
    ]
    if not rows:
        return None
    own = reference_name(record)
    caption = (
        f"How each method's fittest portfolio differs from the {own} in risk, return and count. "
        f"Assets in is the share of the assets of the {own} that it holds too (100% is ideal), "
        f"and assets out the share of its own that are not in the {own} (0% is ideal)."
    )
    header = ["method", "feasible", "risk", "return", "count", "assets in", "assets out"]
    formats: dict[str, Any] = dict.fromkeys(header[2:5], lambda share: percent(share, signed=True))
    formats |= dict.fromkeys(header[5:], percent)
    brief = {title: title for title in header if title != "feasible"}
    return Table("indicators", caption, header, rows, formats, brief=brief)


def _largest(sizes: list[float | None]) -> float | None:
    """The largest violation, or None if any is undefined."""
    known = [size for size in sizes if size is not None]
    return max(known) if len(known) == len(sizes) else None


def violation_table(record: GapRecord) -> Table | None:
    if all(result["feasible"] for result in results(record)):
        return None
    noun = run_noun(record)
    rows: list[list[Any]] = []
    for method in record["methods"]:
        sizes = defaultdict(list)
        for result in method["results"]:
            if not result["feasible"]:
                sizes[result["worst_constraint"]].append(result.get("violation"))
        rows += [
            [method["name"], constraint, len(missed), _largest(missed)]
            for constraint, missed in sorted(sizes.items(), key=lambda item: -len(item[1]))
        ]
    caption = f"Every infeasible {noun}, under the constraint that it misses most."
    header = ["method", "worst constraint", f"{noun}s", "largest violation"]
    formats = {header[-1]: "{:.3g}".format}
    return Table("violations", caption, header, rows, formats, f"Infeasible {noun}s")
