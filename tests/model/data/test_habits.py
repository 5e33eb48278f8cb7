"""Habits of vendors, languages and notebooks: one small file for each."""

import numpy as np
import pandas as pd
import pytest

from swarmgap.model.core.errors import InputError
from swarmgap.model.data.assets import read_bounds, read_groups, read_holdings
from swarmgap.model.data.returns import load_returns

DAYS = pd.bdate_range("2021-01-11", periods=20)
RNG = np.random.default_rng(0)
PRICES = (np.exp(RNG.normal(0, 0.01, (20, 2)).cumsum(axis=0)) * [130, 50]).round(2)
REACH = (RNG.random((20, 2)) ** 3 * 3 + 0.1).round(2)
RETURNS = np.diff(np.log(PRICES), axis=0)


def table(heading, row, names=("A",)):
    """``row`` has the asset n, the day d, its quote o, h, l, c, and both closes a and b."""
    rows = [
        row.format(n=name, d=day, i=i, o=c + 0.1, h=c + up, l=c - down, c=c, a=both[0], b=both[1])
        for k, name in enumerate(names)
        for i, (day, both, (up, down)) in enumerate(zip(DAYS, PRICES, REACH, strict=True))
        for c in [both[k]]
    ]
    return "\n".join([heading, *rows]) + "\n"


def check(returns, names):
    assert returns.columns.tolist() == list(names)
    assert returns.index.tolist() == DAYS[1:].tolist()
    np.testing.assert_allclose(returns, RETURNS[:, : len(names)])


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,A,B", "{d:%y%m%d},{a},{b}"),
        ("Date,A,B", "{d:%d%m%Y},{a},{b}"),
        ("Date,A,B", "{d:%a %b %d 00:00:00 EST %Y},{a},{b}"),
        ("Date,A,B", "{d:%F},{a}p,{b}p"),
        ("Date;A;B", '{d:%F};="{a}";="{b}"'),
        (",Unnamed: 0.1,Unnamed: 0,Date,A,B", "{i},{i},{i},{d:%F},{a},{b}"),
        ("            A  B\nDate", "{d:%F}  {a}  {b}"),
        ("Date,A,B,,,", "{d:%F},{a},{b},,mean,{o}"),
    ],
)
def test_wide_tables(load, heading, row):
    check(load(table(heading, row)), "AB")


@pytest.mark.parametrize("months", ["sty lut", "января февраля", "Ocak Şubat"])
def test_month_names(load, months):
    january, february = months.split()
    text = table("Date,A,B", "{d:%d M%m %Y},{a},{b}")
    check(load(text.replace("M01", january).replace("M02", february)), "AB")


@pytest.mark.parametrize(
    ("heading", "row", "name"),
    [
        ("Date,series,Open,High,Low,Close", "{d:%F},EQ,{o},{h},{l},{c}", "prices"),
        ("日期,股票代码,名称,收盘价", "{d:%F},'600000,浦发银行,{c}", "600000"),
        ("Our site\nUnix,Date,Symbol,Open,Close", "16{i},{d:%F},BTC,{o},{c}", "BTC"),
        ("Datum;Öppningskurs;Högsta;Lägsta;Stängningskurs", "{d:%F};{o};{h};{l};{c}", "prices"),
        ("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},1{i}00", "prices"),
        ("date,variable,value", "{d:%F},Open,{o}\n{d:%F},Close,{c}\n{d:%F},Volume,9", "prices"),
    ],
)
def test_quotes_of_one_asset(load, heading, row, name):
    check(load(table(heading, row)), [name])


def test_four_unnamed_assets_are_no_quote(load):
    assert load(table("", "{d:%F},{a},9{a},{b},1{b}")).shape == (19, 4)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,SecuritiesCode,Open,Close", "{d:%F},{n},{o},{c}"),
        ("date,ticker,field,value", "{d:%F},{n},PX_VOLUME,9\n{d:%F},{n},PX_LAST,{c}"),
        ("", "{d:%F},{n}.T,{o},{h},{l},{c}"),
    ],
)
def test_long_tables(load, tmp_path, heading, row):
    names = ["7203", "6758"]
    check(load(table(heading, row, names)), names if heading else ["7203.T", "6758.T"])
    if heading:
        check(load_returns(pd.read_csv(tmp_path / "prices.csv")), names)


@pytest.mark.parametrize("names", [("A", "B"), ("7203", "6758")])
def test_one_file_a_day(tmp_path, names):
    for day, (a, b) in zip(DAYS, PRICES, strict=True):
        text = f"Symbol,Date,Close\n{names[0]},{day:%F},{a}\n{names[1]},{day:%F},{b}\n"
        (tmp_path / f"{day:%F}.csv").write_text(text)
    check(load_returns(tmp_path), names)


def test_percent_signs_before_the_number(load):
    returns = load("Tarih;A\n2021-01-04;%1,5\n2021-01-05;-%0,5\n")
    assert returns["A"].tolist() == [0.015, -0.005]


def test_tiny_returns_under_a_percent_sign_are_not_taken_for_fractions(refusal):
    assert "--units" in refusal("Date,A (%),B (%)\n2021-01-04,.02,-.01\n2021-01-05,-.03,.04\n")


def test_lines_are_counted_past_a_cell_that_spans_two(refusal):
    assert "line 5, column B" in refusal('Date,"A\n1",B\n\n2021-01-04,1,2\n2021-01-05,1,x\n')


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return file


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nA,0.75\nSUM,0.25\n",
        "asset,weight\nA,0.75\nSUM,0.25\nTOTAL,1\n",
        "asset,weight\nA,0.75\nSUM,0.25\nGrand Total,1\n",
        "asset,weight\nA,0.75\nSUM,0.25\n,1\n",
        "Holding,% of net assets\nA,75\nSUM,25\n",
        "Symbol,Quantity,Percent Of Account\nA,3,75%\nSUM,9,25%\n",
    ],
)
def test_holdings(file, text):
    assert read_holdings(file(text)).to_dict() == {"A": 0.75, "SUM": 0.25}


def test_numbers_of_shares_are_no_weights(file):
    with pytest.raises(InputError, match="line 2, column Shares: numbers of shares"):
        read_holdings(file("Symbol,Shares\nA,60\nB,40\n"))


@pytest.mark.parametrize(
    "text",
    ["Ticker,Min (%),Max (%)\nA,1,20\nB,0,30\n", "asset,Upper limit,Lower limit\nA,.2,.01\nB,.3,0"],
)
def test_bounds(file, text):
    assert read_bounds(file(text)).to_numpy().tolist() == [[0.01, 0.2], [0, 0.3]]


@pytest.mark.parametrize(
    "text", ["A,Stock\nLAND,Stock\nTOTAL,Fund\n", "Class,Ticker\nStock,A\n,LAND\nFund,TOTAL\n"]
)
def test_groups(file, text):
    pairs = read_groups(file(text)).to_numpy().tolist()
    assert pairs == [["A", "Stock"], ["LAND", "Stock"], ["TOTAL", "Fund"]]
