"""The interface through which a tree tells its steps, when a certificate is to be written."""

from __future__ import annotations

from typing import Protocol

from swarmgap.baselines.admm.duality import Multipliers
from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.pool import Nodes
from swarmgap.baselines.admm.semicontinuous import States
from swarmgap.baselines.core.engine import EngineResult
from swarmgap.model.core.arrays import Bools, Floats, Ints


class Log(Protocol):
    """The log of one tree. Its root is node 0. Several threads may call it at once."""

    def begin(self, form: CanonicalForm) -> None:
        """The tree starts again from its root."""

    def bound(
        self,
        form: CanonicalForm,
        numbers: Ints,
        bounds: Floats,
        multipliers: Multipliers,
        rows: Ints,
        fixes: Bools,
    ) -> None:
        """These ``rows`` of the multipliers prove the nodes' bounds. Some fix indicators too."""

    def split(self, nodes: Nodes, children: States, parents: Ints) -> Ints:
        """The nodes have been branched on. Return the numbers of the children."""

    def close(self, numbers: Ints) -> None:
        """The nodes are leaves."""

    def solve(self, number: int, states: States, bound: float, x: Floats) -> EngineResult:
        """Finish a node that ADMM cannot close, since the usual leaf solver keeps no log."""
