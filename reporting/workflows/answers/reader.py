"""Reads answers from Python objects or files, as values by variable."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.phrases import listed
from swarmgap.model.data.solutions import Cell, Sheet, read_solutions
from swarmgap.reporting.workflows.answers.catalogue import Catalogue, Given, label_of
from swarmgap.reporting.workflows.answers.sheets import read_sheet
from swarmgap.reporting.workflows.answers.tables import AnswerTable, Axis, read_table


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads answers, and notes what it assumed. Text inside a file is never taken for a path."""

    catalogue: Catalogue
    notes: list[str] = field(default_factory=list)
    in_file: bool = False

    def present(self) -> Given:
        """The model's own values."""
        source, catalogue = "the model's values", self.catalogue
        entries = [
            (position, Cell.of(variable.value), source)
            for position, variable in enumerate(catalogue.variables)
            if (position < catalogue.columns or position in catalogue.follow)
            and getattr(variable, "value", None) is not None
        ]
        if not entries:
            raise InputError("The model's variables have no values. Set them, or pass solutions.")
        return catalogue.answer(source, entries)

    def read(self, data: Any, source: str, component: str = "") -> list[Given]:
        """The answers in an object, at least one. ``component`` confines them to its entries."""
        if isinstance(data, str | os.PathLike) and not self.in_file:
            found = self._file(Path(data))
        elif isinstance(data, Sheet):
            found = read_sheet(data, self.catalogue, self.notes)
        elif isinstance(data, pd.DataFrame):
            found = self._frame(data, source, component)
        elif isinstance(data, Mapping | pd.Series) and not _is_unlabelled(data.keys()):
            found = self._pairs(data.items(), source, component)
        elif _is_single(data) or isinstance(data, set | frozenset) or hasattr(data, "ctype"):
            raise InputError(
                f"{source} is {type(data).__name__}, not an answer. Give values by name, a vector, "
                "a table or a file."
            )
        else:
            found = self._sequence(data, source, component)
        if not found or not all(answer.values for answer in found):
            raise InputError(f"{source} holds no values of variables. Give at least one answer.")
        return found

    def _file(self, path: Path) -> list[Given]:
        data = read_solutions(path, self.catalogue.fits(2), self.notes)
        if path.suffix.lower() == ".mat":
            data = self._workspace(data, path)
        return replace(self, in_file=True).read(data, str(path))

    def _workspace(self, arrays: dict[str, Any], path: Path) -> dict[str, Any]:
        """The MATLAB variables that can be answers."""
        catalogue = self.catalogue
        kept = {
            name: value
            for name, value in arrays.items()
            if catalogue.component(name)
            or catalogue.find(name) is not None
            or isinstance(value, dict | list)
            or (
                np.asarray(value).dtype.kind in "biuf" and any(map(catalogue.fits, np.shape(value)))
            )
        }
        if not kept:
            shapes = [f"{name} of size {np.shape(value) or 1}" for name, value in arrays.items()]
            raise catalogue.misfit(listed(shapes, 5) or "nothing", str(path))
        if others := [name for name in arrays if name not in kept]:
            self.notes.append(f"Left out what is no answer in {path}: {listed(others, 5)}.")
        return kept

    def _frame(self, frame: pd.DataFrame, source: str, component: str) -> list[Given]:
        """The answers in a DataFrame. Without an index, a column may hold its labels."""
        body = [list(map(Cell.of, row)) for row in frame.to_numpy(object)]
        down, across = (
            Axis(
                [f"{unit} {label_of(key)}" for key in axis],
                [] if _is_unlabelled(axis) else list(map(label_of, axis)),
            )
            for unit, axis in (("row", frame.index), ("column", frame.columns))
        )
        if across.labels and body and not component and (not down.labels or _holds_text(frame)):
            rows = [(-1, [Cell(label) for label in across.labels]), *enumerate(body)]
            return read_sheet(Sheet(source, "row", rows), self.catalogue, self.notes)
        table = AnswerTable(source, down, across, body, component)
        return read_table(table, self.catalogue, self.notes)

    def _sequence(self, data: Iterable[Any], source: str, component: str) -> list[Given]:
        catalogue = self.catalogue
        if isinstance(data, np.ndarray) and data.ndim == 2:
            return self._frame(pd.DataFrame(data), source, component)
        items = list(data)
        paths = not self.in_file and all(isinstance(item, str | os.PathLike) for item in items)
        if items and not paths and all(map(_is_single, items)):
            order = catalogue.order(len(items), source, component)
            entries = zip(order, map(Cell.of, items), [source] * len(items), strict=True)
            return [catalogue.answer(source, entries)]
        if items and all(
            isinstance(row, list | tuple) and all(map(_is_single, row)) for row in items
        ):
            # JSON has no other way to hold a matrix, whose columns may be the answers.
            lengths = set(map(len, items))
            if len(lengths) == 1 and (self.in_file or not catalogue.fits(len(items[0]), component)):
                return self._frame(pd.DataFrame(items, dtype=object), source, component)
        found = [self.read(item, f"{source}[{k}]", component) for k, item in enumerate(items)]
        return [answer for answers in found for answer in answers]

    def _pairs(self, items: Iterable[tuple[Any, Any]], source: str, component: str) -> list[Given]:
        """The answers in a mapping: by variable, by component, by method, or a saved solution."""
        catalogue = self.catalogue
        pairs = [(label_of(key), value) for key, value in items]
        if (saved := dict(pairs)).keys() >= {"format", "provenance"}:
            if not saved.get("values"):
                raise InputError(f"{source} holds no solution. Give one that solve has saved.")
            helpers = {
                catalogue.names[k] for k in catalogue.search if catalogue.variables[k] is None
            }
            pairs = [pair for pair in saved["values"].items() if pair[0] not in helpers]
        if asides := [k for k, value in pairs if catalogue.is_aside(k) and _is_single(value)]:
            self.notes.append(f"Left out what is no variable: {listed(asides, 5)}.")
            pairs = [pair for pair in pairs if pair[0] not in asides]

        known = any(catalogue.component(k) or catalogue.find(k) is not None for k, _ in pairs)
        nested = [not _is_single(v) or self._is_path(v) for _, v in pairs]
        if all(nested) and not known:
            return [
                replace(answer, method=key)
                for key, value in pairs
                for answer in self.read(value, f"{source}[{key!r}]", component)
            ]
        entries, parts = [], []
        for key, value in pairs:
            if part := catalogue.component(key):
                parts.append(self.read(value, f"{source}[{key!r}]", part))
            else:
                entries.append((catalogue.locate(key, source, component), Cell.of(value), source))
        count = 1 if entries else len(parts[0])
        if any(len(part) != count for part in parts):
            raise InputError(
                f"{source} holds more answers for one variable than for another. Even them out."
            )
        return [
            catalogue.answer(
                source if count == 1 else parts[0][k].source,
                entries + [(j, Cell("", v), source) for p in parts for j, v in p[k].values.items()],
            )
            for k in range(count)
        ]

    def _is_path(self, value: Any) -> bool:
        is_text = isinstance(value, str | os.PathLike) and not self.in_file
        return is_text and Cell.of(value).number is None


def _is_single(value: Any) -> bool:
    nested = isinstance(value, Iterable | Sheet) and not isinstance(value, str | bytes)
    return not nested or getattr(value, "ndim", 1) == 0


def _holds_text(frame: pd.DataFrame) -> bool:
    return all(isinstance(v, str) and Cell.of(v).number is None for v in frame.iloc[:, 0])


def _is_unlabelled(index: object) -> bool:
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
