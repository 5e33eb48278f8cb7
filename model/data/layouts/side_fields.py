"""Finds the columns beside plainly named prices that are no assets, such as AAA_VOL beside AAA."""

import re
from collections import defaultdict
from collections.abc import Iterator

from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.grid import Grid
from swarmgap.model.data.numerals import is_missing
from swarmgap.model.data.reading import Reading, is_among
from swarmgap.model.data.words import could_be_ticker, field_of, plain

_CUT = re.compile(r"[ ._:|(/-]+|(?<=[A-Z\d])(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])")
_WHOLE = re.compile(r"0|[1-9]\d\d+|[1-9]\d{0,2}(?:[,. ']\d{3})+|\d+\.0|[\d.,]+ ?[KMB]")
_STYLES = {"value", "net", "dividend", "low", "high"}
"""These also name an index beside its parent, as in MSCI World Value."""


def side_fields(body: Grid, names: dict[int, str], reading: Reading, notes: list[str]) -> set[int]:
    """The columns that hold volumes, or a known field of an asset that has a column of its own.

    Columns that only may be such fields stay, with a warning. Those that an option names stay too.
    """
    assets, found, doubtful = set(names.values()), set(), []
    by_affix = defaultdict(list)
    for j, name in names.items():
        if is_among(name, reading.assets + reading.exclude):
            continue
        halves = list(_halves(name))
        words = [name, *(word for _, word in halves)]
        if any(_is_volume(body, j, word) for word in words if field_of(word) == "volume"):
            found.add(j)
        elif field_of(name) == "other" and not could_be_ticker(name):
            doubtful.append(j)
        for asset, word in halves:
            if asset in assets:
                by_affix[word].append(j)
    parents = len(names) - len(found.union(*by_affix.values()))
    for word, columns in by_affix.items():
        is_usual = len(columns) == parents > 1
        if field_of(word) and (plain(word) not in _STYLES or (is_usual and plain(word) != "value")):
            found.update(columns)
        elif is_usual or field_of(word) in ("high", "low"):
            doubtful += columns
    if found:
        left = listed([names[j] for j in sorted(found)])
        notes.append(f"Left out the volumes and other fields (--assets): {left}.")
    if doubtful := [j for j in doubtful if j not in found and reading.wants(names[j])]:
        kept = listed([names[j] for j in doubtful])
        notes.append(warning(f"Read as assets what may be fields of a quote (--exclude): {kept}."))
    return found


def _halves(name: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name into an asset and a word that stands after or before it."""
    for cut in _CUT.finditer(name):
        left, right = name[: cut.start()], name[cut.end() :].rstrip(")")
        yield from [(left, right), (right, left)] if left and right else []


def _is_volume(body: Grid, j: int, word: str) -> bool:
    """Whether a word for volume stands over volumes. Low Vol is an asset, and VOL may be one."""
    cells = [row[j] for row in body.sample if not is_missing(row[j])]
    return plain(word) != "vol" or all(map(_WHOLE.fullmatch, cells))
