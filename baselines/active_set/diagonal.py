"""Takes a diagonal off a quadratic, so that the kernel can relax it as a perspective.

Any d ≥ 0 that leaves Q − diag(d) semidefinite is valid. Zheng, Sun and Li (2014) choose the d that
gives the best bound at the root. That bound is concave in d, and x² (1/z − 1) at the root's
solution is a supergradient. So d is improved by barrier steps along the mean of such gradients.

Two columns that are never both nonzero, and that enter Q only by their difference, are the long
and the short side of one position. Their product is zero, so both get the position's diagonal.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.active_set.form import KernelForm
from swarmgap.baselines.active_set.library import Arrays
from swarmgap.baselines.core.perspective import DiagonalBarrier
from swarmgap.model.core.arrays import Floats, Ints

_LEAST_GAIN = 0.01
_FIRST_BARRIERS = (1e-1, 1e-1, 2e-2, 2e-2, 2e-2, 4e-3, 4e-3, 4e-3, 1e-3, 1e-3, 1e-3)
_BARRIER = 2e-2


class Perspective:
    """The diagonal of the first quadratic that has one. ``arrays`` states the form with it."""

    def __init__(self, form: KernelForm, quadratic: int, barrier: DiagonalBarrier, twins: Ints):
        self._form, self._name, self._barrier = form, f"matrix{quadratic}", barrier
        self._quadratic, self._twins, self._steps = quadratic, twins, 0
        self._gains: Floats = np.zeros(len(barrier.diagonal))

    @staticmethod
    def of(form: KernelForm, root: Floats) -> Perspective | None:
        """The diagonal that suits the root of the plain relaxation; None if there is none."""
        arrays, dense = form.arrays, form.layout.dense
        for k in range(len(arrays["quadratic_limits"])):
            if not (matrix := arrays[f"matrix{k}"]).any():
                continue
            twins = _twins(form, matrix)
            is_kept = ~np.isin(np.arange(dense), twins[1])
            is_linked = np.isin(np.arange(dense), arrays["partners"])
            barrier = DiagonalBarrier.of(matrix * np.outer(is_kept, is_kept), is_linked)
            if barrier is not None:
                found = Perspective(form, k, barrier, twins)
                found._begin(root)
                return found
        return None

    @property
    def arrays(self) -> Arrays:
        arrays, (long, short) = self._form.arrays, self._twins
        matrix, diagonal = arrays[self._name].copy(), self._barrier.certified()
        ratios = self._ratios()
        diagonal[short] = diagonal[long] * ratios**2
        matrix[np.diag_indices(len(matrix))] -= diagonal
        matrix[long, short] = matrix[short, long] = matrix[long, short] - diagonal[long] * ratios
        return arrays | {
            self._name: matrix,
            "diagonal": np.r_[diagonal, np.zeros(self._form.layout.relaxed - len(matrix))],
            "perspective_of": np.array([self._quadratic], float),
        }

    @property
    def work_of_step(self) -> float:
        """About what ``improve`` and the root after it cost, in the kernel's measure of work."""
        return 5e6 + len(self._gains) ** 3

    def improve(self, root: Floats) -> None:
        """Take a step, given the relaxed point of the root with the present diagonal."""
        partners, relaxed = (
            self._form.arrays["partners"].astype(np.intp),
            self._form.layout.relaxed,
        )
        on = np.ones(relaxed)
        on[partners[partners >= 0]] = root[relaxed : relaxed + len(partners)][partners >= 0]
        gains = root[:relaxed] ** 2 * (1 / np.maximum(on, 1e-9) - 1)
        self._steps += 1
        share = 2 / (self._steps + 2)
        self._gains += share * (self._folded(gains) - self._gains)
        self._barrier.step(self._gains, _BARRIER)

    def _begin(self, root: Floats) -> None:
        """Without a diagonal the root has no z, so each column is taken to have a typical size."""
        arrays, relaxed = self._form.arrays, self._form.layout.relaxed
        partners = arrays["partners"].astype(np.intp)
        x, thresholds = np.abs(root[:relaxed]), np.zeros(relaxed)
        thresholds[partners[partners >= 0]] = arrays["on_lower"][partners >= 0]
        held = np.sort(x[partners[partners >= 0]])[::-1]
        count = min(arrays["most_on"].max(initial=0) or np.inf, np.count_nonzero(held))
        sizes = np.maximum(held[: max(int(count), 1)].mean() or 1.0, thresholds)
        self._gains = self._folded(x * np.maximum(sizes - x, 0.0) + _LEAST_GAIN * sizes**2)
        for barrier in _FIRST_BARRIERS:
            self._barrier.step(self._gains, barrier)

    def _ratios(self) -> Floats:
        """The factor by which each short side enters the quadratic beside its long side."""
        matrix, (long, short) = self._form.arrays[self._name], self._twins
        return np.asarray(matrix[long, short] / matrix[long, long])

    def _folded(self, gains: Floats) -> Floats:
        """The gains of the dense columns, with that of each short side added to its long side."""
        gains, (long, short) = gains[: len(self._gains)].copy(), self._twins
        gains[long] += gains[short] * self._ratios() ** 2
        return gains


def _twins(form: KernelForm, matrix: Floats) -> Ints:
    """The pairs of exclusive columns that are exact multiples in the matrix, one pair a column."""
    pairs = form.layout.exclusive_columns()
    pairs = pairs[:, np.all(pairs < len(matrix), axis=0)]
    first, second = matrix[pairs[0]], matrix[pairs[1]]
    own, mixed = matrix[pairs[0], pairs[0]], matrix[pairs[0], pairs[1]]
    ratios = mixed / np.where(own > 0, own, np.inf)
    is_multiple = np.all(np.abs(second - ratios[:, None] * first) <= 1e-15 * np.abs(second), axis=1)
    pairs = pairs[:, is_multiple & (ratios != 0)]
    is_alone = np.bincount(pairs.ravel(), minlength=1)[pairs] == 1
    return pairs[:, is_alone.all(axis=0)]
