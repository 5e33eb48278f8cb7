"""Lets the tests run side by side."""

import os

# BLAS threads would only wait for each other.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")


def pytest_collection_modifyitems(items):
    """The manual's pages take longest. Run last, they would leave the other process idle."""
    items.sort(key=lambda item: item.path.name != "test_docs.py")
