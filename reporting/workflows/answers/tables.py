"""Finds whether answers are the rows or the columns of a table, and the variable of each value.

A layout is taken only where no other is as likely. Labels that merely count, such as 1, 2, 3 or
Var1, Var2, Var3, name nothing: the values then stand in the model's order.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.numerals import are_ordinals
from swarmgap.model.data.solutions import Cell
from swarmgap.reporting.workflows.answers.catalogue import Catalogue, Given

RUNS = re.compile(r"(?:run|seed|trial|answer|solution)s?[ _#.]*(?:\d*|no\.?|id|number)", re.I)
_NUMBERED = re.compile(r"(?:var|col|column|asset|weights?|[vwx])?[ _]?(\d+)", re.I)


@dataclass(frozen=True)
class Axis:
    """The rows or the columns of a table. ``labels`` is empty where they have none."""

    places: list[str]
    labels: list[str]
    holds_runs: bool = False

    def __len__(self) -> int:
        return len(self.places)

    def only(self, kept: list[int]) -> Axis:
        labels = self.labels and [self.labels[k] for k in kept]
        return replace(self, places=[self.places[k] for k in kept], labels=labels)


class AnswerTable(NamedTuple):
    """A table of values, whose labels stand apart. It may be of one ``component``."""

    name: str
    down: Axis
    across: Axis
    body: list[list[Cell]]
    component: str = ""


def read_table(table: AnswerTable, catalogue: Catalogue, notes: list[str]) -> list[Given]:
    """The answers in a table."""
    name, down, across, body, component = table
    if asides := [text for text in down.labels + across.labels if catalogue.is_aside(text)]:
        notes.append(f"Left out what is no variable in {name}: {listed(asides, 5)}.")
        rows, columns = (
            [k for k in range(len(axis)) if not (axis.labels and axis.labels[k] in asides)]
            for axis in (down, across)
        )
        body = [[body[i][j] for j in columns] for i in rows]
        down, across = down.only(rows), across.only(columns)
        table = AnswerTable(name, down, across, body, component)
    if not (len(down) and len(across)):
        raise InputError(f"{name} holds no values of variables. Give one answer a row.")

    parts = [catalogue.component(text) for text in across.labels]
    by_row = not any(parts) and _rows_are_answers(table, catalogue, notes)
    runs, variables = (down, across) if by_row else (across, down)
    lines = body if by_row else [list(column) for column in zip(*body, strict=True)]
    if any(parts) and not all(parts):
        raise catalogue.unknown(across.labels[parts.index("")], name)

    answers = []
    for k, cells in enumerate(lines):
        part, run = parts[k] if any(parts) else component, runs.places[k]
        if k == 0 or any(parts):
            positions = _positions(name, variables, catalogue, part)
        places = [(run, other) if by_row else (other, run) for other in variables.places]
        entries = zip(positions, cells, (", ".join([name, *at]) for at in places), strict=True)
        answers.append(catalogue.answer(f"{name}, {run}" if lines[1:] else name, entries))
    if len(set(parts)) > 1:
        if len(set(parts)) < len(parts):
            raise InputError(f"{name} has two columns of one name. Give one answer a file.")
        return [Given(name, {k: v for answer in answers for k, v in answer.values.items()})]
    return answers


def _rows_are_answers(table: AnswerTable, catalogue: Catalogue, notes: list[str]) -> bool:
    """Whether each row is an answer, rather than each column."""
    name, down, across, body, component = table
    shares = [_share_known(axis, catalogue, component) for axis in (down, across)]
    if any(shares):
        return shares[1] >= shares[0]
    foreign = [axis for axis in (down, across) if axis.labels and not _is_plain(axis)]
    columns_fit, rows_fit = (
        catalogue.fits(len(axis), component) and not _holds_runs(axis) for axis in (down, across)
    )
    for axis in foreign:
        other_fits = rows_fit if axis is down else columns_fit
        suspect = not other_fits or (len(axis) > 1 and catalogue.fits(len(axis), component))
        if suspect and not _holds_runs(axis) and (len(axis) > 1 or len(down) == len(across) == 1):
            raise catalogue.unknown(axis.labels[0], f"{name}, {axis.places[0]}")
    if not rows_fit and not columns_fit:
        for axis, other in (down, across), (across, down):
            if len(other) == 1 and axis.labels and None not in map(catalogue.find, axis.labels):
                return axis is across
        shape = f"{len(down)} rows of {len(across)} values"
        single = len(down) == 1 or len(across) == 1
        raise catalogue.misfit(
            f"{len(down) * len(across)} values" if single else shape, name, component
        )
    if not (rows_fit and columns_fit) or len(down) == 1:
        return rows_fit
    by_row = True
    if len(down) == len(across):
        columns = [list(column) for column in zip(*body, strict=True)]
        by_row = _are_invested(body)
        if not catalogue.is_portfolio or by_row == _are_invested(columns):
            raise InputError(
                f"{name} is square, so its rows or its columns could be the answers. "
                "Label the variables with their names."
            )
    notes.append(f"Each {'row' if by_row else 'column'} of {name} was read as one answer.")
    return by_row


def _positions(name: str, axis: Axis, catalogue: Catalogue, component: str) -> list[int]:
    """The position in the catalogue of each variable along an axis.

    Labels such as 1, 2, 3 are indices if the model has them all, or if no vector has their length.
    Otherwise the values stand in the model's order.
    """
    found = [catalogue.find(text, component) for text in axis.labels]
    unnamed = _is_plain(axis) and not _share_known(axis, catalogue, component)
    if not found or (unnamed and None in found and catalogue.fits(len(axis), component)):
        return catalogue.order(len(axis), name, component)
    pairs = zip(axis.labels, axis.places, strict=True)
    return [catalogue.locate(text, f"{name}, {place}", component) for text, place in pairs]


def _share_known(axis: Axis, catalogue: Catalogue, component: str) -> float:
    if axis.holds_runs or (counts_up(axis.labels) and axis.labels[0].isdecimal()):
        return 0.0
    return sum(catalogue.find(text, component) is not None for text in axis.labels) / len(axis)


def _is_plain(axis: Axis) -> bool:
    return not axis.labels or counts_up(axis.labels)


def _holds_runs(axis: Axis) -> bool:
    return axis.holds_runs or bool(axis.labels and all(map(RUNS.fullmatch, axis.labels)))


def counts_up(labels: list[str]) -> bool:
    """Whether the labels count up from 0 or 1."""
    numbers = [str(int(found[1])) if (found := _NUMBERED.fullmatch(t)) else "" for t in labels]
    return bool(labels) and are_ordinals(numbers)


def _are_invested(lines: list[list[Cell]]) -> bool:
    totals = [float(sum(cell.number or 0 for cell in line)) for line in lines]
    return any(all(abs(total / full - 1) < 0.02 for total in totals) for full in (1, 100))
