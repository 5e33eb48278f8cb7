"""OR-Library's formats, on files of the same shape."""

import pytest

SERIES = " 100 110\n 120 4.0\n 5.0 10.0 8\n 4 3\n"


@pytest.mark.parametrize("opening", ["2 \n2 \n", "2     2\n", "\n2\r\n\r\n2\r\n"])
def test_the_index_is_left_out_and_assets_are_numbered(load, opening):
    returns = load(opening + SERIES, return_type="simple")
    assert returns.to_dict() == {"1": {1: 0.25, 2: 1}, "2": {1: -0.5, 2: -0.25}}


def test_one_series_more_than_declared_is_left_out(load):
    returns = load("1 2\n" + SERIES, return_type="simple")
    assert returns.to_dict() == {"1": {1: 0.25, 2: 1}}
    assert "Left out the last series" in returns.attrs["notes"][1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("3 2\n" + SERIES, "holds 9 prices instead of 12"),
        ("2 2\n" + SERIES + "7\n", "holds 10 prices instead of 9"),
        ("2 2\n" + SERIES.replace("5.0", "0"), "line 4: '0', in the series of asset 1,"),
        ("2 2\n" + SERIES.replace(" 3", " x"), "line 5: 'x', in the series of asset 2,"),
        (" 2\n .001 .04\n -.002 .03\n 1 1 1.0\n 1 2 .5\n 2 2 1.0\n", "OR-Library port file"),
    ],
)
def test_faults(refusal, content, words):
    assert words in refusal(content)


def test_no_window_applies(refusal):
    assert "has no dates" in refusal("2 2\n" + SERIES, end="1995-01-01")
