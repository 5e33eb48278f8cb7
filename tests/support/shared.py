"""The third-party data and reference instances in ``../shared``, where that folder exists."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="needs the market data and reference instances in ../shared"
)


def reference_instances(objective):
    """The reference instances with this objective; none where ``../shared`` is absent."""
    if not SHARED.is_dir():
        return []
    instances = json.loads((SHARED / "reference" / "instances.json").read_text())
    return [instance for instance in instances if instance["objective"] == objective]
