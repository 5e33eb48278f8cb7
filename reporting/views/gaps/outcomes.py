"""The charts of where the runs ended: their gaps, their holdings and their violations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from swarmgap.reporting.records.indicators import HELD
from swarmgap.reporting.records.solves import GapRecord
from swarmgap.reporting.render import INK, Chart, Table
from swarmgap.reporting.render.scale import Scale
from swarmgap.reporting.views.gaps.axes import gap_scale, label_gaps, lanes, method_styles
from swarmgap.reporting.views.gaps.measure import Measure, run_noun
from swarmgap.reporting.views.gaps.tables import reference_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 25
_NOISE = 1e-12  # a violation that is only the rounding of floats


def spread_chart(record: GapRecord) -> Chart:
    measure, looks, noun = Measure.of(record), method_styles(record), run_noun(record)
    gaps = {
        method["name"]: np.array(
            [measure(r["objective"] if r["feasible"] else None) for r in method["results"]]
        )
        for method in record["methods"]
    }

    def draw(axes: Axes) -> None:
        scale = gap_scale(measure, np.hstack(list(gaps.values())))
        for row, (name, found) in enumerate(gaps.items()):
            look = looks[name].points
            look |= {"label": None, "alpha": 0.75, "markeredgewidth": 0}
            axes.plot(scale.place(found), row + lanes(len(found), 0.6), **look)
            axes.vlines(scale.place(np.median(found)), row - 0.4, row + 0.4, INK, lw=1, zorder=1.9)
        _name_rows(axes, list(gaps))
        label_gaps(axes, "x", scale, measure)

    caption = f"The {measure.title} of every {noun}. The bar marks the median."
    title = f"Spread over {'seeds' if noun == 'run' else 'answers'}"
    return Chart(
        "spread", caption, draw, 0.9 + (0.42 if len(gaps) <= 4 else 0.3) * len(gaps), title=title
    )


def holdings_chart(record: GapRecord, weights: Table) -> Chart:
    looks, own = method_styles(record), reference_name(record)
    everything = np.array([row[1:] for row in weights.rows], float)
    largest = np.sort(np.argsort(-np.abs(everything).max(axis=1), kind="stable")[:_MOST_ROWS])
    shares, rows = everything[largest].T, np.arange(len(largest))
    methods = weights.header[2 if own else 1 :]

    def draw(axes: Axes) -> None:
        if own:
            axes.barh(rows, shares[0], 0.72, color="#d0d5db", label=own)
        offsets = lanes(len(methods), 0.6)
        for name, share, offset in zip(methods, shares[bool(own) :], offsets, strict=True):
            held = np.abs(share) > HELD
            axes.plot(share[held], rows[held] + offset, **looks[name].points)
        _name_rows(axes, [weights.rows[row][0] for row in largest])
        axes.set_xlim(left=min(1.05 * shares.min(), 0))
        axes.set_xlabel("weight")
        axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")

    caption = f"{weights.caption} An asset that a method does not hold has no marker."
    if len(rows) < len(everything):
        caption += f" These are the {len(rows)} largest of {len(everything):,} holdings."
    return Chart("holdings", caption, draw, _height(len(rows), len(methods)))


def violation_chart(record: GapRecord) -> Chart | None:
    missed = [
        (method["name"], family, np.inf if size is None else size)
        for method in record["methods"]
        for result in method["results"]
        if not result["feasible"]
        for family, size in (result.get("violations") or {}).items()
        if size is None or size > _NOISE
    ]
    if not missed:
        return None
    looks = method_styles(record)
    methods = list(dict.fromkeys(name for name, _, _ in missed))
    everything = dict.fromkeys(family for _, family, _ in sorted(missed, key=lambda m: -m[2]))
    rows = {family: row for row, family in enumerate(list(everything)[:_MOST_ROWS])}

    def draw(axes: Axes) -> None:
        scale = Scale.of([size for _, family, size in missed if family in rows])
        for name, offset in zip(methods, lanes(len(methods), 0.6), strict=True):
            own = [(size, rows[f]) for by, f, size in missed if by == name and f in rows]
            sizes, heights = np.array(own).reshape(-1, 2).T
            axes.plot(scale.place(sizes), heights + offset, alpha=0.75, **looks[name].points)
        _name_rows(axes, list(rows))
        scale.label(axes, "x", "violation", band="undefined")

    caption = (
        "How far each infeasible run misses each family of constraints, summed over the family's "
        "rows and in their own units. Feasible runs keep all of them, within the tolerance."
    )
    if len(rows) < len(everything):
        caption += f" These are the {len(rows)} worst of {len(everything):,} families."
    return Chart("violations-by-constraint", caption, draw, _height(len(rows), len(methods)))


def _height(rows: int, methods: int) -> float:
    return 0.8 + rows * (0.22 if methods <= 4 else 0.3)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params("y", length=0)
