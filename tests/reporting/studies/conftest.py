import pytest

from support.studies import furnish, stored_study
from swarmgap.heuristics.registry import SEARCHES


@pytest.fixture
def folder(tmp_path):
    return furnish(tmp_path / "work")


@pytest.fixture
def stored(tmp_path):
    return stored_study(tmp_path / "stored")


@pytest.fixture
def first_versions(monkeypatch):
    """Every method is at version 1, as it was when the stored study was made."""
    for kind in SEARCHES.values():
        monkeypatch.setattr(kind, "version", 1)
