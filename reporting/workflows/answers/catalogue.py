"""The variables of a model, by every name and position under which an answer may give them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.files import quoted
from swarmgap.model.data.solutions import Cell
from swarmgap.model.translation.components import NESTED
from swarmgap.model.translation.kernel import container_of, is_kernel

_ASIDE = re.compile(
    r"(best[ _]?)?(objective|obj|fitness|fval|risk)|seed|gap|time|seconds|evaluations|iterations"
    r"|run|method|feasible|status|total|sum|mean|average|remarks?|notes?|comments?"
)


@dataclass(frozen=True, eq=False)
class Given:
    """One answer as it was given: values by position in the catalogue, and where they stood."""

    source: str
    values: dict[int, Decimal]
    method: str | None = None


class Catalogue:
    """Lists the columns of the model as written, then its other variables.

    The others are fixed, unused, or Booleans that ``follow`` a column. An auxiliary variable is
    None. The *primary* variable is the component whose bare indices name its entries, as asset
    names do the weights.
    """

    def __init__(self, compiled: CompiledModel) -> None:
        problem, kinds = compiled.problem, (pyo.Var, pyo.BooleanVar)
        self.is_portfolio = compiled.metadata is not None
        self.variables = list(compiled.translation.variables)
        self.names: list[str] = problem.original.variables.names.tolist()
        self.columns = len(self.names)
        used = set(map(id, self.variables))
        for variable in compiled.model.component_data_objects(kinds, descend_into=NESTED):
            if id(variable) not in used:
                self.variables.append(variable)
                self.names.append(variable.name)

        self.fixed: dict[int, float] = {
            k: float(variable.value)
            for k, variable in enumerate(self.variables[self.columns :], self.columns)
            if variable.fixed and variable.value is not None
        }

        own = {id(v): k for k, v in enumerate(self.variables) if v is not None}
        self.follow = {own[id(v)]: column for v, column in compiled.translation.booleans}
        places = {k: _place(self.variables[k]) for k in own.values()}
        self._owners = {k: owner for k, (owner, _) in places.items()}
        self.components: dict[str, list[int]] = {
            owner.name: [own[id(v)] for v in _members(owner) if id(v) in own]
            for owner in {id(owner): owner for owner in self._owners.values()}.values()
        }
        self.shapes = {
            name: _shape([places[k][1] for k in entries])
            for name, entries in self.components.items()
        }
        self.primary = self._find_primary(compiled)
        self.search: list[int] = problem.search_columns.tolist()
        entries = self.components.get(self.primary, [])
        self._orders = {
            self.primary: entries,
            "form.names": self.search,
            "all variables": [k for k in own.values() if k < self.columns],
        }
        upper = problem.original.variables.upper
        self.ceiling = max((upper[k] for k in entries or self.search if k < len(upper)), default=0)

        spellings = [(text, k) for k in entries for text in _spellings(places[k][1])]
        self._exact = dict(spellings + [(self.names[k], k) for k in own.values()])
        alike = defaultdict(set)
        for text, k in self._exact.items():
            alike[_loosely(text)].add(k)
        self._loose = {text: found.pop() for text, found in alike.items() if len(found) == 1}

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds no Pyomo object. It still tells the auxiliary variables from the rest."""
        variables = [None if variable is None else True for variable in self.variables]
        return vars(self) | {"variables": variables, "_owners": {}}

    def _find_primary(self, compiled: CompiledModel) -> str:
        if self.is_portfolio:
            return str(compiled.model.weight.name)
        if len(self.components.get("weight", ())) > 1:
            return "weight"
        structure = compiled.problem.structure
        columns = structure.links.semicontinuous
        if structure.budget is not None and not len(columns):
            columns = structure.budget.columns
        owners = [self._owners.get(k) for k in compiled.problem.search_columns[columns].tolist()]
        held = Counter(owner.name for owner in owners if owner is not None and _is_indexed(owner))
        indexed = [name for name, entries in self.components.items() if len(entries) > 1]
        return str(held.most_common(1)[0][0]) if held else indexed[0] if len(indexed) == 1 else ""

    def find(self, label: str, component: str = "") -> int | None:
        """The position of a variable, given by its name or by its index in a component."""
        label = label if label in self._exact else label.removeprefix("'")
        if component and component != self.primary:
            found = self.find(f"{component}[{label.removeprefix('(').removesuffix(')')}]")
            return self._exact.get(label) if found is None and "[" in label else found
        return self._exact.get(label, self._loose.get(_loosely(label)))

    def component(self, label: str) -> str:
        """The indexed component of this name, if there is one."""
        name = label if label in self.components else label.lower()
        return name if name in self.components and self.find(label) is None else ""

    def is_aside(self, label: str) -> bool:
        """Whether a label stands for a remark on an answer, such as its objective."""
        unknown = self.find(label) is None and not self.component(label)
        return unknown and bool(_ASIDE.fullmatch(label.lower()))

    def locate(self, label: str, place: str, component: str = "") -> int:
        if (found := self.find(label, component)) is None:
            raise self.unknown(label, place)
        return found

    def unknown(self, label: str, place: str) -> InputError:
        nearest = get_close_matches(label, [*self._exact, *self.components], n=1, cutoff=0.3)
        hint = f" (the nearest is {nearest[0]})" if nearest else ""
        kind = "asset or variable" if self.is_portfolio else "variable"
        return InputError(
            f"{place}: the model has no {kind} {quoted(label)}{hint}. Correct or remove it."
        )

    def fits(self, length: int, component: str = "") -> bool:
        return length > 0 and length in map(len, self._candidates(component).values())

    def order(self, length: int, place: str, component: str = "") -> list[int]:
        """The variables that so many values without names stand for."""
        if not self.fits(length, component):
            raise self.misfit(f"{length} values", place, component)
        orders = {n: o for n, o in self._candidates(component).items() if len(o) == length}
        if len(set(map(tuple, orders.values()))) > 1:
            raise InputError(
                f"{place}: {length} values could stand for {' or '.join(orders)}. Name each value."
            )
        return orders.popitem()[1]

    def misfit(self, found: str, place: str, component: str = "") -> InputError:
        lengths = {len(o): name for name, o in reversed(self._candidates(component).items()) if o}
        wanted = " or ".join(f"{length} ({name})" for length, name in sorted(lengths.items()))
        return InputError(
            f"{place}: found {found}, but an answer has {wanted}. Give as many, or name each value."
        )

    def _candidates(self, component: str) -> dict[str, list[int]]:
        return {component: self.components[component]} if component else self._orders

    def answer(self, source: str, entries: Iterable[tuple[int, Cell, str]]) -> Given:
        """An answer from entries: a variable's position, its cell, and the place of that cell."""
        values: dict[int, Decimal] = {}
        for position, cell, place in entries:
            name = self.names[position]
            if position in values:
                raise InputError(f"{place}: {name} is given twice. Keep one.")
            if cell.number is None:
                cause = f"is {quoted(cell.text)}, not a finite number" if cell.text else "is empty"
                raise InputError(f"{place}: {name} {cause}. Give a number, and 0 for nothing.")
            values[position] = cell.number
        return Given(source, {k: v for k, v in values.items() if self.variables[k] is not None})


def _place(variable: Any) -> tuple[Any, Any]:
    """The component that holds a variable, and the variable's index in it."""
    if is_kernel(variable):
        return container_of(variable)
    return variable.parent_component(), variable.index()


def _shape(indices: list[Any]) -> tuple[int, ...]:
    """The shape of an array whose entries stand, row by row, in the order of these indices."""
    if not all(isinstance(index, tuple) for index in indices):
        return (len(indices),)
    axes = [dict.fromkeys(axis) for axis in zip(*indices, strict=False)]
    is_grid = prod(map(len, axes)) == len(indices) and list(product(*axes)) == indices
    return tuple(map(len, axes)) if is_grid else (len(indices),)


def _is_indexed(owner: Any) -> bool:
    return bool(owner._is_container if is_kernel(owner) else owner.is_indexed())


def _members(owner: Any) -> Iterable[Any]:
    if not is_kernel(owner):
        return list(owner.values())
    return list(owner.components()) if _is_indexed(owner) else [owner]


def label_of(key: Any) -> str:
    """A key of a mapping or a label of pandas, as text."""
    return str(key.name if hasattr(key, "ctype") else _spellings(key)[0]).strip()


def _spellings(index: Any) -> list[str]:
    parts = index if isinstance(index, tuple) else (index,)
    plain = [part.item() if isinstance(part, np.generic) else part for part in parts]
    return [",".join(map(str, plain)), str(index)]


def _loosely(label: str) -> str:
    """A label without what programs change in it: case, quotes, spaces, and dots (MATLAB's _)."""
    text = " ".join(unicodedata.normalize("NFC", label).split())
    return re.sub(r"""['"]|(?<=,) """, "", text).replace(".", "_").casefold()
