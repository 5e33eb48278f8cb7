"""A damaged row of a store is made again, and a damaged store is refused."""

import json
import zlib

import pytest

import swarmgap as sg
from support.studies import new_runs, query, run_study, stored_study

pytestmark = pytest.mark.usefixtures("first_versions")

ONLY = ["pso-d", "portfolio p=2"]
RUN = "json_extract(inputs, '$.seed') = 0 AND json_extract(inputs, '$.method.name') = 'pso-d'"
REFERENCE = "json_extract(inputs, '$.reference') = 'exact'"


def setting(path, value):
    return f"result = json_set(result, '$.{path}', json('{json.dumps(value)}'))"


def history(**columns):
    return f"history = x'{zlib.compress(json.dumps(columns).encode()).hex()}'"


OF_ANY_ROW = [
    *(f"result = {text}" for text in ("'{'", "'{}'", "'[]'", "7", "''", "x'ff00'")),
    "result = CAST(x'7bff7d' AS TEXT)",
    """result = '{"error": null}'""",
    "result = json_remove(result, '$.versions')",
    "inputs = json_set(inputs, '$.model_hash', 'f00d')",
    "failed = 1",
    "failed = 'no'",
    setting("error", 3),
]
OF_A_RUN = [
    *(f"history = {value}" for value in ("x'00'", "NULL", "'text'", "substr(history, 1, 40)")),
    history(),
    history(evaluations=[], seconds=[], objective=[]),
    history(evaluations=[10, 60], seconds=[0.1], objective=[1, 1]),
    history(evaluations=[60], seconds=[0.1], objective=[None]),
    *(setting("objective", value) for value in (None, "1", True, 0.5)),
    """result = replace(result, '"violation": 0.0', '"violation": NaN')""",
    """result = replace(result, '"violation": 0.0', '"violation": 1e999')""",
    *(setting("values", value) for value in (None, {}, {"weight[A]": "1"})),
    setting("feasible", False),
    setting("seconds", -1),
    setting("seed", 1),
    setting("evaluations", 6),
]
OF_A_REFERENCE = [
    setting("reference", None),
    setting("reference.objective", None),
    setting("reference.bound", 1.0),
    setting("reference.status", "solved"),
    setting("notes", [1]),
    "result = json_remove(result, '$.time_limit')",
    "result = json_remove(result, '$.reference.relaxation')",
]


@pytest.fixture(scope="module")
def optimum(tmp_path_factory):
    report = run_study(stored_study(tmp_path_factory.mktemp("whole") / "stored"), only=ONLY)
    assert not any("damaged" in note for note in report.to_dict()["notes"])
    return report.to_dict()["instances"][0]["reference"]["objective"]


@pytest.mark.parametrize(
    ("row", "damage"),
    [(RUN, each) for each in OF_ANY_ROW + OF_A_RUN]
    + [(REFERENCE, each) for each in OF_ANY_ROW[::3] + OF_A_REFERENCE],
    ids=lambda value: {RUN: "run", REFERENCE: "reference"}.get(value, value[:70]),
)
def test_a_damaged_row_is_made_again(stored, optimum, row, damage):
    query(stored.with_name("out"), f"UPDATE results SET {damage} WHERE {row}")
    report = run_study(stored, only=ONLY)
    document = report.to_dict()
    assert (new_runs(report), document["runs"]) == (int(row == RUN), 2)
    assert document["instances"][0]["reference"]["objective"] == pytest.approx(optimum, rel=1e-5)
    assert "The store held 1 damaged row" in document["notes"][-1]
    assert all(run["history"]["objective"] for run in report.results("portfolio p=2", "pso-d"))


def test_a_row_that_is_damaged_after_the_report_is_refused_and_then_replaced(stored):
    report = run_study(stored, only=ONLY)
    query(stored.with_name("out"), f"UPDATE results SET history = x'00' WHERE {RUN}")
    with pytest.raises(sg.InputError, match=r"damaged.*Run the study again"):
        report.results("portfolio p=2", "pso-d")
    assert [new_runs(run_study(stored, only=ONLY)) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE results",
        "ALTER TABLE results DROP COLUMN history",
        "ALTER TABLE results RENAME TO others",
        lambda content: content[:10_000],
        lambda content: content.replace(b"CREATE TABLE", b"CREATE\xa0TABLE"),
        lambda content: content.replace(b"history BLOB", b"hist\xffry BLOB"),
        lambda content: content[:47] + b"\x44" + content[48:],  # the format of the schema
    ],
)
def test_a_damaged_store_is_refused_and_left_alone(stored, damage):
    file = stored.with_name("out") / "store.sqlite"
    if isinstance(damage, str):
        query(file.parent, damage)
    else:
        file.write_bytes(damage(file.read_bytes()))
    before = file.read_bytes()
    with pytest.raises(sg.InputError, match=r"is damaged.*Restore it"):
        run_study(stored, only=ONLY)
    assert file.read_bytes() == before
