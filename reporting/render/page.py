"""A page: a verdict, then tables and charts. It needs no network and runs no script."""

from __future__ import annotations

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from swarmgap.reporting.render.chart import Chart
from swarmgap.reporting.render.layout import printable
from swarmgap.reporting.render.table import Table

if TYPE_CHECKING:
    from jinja2 import Template

_MOST_ROWS = 200  # of a table on the page; its files hold them all


@dataclass(frozen=True)
class Page:
    """``verdict`` is one sentence, and opens the page.

    ``warnings`` follow it in red, and ``notes`` in plain type. ``parts`` come in their order: a
    string among them is a paragraph. The page closes with ``rerun``, the commands or code that
    make it again, and with ``facts`` such as versions and seeds.
    """

    title: str
    verdict: str
    parts: Sequence[Table | Chart | str]
    notes: Sequence[str] = ()
    rerun: str = ""
    warnings: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)

    def html(self, fragment: bool = False) -> str:
        """A whole document or, for a notebook, a fragment whose styles apply to itself alone."""
        return self._html(self._images("png"), fragment)

    def files(self) -> dict[str, str | bytes]:
        """``report.html``, ``tables/NAME.csv`` and ``.tex``, ``figures/NAME.pdf`` and ``.png``."""
        images = self._images("png", "pdf")
        contents: dict[str, str | bytes] = {"report.html": self._html(images, fragment=False)}
        for part in self.parts:
            if isinstance(part, Table):
                contents[f"tables/{part.name}.csv"] = part.csv()
                contents[f"tables/{part.name}.tex"] = part.latex()
        return contents | {f"figures/{name}": image for name, image in images.items()}

    def _images(self, *formats: str) -> dict[str, bytes]:
        return {
            f"{part.name}.{kind}": image
            for part in self.parts
            if isinstance(part, Chart)
            for kind, image in part.images(*formats).items()
        }

    def _html(self, images: Mapping[str, bytes], fragment: bool) -> str:
        return _template().render(page=self, images=images, fragment=fragment, most=_MOST_ROWS)


def files_of_page(folder: Path) -> set[Path]:
    """The tables and figures that were saved with the page in this folder, if there is one."""
    try:
        html = (folder / "report.html").read_text("utf-8", errors="replace")
    except OSError:
        return set()
    endings = {"tables": ("csv", "tex"), "figures": ("pdf", "png")}
    return {
        folder / kind / f"{name}.{ending}"
        for kind, name in re.findall(r'<section data-saved="(tables|figures)/([\w-]+)">', html)
        for ending in endings[kind]
    }


@cache
def _template() -> Template:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["printable"] = printable
    environment.filters["base64"] = lambda image: base64.b64encode(image).decode()
    environment.tests["table"] = lambda part: isinstance(part, Table)
    return environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
