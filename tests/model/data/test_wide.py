"""Wide tables as people save them, and the files that must be refused."""

import random
import re

import numpy as np
import pytest

from swarmgap.model.core.errors import InputError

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
    "names again": lines(HEADER, ROWS[0], HEADER, *ROWS[1:]),
    "comments": lines("# Saved by hand", HEADER, ROWS[0], "# A holiday", *ROWS[1:]),
    "dashes as units": lines(HEADER, ",-,-", *ROWS),
    "a total": CLEAN + "Total,57.5,4751.5\n",
    "full-width digits": CLEAN.replace("12.5", "１２．５"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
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
        ("titles", "headings from line 5"),
        ("footer", "line 6 below the table"),
        ("row numbers", "not an asset"),
        ("newest first", "Sorted"),
        ("a row twice", "repeat an earlier date and agree with it: 1"),
    ],
)
def test_assumptions_are_noted(load, habit, words):
    note, _ = load(SAVED[habit]).attrs["notes"]
    assert words in note


@pytest.mark.parametrize("word", ["", " ", "NA", "n/a", "NaN", "null", "None", "#N/A", "-", "."])
@pytest.mark.parametrize("text", [SEMICOLONS, COMMAS])
def test_words_for_a_missing_price(load, text, word):
    returns = load(text.replace(";25;", f";{word};"), return_type="simple")
    assert list(returns["Nestlé"]) == pytest.approx([0, 0.6])


@pytest.mark.parametrize(
    "names",
    [["NA", "B"], ["OPEN", "LOW"], ["0", "1"], ["T", "DAY"], ["MAR", "A.Close"], ["DIA", "RIC"]],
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
def test_an_ambiguous_mark_is_decided_by_the_prices_or_asked_about(load, refusal, mark):
    text = "A;B\n1.000;5\n1.250;6\n2.500;7\n".replace(".", mark)
    assert list(load(text, return_type="simple")["A"]) == [0.25, 1]
    assert load(text.replace(f"1{mark}000", "625"), return_type="simple")["A"][1] == 1
    assert load(text.replace(f"1{mark}000", "1"), return_type="simple")["A"][1] == 0.25
    text = text.replace(f"1{mark}000", "40")
    assert f"line 3, column A: the mark in 1{mark}250 could stand for decimals or" in refusal(text)
    assert load(text, decimal=mark, return_type="simple")["A"][1] == 1.25 / 40 - 1


def test_gross_returns_are_refused_but_prices_near_one_are_read(load, refusal):
    ratios = 1 + np.random.default_rng(0).normal(0, 0.01, (60, 3))

    def text(values):
        return lines("A,B,C", *(",".join(map(str, row)) for row in values))

    assert "like gross returns" in refusal(text(ratios))
    np.testing.assert_allclose(load(text(ratios), units="gross"), ratios - 1, atol=1e-15)
    np.testing.assert_allclose(load(text(ratios.cumprod(axis=0))), np.log(ratios[1:]))


def spoiled(cell):
    return CLEAN.replace(",25,", f",{cell},")


FAULTS = [
    (b"", "is empty"),
    (b"\xef\xbb\xbf \r\n", "is empty"),
    (bytes(range(256)), "not a text file"),
    (b"PK\x03\x04" + bytes(40), "cannot be read"),
    (b"\xd0\xcf\x11\xe0" + bytes(40), "cannot be read"),
    ("<!DOCTYPE html>\n<p>404</p>", "HTML"),
    ("Date,A,B", "no rows of prices"),
    ("Dear reader,\nthis is a letter.\n", "no rows of prices"),
    ("10,20\n11,21\n12,22\n13,23\n", "10,20 could be two numbers"),
    (spoiled("0"), "line 3, column Nestlé: the price 0 is not positive"),
    ("\n\n" + spoiled("-1"), "line 5, column Nestlé: the price -1 is not positive"),
    *[
        (spoiled(cell), f"line 3, column Nestlé: '{cell}' is not a number")
        for cell in ("abc", "inf", "1e999", "2_5", "2 5", "2.5.1", "#DIV/0!", "True")
    ],
    (spoiled("1e-320"), "too far apart"),
    (spoiled('"2,5"'), "'2,5' does not fit the file's decimal mark"),
    (spoiled("2,5"), "line 3: this row has 4 cells"),
    (CLEAN.replace(",25,", ","), "line 3: this row has 2 cells"),
    (spoiled('"25'), "line 3: a cell never ends"),
    (CLEAN + "2024-03-14,25,1251\n", "line 5, column 7203: 2024-03-14 is also on line 3"),
    (CLEAN + "2024-13-45,57.5,4751.5\n", "line 5, column Date: '2024-13-45' is not a date"),
    (CLEAN.replace("2024-03-13", "first"), "line 2, column Date: 'first' is not a date"),
    (CLEAN.replace("2024-03-14", ""), "line 3, column Date: the date is missing"),
    (CLEAN.replace("7203", " Nestlé"), "the name 'Nestlé' stands over columns 2 and 3"),
    (CLEAN.replace("Nestlé", ""), "line 1, column 2: this column has no name"),
    ("A,B\nx,1.5\n2,3\n4,5\n6,7\n", "line 2, column A: 'x' is not a number"),
    (lines("Date,Open,High,Low", *(row + ",1" for row in ROWS)), "no column is a closing price"),
    (lines("Date,Close,Close", *ROWS), "the name 'Close' stands over columns 2 and 3"),
    ("id,date,p\nA,2024-03-13,1\nB,2024-03-13,2\nA,2024-03-13,3\n", "line 4, column p: 2024-03-13"),
    ("symbol,close\nA,1\nA,2\nB,3\nB,4\n", "no column holds dates"),
    ("Name,t1,t2,t3\nENI,1,2,3\nISP,2,3,4\nUCG,3,4,5\n", "the rows may be assets"),
    ("Päivä,A\n3 tammi 2024,1\n2 tammi 2024,2\n1 tammi 2024,3\n", "'3 tammi 2024' is not a date"),
    (lines("X1,A", *(f"{45000 + k**2},5" for k in range(12))), "could be dates or prices"),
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
