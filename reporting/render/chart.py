"""A figure, stated as the function that draws it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Chart:
    """``draw(axes)`` draws on Matplotlib axes, with their own methods and never with pyplot.

    ``name`` is the stem of its files, such as ``"gap-over-time"``, and never a user's text. Its
    heading on the page is ``title``, or else the name in words. The figure is as wide as a paper's
    text, and ``height`` inches high without its legend. With ``panels=(rows, columns)``, ``draw``
    gets one argument for each panel, row by row.

    Give artists a ``label`` (as ``Style.line`` does), and a legend is put below the figure, with
    each label once. No text is read as mathematics, and logarithmic axes get plain numbers.
    """

    name: str
    caption: str
    draw: Callable[..., object]
    height: float = 3.0
    panels: tuple[int, int] = (1, 1)
    title: str = ""

    def images(self, *formats: str) -> dict[str, bytes]:
        """The figure in each format, such as ``"pdf"`` and ``"png"``."""
        from swarmgap.reporting.render.drawing import render

        return render(self.draw, self.height, self.panels, formats)
