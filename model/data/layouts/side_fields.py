"""Finds the columns beside plainly named prices that are no assets, such as AAA_VOL beside AAA."""

import re
from collections import defaultdict
from collections.abc import Iterator

from swarmgap.model.core.notes import warning
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.grid import Grid
from swarmgap.model.data.numerals import is_missing
from swarmgap.model.data.reading import Reading, is_among
from swarmgap.model.data.words import could_be_ticker, field_of, plain, vocabulary

_CUT = re.compile(r"[ ._:|(/-]+|(?<=[A-Z\d])(?=[A-Z][a-z]|VOL(?:UME)?$)|(?<=[a-z])(?=[A-Z])")
_WHOLE = re.compile(r"0|[1-9]\d\d+|[1-9]\d{0,2}(?:[,.\s'’]\d{3})+|\d+\.0|[\d.,]+ ?[KMB]")
_INDICES = vocabulary("value growth small mid large net gross")
"""These name an index beside its parent, as in MSCI World Value."""
_AMBIGUOUS = vocabulary("dividend low high vol price change totalreturn totalreturnindex")
"""These may name such an index, and are fields only if every asset has them."""
_LISTING = re.compile(r".+(?:\.[A-Z]{1,2}|[-/][A-Z]{3,4})")
"""A name with an exchange or a currency, as SAP.DE and BTC-USD have."""


def side_fields(body: Grid, names: dict[int, str], reading: Reading, notes: list[str]) -> set[int]:
    """The columns that hold volumes, or a field of an asset that has a column of its own.

    Columns that only may be such fields stay, with a warning. Those that an option names stay too.
    """

    def cells(j: int) -> list[str]:
        return [row[j] for row in body.sample if not is_missing(row[j])]

    def has_losses(j: int) -> bool:
        """One negative number may be a code for a missing one."""
        return len({cell for cell in cells(j) if cell.startswith("-")}) > 1

    def is_whole(j: int) -> bool:
        return _are_whole(cells(j), body.mark)

    assets, found, doubtful = {name: j for j, name in names.items()}, set(), []
    by_affix = defaultdict(list)
    for j, name in names.items():
        if is_among(name, reading.assets + reading.exclude):
            continue
        halves = list(_halves(name))
        words = {plain(w) for w in [name, *(w for _, w in halves)] if field_of(w) == "volume"}
        if words and not has_losses(j):  # Low Vol and High Volume are assets, and VOL may be one.
            if could_be_ticker(name) and all(map(is_whole, names)):
                continue  # Prices in yen, say.
            if (field_of(name) and words != {"vol"} and not could_be_ticker(name)) or is_whole(j):
                found.add(j)
            elif words != {"vol"}:
                doubtful.append(j)
        elif field_of(name) == "other" and not could_be_ticker(name):
            doubtful.append(j)
        for asset, word in halves:
            if asset not in assets:
                continue
            if has_losses(j) and _are_levels(cells(assets[asset])):
                found.add(j)  # Changes or returns.
            is_index = plain(word) in _INDICES and "_" not in name
            if not is_index and (field_of(word) or not _LISTING.fullmatch(name)):
                by_affix[word].append(j)
    parents = len(names) - len(found.union(*by_affix.values()))
    for word, columns in by_affix.items():
        is_usual = len(columns) == parents > 1
        is_field = field_of(word) and plain(word) not in _INDICES
        if is_field and (is_usual or plain(word) not in _AMBIGUOUS):
            found.update(columns)
        elif is_field or is_usual:
            doubtful += columns
    if found:
        left = listed([names[j] for j in sorted(found)])
        notes.append(warning(f"Left out the volumes and other fields (--assets): {left}."))
    doubtful = [j for j in sorted(set(doubtful) - found) if reading.wants(names[j])]
    if doubtful := [j for j in doubtful if not has_losses(j)]:  # Losses mark returns.
        kept = listed([names[j] for j in doubtful])
        notes.append(warning(f"Read as assets what may be fields of a quote (--exclude): {kept}."))
    return found


def _halves(name: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name into an asset and a word that stands after or before it."""
    for cut in _CUT.finditer(name):
        left, right = name[: cut.start()], name[cut.end() :].rstrip(")")
        yield from [(left, right), (right, left)] if left and right else []


def _are_levels(cells: list[str]) -> bool:
    """Whether all these numbers are at least 1."""
    return bool(cells) and not any(cell.startswith(("-", "0")) or "e-" in cell for cell in cells)


def _are_whole(cells: list[str], mark: str | None) -> bool:
    """Whether all these numbers are counts. Beside a decimal point, 100.125 is none."""
    decimals = mark == "." and any(re.fullmatch(r"\d+\.\d{3}", cell) for cell in cells)
    return not decimals and all(map(_WHOLE.fullmatch, cells))
