"""The nonlinear part of a Program.

A *slot* holds one number: first the variables, then one for each node. A node applies an
operator to affine functions of other slots. Nodes of one depth and one operator form a layer,
which is one array operation however many nodes it has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Bools, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.matrices import csr
from swarmgap.model.program.operator import Layer, Operator

_DEEP, _MOST_CELLS = 16, 4_000_000
"""In a graph with more layers, paths are doubled in length, if their table has so few cells."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """Nodes in any order: node ``i`` applies ``operators[i]`` to the next ``sizes[i]`` rows."""

    operators: tuple[Operator, ...]
    sizes: Ints
    arguments: Affine

    @staticmethod
    def elementwise(operator: Operator, arguments: Affine) -> Nodes:
        return Nodes((operator,) * len(arguments), np.ones(len(arguments), np.intp), arguments)

    def __len__(self) -> int:
        return len(self.operators)

    def __add__(self, other: Nodes) -> Nodes:
        return Nodes(
            self.operators + other.operators,
            np.concatenate([self.sizes, other.sizes]),
            Affine.stack([self.arguments, other.arguments]),
        )


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes in an order in which they can be evaluated, and the layers that they form."""

    inputs: int
    nodes: Nodes
    layers: tuple[Layer, ...]

    @property
    def width(self) -> int:
        """The number of slots."""
        return self.inputs + len(self.nodes)

    @property
    def is_node(self) -> Bools:
        """A mask of the slots that hold a node rather than a variable."""
        return np.arange(self.width) >= self.inputs

    def slots_of(self, *operators: Operator) -> Bools:
        """A mask of the slots that hold a node of one of these operators."""
        marked = np.zeros(self.width, bool)
        for layer in self.layers:
            marked[layer.slots] = layer.operator in operators
        return marked

    def inputs_of(self, functions: Affine) -> sparse.csr_array:
        """The variables on which each function depends, directly or through nodes."""
        nodes, found = self.nodes, functions.matrix.astype(bool)
        if found.nnz and found.indices.max() >= self.inputs:
            arguments = nodes.arguments.matrix
            starts = arguments.indptr[index_pointers(nodes.sizes)]
            starts = np.concatenate([np.arange(self.inputs), self.inputs + starts])
            slots = np.concatenate([np.arange(self.inputs), arguments.indices])
            below = csr(np.ones(len(slots), bool), slots, starts, self.width)
            doubles = len(self.layers) > _DEEP and len(nodes) * self.width <= _MOST_CELLS
            while (found := found @ below).nnz and found.indices.max() >= self.inputs:
                below = below @ below if doubles else below
        return csr(found.data, found.indices, found.indptr, self.inputs)


def arrange(inputs: int, nodes: Nodes, functions: Sequence[Affine]) -> tuple[Graph, list[Affine]]:
    """Sort the nodes that ``functions`` need into layers, and renumber ``functions`` to match."""
    if not nodes.operators:
        empty = Nodes((), np.zeros(0, np.intp), nodes.arguments.resized(inputs))
        return Graph(inputs, empty, ()), [
            f.renumbered(np.arange(inputs), inputs) for f in functions
        ]
    depth = _depths(inputs, nodes, functions)
    kinds: dict[Operator, int] = {}
    # Hashing an operator is slow, and most nodes share a few objects.
    distinct = dict(zip(map(id, nodes.operators), nodes.operators, strict=True))
    kind_of = {key: kinds.setdefault(op, len(kinds)) for key, op in distinct.items()}
    kind = np.array([kind_of[id(op)] for op in nodes.operators], np.intp)
    order = np.lexsort((kind, depth))
    order = order[depth[order] >= 0]

    width = inputs + len(order)
    new_slot = np.arange(inputs + len(nodes))
    new_slot[inputs + order] = np.arange(inputs, width)
    sizes = nodes.sizes[order]
    arguments = nodes.arguments[concatenated_ranges(index_pointers(nodes.sizes)[order], sizes)]
    if np.may_share_memory(slots := arguments.matrix.indices, nodes.arguments.matrix.indices):
        arguments = arguments.renumbered(new_slot, width)
    else:
        inner = np.flatnonzero(slots >= inputs)
        slots[inner] = new_slot[slots[inner]]
        arguments = arguments.resized(width)
    arranged = Nodes(tuple(nodes.operators[node] for node in order.tolist()), sizes, arguments)

    starts = index_pointers(sizes)
    key = depth[order] * len(kinds) + kind[order]
    edges = [*np.flatnonzero(np.diff(key, prepend=-1)).tolist(), len(order)]
    layers = tuple(
        Layer(
            arranged.operators[first],
            arranged.arguments[starts[first] : starts[last]],
            starts[first : last + 1] - starts[first],
            slice(inputs + first, inputs + last),
        )
        for first, last in pairwise(edges)
    )
    return Graph(inputs, arranged, layers), [f.renumbered(new_slot, width) for f in functions]


def _depths(inputs: int, nodes: Nodes, functions: Sequence[Affine]) -> Ints:
    """The longest chain of nodes below each node; -1 for a node that no function needs."""
    count = len(nodes)
    slots = nodes.arguments.matrix.indices
    inner = np.flatnonzero(slots >= inputs)
    rows = np.searchsorted(nodes.arguments.matrix.indptr, inner, "right") - 1
    users = np.repeat(np.arange(count), nodes.sizes)[rows]
    needs: defaultdict[int, list[int]] = defaultdict(list)
    needed_by: defaultdict[int, list[int]] = defaultdict(list)
    for user, used in zip(users.tolist(), (slots[inner] - inputs).tolist(), strict=True):
        needs[user].append(used)
        needed_by[used].append(user)

    waiting = {user: len(used) for user, used in needs.items()}
    depths, order = [0] * count, [node for node in needed_by if node not in needs]
    for node in order:
        for user in needed_by.get(node, ()):
            waiting[user] -= 1
            if not waiting[user]:
                depths[user] = depths[node] + 1
                order.append(user)
    assert not any(waiting.values()), "the nodes form a cycle"

    in_use = np.zeros(inputs + count, bool)
    for function in functions:
        in_use[function.matrix.indices] = True
    is_needed = in_use[inputs:].tolist()
    for node in reversed(order):
        if is_needed[node]:
            for used in needs.get(node, ()):
                is_needed[used] = True
    return np.where(is_needed, depths, -1)
