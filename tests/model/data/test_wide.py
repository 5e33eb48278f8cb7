"""Wide tables as people save them, and the files that must be refused."""

import gzip
import random
import re

import numpy as np
import pytest

from swarmgap.model.errors import InputError

CLEAN = "Date,Nestlé,7203\n2024-03-13,12.5,1000\n2024-03-14,25,1250.5\n2024-03-15,20,2501\n"
SIMPLE = [[1, 0.2505], [-0.2, 1]]
HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")


def lines(*rows):
    return "\n".join(rows) + "\n"


def grouped(text, thousands):
    return re.sub(r"\b(\d)(000|250|501)", rf"\1{thousands}\2", text)


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal commas": COMMAS,
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', COMMAS).replace(";", ","),
    "thousands commas": grouped(SEMICOLONS, ","),
    "thousands points": grouped(COMMAS, "."),
    "thousands spaces": grouped(COMMAS, "\xa0"),
    "thousands apostrophes": grouped(CLEAN, "'"),
    "currency signs": CLEAN.replace("12.5", "$12.5").replace("2501", "2501 €"),
    "exponents": CLEAN.replace("12.5", "1.25E+01"),
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "leading separators": lines(*("," + row for row in (HEADER, *ROWS))),
    "titles": "Prices; daily\nExported,2024-04-01\n2024-04-01\n\n" + CLEAN,
    "sep line": "sep=;\n" + SEMICOLONS,
    "footer": CLEAN + "\nSource: the exchange\n",
    "unnamed dates": CLEAN.removeprefix("Date"),
    "dates last": re.sub(r"(?m)^([^,]*),(.*)$", r"\2,\1", CLEAN),
    "row numbers": lines("," + HEADER, *(f"{7 * k},{row}" for k, row in enumerate(ROWS))),
    "newest first": lines(HEADER, *reversed(ROWS)),
    "shuffled": lines(HEADER, ROWS[1], ROWS[0], ROWS[2]),
    "a row twice": lines(HEADER, *ROWS, ROWS[1]),
    "a date alone": CLEAN + "2024-03-16\n",
}


@pytest.mark.parametrize("habit", SAVED)
def test_ways_of_saving_read_alike(load, habit):
    returns = load(SAVED[habit], return_type="simple")
    np.testing.assert_allclose(returns, SIMPLE)
    assert list(returns.columns) == ["Nestlé", "7203"]
    assert list(returns.index.strftime("%F")) == ["2024-03-14", "2024-03-15"]


@pytest.mark.parametrize(
    ("habit", "words"),
    [
        ("cp1252", "Windows-1252"),
        ("decimal commas", "decimal marks"),
        ("thousands commas", "thousands marks"),
        ("titles", "above the names on line 5"),
        ("footer", "line 6 below the table"),
        ("row numbers", "not an asset"),
        ("newest first", "Sorted"),
        ("a row twice", "repeat an earlier one: 1"),
    ],
)
def test_assumptions_are_noted(load, habit, words):
    (note,) = load(SAVED[habit]).attrs["notes"]
    assert words in note


@pytest.mark.parametrize("word", ["", " ", "NA", "n/a", "NaN", "null", "None", "#N/A", "-", "."])
@pytest.mark.parametrize("text", [SEMICOLONS, COMMAS])
def test_words_for_a_missing_price(load, text, word):
    returns = load(text.replace(";25;", f";{word};"), return_type="simple")
    assert list(returns["Nestlé"]) == pytest.approx([0, 0.6])


@pytest.mark.parametrize(
    "names", [["NA", "B"], ["OPEN", "LOW"], ["0", "1"], ["T", "DAY"], ["MAR", "A.Close"]]
)
@pytest.mark.parametrize("dated", [True, False])
def test_awkward_asset_names(load, names, dated):
    rows = [",".join(["Date", *names]), *ROWS]
    text = lines(*(row if dated else row.partition(",")[2] for row in rows))
    returns = load(text, return_type="simple")
    assert list(returns.columns) == names
    np.testing.assert_allclose(returns, SIMPLE)


@pytest.mark.parametrize(("name", "first"), [("", 0), ("Week", 14), ("t", 1), ("Semana", 1)])
def test_a_count_of_periods_is_no_asset(load, name, first):
    text = lines(f"{name},A", *(f"{first + k},{price}" for k, price in enumerate([4, 5, 10])))
    assert load(text, return_type="simple").to_dict() == {"A": {1: 0.25, 2: 1}}


@pytest.mark.parametrize("mark", ".,")
def test_a_doubtful_mark_is_refused_only_where_it_changes_returns(load, refusal, mark):
    text = "A;B\n1.000;5\n1.250;6\n2.500;7\n".replace(".", mark)
    assert list(load(text, return_type="simple")["A"]) == [0.25, 1]
    message = refusal(text.replace(f"1{mark}000", "998"))
    assert f"line 3, column A: the mark in 1{mark}250 could stand for decimals or" in message


def test_gross_returns_are_refused_but_prices_near_one_are_read(load, refusal):
    ratios = 1 + np.random.default_rng(0).normal(0, 0.01, (60, 3))

    def text(values):
        return lines("A,B,C", *(",".join(map(str, row)) for row in values))

    assert "like gross returns" in refusal(text(ratios))
    np.testing.assert_allclose(load(text(ratios.cumprod(axis=0))), np.log(ratios[1:]))


def spoiled(cell):
    return CLEAN.replace(",25,", f",{cell},")


FAULTS = [
    (b"", "is empty"),
    (b"\xef\xbb\xbf \r\n", "is empty"),
    (bytes(range(256)), "not a text file"),
    (b"PK\x03\x04" + bytes(40), "Excel workbook"),
    (gzip.compress(CLEAN.encode(), mtime=0), "gzip"),
    ("<!DOCTYPE html>\n<p>404</p>", "HTML"),
    (HEADER, "no rows of prices"),
    ("Dear reader,\nthis is a letter.\n", "no rows of prices"),
    (lines(*ROWS), "line 1: the table starts with numbers"),
    ("10,20\n11,21\n12,22\n13,23\n", "line 1: the table starts with numbers"),
    (spoiled("0"), "line 3, column Nestlé: the price 0 is not positive"),
    ("\n\n" + spoiled("-1"), "line 5, column Nestlé: the price -1 is not positive"),
    *[
        (spoiled(cell), f"line 3, column Nestlé: '{cell}' is not a price")
        for cell in ("abc", "inf", "1e999", "2_5", "2 5", "2.5.1", "#DIV/0!", "True")
    ],
    (spoiled("1e-320"), "too far apart"),
    (spoiled('"2,5"'), "'2,5' does not fit the file's decimal mark"),
    (spoiled("2,5"), "line 3: this row has 4 cells"),
    (CLEAN.replace(",25,", ","), "line 3: this row has 2 cells"),
    (spoiled('"25'), "line 3: this row has 2 cells"),
    (CLEAN + "2024-03-14,25,1251\n", "line 5, column 7203: 2024-03-14 is also on line 3"),
    (CLEAN + "Total,57.5,4751.5\n", "line 5, column Date: 'Total' is not a date"),
    (CLEAN.replace("2024-03-13", "first"), "line 2, column Date: 'first' is not a date"),
    (CLEAN.replace("2024-03-14", ""), "line 3, column Date: the date is missing"),
    (CLEAN.replace("7203", " Nestlé"), "the name 'Nestlé' stands over columns 2 and 3"),
    (CLEAN.replace("Nestlé", ""), "line 1, column 2: this column has no name"),
    (lines("Date,A,B", ",EUR,USD", *ROWS), "line 1: this row and line 2 both look like"),
    ("A,B\nx,1.5\n2,3\n4,5\n6,7\n", "line 2, column A: 'x' is not a price"),
    ("A,B\n0.01,0.02\n-0.01,0.03\n0.02,0.01\n", "If the file holds returns"),
    ("A,B\n1%,2%\n3%,1%\n2%,2%\n", "'1%' is a percentage"),
    (lines("Date,Close,Volume", *ROWS), "column 2: 'Close' is a field of a quote"),
    (lines("Date,A.Close,A.Volume", *ROWS), "'A.Volume' is a field of a quote"),
    (lines("Date,Open,High,Low", *(row + ",1" for row in ROWS)), "'Open' is a field"),
    (lines("Price,Close,Close", "Ticker,A,B", "Date,,", *ROWS), "is a field of a quote"),
    (lines(HEADER + ",Year", *(row + ",2024" for row in ROWS)), "holds parts of dates"),
    ("id,date,p\nA,2024-03-13,1\nB,2024-03-13,2\n", "column id: this column holds text"),
    ("id,date,p\n7,2024-03-13,1\n5,2024-03-13,2\n", "2024-03-13 is also on line 2"),
    ("Name,2024-03-13,2024-03-14,2024-03-15\nA,1,2,3\nB,2,3,4\n", "dates run across"),
    (lines("Tag,A", *(f"{45000 + k},5" for k in range(12))), "could be dates or prices"),
]


@pytest.mark.parametrize(("content", "words"), FAULTS, ids=[words for _, words in FAULTS])
def test_faults_are_named(refusal, content, words):
    message = refusal(content)
    assert "prices.csv" in message
    assert words in message
    assert "\n" not in message


def test_damaged_files_are_read_or_refused_but_never_crash(load):
    rng = random.Random(0)
    texts = [text for text in SAVED.values() if isinstance(text, str)]
    for _ in range(400):
        text = list(rng.choice(texts))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 1, 1, 8])] = rng.choice(["", *'",;\n\t .-/0e9²'])
        try:
            returns = load("".join(text))
        except InputError:
            continue
        assert np.isfinite(returns.to_numpy()).all()
