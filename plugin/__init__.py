"""How far from optimal is a heuristic's answer? State the problem once, as a Pyomo model.

Importing swarmgap registers the solvers ``swarmgap.swarm``, ``swarmgap.exact`` and
``swarmgap.relax`` with Pyomo. The names in ``__all__`` are the public interface, and load on
first use. ``__init__.pyi`` lists them. Every submodule is private.
"""

import lazy_loader as _lazy_loader

from swarmgap._pyomo import registry as _registry  # noqa: F401

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
