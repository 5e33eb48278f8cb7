"""When a symmetric matrix counts as positive semidefinite in floating point.

The test is λmin ≥ −n · eps · λmax, applied after scaling the diagonal to one, so that a
variable in large units cannot hide the concavity of a variable in small ones.
"""

import numpy as np
from scipy import sparse

from swarmgap.model.arrays import Floats

LARGEST_DENSE = 3000
"""Above this size only diagonal dominance is tried."""


def is_semidefinite(matrix: sparse.sparray) -> bool:
    if np.all(2 * matrix.diagonal() >= abs(matrix).sum(axis=1)):
        return True
    return matrix.shape[0] <= LARGEST_DENSE and square_root(matrix.toarray()) is not None


def square_root(matrix: Floats) -> Floats | None:
    """A factor F with ``F.T @ F == matrix``, or None if the matrix is not semidefinite."""
    used = matrix.diagonal() > 0
    if np.any(matrix[~used]) or not used.any():
        return None
    scale = np.sqrt(matrix.diagonal()[used])
    eigenvalues, vectors = np.linalg.eigh(matrix[np.ix_(used, used)] / np.outer(scale, scale))
    noise = len(eigenvalues) * np.finfo(float).eps * eigenvalues[-1]
    if eigenvalues[0] < -noise:
        return None
    kept = eigenvalues > noise
    factor = np.zeros((kept.sum(), len(matrix)))
    factor[:, used] = (vectors[:, kept] * np.sqrt(eigenvalues[kept])).T * scale
    return factor
