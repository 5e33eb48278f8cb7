"""The hash of a model stays the one under which earlier releases stored their results."""

import json
from dataclasses import dataclass, fields

import numpy as np
import pytest

from support.pinned import MODELS
from support.pinned_mandates import later_model
from support.shared import ROOT
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.program import fingerprint
from swarmgap.model.program.black_box import BlackBox
from swarmgap.model.program.elementwise import Function, Power
from swarmgap.model.program.multivariate import Maximum, Norm
from swarmgap.model.program.operator import Operator
from swarmgap.model.translation.walk import translate

HASHES = json.loads((ROOT / "tests/stored/format-1/model-hashes.json").read_text())
MEASURES = json.loads((ROOT / "tests/stored/measure-hashes.json").read_text())


@pytest.mark.parametrize("name", HASHES)
def test_a_model_keeps_its_hash(name):
    assert translate(MODELS[name]()).program.fingerprint() == HASHES[name]


def test_the_pinned_models_use_every_operator_and_objective():
    def descendants(kind):
        return {each for child in kind.__subclasses__() for each in (child, *descendants(child))}

    programs = [translate(build()).program for build in MODELS.values()]
    used = {operator for program in programs for operator in program.graph.nodes.operators}
    operators = {
        kind
        for kind in descendants(Operator)
        if kind.__module__.startswith("swarmgap.") and hasattr(kind, "__dataclass_fields__")
    }
    # The hash of a black box holds its bytecode, which differs between versions of Python.
    assert {*map(type, used), BlackBox} == operators == set(fingerprint._TAGS)
    assert {each.name for each in used if isinstance(each, Function)} == Function.NAMES
    assert OBJECTIVES.keys() <= HASHES.keys() | MEASURES.keys()


@pytest.mark.parametrize("name", MEASURES)
def test_a_measure_or_a_mandate_keeps_its_hash(name):
    assert translate(later_model(name)).program.fingerprint() == MEASURES[name]


def test_no_hash_depends_on_the_rounding_of_lapack(monkeypatch):
    """Otherwise the pinned hashes would hold on some machines only."""
    eigh = np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda a: [part * (1 + 1e-13) for part in eigh(a)])
    assert {k: translate(build()).program.fingerprint() for k, build in MODELS.items()} == HASHES


def test_the_hash_ignores_how_python_prints_an_operator(monkeypatch):
    for kind in fingerprint._TAGS:
        monkeypatch.setattr(kind, "__repr__", lambda _: "Renamed(field=1)")
    for name in ("functions", "norms", "products", "maxima", "conditions", "variable exponent"):
        assert translate(MODELS[name]()).program.fingerprint() == HASHES[name]


def test_a_tag_ignores_the_type_of_a_number():
    assert {fingerprint.tag(Norm(p)) for p in (2, 2.0, np.float64(2))} == {"Norm(p=2.0)"}
    assert fingerprint.tag(Power(np.int64(-1))) == "Power(exponent=-1.0)"


def test_a_tag_holds_every_field_of_its_operator():
    """A field that no tag holds would give two different models one hash."""
    counts = {kind: len(fields(kind)) for kind in fingerprint._TAGS if fields(kind)}
    assert counts == {Function: 1, Power: 1, Norm: 1, BlackBox: 2}


def test_an_operator_without_a_tag_is_refused():
    @dataclass(frozen=True)
    class Minimum(Maximum):
        pass

    with pytest.raises(NotImplementedError, match="Minimum has no tag"):
        fingerprint.tag(Minimum())
