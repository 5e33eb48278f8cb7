"""Names, indices, sets and coefficients, with the legend that explains the symbols among them.

The user's names are set upright. Every italic letter is ours, so the two never clash.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.latex_text import escape

Label = tuple[str, ...]

_QUOTED = r"""'[^']*'|"[^"]*\""""
_BRACKETS = re.compile(rf"\[((?:{_QUOTED}|[^\]])*)\]")
_PART = re.compile(rf"(?:{_QUOTED}|[^,])+")
_MOST_LISTED, _MOST_CELLS, _MOST_SETS = 8, 36, 4


class Index(NamedTuple):
    """The letters that run over some rows, and their values in each row.

    ``taken`` holds the letters of this sum and of those around it. A single row has no letters.
    """

    letters: tuple[str, ...]
    labels: Sequence[Label]
    taken: tuple[str, ...]

    def inner(self, labels: Sequence[Label]) -> Index:
        """The index of a sum inside this one."""
        spare = (f"i_{{{n}}}" for n in count(len(self.taken)))
        free = [letter for letter in "ijklmnpqrs" if letter not in self.taken]
        letters = tuple(free.pop(0) if free else next(spare) for _ in labels[0])
        return Index(letters, labels, self.taken + letters)

    @property
    def subscript(self) -> str:
        return subscript(self.letters)

    @property
    def element(self) -> str:
        return _tuple(self.letters)


SINGLE = Index((), [()], ())


class Name(NamedTuple):
    """``plant[2].flow[a]`` has the symbol of ``plant.flow`` and the label (2, a)."""

    symbol: str
    label: Label

    @staticmethod
    def of(name: str) -> Name:
        parts = [part for inside in _BRACKETS.findall(name) for part in _parts(inside)]
        return Name(text(_BRACKETS.sub("", name)), tuple(parts))

    def __str__(self) -> str:
        return self.symbol + subscript([literal(part) for part in self.label])


def _parts(index: str) -> list[str]:
    """The parts of an index, which ``pyomo.kernel`` writes as a Python tuple."""
    if index.startswith("(") and index.endswith(")") and "," in index:
        return [part.strip() for part in _PART.findall(index[1:-1])]
    return _PART.findall(index)


def text(name: str) -> str:
    return rf"\text{{{escape(name)}}}"


def literal(part: str) -> str:
    return part if re.fullmatch("-?[0-9]+", part) else text(part)


def subscript(parts: Sequence[str]) -> str:
    return f"_{{{','.join(parts)}}}" if parts else ""


def number(value: float) -> str:
    digits, _, exponent = f"{value + 0.0:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def numbered(size: int) -> list[Label]:
    return [(str(k),) for k in range(1, size + 1)]


def _tuple(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({','.join(parts)})"


def _element(label: Label) -> str:
    return _tuple([literal(part) for part in label])


def _set(labels: Sequence[Label]) -> str:
    is_long = len(labels) > _MOST_LISTED
    shown = [_element(label) for label in (labels[:2] if is_long else labels)]
    shown += [r"\dots", _element(labels[-1])] if is_long else []
    return rf"\{{{', '.join(shown)}\}}"


class Legend:
    """Hands out symbols, and keeps a sentence on each."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self._counts: Counter[str] = Counter()
        self._known: dict[object, str] = {}

    def symbol(self, letter: str) -> str:
        self._counts[letter] += 1
        return f"{letter}^{{({self._counts[letter]})}}"

    def over(self, index: Index) -> str:
        """The range of an index, as in ``i \\in I``."""
        if (key := tuple(index.labels)) not in self._known:
            self._known[key] = symbol = self.symbol("I")
            size = f", of {len(key):,} elements" * (len(key) > _MOST_LISTED)
            self.sentences.append(f"${symbol} = {_set(key)}${size}.")
        return rf"{index.element} \in {self._known[key]}"

    def over_each(self, outer: Index, inner: Index, rows: Ints, columns: Ints) -> str:
        """The range of ``inner`` where row ``rows[e]`` of ``outer`` holds only ``columns[e]``."""
        if len(rows) == len(outer.labels) * len(inner.labels):
            return self.over(inner)
        symbol, listed = (
            self.symbol("S"),
            len(outer.labels) if len(outer.labels) <= _MOST_SETS else 2,
        )
        sets = [
            f"${Name(symbol, label)} = {_set([inner.labels[k] for k in columns[rows == row]])}$"
            for row, label in enumerate(outer.labels[:listed])
        ]
        rest = ", and so on as in the model" * (listed < len(outer.labels))
        self.sentences.append(f"{', '.join(sets)}{rest}.")
        return rf"{inner.element} \in {symbol}{outer.subscript}"

    def coefficient(self, values: Floats, *axes: Index) -> tuple[bool, str]:
        """Whether to subtract, and the number or the symbol. ``values`` has one axis an index."""
        if np.all(values == (first := float(values.flat[0]))):
            return first < 0, number(abs(first))
        if values.ndim == 2 and np.all(values == values[0]):
            return self.coefficient(values[0], axes[1])
        if values.ndim == 2 and np.all(values == values[:, :1]):
            return self.coefficient(values[:, 0], axes[0])
        letters = subscript([letter for axis in axes for letter in axis.letters])
        labels = tuple(tuple(axis.labels) for axis in axes)
        same, opposite = ((labels, (sign * values + 0.0).tobytes()) for sign in (1, -1))
        if opposite in self._known or (same not in self._known and values.max() <= 0):
            return True, self.coefficient(-values, *axes)[1]
        if same not in self._known:
            ranges = " and ".join(f"${self.over(axis)}$" for axis in axes)
            self._known[same] = symbol = self.symbol("a")
            self.sentences.append(f"For {ranges}, ${symbol}{letters}$ {_described(values, axes)}.")
        return False, self._known[same] + letters

    def data(self, index: Index, what: str) -> str:
        """A symbol for values that the text does not list."""
        symbol = self.symbol("c") + index.subscript
        self.sentences.append(f"${symbol}$ stands for {what}.")
        return symbol


def _described(values: Floats, axes: Sequence[Index]) -> str:
    if values.size <= _MOST_CELLS and values.shape[-1] <= _MOST_LISTED:
        rows = r" \\ ".join(" & ".join(map(number, row)) for row in np.atleast_2d(values).tolist())
        return rf"is an entry of $\begin{{pmatrix}} {rows} \end{{pmatrix}}$"
    if values.ndim == 1 and len(odd := np.flatnonzero(values != np.median(values))) <= 2:
        cases = [f"${number(values[k])}$ at ${_element(axes[0].labels[k])}$" for k in odd.tolist()]
        return f"is {', '.join(cases)}, and ${number(float(np.median(values)))}$ elsewhere"
    return (
        f"is a coefficient of the model, from ${number(values.min())}$ to ${number(values.max())}$"
    )
