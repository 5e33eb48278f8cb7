"""The penalised objective, its violations, the eliminated variables and a legend.

The objective and the rows are written as the model states them. The form evaluates the same
functions with the definitions substituted.
"""

from __future__ import annotations

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.latex_text import escape, preface
from swarmgap.model.penalized.families import Families
from swarmgap.model.penalized.latex.formulas import Term, joined
from swarmgap.model.penalized.latex.notation import SINGLE, Index, Legend, Name, number, text
from swarmgap.model.penalized.latex.operators import Writer
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program, Rows

_LINE = 52
"""The printed characters that fit beside an equation's left side, on a page of ``article``."""
_UNPRINTED = re.compile(r"\\(?:text|left|right|operatorname|,)|\^\{\(\d+\)\}|[{}_^\\ ]")
_LIMITS = re.compile(r"\\sum_\{.*? \\in ")


def document(problem: Problem, families: Families, weights: Floats) -> str:
    original, legend = problem.original, Legend()
    writer = Writer(original.graph, original.variables.names.tolist(), legend)
    symbols = [f"V_{{{text(name)}}}" for name in families.names]
    weighted = [(False, rf"{number(w)} \, {v}") for w, v in zip(weights, symbols, strict=True)]
    violations = list(_violations(writer, original, families))
    if families.has_integrality:
        violations[-1] = _integrality(writer, problem, families)
    parts = [
        "The penalised objective $P$ is minimised. It adds a weighted violation $V$ for each "
        "family of constraints to $f$, which is "
        + ("the objective." if original.sign > 0 else "the negative of the objective."),
        _aligned(
            [
                _equation("P", [(False, "f"), *weighted]),
                _equation("f", writer.terms(original.objective, SINGLE)),
                *map(_equation, symbols, violations),
                *_recursions(writer),
            ]
        ),
    ]
    if definitions := list(_definitions(problem, legend)):
        used = ~np.isin(original.rows.names, families.rows.names)
        sources = ", ".join(map(escape, dict.fromkeys(original.rows.families[used])))
        parts += [
            "The variables below are not searched. Each is defined so that the rows from which it "
            f"follows hold, and need no penalty{f' ({sources})' * bool(sources)}.",
            _aligned(definitions),
        ]
    searched = dict.fromkeys(Name.of(name).symbol for name in problem.reduced.variables.names)
    if searched:
        rest = " other" * bool(definitions)
        listed = ", ".join(f"${symbol}$" for symbol in searched)
        parts.append(f"$P$ is a function of the{rest} entries of {listed}.")
    parts += legend.sentences
    parts.append(r"Numbers are rounded to six digits. Where a term is undefined, $P = \infty$.")
    body = "\n".join(parts)
    return f"{preface(body)}{body}\n"


def _aligned(equations: Sequence[str]) -> str:
    rows = " \\\\\n".join(equations)
    return f"{{\\allowdisplaybreaks\n\\begin{{align*}}\n{rows}\n\\end{{align*}}}}"


def _width(formula: str) -> int:
    """About how many characters a formula prints. The limits of a sum stand below its sign."""
    return len(_UNPRINTED.sub("", _LIMITS.sub("sum", formula)))


def _equation(left: str, terms: Sequence[Term], condition: str = "") -> str:
    lines: list[list[Term]] = [[]]
    for term in terms:
        if lines[-1] and _width(joined([*lines[-1], term])) > _LINE:
            lines.append([])
        lines[-1].append(term)
    further = [f" \\\\\n&\\quad {'' if line[0][0] else '+ '}{joined(line)}" for line in lines[1:]]
    return f"{left} &= {joined(lines[0])}{''.join(further)}{condition}"


def _summed(legend: Legend, index: Index, body: str) -> Term:
    return False, rf"\sum_{{{legend.over(index)}}} {body}" if index.letters else body


def _violations(writer: Writer, original: Program, families: Families) -> Iterator[list[Term]]:
    """The terms of each family. The two sides of an equality make one absolute value."""
    rows = _as_stated(original, families.rows)
    sides, row, is_upper = rows.as_inequalities()
    for family in range(len(families.names)):
        own = np.flatnonzero(families.family_of_side == family)
        has_both = np.bincount(row[own], minlength=len(rows))[row[own]] == 2
        is_equality, terms = has_both & (rows.lower == rows.upper)[row[own]], []
        for chosen, template in (
            (own[is_equality & is_upper[own]], r"\left|{}\right|"),
            (own[~is_equality & ~is_upper[own]], r"\max\left(0, {}\right)"),
            (own[~is_equality & is_upper[own]], r"\max\left(0, {}\right)"),
        ):
            for places, index in writer.by_name([Name.of(n) for n in rows.names[row[chosen]]]):
                body = template.format(joined(writer.terms(sides[chosen[places]], index)))
                terms.append(_summed(writer.legend, index, body))
        yield terms


def _as_stated(original: Program, rows: Rows) -> Rows:
    """The rows of the form, over the variables as written. Any other row is a variable's bounds."""
    stated, places = original.rows, defaultdict[object, deque[int]](deque)
    for place, key in enumerate(zip(stated.names, stated.lower, stated.upper, strict=True)):
        places[key].append(place)
    column = {name: len(stated) + k for k, name in enumerate(original.variables.names)}
    chosen = [
        places[key].popleft() if places[key] else column[key[0]]
        for key in zip(rows.names, rows.lower, rows.upper, strict=True)
    ]
    variables = Affine.selecting(np.arange(len(column)), original.graph.width)
    body = Affine.stack([stated.body, variables])[np.array(chosen, np.intp)]
    return replace(rows, body=body)


def _integrality(writer: Writer, problem: Problem, families: Families) -> list[Term]:
    variables, terms = problem.reduced.variables, []
    for chosen, template in (
        (families.binary, r"\left|@ \left(1 - @\right)\right|"),
        (
            variables.integer & ~families.binary,
            r"\left|@ - \operatorname{round}\left(@\right)\right|",
        ),
        (
            variables.discrete & ~variables.integer,
            r"\min_{v \text{ in its domain}} \left|@ - v\right|",
        ),
    ):
        for _, index, entry in _entries(writer, problem.search_columns[chosen]):
            terms.append(_summed(writer.legend, index, template.replace("@", entry)))
    return terms


def _entries(writer: Writer, slots: Ints) -> Iterator[tuple[Ints, Index, str]]:
    """For each component among some named slots: its slots, their index, and its general entry."""
    for places, index in writer.by_name([writer.names[slot] for slot in slots]):
        name = writer.names[slots[places[0]]]
        yield slots[places], index, name.symbol + index.subscript if index.letters else str(name)


def _for_all(legend: Legend, index: Index) -> str:
    return rf", \quad {legend.over(index)}" if index.letters else ""


def _recursions(writer: Writer) -> Iterator[str]:
    """The definitions of nodes that nest too deeply to be written in place."""
    for slots, index, entry in _entries(writer, np.arange(writer.graph.inputs, len(writer.names))):
        yield _equation(entry, [(False, writer.node(slots, index))], _for_all(writer.legend, index))


def _definitions(problem: Problem, legend: Legend) -> Iterator[str]:
    names = problem.original.variables.names
    for lift in reversed(problem.lifts):
        gone = np.delete(np.arange(len(names)), lift.kept)
        writer = Writer(lift.graph, names[lift.kept].tolist(), legend)
        defined = [Name.of(name) for name in names[gone]]
        for places, index in writer.by_name(defined):
            name = defined[places[0]]
            entry = name.symbol + index.subscript if index.letters else str(name)
            terms = writer.terms(lift.variables[gone[places]], index)
            yield _equation(entry, terms, _for_all(legend, index))
        yield from _recursions(writer)
        names = names[lift.kept]
