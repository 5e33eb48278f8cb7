"""The layouts of vendors and programs. Each sample holds the same two made-up series."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat
from xopen import xopen

from swarmgap.model.core.errors import InputError
from swarmgap.model.data import files
from swarmgap.model.data.returns import load_returns

DAYS = pd.to_datetime(["2024-03-13", "2024-03-14", "2024-03-15", "2024-03-18"])
A, B = np.array([1200.5, 1230.25, 1190.75, 1210.5]), np.array([50.25, 49.5, 51.75, 52.5])


def text(top, row, bottom=""):
    """``{a}`` and ``{b}`` are the prices to read, ``{x}`` is a decoy, ``{g}`` is A in German."""
    rows = [
        row.format(
            d=d, a=a, b=b, x=a + 7.5 * k + 3, k=k + 1, g=f"{a:,.2f}".translate({44: 46, 46: 44})
        )
        for k, (d, a, b) in enumerate(zip(DAYS, A, B, strict=True))
    ]
    return "\n".join([top, *rows, bottom]).lstrip("\n")


def agrees(returns, names, dated=True):
    assert list(returns.columns) == names
    expected = np.diff(np.log([A, B][: len(names)])).T
    np.testing.assert_allclose(returns, expected, rtol=1e-12)
    assert list(returns.index) == (list(DAYS[1:]) if dated else [1, 2, 3])


OHL = "{x},{x},{x}"
INVESTING = '"{d:%d.%m.%Y}","{g}","1.111,11","1.311,11","1.011,11","1,2{k}M","-0,3{k}%"'
ONE = {
    "yahoo": text("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%F}," + OHL + ",{x},{a},900"),
    "yahoo history": text(
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{d:%F} 00:00:00-04:00," + OHL + ",{a},900,0.0,0.0",
    ),
    "yahoo page": text(
        "Date\tOpen\tClose*\tAdj Close**\tVolume", "{d:%b %d, %Y}\t{x}\t{x}\t{a:,}\t1,200,300"
    ),
    "no adjusted prices": text("Date,Close,Adj Close", "{d:%F},{a},"),
    "stooq": text("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie", "{d:%F}," + OHL + ",{a}"),
    "nasdaq": text("Date,Close/Last,Volume,Open,High,Low", "{d:%m/%d/%Y},${a},900,$1,$2,$1"),
    "alpha vantage": text(
        "timestamp,open,high,low,close,adjusted_close,volume,dividend_amount,split_coefficient",
        "{d:%F}," + OHL + ",{x},{a},900,0.0,1.0",
    ),
    "alpha vantage, numbered": text("date,1. open,4. close,5. volume", "{d:%F},{x},{a},900"),
    "tiingo": text(
        "date,close,high,volume,adjClose,adjHigh,adjVolume,divCash,splitFactor",
        "{d:%F}T00:00:00.000Z,{x},{x},9,{a},{x},9,0,1",
    ),
    "refinitiv": text(
        "Price History\nInterval: Daily\n\nPrice,Volume,%Volume\n1200 - 1210,900,3%\n\n"
        "Exchange Date,Close,Net,%Chg,Open,Low,High,Volume,Turnover - USD",
        "{d:%d-%b-%Y},{a},-1.5,-0.2%," + OHL + ",900,8000",
    ),
    "indicators": text(
        "Date,Open,High,Low,Close,SMA5,SMA9,RSI,MACD,OBV", "{d:%F}," + OHL + ",{a},1,2,3,-4,5"
    ),
    "crypto": text("time,open,high,low,close", "{d.value}," + OHL + ",{a}").replace(
        "0" * 9 + ",", ","
    ),
    "onvista": text("Datum;Erster;Hoch;Tief;Schlusskurs;Stuecke", "{d:%d.%m.%y};1;2;1;{g};1.200"),
    "no names": text("", "{d:%F},{a}"),
    "date and price": text("DATE,VALUE", "{d:%F},{a}"),
    **{
        f"investing {names.split(',')[1]}": text(names, INVESTING)
        for names in [
            "Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %",
            "Date,Dernier,Ouv., Plus Haut,Plus Bas,Vol.,Variation %",
            "Data,Ultimo,Apertura,Massimo,Minimo,Vol.,Var. %",
            "Fecha,Último,Apertura,Máximo,Mínimo,Vol.,% var.",
            "Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %",
            "Tarih,Şimdi,Açılış,Yüksek,Düşük,Hac.,Fark %",
        ]
    },
    **{
        encoding: text(names, day + "," + OHL + ",{a},900").encode(encoding)
        for encoding, day, names in [
            ("cp932", "{d:%Y年%m月%d日}(水)", "日付,始値,高値,安値,終値,出来高"),
            ("gbk", "{d:%Y/%m/%d}", "日期,开盘价,最高价,最低价,收盘价,成交量"),
            ("big5", "{d:%Y/%m/%d}", "日期,開盤價,最高價,最低價,收盤價,成交量"),
            ("cp949", "{d:%Y- %m- %d}", "날짜,시가,고가,저가,종가,거래량"),
        ]
    },
}
NAMED = {
    "stooq archive": text(
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "A,D,{d:%Y%m%d},000000," + OHL + ",{a},900,0",
    ),
    "yfinance": text("Price,Close,High,Volume\nTicker,A,A,A\nDate,,,", "{d:%F},{a},{x},900"),
    "bloomberg": text(
        "Security,A,\nStart Date,3/13/2024 0:00,\nPeriod,D,\n\nDate,PX_LAST,PX_VOLUME",
        "{d:%m/%d/%Y},{a},900",
    ),
    "quantmod": text('"Index","A.Open","A.Close","A.Volume","A.Adjusted"', "{d:%F},{x},{x},9,{a}"),
    "fred": text("observation_date,A", "{d:%F},{a}"),
}
TWO = {
    "yfinance by field": text(
        "Price,Adj Close,Adj Close,Close,Close,Volume,Volume\nTicker,A,B,A,B,A,B\nDate,,,,,,",
        "{d:%F},{a},{b},{x},{x},9,9",
    ),
    "yfinance by ticker": text(
        ",A,A,B,B\n,Open,Close,Open,Close\nDate,,,,", "{d:%F} 00:00:00+00:00,{x},{a},{x},{b}"
    ),
    "yfinance reset": text("Price,Date,Close,Close\nTicker,,A,B", "{k},{d:%F},{a},{b}"),
    "merged tickers": text(",A,,B,\nDate,Open,Close,Open,Close", "{d:%F},{x},{a},{x},{b}"),
    "merged fields": text("Price,Close,,Volume,\nTicker,A,B,A,B\nDate,,,,", "{d:%F},{a},{b},9,9"),
    "flattened": text("Date,Close_A,Close_B,Volume_A,Volume_B", "{d:%F},{a},{b},9,9"),
    "tuples": text(
        "Date,\"('Adj Close', 'A')\",\"('Adj Close', 'B')\",\"('Low', 'A')\"", "{d:%F},{a},{b},{x}"
    ),
    "a volume beside": text("Date,A,A Volume,B,Volume", "{d:%F},{a},9,{b},9"),
    "bloomberg": text(",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST", "{d:%F},{a},{b}"),
    "bloomberg blocks": text("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "{d:%F},{a},,{d:%F},{b}"),
    "bloomberg offline": text(",A,B\nDates,PX_LAST,PX_LAST\n#NAME?,1199,50", "{d:%F},{a},{b}"),
    "refinitiv": text("Date,A,,B,\n,CLOSE,VOLUME,CLOSE,VOLUME", "{d:%F},{a},9,{b},9"),
    "saved twice": text("Price,Close,Close.1\nTicker,A,B\nDate,,", "{d:%F},{a},{b}"),
    "datastream": text("Name,A,B\nCode,U:A(P),U:B(P)\nCURRENCY,U$,U$", "{d:%d/%m/%Y},{a},{b}"),
    "units": text("Date,A,B\n,EUR,USD", "{d:%F},{a},{b}"),
    "sectors above": text(",Banks,Energy\nDate,A,B", "{d:%F},{a},{b}"),
    "write.csv": text('"","A","B"', '"{d:%F}",{a},{b}'),
    "write.csv2": text('"";"Date";"A";"B"', '"{k}";{d:%F};{a};{b}').replace(".", ","),
    "write.table": text('"A" "B"', '"{d:%F}" {a} {b}'),
    "write.zoo": text('"Index" "A" "B"', "{d:%F} 16:00:00 {a} {b}"),
    "writetable": text("Time,A,B", "{d:%d-%b-%Y},{a},{b}"),
    "savetxt": text("# Date A B", "{d:%Y%m%d} {a:.8e} {b:.8e}"),
    "parts of dates": text("Year,Month,Day,A,B", "{d:%Y},{d.month},{d.day},{a},{b}"),
    "a year beside": text("Date,A,B,Year", "{d:%F},{a},{b},2024"),
    "a remark beside": text("Date,A,B,Remark", "{d:%F},{a},{b},fine"),
    "totals": text("Date,A,B", "{d:%F},{a},{b}", "Average,1,2\nTotal,3,4"),
    "markdown": text("```\n| Date | A | B |\n|---|--:|--:|", "| {d:%F} | {a} | {b} |", "```"),
    "lines in one cell": text('"Date,A,B"', '"{d:%F},{a},{b}"'),
    "french excel": text("Date;A;B", "{d:%d}-mars-24;{g} €;{b} €")
    .replace("1.", "1\u202f", 9)
    .replace(".", ",")
    .replace("51\u202f", "51,"),
    "portuguese": text("Data;A;B", "{d:%d} de março de 2024;R$ {a};R$ {b}"),
    "across": pd.DataFrame([A, B], ["A", "B"], DAYS.date).to_csv(index_label="Ticker"),
    "melted": text(",Date,variable,value", "{k},{d:%F},A,{a}\n1{k},{d:%F},B,{b}"),
    "long, other words": text("Titel;Tag;Stand", "A;{d:%d.%m.%Y};{a}\nB;{d:%d.%m.%Y};{b}"),
    "long without names": text("", "{d:%F},A,{a}\n{d:%F},B,{b}"),
    "long with names": text(
        "date,open,close,volume,Name,sector",
        "{d:%F},{x},{a},9,A,Banks\n{d:%F},{x},{b},9,B,Energy",
    ),
    "crsp": text(
        "PERMNO,date,TICKER,COMNAM,PRC,CFACPR",
        "14593,{d:%Y%m%d},A,A INC,-{a},1\n10107,{d:%Y%m%d},B,B CORP,{b},1",
    ),
    "compustat": text(
        "gvkey,iid,datadate,tic,ajexdi,prccd",
        "001690,01,{d:%m/%d/%Y},A,1,{a}\n012141,01,{d:%m/%d/%Y},B,1,{b}",
    ),
}


@pytest.mark.parametrize("vendor", ONE)
def test_an_asset_without_a_name_takes_that_of_its_file(load, vendor):
    agrees(load(ONE[vendor]), ["prices"])


@pytest.mark.parametrize("vendor", NAMED)
def test_one_named_asset(load, vendor):
    agrees(load(NAMED[vendor]), ["A"])


@pytest.mark.parametrize("vendor", TWO)
def test_two_assets(load, vendor):
    agrees(load(TWO[vendor]), ["A", "B"])


@pytest.mark.parametrize(
    ("top", "row", "names"),
    [
        ("", "{a},{b}", ["1", "2"]),
        ("", "  {a:.7e}  {b:.7e}", ["1", "2"]),
        ("7203,6758", "{a},{b}", ["7203", "6758"]),
        ("7203,SONY", "{a},{b}", ["7203", "SONY"]),
        (",0,1", "{k},{a},{b}", ["0", "1"]),
        ('"A" "B"', '"{k}" {a} {b}', ["A", "B"]),
        ("Stocks,A,B", "T{k},{a},{b}", ["A", "B"]),
        ("A", "{g}", ["A"]),
    ],
)
def test_without_dates(load, top, row, names):
    content = text(top, row)
    agrees(load(content.replace(".", "") if "g" in row else content), names, dated=False)


@pytest.mark.parametrize(
    "names", [["Low", "High"], ["High Yield", "Low Vol"], ["NAV", "AAPL"], ["Value", "Growth"]]
)
def test_assets_that_sound_like_fields(load, names):
    agrees(load(text("Date," + ",".join(names), "{d:%F},{a},{b}")), names)


def test_the_field_can_be_chosen(load, refusal):
    content = text("Date,Open,Close,Adj Close", "{d:%F},{x},{a},{x}")
    agrees(load(content, field="close"), ["prices"])
    assert "no column is --field 'Mid'" in refusal(TWO["melted"], field="Mid")
    unclear = text("Date,Close,SMA,RSI", "{d:%F},{a},{x},{b}")
    assert "--field" in refusal(unclear)
    agrees(load(unclear, field="Close"), ["prices"])


def test_quotes_in_an_unknown_language_are_not_taken_for_assets(load, refusal):
    rng = np.random.default_rng(0)
    path = 50 * np.exp(rng.normal(0, 0.004, (30, 10)).cumsum()).reshape(30, 10)
    quotes = {"Avaus": path[:, 0], "Ylin": path.max(1), "Alin": path.min(1), "Päätös": path[:, -1]}
    content = pd.DataFrame(quotes, pd.bdate_range("2024-01-01", periods=30)).to_csv()
    assert "Ylin and Alin look like the high and the low" in refusal(content)
    np.testing.assert_allclose(
        load(content, field="Päätös")["prices"], np.diff(np.log(path[:, -1]))
    )


def test_crsp_returns_are_preferred_and_follow_the_permno(load):
    rows = [(1, "FB", "C", -66), (2, "FB", 0.01, 0.03), (3, "META", -0.02, 0.01)]
    content = "PERMNO,date,TICKER,PRC,RET\n" + "".join(
        f"13407,2024030{k},{name},{k}.5,{a}\n10107,2024030{k},MSFT,9.5,{b}\n"
        for k, name, a, b in rows
    )
    assert load(content).to_dict("list") == {"13407": [0.01, -0.02], "10107": [0.03, 0.01]}


def test_columns_follow_their_own_dates(load):
    content = (
        "Date,A,Date,B\n2024-03-12,9,2024-03-13,4\n2024-03-13,10,2024-03-14,5\n"
        "2024-03-14,11,2024-03-15,6\n2024-03-15,22,,\n"
    )
    returns = load(content, start="2024-03-13", return_type="simple")
    np.testing.assert_allclose(returns, [[0.1, 0.25], [1, 0.2]])


FRENCH = """This file was made up.
Missing data are indicated by -99.99 or -999.

  Value Weighted -- Monthly
,Lo 30,Hi 30,New
192607,   2.50,  -1.00, -99.99
192608,  -0.50,   3.00, -99.99
192609,   1.25,  -2.00,   4.00

  Value Weighted -- Annual
,Lo 30,Hi 30,New
  1927,  30.00, -10.00,   5.00
  1928, -20.00,  15.00,   6.00

Copyright 2024 Nobody
"""


def test_stacked_tables(load, refusal):
    monthly = load(FRENCH)
    np.testing.assert_allclose(monthly, [[0.025, -0.01], [-0.005, 0.03], [0.0125, -0.02]])
    assert list(monthly.index.strftime("%Y%m")) == ["192607", "192608", "192609"]
    assert any("table 1 of 2" in note for note in monthly.attrs["notes"])
    for choice in (2, "annual"):
        np.testing.assert_allclose(load(FRENCH, table=choice)["New"], [0.05, 0.06])
    assert "Choose from 1 Value Weighted -- Monthly, 2" in refusal(FRENCH, table="weekly")
    spaced = FRENCH.replace(" 30", "30").replace(",", " ")
    np.testing.assert_allclose(load(spaced), monthly)


FRAME = pd.DataFrame({"A": A, "B": B}, DAYS)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME[::-1].tz_localize("Asia/Tokyo"),
        FRAME.to_period("D"),
        FRAME.reset_index(),
        FRAME.astype(str),
        FRAME.astype("Float64"),
        FRAME.T,
        pd.concat({"Close": FRAME, "Volume": FRAME * 0}, axis=1),
        FRAME.rename_axis(index="date", columns="ticker").stack().rename("close").to_frame(),
    ],
)
def test_frames(frame):
    before = frame.copy()
    agrees(load_returns(frame), ["A", "B"])
    pd.testing.assert_frame_equal(frame, before)


def test_series_and_arrays():
    agrees(load_returns(FRAME["A"]), ["A"])
    agrees(load_returns(FRAME.to_numpy()), ["1", "2"], dated=False)
    with pytest.raises(InputError, match="row 2, column B: the price -1 is not positive"):
        load_returns(FRAME.replace(49.5, -1))
    with pytest.raises(InputError, match="no table"):
        load_returns(np.ones((3, 3, 3)))


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.bz2", "csv.xz", "csv.zip", "xlsx", "parquet"])
def test_containers(tmp_path, suffix):
    if suffix == "parquet":
        pytest.importorskip("pyarrow")
    writer = {"xlsx": FRAME.to_excel, "parquet": FRAME.to_parquet}.get(suffix, FRAME.to_csv)
    writer(path := tmp_path / f"prices.{suffix}")
    agrees(load_returns(path), ["A", "B"])
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match=r"cannot be read|not a text file"):
        load_returns(path)


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_compression_is_told_from_the_content(tmp_path, load, suffix):
    with xopen(path := tmp_path / f"saved.csv.{suffix}", "wt", threads=0) as stream:
        FRAME.to_csv(stream)
    agrees(load(path.read_bytes()), ["A", "B"])
    path.write_text(FRAME.to_csv())
    agrees(load_returns(path), ["A", "B"])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_the_size_limit_applies_to_the_unpacked_content(refusal, monkeypatch, compress):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    assert len(content := compress(FRAME.to_csv().encode() * 100)) < 1000
    assert "GB" in refusal(content)


@pytest.mark.parametrize("name", ["España", "Ørsted", "Mærsk", "Fund £", "Eröffnung AG"])
def test_western_names_keep_their_letters(load, name):
    agrees(load(text(f"Date,{name},B", "{d:%F},{a},{b}").encode("cp1252")), [name, "B"])


def test_the_encoding_option_overrides_the_guess(load, refusal):
    content = text("Date,Łódź,B", "{d:%F},{a},{b}").encode("cp1250")
    agrees(load(content, encoding="cp1250"), ["Łódź", "B"])
    assert "not in the encoding" in refusal(content, encoding="utf-8")


def test_matlab(tmp_path):
    savemat(
        tmp_path / "p.mat", {"n": 2, "P": np.column_stack([739324 + np.array([0, 1, 2, 5]), A, B])}
    )
    agrees(load_returns(tmp_path / "p.mat"), ["1", "2"])


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(saved)
    return saved.getvalue()


def test_sheets(load, refusal):
    rows = [[None, day.to_pydatetime(), a, b] for day, a, b in zip(DAYS, A, B, strict=True)]
    rows[1][2] = "1.230,25"
    content = workbook(
        About=[["Saved", datetime(2024, 4, 1)], ["Rows", 4]],
        Milan=[["Prices"], [], [None, "Data", "A", "B"], *rows],
        Tokyo=[[None, "Date", 7203, 6758], *rows],
    )
    agrees(load(content), ["A", "B"])
    assert any("Chose the sheet Milan" in note for note in load(content).attrs["notes"])
    agrees(load(content, sheet="tokyo"), ["7203", "6758"])
    assert "3 Milan, 4 Tokyo" in refusal(content, sheet="Paris")
    assert "no sheets" in refusal(TWO["units"], sheet="Milan")


def test_a_formula_error_in_a_workbook_is_not_an_empty_cell(load, refusal):
    rows = [["Dates", "A", "B"], *map(list, zip(DAYS.date, A, B, strict=True))]
    agrees(load(workbook(Offline=[rows[0], ["#NAME?", 1199.5, 50], *rows[1:]])), ["A", "B"])
    rows[2][1] = "#DIV/0!"
    assert "row 3, column A: '#DIV/0!' is not a number" in refusal(workbook(Broken=rows))


def test_one_sheet_an_asset(load):
    sheets = {
        name: [["Date", "Close"], *zip(DAYS.date, prices, strict=True)]
        for name, prices in FRAME.items()
    }
    agrees(load(workbook(**sheets)), ["A", "B"])


def test_one_file_an_asset(tmp_path):
    (tmp_path / "A.csv").write_text(ONE["nasdaq"])
    (tmp_path / "B.TXT").write_text(text("Date;Open;Close", "{d:%F};{x};{b}"))
    (tmp_path / "README.txt").write_text("Two shares.")
    (tmp_path / ".DS_Store").write_bytes(bytes(8))
    agrees(load_returns(tmp_path), ["A", "B"])
    agrees(load_returns([tmp_path / "A.csv", str(tmp_path / "B.TXT")]), ["A", "B"])
    agrees(load_returns(tmp_path, exclude="b"), ["A"])
    for content, words in [
        (text("Date,A", "{d:%F},{x}"), "C.csv, line 2, column A: A has another number"),
        (text("C", "{x}"), "C.csv has no dates"),
        (text("Date,C", "{d:%F},-0.0{k}"), "C.csv returns in fractions"),
    ]:
        (tmp_path / "C.csv").write_text(content)
        with pytest.raises(InputError, match=words):
            load_returns(tmp_path)


def test_one_file_a_span(tmp_path):
    FRAME[:3].to_csv(tmp_path / "early.csv")
    FRAME[2:].to_csv(tmp_path / "late.csv")
    agrees(load_returns(tmp_path), ["A", "B"])


def test_an_archive_of_several_files_names_the_remedy(refusal):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("A.csv", ONE["yahoo"])
        archive.writestr("B.csv", ONE["yahoo"])
    assert "Unpack it" in refusal(saved.getvalue())
