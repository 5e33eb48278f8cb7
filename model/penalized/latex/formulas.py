"""Writes many affine functions of a graph's slots as one formula with an index."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints, index_pointers
from swarmgap.model.penalized.latex.notation import (
    SINGLE,
    Index,
    Label,
    Legend,
    Name,
    literal,
    numbered,
    subscript,
)
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.black_box import BlackBox
from swarmgap.model.program.elementwise import Power
from swarmgap.model.program.graph import Graph

Term = tuple[bool, str]
"""Whether a term is subtracted, and its text."""

FEW = 4
"""Up to so many terms of one kind are written out."""

_DEEPEST = 6
"""Where nodes nest deeper, they get symbols and definitions of their own."""


class _Entries(NamedTuple):
    """Coefficients, each with its row and its slot."""

    rows: Ints
    slots: Ints
    values: Floats

    def only(self, kept: np.ndarray) -> _Entries:
        return _Entries(*(part[kept] for part in self))


def joined(terms: Sequence[Term]) -> str:
    signed = " ".join(f"{'-' if is_negative else '+'} {body}" for is_negative, body in terms)
    return signed.removeprefix("+ ") or "0"


class Formulas(ABC):
    """The formulas over one graph. Slots of one *kind* share a symbol or an operator.

    A subclass says how a node is written.
    """

    def __init__(self, graph: Graph, variables: Sequence[str], legend: Legend) -> None:
        self.graph, self.legend = graph, legend
        self.starts = index_pointers(graph.nodes.sizes)
        self.names = [Name.of(name) for name in variables]
        kinds: list[object] = [(name.symbol, len(name.label)) for name in self.names]
        has_many_powers = len({op for op in graph.nodes.operators if isinstance(op, Power)}) > FEW
        for operator in graph.nodes.operators:
            if isinstance(operator, BlackBox):
                kinds.append((operator.callback, *(place for place, _ in operator.constants)))
            else:
                kinds.append(Power if has_many_powers and isinstance(operator, Power) else operator)
        codes: dict[object, int] = {}
        self.kind = np.array([codes.setdefault(kind, len(codes)) for kind in kinds], np.intp)
        if self._depth > _DEEPEST:
            of_nodes = self.kind[graph.inputs :].tolist()
            symbols = {kind: legend.symbol("u") for kind in dict.fromkeys(of_nodes)}
            self.names += map(Name, map(symbols.__getitem__, of_nodes), numbered(len(of_nodes)))

    @cached_property
    def _depth(self) -> int:
        depths = np.zeros(self.graph.width)
        for layer in self.graph.layers:
            below = layer.arguments.largest(depths[layer.arguments.matrix.indices])
            depths[layer.slots] = 1 + layer.max(below)
        return int(depths.max(initial=0))

    @abstractmethod
    def node(self, slots: Ints, index: Index) -> str:
        """The formula of nodes of one kind, one for each row of ``index``."""

    def terms(self, functions: Affine, index: Index) -> list[Term]:
        """The terms of the functions, one function for each row of ``index``."""
        terms: list[Term] = []
        for entries in self._by_kind(functions):
            write = self._named if entries.slots[0] < len(self.names) else self._nodes
            if not index.letters and len(entries.slots) <= FEW:
                for k in range(len(entries.slots)):
                    terms += write(entries.only(np.array([k])), index)
            else:
                terms += write(entries, index)
        if functions.constant.any():
            terms.append(self.legend.coefficient(functions.constant, index))
        first = next((k for k, (is_negative, _) in enumerate(terms) if not is_negative), 0)
        return [*terms[first : first + 1], *terms[:first], *terms[first + 1 :]]

    def _by_kind(self, functions: Affine) -> Iterator[_Entries]:
        matrix = functions.matrix.sorted_indices()
        entries = _Entries(functions.row_of_entry, matrix.indices, matrix.data)
        kinds = self.kind[entries.slots]
        return (entries.only(kinds == kind) for kind in np.unique(kinds))

    def _named(self, entries: _Entries, index: Index) -> list[Term]:
        """Variables of one component. A part of their label may follow a letter of the rows."""
        used, place = np.unique(entries.slots, return_inverse=True)
        symbol, own = self.names[used[0]].symbol, np.array([self.names[k].label for k in used])
        parts: list[str | None] = []
        for position in range(own.shape[1]):
            distinct, codes = np.unique(own[:, position], return_inverse=True)
            shifts = [
                _shifts(distinct, codes[place], index, q, entries.rows) for q in index.letters
            ]
            counts = [np.inf if one is None else len(np.unique(one)) for one in shifts]
            best = int(np.argmin(counts)) if counts else 0
            shift = shifts[best] if counts else None
            if len(distinct) == 1:
                parts.append(literal(str(distinct[0])))
            elif shift is not None and counts[best] == 1:
                parts.append(index.letters[best] + (f"{shift[0]:+d}" if shift[0] else ""))
            elif shift is not None and counts[best] <= 3 < len(distinct):  # as in x[t] - x[t-1]
                bands = (entries.only(shift == step) for step in np.unique(shift)[::-1])
                return [term for band in bands for term in self._named(band, index)]
            else:
                parts.append(None)
        if None not in parts:
            return [self._each(entries, index, symbol + subscript([p for p in parts if p]))]
        free = [tuple(label) for label in own[:, [part is None for part in parts]].tolist()]
        column = {label: k for k, label in enumerate(dict.fromkeys(free))}
        inner = index.inner(list(column))
        letters = iter(inner.letters)
        body = symbol + subscript([part or next(letters) for part in parts])
        columns = np.array([column[label] for label in free])[place]
        return [self._sum(entries, columns, index, inner, body)]

    def _nodes(self, entries: _Entries, index: Index) -> list[Term]:
        if np.array_equal(entries.rows, np.arange(len(index.labels))):
            return [self._each(entries, index, self.node(entries.slots, index))]
        used, columns = np.unique(entries.slots, return_inverse=True)
        inner = index.inner(self._labels_of_nodes(used) or numbered(len(used)))
        return [self._sum(entries, columns, index, inner, self.node(used, inner))]

    def _each(self, entries: _Entries, index: Index, body: str) -> Term:
        """A term that each row has at most once."""
        values = np.zeros(len(index.labels))
        values[entries.rows] = entries.values
        return _times(self.legend.coefficient(values, index), body)

    def _sum(self, entries: _Entries, columns: Ints, index: Index, inner: Index, body: str) -> Term:
        if np.all(entries.values == entries.values[0]):
            over = self.legend.over_each(index, inner, entries.rows, columns)
            return _times(self.legend.coefficient(entries.values[:1]), rf"\sum_{{{over}}} {body}")
        values = np.zeros((len(index.labels), len(inner.labels)))
        values[entries.rows, columns] = entries.values
        over = self.legend.over(inner)
        is_negative, term = _times(self.legend.coefficient(values, index, inner), body)
        return is_negative, rf"\sum_{{{over}}} {term}"

    def labels(self, functions: Affine) -> list[Label] | None:
        """The labels of a variable of which each function holds an entry of its own, if any."""
        for entries in self._by_kind(functions):
            is_one_each = np.array_equal(entries.rows, np.arange(len(functions)))
            if is_one_each and len(np.unique(entries.slots)) == len(functions):
                if entries.slots[0] >= len(self.names):
                    return self._labels_of_nodes(entries.slots)
                if self.names[entries.slots[0]].label:
                    return [self.names[slot].label for slot in entries.slots]
        return None

    def _labels_of_nodes(self, slots: Ints) -> list[Label] | None:
        return self.labels(self.graph.nodes.arguments[self.starts[slots - self.graph.inputs]])

    def by_name(self, names: Sequence[Name]) -> Iterator[tuple[Ints, Index]]:
        """The places of the names of each component, with an index over them."""
        groups: dict[object, list[int]] = {}
        for place, name in enumerate(names):
            groups.setdefault((name.symbol, len(name.label)), []).append(place)
        for places in groups.values():
            labels = [names[place].label for place in places]
            labels = labels if len(set(labels)) == len(labels) else numbered(len(labels))
            yield np.array(places), SINGLE.inner(labels) if len(places) > 1 else SINGLE


def _times(coefficient: Term, body: str) -> Term:
    is_negative, factor = coefficient
    return is_negative, body if factor == "1" else rf"{factor} \, {body}"


def _shifts(parts: np.ndarray, codes: Ints, index: Index, letter: str, rows: Ints) -> Ints | None:
    """How far each entry's label ``parts[codes]`` lies from its row's, if that has a meaning."""
    of_rows = np.array([label[index.letters.index(letter)] for label in index.labels])
    try:
        return np.asarray(parts.astype(np.intp)[codes] - of_rows.astype(np.intp)[rows])
    except (ValueError, OverflowError):
        return np.zeros(len(rows), np.intp) if np.all(parts[codes] == of_rows[rows]) else None
