"""The nonlinear part of a Program.

A *slot* holds one number: first the variables, then one for each node. A node applies an
operator to affine functions of other slots. Nodes of one depth and one operator form a layer,
which is one array operation however many nodes it has.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Bools, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.operator import Layer, Operator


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
        arguments = nodes.arguments.matrix
        starts = arguments.indptr[index_pointers(nodes.sizes)]
        starts = np.r_[np.arange(self.inputs), self.inputs + starts]
        slots = np.r_[np.arange(self.inputs), arguments.indices]
        below = sparse.csr_array((np.ones(len(slots), bool), slots, starts), (self.width,) * 2)
        while found.nnz and found.indices.max() >= self.inputs:
            found = found @ below
        return found[:, : self.inputs]


def arrange(inputs: int, nodes: Nodes, functions: Sequence[Affine]) -> tuple[Graph, list[Affine]]:
    """Sort the nodes that ``functions`` need into layers, and renumber ``functions`` to match."""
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
    arranged = Nodes(
        tuple(nodes.operators[node] for node in order.tolist()),
        sizes,
        arguments.renumbered(new_slot, width),
    )

    starts = index_pointers(sizes)
    key = depth[order] * len(kinds) + kind[order]
    edges = [*np.flatnonzero(np.diff(key, prepend=-1)), len(order)]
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
    needs = sparse.csr_array(
        (np.ones(len(inner)), (users, slots[inner] - inputs)), shape=(count, count)
    )
    needed_by = needs.T.tocsr()

    waiting = np.diff(needs.indptr)
    waves = []
    wave = np.flatnonzero(waiting == 0)
    while wave.size:
        waves.append(wave)
        users, counts = np.unique(_neighbours(needed_by, wave), return_counts=True)
        waiting[users] -= counts
        wave = users[waiting[users] == 0]
    assert not waiting.any(), "the nodes form a cycle"

    needed = np.zeros(inputs + count, bool)
    for function in functions:
        needed[function.matrix.indices] = True
    needed = needed[inputs:]
    depth = np.full(count, -1)
    for level, wave in reversed(list(enumerate(waves))):
        live = wave[needed[wave]]
        depth[live] = level
        needed[_neighbours(needs, live)] = True
    return depth


def _neighbours(links: sparse.csr_array, nodes: Ints) -> Ints:
    starts = links.indptr[nodes]
    found: Ints = links.indices[concatenated_ranges(starts, links.indptr[nodes + 1] - starts)]
    return found
