"""The tables of a comparison."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from swarmgap.model.translation.naming import HELPER
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.render import Table
from swarmgap.reporting.render.layout import duration, listed, percent
from swarmgap.reporting.views.gaps.measure import (
    Measure,
    mean_of,
    results,
    run_noun,
    spread_cells,
)

_COSTS = {"seconds": "time", "evaluations": "evaluations", "tuning_seconds": "tuning time"}


def gap_table(document: Document) -> Table:
    measure, noun, methods = Measure.of(document), run_noun(document), document["methods"]
    caption = f"The {measure.title}, over all {noun}s; an infeasible one counts as worst."
    gaps = [f"{which} {measure.name}" for which in ("best", "median", "worst")]
    if measure.origin is None:
        caption, gaps = f"Without a bound, no {noun} has a gap.", []
    elif measure.at_most:
        caption += " The gap to the optimum is at most this."
        gaps = [f"{title} at most" for title in gaps]
    costs = [key for key in _COSTS if any(mean_of(method, key) is not None for method in methods)]
    if costs:
        caption += " Time and evaluations are means a run"
        caption += ", and leave out tuning." if "tuning_seconds" in costs else "."
    rows = [
        [
            *(method[key] for key in ("name", "runs", "feasible_runs", "best_objective")),
            *spread_cells(method, measure)[: len(gaps)],
            *(mean_of(method, key) for key in costs),
        ]
        for method in methods
    ]
    header = [
        "method",
        f"{noun}s",
        "feasible",
        "best objective",
        *gaps,
        *map(_COSTS.__getitem__, costs),
    ]
    formats: dict[str, Any] = dict.fromkeys(gaps, measure.write)
    formats |= {"time": duration, "tuning time": duration, "evaluations": "{:,.0f}".format}
    return Table("gaps", caption, header, rows, formats, "Results")


def answer_tables(document: Document) -> Iterator[Table]:
    """Each answer that was found elsewhere, and the repair of those that only rounding spoils."""
    measure = Measure.of(document)
    checked = [
        (method["name"], result)
        for method in document["methods"]
        for result in method["results"]
        if "source" in result
    ]
    keys, header = ["objective"], ["method", "answer", "objective"]
    if measure.origin is not None:
        keys, header = [*keys, measure.kind], [*header, measure.name + " at most" * measure.at_most]
    formats = dict.fromkeys(header[3:], measure.write)
    rows = [
        [name, result["source"], *(result[key] for key in keys), _fault(result)]
        for name, result in checked
    ]
    if rows:
        caption = "Each answer, checked on the full model. An infeasible one has no gap."
        yield Table("answers", caption, [*header, "violates"], rows, formats)
    rows = [
        [name, result["source"], *(result["repaired"][key] for key in keys)]
        for name, result in checked
        if result["rounding_only"]
    ]
    if rows:
        caption = (
            "Feasible points within one unit of the last digit of an infeasible answer's values. "
            "They count in no other table or figure."
        )
        yield Table("repaired-answers", caption, header, rows, formats)


def _fault(result: Document) -> str:
    return f"{result['worst_constraint'] or ''}{', by rounding only' * result['rounding_only']}"


def reference_name(document: Document) -> str | None:
    """What the reference's point is, if it has a feasible one."""
    status = document["reference"]["status"]
    if status not in ("optimal", "feasible"):
        return None
    return "optimum" if status == "optimal" and not document["contradictions"] else "solver's best"


def point_table(document: Document) -> Table | None:
    """The reference's point beside each method's best: holdings, or the values of variables."""
    reference, own = document["reference"], reference_name(document)
    key, zero = ("weights", HELD) if "weights" in reference else ("values", 0.0)
    points = [(own, reference.get(key, {}))] if own else []
    points += [(m["name"], m["best"][key]) for m in document["methods"] if m["best"]]
    names = dict.fromkeys(name for _, point in points for name in point if HELPER not in name)
    rows = [[name, *(point.get(name) for _, point in points)] for name in names]
    rows = [row for row in rows if any(abs(value or 0) > zero for value in row[1:])]
    if not rows:
        return None
    titles = [title for title, _ in points]
    caption = f"Each method's best feasible {run_noun(document)}"
    caption += f", beside the {own}." if own else "."
    if without := [method["name"] for method in document["methods"] if not method["best"]]:
        caption += f" There is none from {listed(without)}."
    if key == "values":
        caption += " Variables that are zero in all of them are left out."
        return Table("values", caption, ["variable", *titles], rows)
    rows.sort(key=lambda row: [-abs(weight or 0) for weight in row[1:]])
    return Table("weights", caption, ["asset", *titles], rows, dict.fromkeys(titles, _weight))


def _weight(weight: float) -> str:
    return percent(weight) if abs(weight) > HELD else "0"


def indicator_table(document: Document) -> Table | None:
    keys = ("risk_difference", "return_difference", "count_difference", "assets_in", "assets_out")
    rows = [
        [method["name"], found["feasible"], *(found[key] for key in keys)]
        for method in document["methods"]
        if (found := method["indicators"])
    ]
    if not rows:
        return None
    own = reference_name(document)
    caption = (
        f"How each method's fittest portfolio differs from the {own} in risk, return and count. "
        f"Assets in is the share of the assets of the {own} that it holds too (100% is ideal), "
        f"and assets out the share of its own that are not in the {own} (0% is ideal)."
    )
    header = ["method", "feasible", "risk", "return", "count", "assets in", "assets out"]
    formats: dict[str, Any] = dict.fromkeys(header[2:5], lambda share: percent(share, signed=True))
    return Table("indicators", caption, header, rows, formats | dict.fromkeys(header[5:], percent))


def violation_table(document: Document) -> Table | None:
    if all(result["feasible"] for result in results(document)):
        return None
    noun = run_noun(document)
    rows: list[list[Any]] = []
    for method in document["methods"]:
        sizes = defaultdict(list)
        for result in method["results"]:
            if not result["feasible"]:
                sizes[result["worst_constraint"]].append(result.get("violation"))
        rows += [
            [method["name"], constraint, len(missed), None if None in missed else max(missed)]
            for constraint, missed in sorted(sizes.items(), key=lambda item: -len(item[1]))
        ]
    caption = f"Every infeasible {noun}, under the constraint that it misses most."
    header = ["method", "worst constraint", f"{noun}s", "largest violation"]
    formats = {header[-1]: "{:.3g}".format}
    return Table("violations", caption, header, rows, formats, f"Infeasible {noun}s")
