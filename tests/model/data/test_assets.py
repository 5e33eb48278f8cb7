"""Holdings, bounds, groups and the limits of groups, as people save them."""

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.assets import read_bounds, read_group_limits, read_groups, read_holdings

NAN = np.nan


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_text(text, encoding)
        return tmp_path / "t.csv"

    return file


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nNA,0.25\n0700,0.75\n",
        "NA,0.25\n0700,0.75\n",
        "NA 1/4\n0700 3/4\n",
        "NA,0700\n0.25,0.75\n",
        ",0\nNA,0.25\n0700,0.75\n",
        ",asset,weight\n0,NA,0.25\n1,0700,0.75\n",
        "Mon portefeuille\nCompte;12345\n\nActif;Poids\nNA;25,0 %\n0700;75,0 %\nTotal;100 %\n",
        "Name,Shares,Weight (%),Ticker\nNational,10,25,NA\nTencent,30,75,0700\n\nAs of May\n",
        "Position\tAmount\nNA\t25\n0700\t75\n",
        'weight,asset\n0.25,NA\n0.75,"=""0700"""\n',
    ],
)
def test_holdings(file, text):
    assert read_holdings(file(text, "utf-16")).to_dict() == {"NA": 0.25, "0700": 0.75}


def test_holdings_of_numbered_assets_in_a_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "h.xlsx") as book:
        pd.DataFrame({"Read me": ["Ours"]}).to_excel(book, sheet_name="About", index=False)
        weights = pd.DataFrame({"Asset": [1, 2], "Weight %": [0.4, 0.6]})
        weights.to_excel(book, sheet_name="Now", index=False, startcol=1)
    holdings = read_holdings(path)
    assert holdings.to_dict() == {"1": 0.4, "2": 0.6}
    assert "the sheet Now" in holdings.attrs["notes"][0]


@pytest.mark.parametrize(
    "text",
    [
        "asset,min_weight,max_weight\nA,0.05,0.2\nB,,0.5\n",
        "Ticker;Upper;Lower\nA;20%;5%\nB;50%;-\n",
        "Asset,Min (%),Max (%),Remark\nA,5,20,core\nB,,50,\n",
        "A,0.05,0.2\nB,,0.5\n",
    ],
)
def test_bounds(file, text):
    bounds = read_bounds(file(text))
    assert (list(bounds.index), list(bounds)) == (["A", "B"], ["min_weight", "max_weight"])
    np.testing.assert_array_equal(bounds, [[0.05, 0.2], [NAN, 0.5]])


def test_group_limits(file):
    limits = read_group_limits(file("Sector;Max assets;Max weight\nBanks;2;0,3\nOil;;0,25\n"))
    assert list(limits) == ["min_weight", "max_weight", "min_assets", "max_assets"]
    np.testing.assert_array_equal(limits, [[NAN, 0.3, NAN, 2], [NAN, 0.25, NAN, NAN]])


@pytest.mark.parametrize(
    "text",
    [
        "asset,group\nA,Banks\nA,Italy\nB,Italy\nC,\n",
        "A,Banks,Italy\nB,Italy\n",
        "My groups\nName;Sector;Country;Ticker;Price\nAlpha;Banks;Italy;A;1,5\nBeta;;Italy;B;2\n",
        "group,asset\nBanks,A\nItaly,A\nItaly,B\n",
        "asset,Banks,Italy\nA,1,1\nB,0,1\n",
        ",Banks,Italy\nA,x,x\nB,,x\n",
    ],
)
def test_groups(file, text):
    pairs = read_groups(file(text))[["asset", "group"]].to_numpy().tolist()
    assert pairs == [["A", "Banks"], ["A", "Italy"], ["B", "Italy"]]


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (read_holdings, "asset,weight\nA,half\nB,0.5\n", "line 2, column weight: 'half' is not a"),
        (read_holdings, "asset,weight\nA,0.5\nA,0.5\n", "line 3, column asset: 'A' has an earlier"),
        (read_holdings, "asset,weight\nA,0,5\nB,0,5\n", "line 2: this row has 3 cells"),
        (read_holdings, "asset,shares,price\nA,5,2\nB,3,4\n", "Head them asset, weight"),
        (read_holdings, "asset,weight\n", "no rows"),
        (read_bounds, "asset,limit\nA,0.5\n", "Head them asset, min_weight, max_weight"),
        (read_bounds, "asset,min_weight,max_wieght\nA,0,0.5\n", "Write max_weight"),
        (
            read_bounds,
            "asset,max_weight\n,0.5\nB,0.2\n",
            "line 2, column asset: the asset is missing",
        ),
        (read_groups, "asset\nA\nB\n", "no rows"),
    ],
)
def test_faults(file, reader, text, words):
    with pytest.raises(InputError, match=words):
        reader(file(text))


def test_the_numbers_may_stand_before_the_names(file):
    assert read_holdings(file("weight,asset\n0.4,A\n0.6,B\n")).to_dict() == {"A": 0.4, "B": 0.6}
    assert read_bounds(file("max,asset\n0.4,A\n"))["max_weight"].to_dict() == {"A": 0.4}
