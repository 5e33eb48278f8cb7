"""The table of structures. Those that come first choose their starting values first."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.assignments import Assignments
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.choices import Choices
from swarmgap.heuristics.structures.facilities import Facilities
from swarmgap.heuristics.structures.knapsacks import Knapsacks
from swarmgap.heuristics.structures.lots import Lots
from swarmgap.heuristics.structures.periods import Periods
from swarmgap.heuristics.structures.precedences import Precedences
from swarmgap.heuristics.structures.sides import Sides
from swarmgap.heuristics.structures.steps import Steps
from swarmgap.heuristics.structures.tours import Tours

STRUCTURES: tuple[type[Neighbourhood], ...] = (
    Tours,
    Precedences,
    Facilities,
    Assignments,
    Choices,
    Lots,
    Sides,
    Periods,
    Knapsacks,
    Steps,
)


def recognised(space: Space, rng: np.random.Generator) -> list[Neighbourhood]:
    """The structures that the model has. One that owns all decisions leaves none for the rest."""
    found: list[Neighbourhood] = []
    left = space.decisions.copy()
    for kind in STRUCTURES:
        space.spend(0.0)
        if left.any() and (structure := kind(space, rng)).is_present:
            found.append(structure)
            left[structure.owned] = False
    return found
