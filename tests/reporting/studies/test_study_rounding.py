"""What a study prints stays true: "at most" is rounded up, and a bound to its safe side."""

import pytest

from support.studies import run_study
from swarmgap.reporting.views.studies import tables
from swarmgap.reporting.views.studies.presentation import study_page, study_text, verdict


@pytest.fixture
def document(stored):
    """The first instance has only a bound, and the second a proven optimum."""
    document = run_study(stored, only="hybrid").to_dict()
    document["gap_is_upper_bound"] = document["instances"][0]["gap_is_upper_bound"] = True
    document["methods"][0]["median_gap"] = 0.01234
    for instance in document["instances"]:
        gaps = {"best_gap": 0.0000561, "median_gap": 0.01234, "worst_gap": 0.05671}
        instance["methods"][0] |= gaps | {"median_abs_gap": 7.891}
    return document


def cells(table, *columns):
    return [[row[table.header.index(column)] for column in columns] for row in table.cells()]


def test_a_gap_that_reads_at_most_is_rounded_up(document):
    assert "at most 1.24%" in verdict(document)
    assert cells(tables.overview(document), "median gap at most") == [["1.24%"]]
    gaps = tables.gaps(document)
    assert cells(gaps, "best", "median", "worst") == [
        ["0.0057%", "1.24%", "5.68%"],
        ["0.0056%", "1.23%", "5.67%"],
    ]
    assert "5.68%" in study_text(document) and "5.68%" in study_page(document).html(fragment=True)
    assert r"5.68\%" in gaps.latex() and ",0.05671," in gaps.csv()

    for instance in document["instances"]:
        instance["methods"][0]["measure"] = "abs_gap"
    assert cells(tables.gaps(document), "median") == [["7.9"], ["7.89"]]


@pytest.mark.parametrize(
    ("sense", "bound", "shown"),
    [
        ("minimize", 1.2345678, "1.23456"),
        ("minimize", -1.2345612, "-1.23457"),
        ("maximize", 1.2345612, "1.23457"),
        ("maximize", -1.2345678, "-1.23456"),
    ],
)
def test_a_bound_is_rounded_to_its_safe_side(document, sense, bound, shown):
    document["instances"][0]["reference"] |= {"sense": sense, "bound": bound, "relaxation": bound}
    table = tables.references(document)
    assert cells(table, "bound", "relaxation")[0] == [shown, shown]
    assert f",{bound},{bound}," in table.csv()
