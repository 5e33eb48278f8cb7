"""The figures of a study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.reporting.records.studies import Distribution, StudyRecord
from swarmgap.reporting.render import Chart, styles
from swarmgap.reporting.render.layout import printable
from swarmgap.reporting.views.studies.tables import best_value, target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def charts(record: StudyRecord) -> list[Chart]:
    curves, goal = record["curves"], target(record)
    best = best_value(record)

    def quality(axes: Axes) -> None:
        _steps(axes, curves["excess"], least=REL_GAP, start=REL_GAP)
        axes.set(xlabel=f"distance from {best}", ylabel="share of runs")
        axes.xaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")

    def to_target(evaluations: Axes, seconds: Axes) -> None:
        _steps(evaluations, curves["evaluations_to_target"], least=1)
        _steps(seconds, curves["seconds_to_target"], least=1e-6)
        evaluations.set(xlabel="evaluations", ylabel="share of runs at the target")
        seconds.set(xlabel="seconds")

    def profiles(evaluations: Axes, seconds: Axes) -> None:
        _steps(evaluations, curves["evaluations_profile"], least=1, start=1)
        _steps(seconds, curves["seconds_profile"], least=1, start=1)
        ratio = "over those of the best method"
        evaluations.set(xlabel=f"evaluations, {ratio}", ylabel="share of instances")
        seconds.set(xlabel=f"seconds, {ratio}")

    return [
        Chart(
            "quality-profile",
            f"The share of all runs that end feasible and within a distance of {best}. Each curve "
            "ends at its method's share of feasible runs.",
            quality,
        ),
        Chart(
            "time-to-target",
            f"The share of all runs that have come within {goal}, and that end there.",
            to_target,
            panels=(1, 2),
        ),
        Chart(
            "performance-profiles",
            f"The share of instances on which a method's expected cost of coming within {goal}, "
            "with restarts, is at most a multiple of the least (Dolan and Moré, 2002).",
            profiles,
            panels=(1, 2),
        ),
    ]


def _steps(
    axes: Axes, curves: Mapping[str, Distribution], least: float, start: float | None = None
) -> None:
    """Draw the curves on a logarithmic axis. Values below ``least`` are drawn at ``least``."""
    places = [max(at, least) for curve in curves.values() for at in curve["at"]] or [start or 1]
    left = start or min(places) / 2
    right = max(2 * max(places), 10 * left)
    for name, style in styles(curves).items():
        at = [left, *(max(at, least) for at in curves[name]["at"]), right]
        shares = [0, *curves[name]["share"]]
        if at[1] <= left:
            at, shares = at[1:], shares[1:]
        look: dict[str, Any] = style.line | {"label": printable(name)}
        axes.step(at, [*shares, shares[-1]], where="post", **look)
    axes.set(xscale="log", xlim=(left / 1.1, right), ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    if not any(any(curve["share"]) for curve in curves.values()):
        axes.text(0.5, 0.5, "no run got there", ha="center", transform=axes.transAxes)
        axes.tick_params(axis="x", which="both", bottom=False, labelbottom=False)
