"""``sg.check``: answers found elsewhere, measured against a proof."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from swarmgap.baselines.engines import EngineChoice
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import gentle_interrupt, interrupted
from swarmgap.model.core.options import seconds
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.problem import Problem
from swarmgap.model.translation.domains import read_bounds
from swarmgap.reporting.views.gaps.report import Report
from swarmgap.reporting.workflows.answers.catalogue import Catalogue, Given
from swarmgap.reporting.workflows.answers.completion import (
    complete,
    filled,
    snapped_within_tolerance,
)
from swarmgap.reporting.workflows.answers.reader import Reader
from swarmgap.reporting.workflows.answers.rounding import last_places, repair
from swarmgap.reporting.workflows.core.comparison import compare
from swarmgap.reporting.workflows.core.evaluation import Checked
from swarmgap.reporting.workflows.core.progress import Listener, Ticker, printed_log
from swarmgap.reporting.workflows.core.reference import Reference
from swarmgap.reporting.workflows.core.reference_choice import (
    EngineOptions,
    ReferenceSource,
    choose_reference,
)

_METHOD = "answers"


def check(
    model: Any,
    solutions: Any = None,
    *,
    reference: ReferenceSource = "exact",
    reference_time_limit: float | None = 60,
    engine: EngineChoice = "auto",
    progress: Listener | None = None,
    rel_gap: float | None = None,
    options: EngineOptions = None,
    tee: bool = False,
) -> Report:
    """Report how far answers that were found elsewhere are from the optimum of a Pyomo model.

    Given values are checked as they are, and absent variables are completed from them. An answer
    that is infeasible only by rounding stays infeasible, and the gap of its repair is shown apart.
    The model and its values are left alone.

    Args:
        model: A concrete Pyomo model.
        solutions: A mapping or Series by variable or asset, a vector, a table with one answer a
            row, or the path of a CSV, text, xlsx, mat or JSON file. Also a list of these, or a
            dict of them by method. The default is the model's present values.
        reference, reference_time_limit, engine, progress, rel_gap, options, tee: As in ``sg.gap``.

    Raises:
        InputError: A name is unknown, a value is no number, or a layout is ambiguous.
    """
    proof_limit = seconds("reference_time_limit", reference_time_limit)
    choice = choose_reference(reference, engine, rel_gap, options)
    compiled, ticker = CompiledModel.of(model), Ticker(progress)
    reader = Reader(Catalogue(compiled))
    answers = [reader.present()] if solutions is None else reader.read(solutions, "solutions")

    done: dict[str, list[Checked]] = {}
    with gentle_interrupt():
        proof = Reference(compiled, choice, proof_limit, ticker, printed_log(tee))
        for index, given in enumerate(answers):
            ticker(f"checking answer {index + 1} of {len(answers)}")
            checked = _check_answer(compiled.problem, given, reader.catalogue, reader.notes)
            if interrupted():
                break
            done.setdefault(given.method or _METHOD, []).append(checked)
        return Report(compare(compiled, proof, done, None, {}, [*dict.fromkeys(reader.notes)]))


def _check_answer(
    problem: Problem, given: Given, catalogue: Catalogue, notes: list[str]
) -> Checked:
    values = filled(given.values, catalogue, notes)
    variables, count = problem.original.variables, catalogue.columns
    integers = set(np.flatnonzero(variables.integer).tolist())
    units = last_places(
        {k: v for k, v in values.items() if k not in integers}, len(catalogue.names)
    )
    numbers = np.full(len(units), np.nan)
    numbers[list(values)] = list(map(float, values.values()))

    point, radius = snapped_within_tolerance(problem, numbers[:count]), units[:count]
    answer = complete(problem, point, radius, catalogue, notes)
    repaired = answer if answer.feasible else repair(problem, answer, point, radius)
    misses = _outside_program(numbers, catalogue)
    if misses.max(initial=0.0) > TOLERANCE:
        variable = catalogue.variables[worst := int(misses.argmax())]
        name = f"the {'fixed value' if variable.fixed else 'domain'} of {catalogue.names[worst]}"
        answer = replace(answer, cost=inf, worst_constraint=name, worst_violation=misses[worst])
        repaired = repaired if np.all(misses <= units + TOLERANCE) else None
    return Checked(given.source, answer, None if answer.feasible else repaired)


def _outside_program(numbers: Floats, catalogue: Catalogue) -> Floats:
    """The violation of its domain or fixed value by each variable that has no column."""
    misses = np.zeros(len(numbers))
    for k in range(catalogue.columns, len(numbers)):
        variable, value = catalogue.variables[k], numbers[k]
        if np.isnan(value):
            continue
        if k in catalogue.follow:
            misses[k] = abs(value - numbers[catalogue.follow[k]])
        elif variable.fixed and variable.value is not None:
            misses[k] = abs(value - variable.value)
        elif variable.is_numeric_type():
            lower, upper = read_bounds(variable)
            fraction = abs(value - round(value)) * variable.is_integer()
            misses[k] = max(lower - value, value - upper, fraction)
    return misses
