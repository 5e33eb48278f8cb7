"""Pyomo's names of components, at a fraction of the cost of ``component.name``."""

from typing import Any

from pyomo.core.base.component_namer import index_repr


class Namer:
    """Names component data, and asks Pyomo only once for each component."""

    def __init__(self) -> None:
        self._names: dict[int, str] = {}
        self._families: dict[int, str] = {}

    def __call__(self, data: Any) -> str:
        component = data.parent_component()
        if component is None:
            return str(data.name)
        if id(component) not in self._names:
            self._names[id(component)] = component.name
        prefix = self._names[id(component)]
        return prefix if component is data else prefix + str(index_repr(data.index()))

    def family(self, data: Any) -> str:
        """The name of the component, taken across indexed blocks: ``plant[*].capacity``."""
        component = data.parent_component()
        if id(component) not in self._families:
            name, block = component.local_name, component.parent_block()
            while block is not None and block.parent_block() is not None:
                owner = block.parent_component()
                name = f"{owner.local_name}{'[*]' if owner.is_indexed() else ''}.{name}"
                block = block.parent_block()
            self._families[id(component)] = name
        return self._families[id(component)]
