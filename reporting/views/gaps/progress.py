"""The charts of the histories of the runs and of the proof."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, inf
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.phrases import listed
from swarmgap.reporting.records.runs import RunHistory
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import INK, MUTED, Chart, Style, styles
from swarmgap.reporting.render.scale import Scale
from swarmgap.reporting.views.gaps.axes import gap_scale, label_gaps, lanes, method_styles
from swarmgap.reporting.views.gaps.measure import Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TimeAxis = Literal["evaluations", "seconds"]

_MOST_BANDS = 4
_MOST_FAMILIES = 12
_SMALLEST = {"evaluations": 1.0, "seconds": 1e-6}  # on a logarithmic axis


def gap_chart(record: GapRecord, clock: TimeAxis) -> Chart | None:
    """The gap of each method's best feasible point so far, over evaluations or seconds."""
    histories = _histories(record)
    objectives = [
        value for runs in histories.values() for run in runs for value in run["objective"]
    ]
    if all(objective is None for objective in objectives):
        return None
    measure, looks = Measure.of(record, objectives), method_styles(record)
    has_bands = len(histories) <= _MOST_BANDS and any(len(runs) > 1 for runs in histories.values())
    curves = {}
    for name, runs in histories.items():
        series = [[measure(value) for value in run["objective"]] for run in runs]
        moments, gaps = _aligned(runs, clock, series)
        shown = [gaps.min(axis=0), gaps.max(axis=0)] if has_bands else []
        curves[name] = moments, np.array([np.median(gaps, axis=0), *shown])

    def draw(axes: Axes) -> None:
        scale = gap_scale(measure, np.hstack([gaps.ravel() for _, gaps in curves.values()]))
        axes.set(xscale="log", xlabel=clock)
        # Each method has its own lane in the band of the infeasible.
        for (name, (moments, gaps)), lane in zip(
            curves.items(), lanes(len(curves), 0.12), strict=True
        ):
            median, *band = scale.place(gaps) - np.where(np.isinf(gaps), lane, 0)
            if band:
                # A little past the end, so that the last values have a width.
                edges = np.r_[moments, 1.03 * moments[-1]]
                best, worst = (np.r_[side, side[-1]] for side in band)
                shade = {"color": looks[name].color, "alpha": 0.15, "linewidth": 0}
                axes.fill_between(edges, best, worst, step="post").set(**shade)
            _curve(axes, moments, median, looks[name])
        label_gaps(axes, "y", scale, measure)

    caption = (
        f"The {measure.title} of the best feasible point so far: the median over each method's "
        f"runs{', shaded from the best run to the worst' * has_bands}. A run without one counts "
        "as infeasible, and a run that has ended keeps its last value. A method may return "
        "another point than the best feasible one that it met."
    )
    over = "time" if clock == "seconds" else clock
    if clock == "seconds":
        tuned = any(r.get("tuning_seconds") for m in record["methods"] for r in m["results"])
        caption = "The same runs over their own time" + (", without tuning." if tuned else ".")
    title = f"{'Objective' if measure.origin is None else 'Gap'} over {over}"
    return Chart(f"gap-over-{over}", caption, draw, title=title)


def bound_chart(record: GapRecord) -> Chart | None:
    reference = record["reference"]
    history = reference.get("history")
    if not history or not history["seconds"]:
        return None
    measure = Measure.of(record, [*history["objective"], *history["bound"]])
    series = {"objective": history["objective"], "bound": history["bound"]}
    labels = {"objective": "best feasible point", "bound": "proven bound"}
    lines = {
        key: np.array([np.nan if value is None else measure(value) for value in series[key]])
        for key in labels
        if any(value is not None for value in series[key])
    }
    if not lines:
        return None

    def draw(axes: Axes) -> None:
        scale = gap_scale(measure, np.hstack(list(lines.values())))
        looks = {"objective": (INK, "o", ()), "bound": (MUTED, "^", (5, 1.5))}
        for key, gaps in lines.items():
            _curve(axes, history["seconds"], scale.place(gaps), Style(labels[key], *looks[key]))
        axes.set_xlim(left=0)
        axes.set_xlabel("seconds")
        label_gaps(axes, "y", scale, measure)

    caption = "The solver's best feasible point and its proven bound; the optimum lies between."
    if record["contradictions"]:
        caption = "The solver's best point and its bound, which a feasible answer contradicts."
        labels["bound"] = "bound"
    caption += " The solver started from a known point." * reference["warm_started"]
    return Chart("bound", caption, draw, height=2.6, title="The bound closing in")


def penalty_chart(record: GapRecord) -> Chart | None:
    histories = _histories(record)
    families = list(dict.fromkeys(f for runs in histories.values() for f in runs[0]["penalties"]))
    looks = styles(families[:_MOST_FAMILIES])
    curves: dict[str, dict[str, tuple[Floats, Floats]]] = {}
    for name, runs in histories.items():
        for family in looks:
            series = [run["penalties"].get(family) for run in runs]
            if curve := _median(runs, series):
                curves.setdefault(name, {})[family] = curve
    if not curves:
        return None
    across = min(len(curves), 2 if len(curves) == 4 else 3)
    down = ceil(len(curves) / across)

    def draw(*panels: Axes) -> None:
        weights = [weight for found in curves.values() for _, weight in found.values()]
        scale = Scale.of(np.hstack(weights))
        for index, (axes, (name, found)) in enumerate(zip(panels, curves.items(), strict=False)):
            for family, (moments, weight) in found.items():
                _curve(axes, moments, scale.place(weight), looks[family])
            axes.set_title(name if len(name) <= 84 // across else f"{name[: 84 // across]}…")
            axes.set_xlabel("evaluations" * (index >= len(curves) - across))
            axes.locator_params("x", nbins=7 // across + 1)
            axes.xaxis.set_major_formatter("{x:,g}")
            scale.label(axes, "y", "penalty weight" * (index % across == 0))
            axes.tick_params(labelleft=index % across == 0)
        for axes in panels[len(curves) :]:
            axes.set_axis_off()

    caption = "The weight of each family of constraints in the fitness: the median over the runs."
    if len(families) > len(looks):
        caption += f" These are the first {len(looks)} of {len(families):,} families."
    return Chart("penalty-weights", caption, draw, 1.0 + 1.7 * down, (down, across))


def diversity_chart(record: GapRecord) -> Chart | None:
    found = {
        name: _median(runs, [run["diversity"] for run in runs])
        for name, runs in _histories(record).items()
    }
    curves = {name: curve for name, curve in found.items() if curve}
    if not curves:
        return None
    looks = method_styles(record)

    def draw(axes: Axes) -> None:
        scale = Scale.of(np.hstack([spread for _, spread in curves.values()]), precision=1e-9)
        axes.set(xscale="log", xlabel="evaluations")
        for name, (moments, spread) in curves.items():
            _curve(axes, moments, scale.place(spread), looks[name])
        scale.label(axes, "y", "diversity")

    caption = "The mean distance of the particles to their centroid: the median over the runs."
    if without := [name for name in found if name not in curves]:
        caption += f" No swarm was recorded for {listed(without, 3, last=' and ')}."
    return Chart("diversity", caption, draw, height=2.6)


def _histories(record: GapRecord) -> dict[str, list[RunHistory]]:
    """The histories of the methods that have one for every run."""
    return {
        method["name"]: [run["history"] for run in method["results"]]
        for method in record["methods"]
        if all("history" in run for run in method["results"])
    }


def _aligned(
    runs: Sequence[RunHistory],
    clock: TimeAxis,
    series: Sequence[Sequence[float]],
    before: float = inf,
) -> tuple[Floats, Floats]:
    """Moments, and each run's last recorded value at them: (moments,) and (runs, moments)."""
    clocks = [np.maximum(run[clock], _SMALLEST[clock]) for run in runs]
    moments = np.unique(np.hstack(clocks))
    # Until half of the runs have a record, the median would say nothing of them.
    moments = moments[moments >= np.sort([times[0] for times in clocks])[len(runs) // 2]]
    moments = moments[np.unique(np.linspace(0, len(moments) - 1, 300).round().astype(int))]
    values = [
        np.r_[before, recorded][np.searchsorted(times, moments, side="right")]
        for times, recorded in zip(clocks, series, strict=True)
    ]
    return moments, np.array(values)


def _median(runs: Sequence[RunHistory], series: Sequence[Any]) -> tuple[Floats, Floats] | None:
    """The median over the runs at each count of evaluations, leaving out unknown values."""
    known = [
        np.array(values or [None] * len(run["seconds"]), float)
        for run, values in zip(runs, series, strict=True)
    ]
    moments, values = _aligned(runs, "evaluations", [row.tolist() for row in known], np.nan)
    some = ~np.isnan(values).all(axis=0)
    return (moments[some], np.nanmedian(values[:, some], axis=0)) if some.any() else None


def _curve(axes: Axes, moments: Any, places: Floats, style: Style) -> None:
    """Steps with a few markers, the last of them at the end."""
    across = np.log(moments) if axes.get_xscale() == "log" else np.asarray(moments)
    marked = np.unique(np.searchsorted(across, np.linspace(across[0], across[-1], 7))).tolist()
    axes.step(moments, places, where="post", **style.line | {"markevery": marked})
