"""Pyomo's names of components, at a fraction of the cost of ``component.name``."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from pyomo.core.base.component_namer import index_repr

from swarmgap.model.translation.kernel import is_kernel, kernel_family

HELPER = ":helper["
"""Part of the name of each variable that a rewrite added."""


class Namer:
    """Names component data, and asks Pyomo only once for each component.

    What a rewrite added goes by the name of the component that it was ``made_for``.
    """

    def __init__(self, made_for: Mapping[int, str]) -> None:
        self._made_for = made_for
        self._helpers: Counter[str] = Counter()
        self._names: dict[int, str] = {}
        self._suffixes: dict[str, str] = {}
        self._families = dict(made_for)

    def __call__(self, data: Any) -> str:
        if is_kernel(data):
            # A variable that no block holds has no name.
            return str(
                data.name or self._names.setdefault(id(data), f"unnamed[{len(self._names)}]")
            )
        component = data.parent_component()
        if component is None:
            return str(data.name)
        if (name := self._names.get(key := id(component))) is None:
            if key in self._made_for:
                return self._made_for[key]
            name = self._names[key] = component.name
        if component is data:
            return name
        index = data.index()
        if index.__class__ is int:
            return f"{name}[{index}]"
        if index.__class__ is not str:
            return f"{name}{index_repr(index)}"
        # Quoting a text is slow, and many components share their texts.
        if index not in self._suffixes:
            self._suffixes[index] = index_repr(index)
        return name + self._suffixes[index]

    def variable(self, data: Any) -> str:
        """A name that no other variable has."""
        name = self(data)
        if self._made_for and id(data.parent_component()) in self._made_for:
            self._helpers[name] += 1
            return f"{name}{HELPER}{self._helpers[name]}]"
        return name

    def family(self, data: Any) -> str:
        """The name of the component, taken across indexed blocks: ``plant[*].capacity``."""
        if is_kernel(data):
            return kernel_family(data)
        component = data.parent_component()
        if id(component) not in self._families:
            name, block = component.local_name, component.parent_block()
            while block is not None and block.parent_block() is not None:
                owner = block.parent_component()
                name = f"{owner.local_name}{'[*]' if owner.is_indexed() else ''}.{name}"
                block = block.parent_block()
            self._families[id(component)] = name
        return self._families[id(component)]
