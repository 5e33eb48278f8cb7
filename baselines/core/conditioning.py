"""Finds the parts of a model whose numbers are too far apart for a proof in floating point."""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.core.equilibration import slot_magnitudes
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes
from swarmgap.model.program.program import Program

_NOTABLE = 1e7
_MOST_NAMED = 3
_MOST_GROWTH, _CHAIN_GROWTH = 1e6, 1e3


def without_unstable_reductions(problem: Problem) -> Problem:
    """The problem as written, if a chain of substitutions amplifies errors too much.

    Eliminating the states of a discretised ODE can leave terms of 1e11 that cancel. The reduced
    model has then lost the digits that a feasible point and a proof need.
    """
    if len(problem.lifts) < 2:
        return problem
    sizes = problem.reduced.variables.unit
    for lift in problem.lifts:
        terms = coefficient_sizes(lift.variables, slot_magnitudes(lift.graph, sizes)[0])
        sizes = lift.variables.largest(terms)
    original = problem.original
    if (growth := (sizes / original.variables.unit).max()) <= _MOST_GROWTH:
        return problem
    # A large coefficient of the model's own, such as a penalty, is no fault of the substitutions.
    slots = slot_magnitudes(original.graph, original.variables.unit)[0]
    if growth <= _CHAIN_GROWTH * _spans(original.rows.body, slots)[0].max(initial=1.0):
        return problem
    source = problem.unrelaxed
    unrelaxed = source and Problem(source.original, source.original, ())
    return Problem(original, original, (), unrelaxed)


def rescaling_note(program: Program) -> str | None:
    """A note on the functions whose terms differ most in size; None if no function stands out."""
    graph, rows = program.graph, program.rows
    sizes = slot_magnitudes(graph, program.variables.unit)[0]
    owners = np.r_[np.array(["the objective"], object), "the constraint " + rows.names]
    functions = Affine.stack([program.objective, rows.body])

    # The terms inside a node count for each function that uses the node.
    inner_spans, inner_ends = np.ones(graph.width), np.zeros((graph.width, 2), np.intp)
    for layer in graph.layers:
        own, slots = _widest(layer.arguments, sizes, inner_spans, inner_ends)
        best = np.lexsort((own, layer.owner))[layer.starts[1:] - 1]
        inner_spans[layer.slots], inner_ends[layer.slots] = own[best], slots[best]
    spans, ends = _widest(functions, sizes, inner_spans, inner_ends)

    worst = np.argsort(-spans, kind="stable")[:_MOST_NAMED]
    parts = [
        f"{owners[k]}, by {spans[k]:.0e} ({_name(program, ends[k, 0])} against "
        f"{_name(program, ends[k, 1])})"
        for k in worst[spans[worst] > _NOTABLE].tolist()
    ]
    if not parts:
        return None
    return (
        f"No change of units brings the terms of this model together. They differ most in "
        f"{'; in '.join(parts)}. Rescale or bound those variables, or shrink the largest numbers."
    )


def _widest(
    functions: Affine, sizes: Floats, inner_spans: Floats, inner_ends: Ints
) -> tuple[Floats, Ints]:
    """Each function's span and the slots that cause it, those inside its nodes included."""
    spans, ends = _spans(functions, sizes)
    slots = functions.matrix.indices
    if slots.size:
        inner = slots[_largest_entries(functions, inner_spans[slots])]
        wider = (functions.lengths > 0) & (inner_spans[inner] > spans)
        spans[wider], ends[wider] = inner_spans[inner[wider]], inner_ends[inner[wider]]
    return spans, ends


def _spans(functions: Affine, sizes: Floats) -> tuple[Floats, Ints]:
    """Each function's largest term over its smallest, and the slots of those two terms."""
    terms, slots = coefficient_sizes(functions, sizes), functions.matrix.indices
    if not slots.size:
        return np.ones(len(functions)), np.zeros((len(functions), 2), np.intp)
    largest, smallest = (_largest_entries(functions, signed) for signed in (terms, -terms))
    return terms[largest] / terms[smallest], np.c_[slots[largest], slots[smallest]].astype(np.intp)


def _largest_entries(functions: Affine, per_entry: Floats) -> Ints:
    """The position of each function's largest entry, or 0 for a function without entries."""
    is_largest = per_entry == functions.spread(functions.largest(per_entry))
    return functions.largest(is_largest * np.arange(len(per_entry), dtype=float)).astype(np.intp)


def _name(program: Program, slot: int) -> str:
    """The variable in a slot, or one on which the node in it depends."""
    used = program.graph.inputs_of(Affine.selecting(np.array([slot]), program.graph.width)).indices
    if not used.size:
        return "a constant"
    name = str(program.variables.names[used[0]])
    return name if slot < program.graph.inputs else f"a term in {name}"
