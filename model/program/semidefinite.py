"""When a symmetric matrix counts as positive semidefinite in floating point.

The test is λmin ≥ −n · eps · λmax, applied after scaling the diagonal to one, so that a
variable in large units cannot hide the concavity of a variable in small ones.
"""

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import before_deadline
from swarmgap.model.core.tolerances import EPSILON

LARGEST_DENSE = 3000
"""Above this size only diagonal dominance is tried."""

_SLOW_SIZE = 800


def is_semidefinite(matrix: sparse.sparray | Floats) -> bool:
    if np.all(2 * matrix.diagonal() >= abs(matrix).sum(axis=1)):
        return True
    if matrix.shape[0] > LARGEST_DENSE:
        return False
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    try:
        # A Cholesky factor decides the definite case ten times faster than the eigenvalues do.
        np.linalg.cholesky(dense)
    except np.linalg.LinAlgError:
        return square_root(dense) is not None
    return True


def square_root(matrix: Floats) -> Floats | None:
    """A factor F with ``F.T @ F == matrix``, or None if the matrix is not semidefinite."""
    used = matrix.diagonal() > 0
    if np.any(matrix[~used]) or not used.any():
        return None
    scale = np.sqrt(matrix.diagonal()[used])
    unit = matrix[np.ix_(used, used)] / np.outer(scale, scale)
    eigenvalues, vectors = before_deadline(lambda: np.linalg.eigh(unit), len(unit) > _SLOW_SIZE)
    noise = len(eigenvalues) * EPSILON * eigenvalues[-1]
    if eigenvalues[0] < -noise:
        return None
    kept = eigenvalues > noise
    factor = np.zeros((kept.sum(), len(matrix)))
    factor[:, used] = (vectors[:, kept] * np.sqrt(eigenvalues[kept])).T * scale
    return factor
