"""Tables, charts and pages, for any result. Matplotlib and Jinja2 load on the first rendering.

A result keeps its typed record, and says how that reads as text and as a page::

    class Race(Result[RaceRecord]):
        def _text(self) -> str:
            return race_text(self._document)

        def _page(self) -> Page:
            gaps = self._document["gaps"]  # {method: [its gap after each step]}

            def draw(axes: Axes) -> None:
                for name, style in styles(gaps).items():
                    axes.plot(gaps[name], **style.line)
                axes.set(xlabel="step", ylabel="gap")

            rows = [[name, steps[-1]] for name, steps in gaps.items()]
            parts = [
                Table("gaps", "The last gaps.", ["method", "gap"], rows, {"gap": percent}),
                Chart("progress", "The gap after each step.", draw),
            ]
            return Page("A race", "hybrid ends closest to the proven optimum.", parts)

Pass every text as it is. Nothing is markup: each format escapes it in its own way.
For gaps that may be zero, negative or infeasible, ``scale.Scale`` is an axis with room for all.
"""

from swarmgap.reporting.render.chart import Chart
from swarmgap.reporting.render.page import Page
from swarmgap.reporting.render.palette import INK, MUTED, Style, styles
from swarmgap.reporting.render.result import Result
from swarmgap.reporting.render.table import Table

__all__ = ["INK", "MUTED", "Chart", "Page", "Result", "Style", "Table", "styles"]
