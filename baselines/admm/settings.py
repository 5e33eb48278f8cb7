"""The settings of the ADMM engine, among them the solver of the nodes on which ADMM stalls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from swarmgap.baselines.core.engine import EngineResult, SolveOptions
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.program import Program


class LeafSolver(Protocol):
    def search(
        self,
        options: SolveOptions,
        lower: Floats,
        upper: Floats,
        bound: float,
        guess: Floats,
        max_lps: float,
    ) -> EngineResult:
        """Minimise over a part of the box, for which ``bound`` is already proven.

        It stops after ``max_lps`` linear programs.
        """


@dataclass(frozen=True)
class AdmmSettings:
    leaf_solver: Callable[[Program, Floats, Floats, float | None], LeafSolver]
    """Makes the leaf solver from the Program, its box and the expected size of the cost."""

    plain_nodes: int = 40
    """After this many nodes, the search starts again with a perspective, where there is one."""

    primal_heuristics: bool = True
    """Whether rounded and swapped leaves are relaxed beside the tree's nodes."""

    large_cells: float = 1e6
    """With dense matrices of this size, the search begins on a working set of the variables."""

    max_cells: float = 5e7
    """The limit on the cells of all dense matrices. The search holds each matrix a few times."""
