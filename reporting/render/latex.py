"""Tables for LaTeX, which compile with any engine whatever their text holds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

from swarmgap.model.core.latex_text import escape, preface

_MOST_ROWS = 40  # A longer table is no float, and runs over pages.
_MEASURED = 20  # The width of a long table is found from this many texts in each column.

# \fitfont takes the largest size at which its table fits the text, or else the least. A table that
# is still too wide is scaled if graphicx is loaded: whole, or cell by cell in a longtable.
_FIT_FONT = r"""\providecommand{\fitfont}[1]{\small\sbox0{#1}%
  \ifdim\wd0>\linewidth\footnotesize\tabcolsep=4pt\sbox0{#1}\fi
  \ifdim\wd0>\linewidth\scriptsize\tabcolsep=3pt\sbox0{#1}\fi
  \ifdim\wd0>\linewidth\tiny\tabcolsep=2pt\sbox0{#1}\fi}"""
_FIT_TABLE = r"""\providecommand{\fittable}[1]{\fitfont{#1}\ifdefined\resizebox\ifdim\wd0>\linewidth
  \sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0}"""
_FIT_CELLS = r"""\def\fitcell{}\ifdefined\scalebox\ifdim\wd0>\linewidth
  \edef\fitscale{\csname strip@pt\endcsname\dimexpr0.99pt*\linewidth/\wd0\relax}%
  \tabcolsep=\fitscale\tabcolsep\def\fitcell{\scalebox{\fitscale}}\fi\fi"""


def latex_table(
    name: str,
    caption: str,
    header: Sequence[str],
    cells: Sequence[Sequence[str]],
    numeric: Sequence[bool],
) -> str:
    """A booktabs table to ``\\input``, labelled ``tab:NAME``."""
    columns = "".join("r" if is_number else "l" for is_number in numeric)
    title = f"\\caption{{{escape(caption)}}}\\label{{tab:{name}}}"

    def line(row: Sequence[str], wrap: str = "{}") -> str:
        return " & ".join(map(wrap.format, map(_cell, row, numeric))) + r" \\"

    def tabular(rows: Iterable[Sequence[str]]) -> str:
        inside = [r"\toprule", line(header), r"\midrule", *map(line, rows), r"\bottomrule"]
        return "\n".join([f"\\begin{{tabular}}{{{columns}}}", *inside, r"\end{tabular}"])

    if len(cells) > _MOST_ROWS:
        packages = "booktabs,graphicx,longtable"
        by_length = (
            sorted(set(column), key=lambda c: (-len(c), c)) for column in zip(*cells, strict=True)
        )
        widest = islice(zip_longest(*by_length, fillvalue=""), _MEASURED)
        top, *body = (line(row, r"\fitcell{{{}}}") for row in (header, *cells))
        head = [r"\toprule", top, r"\midrule"]
        lines = [_FIT_FONT, r"\begingroup", f"\\fitfont{{%\n{tabular(widest)}}}", _FIT_CELLS]
        lines += [r"\let\fitname\tablename\def\tablename{\small\fitname}"]  # the caption's size
        lines += [f"\\begin{{longtable}}{{{columns}}}", title + r" \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}", r"\endgroup"]
    else:
        packages = "booktabs,graphicx"
        lines = [_FIT_FONT, _FIT_TABLE, r"\begin{table}[htbp]", r"\centering\small", title]
        lines += [r"\smallskip", f"\\fittable{{%\n{tabular(cells)}}}", r"\end{table}"]
    text = "\n".join(lines) + "\n"
    return f"% Needs \\usepackage{{{packages}}}\n{preface(text)}{text}"


def _cell(text: str, is_number: bool) -> str:
    negative = is_number and re.fullmatch(r"-[\d.,e+-]+%?", text)
    return escape(f"−{text[1:]}" if negative else text)
