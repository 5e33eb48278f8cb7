"""The objective and one ℓ1 violation for each family of constraints, for a whole swarm."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.evaluation import Kernel
from swarmgap.model.program.program import Rows

INTEGRALITY = "integrality"


class Families:
    """A family is one constraint component; a ranged component gives two.

    Integrality is one more: ``|z (1 - z)|`` for a binary, else the distance to the domain. So are
    the variable bounds that neither integrality nor an indicator link implies.
    """

    def __init__(self, problem: Problem) -> None:
        program, variables = problem.reduced, problem.reduced.variables
        self._program = program
        self.binary = variables.binary & (variables.lower <= 0) & (variables.upper >= 1)
        self._binaries = np.flatnonzero(self.binary)
        self._others = np.flatnonzero(variables.discrete & ~self.binary)
        self._other_variables = variables[self._others]

        self.rows = program.rows + self._unimplied_bounds(problem)
        sides, row, is_upper = self.rows.as_inequalities()
        labels = self.rows.families[row]
        two_sided = np.isin(labels, np.unique(self.rows.families[self.rows.ranged]))
        labels[two_sided] += np.where(is_upper[two_sided], " (upper)", " (lower)").astype(object)
        self.names = list(dict.fromkeys(labels[np.argsort(row, kind="stable")]))
        place = {name: index for index, name in enumerate(self.names)}
        self.sides, self.family_of_side = sides, np.array([place[k] for k in labels], np.intp)
        self._row_of_side = row
        self.has_integrality = bool(variables.discrete.any())
        if self.has_integrality:
            self.names.append(INTEGRALITY)

        self.tolerances = np.full(len(self.names), TOLERANCE)
        np.minimum.at(self.tolerances, self.family_of_side, self.rows.tolerance[row])
        self._functions = Kernel(Affine.stack([program.objective, sides]), len(variables))
        self._membership = sparse.csr_array(
            (np.ones(len(row)), (self.family_of_side, np.arange(len(row)))),
            shape=(len(self.names), len(row)),
        )

    def _unimplied_bounds(self, problem: Problem) -> Rows:
        variables, links = problem.reduced.variables, problem.structure.links
        lower = ~self.binary
        lower[list(variables.choices)] = False
        upper = lower.copy()
        lower[links.semicontinuous], upper[links.semicontinuous] = (
            ~links.implies_lower,
            ~links.implies_upper,
        )
        return Rows.of_bounds(variables, np.arange(len(variables)), lower, upper)

    def of_named(self, misses: dict[str, float]) -> Floats:
        """The violation of each family, from those of the rows and bounds by name."""
        sizes = [misses.get(name, 0.0) for name in self.rows.names[self._row_of_side]]
        return np.asarray(self._membership @ np.array(sizes))

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Shapes (points,) and (points, families). Both are +inf at an undefined point."""
        slots = self._program.evaluator.forward(points.T).slots
        with np.errstate(all="ignore"):
            functions = self._functions(slots)
            objective = functions[0].copy()
            violations = self._membership @ np.maximum(functions[1:], 0.0)
            if self._binaries.size:
                z = slots[self._binaries]
                violations[-1] += np.abs(z * (1 - z)).sum(axis=0)
            if self._others.size:
                k = points[:, self._others]
                violations[-1] += np.abs(k - self._other_variables.snapped(k)).sum(axis=1)
            undefined = ~np.isfinite(functions.sum(axis=0) + violations.sum(axis=0))
        if undefined.any():
            objective[undefined] = violations[:, undefined] = np.inf
        return objective, violations.T
