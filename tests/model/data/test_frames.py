"""Holdings, bounds and groups are read alike from a file, a frame and a series."""

import io

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.core.errors import InputError
from swarmgap.model.portfolios.tables import Tables, share

NAN = np.nan
READ = {
    "holdings": lambda tables, source: tables.holdings(source, {}, False),
    "bounds": lambda tables, source: tables.bounds(source, {}),
    "groups": lambda tables, source: [tables.groups(source)[g] for g in ("Banks", "Oil")],
    "limits": lambda tables, source: tables.group_limits(source, ["Banks", "Oil"], share),
}
EXPECTED = {
    "holdings": [0.25, 0.75],
    "bounds": [[NAN, 0.4], [NAN, 0.9]],
    "groups": [[0], [1]],
    "limits": [[NAN, 0.4, NAN, NAN], [NAN, 0.9, NAN, NAN]],
}


@pytest.mark.parametrize("names", [("A", "B"), ("7203", "6758")])
@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("holdings", "asset,weight\n{0},0.25\n{1},0.75"),
        ("holdings", "Ticker,Weight\n{1},75\n{0},25"),
        ("holdings", "Ticker,Name,Shares,Weight\n{0},Alpha,3,25%\n{1},Beta,9,75%\nTotal,,,100%"),
        ("holdings", ",{0},{1}\nnow,0.25,0.75"),
        ("bounds", "Ticker,Max\n{0},0.4\n{1},0.9"),
        ("bounds", "Symbol,Lower (%),Upper (%),Remark\n{0},,40,core\n{1},,90,"),
        ("groups", "ticker,sector\n{0},Banks\n{1},Oil"),
        ("groups", "sector,ticker\nBanks,{0}\nOil,{1}"),
        ("groups", "ticker,name,sector,price\n{0},Alpha,Banks,1.5\n{1},Beta,Oil,2.5"),
        ("groups", "asset,Banks,Oil\n{0},1,0\n{1},0,1"),
        ("groups", ",Banks,Oil\n{0},x,\n{1},,x"),
        ("limits", "Sector,Max weight\nBanks,40%\nOil,90%"),
    ],
)
def test_a_frame_is_read_like_its_file(tmp_path, option, text, names):
    (path := tmp_path / "table.csv").write_text(text.format(*names))
    indexed = pd.read_csv(path, index_col=0)

    for source in path, pd.read_csv(path), indexed, indexed.squeeze("columns"):
        np.testing.assert_array_equal(READ[option](Tables(names), source), EXPECTED[option])


def test_one_row_of_weights():
    frame = pd.read_csv(io.StringIO("B,A\n0.75,0.25"))
    assert Tables("AB").holdings(frame, {}, False).tolist() == [0.25, 0.75]


def test_exact_names_stand_as_they_are():
    names = ["Two  spaces", "Total"]
    bounds = Tables(names).bounds(pd.DataFrame({"max_weight": [0.4, 1]}, names), {})
    assert bounds[:, 1].tolist() == [0.4, 1]
    groups = pd.DataFrame({"sector": ["Oil", "Oil"], "style": ["None", "Value"]}, names)
    assert list(Tables(names).groups(groups)) == ["Oil", "None", "Value"]


def test_a_fault_in_a_frame_is_placed():
    frame = pd.DataFrame({"ticker": ["A", "B"], "weight": [0.5, "half"]})
    with pytest.raises(InputError, match="The table, row 2, column weight: 'half' is not a"):
        Tables("AB").holdings(frame, {}, False)


def test_text_in_a_frame_is_tidied_as_in_a_file():
    assert Tables("AB").groups(pd.Series({"A": "Oil ", "B": "Oil"})).keys() == {"Oil"}
    bounds = pd.DataFrame({"asset": ["A "], "min_weight": ["0,05"], "max_weight": ["n/a"]})
    np.testing.assert_array_equal(Tables("A").bounds(bounds, {}), [[0.05, NAN]])


@pytest.mark.parametrize("other", ["OIL", "Oil.", "Ｏｉｌ"])
def test_a_group_in_two_spellings_is_two_groups_and_is_named(tmp_path, other):
    groups = pd.Series({"A": "Oil", "B": other}, name="group")
    groups.to_csv(path := tmp_path / "groups.csv")
    for source in groups, path:
        assert list((tables := Tables("AB")).groups(source)) == ["Oil", other]
        assert "are two groups" in tables.notes[0]
    assert list(Tables("AB").groups(groups.to_dict())) == ["Oil", other]


def test_a_named_series_gives_one_kind_of_bound():
    bounds = pd.Series({"A": 0.4, "B": 0.9}, name="max_weight")
    np.testing.assert_array_equal(Tables("AB").bounds(bounds, {}), EXPECTED["bounds"])
