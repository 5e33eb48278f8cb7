"""Returns, the window, missing prices and warnings."""

import inspect
import json
import math
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from swarmgap._cli.main import main
from swarmgap._cli.reading import Reading
from swarmgap.model.core.errors import DataWarning, InputError
from swarmgap.model.data import files
from swarmgap.model.data.returns import READING_OPTIONS, load_prices, load_returns, read_returns


def table(**assets):
    """Prices on consecutive days from 1 March 2024."""
    rows = enumerate(zip(*assets.values(), strict=True), start=1)
    lines = [f"2024-03-{day:02}," + ",".join(str(p or "") for p in row) for day, row in rows]
    return "\n".join(["Date," + ",".join(assets), *lines])


CLEAN = table(A=[100, 110, 99, 198, 99], B=[8, 4, 5, 5, 6])


def test_simple_returns(load):
    returns = load(CLEAN, return_type="simple")
    np.testing.assert_allclose(returns, [[0.1, -0.5], [-0.1, 0.25], [1, 0], [-0.5, 0.2]])
    assert list(returns.columns) == ["A", "B"]
    assert list(returns.index) == list(pd.date_range("2024-03-02", "2024-03-05"))
    assert (returns.dtypes == np.float64).all()
    assert returns.attrs["notes"] == [
        "The numbers were read as prices (--input), and turned into simple returns."
    ]


def test_log_returns_are_the_default(load):
    assert list(load(CLEAN)["A"]) == pytest.approx([math.log(r) for r in (1.1, 0.9, 2, 0.5)])


@pytest.mark.parametrize(
    "spell",
    [
        str,
        date.fromisoformat,
        datetime.fromisoformat,
        pd.Timestamp,
        np.datetime64,
        lambda day: pd.Timestamp(f"{day} 23:30", tz="UTC"),
    ],
)
def test_the_window_includes_the_prices_of_both_ends(load, spell):
    returns = load(CLEAN, start=spell("2024-03-02"), end=spell("2024-03-04"), return_type="simple")
    assert list(returns["A"]) == pytest.approx([-0.1, 1])
    assert list(returns.index.day) == [3, 4]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "2024-03-04", "end": "2024-03-02"}, "start=2024-03-04 is after end=2024-03-02"),
        ({"start": "2025-01-01"}, "0 rows of prices from 2025-01-01"),
        ({"end": "2024-03-02"}, "within 2024-03-01 to 2024-03-05"),
        ({"start": "02/03/2024"}, "start='02/03/2024' is not a date"),
        ({"end": "2024"}, "end='2024' is not a date"),
        ({"end": "2024-02-30"}, "is not a date"),
        ({"end": pd.NaT}, "is not a date"),
        ({"return_type": "percent"}, "Choose from log, simple"),
        ({"shet": 1}, "the nearest is sheet"),
        ({"max_gap": "-1"}, "whole number"),
        ({"encoding": "klingon"}, "is not known"),
        ({"input": "prices", "units": "percent"}, "applies to a file of returns"),
        ({"assets": "A,Bb"}, "no asset 'Bb', which --assets names"),
        ({"exclude": ["A", "B"]}, "leaves no asset"),
    ],
)
def test_bad_options(refusal, options, words):
    assert words in refusal(CLEAN, **options)


def test_without_dates_periods_count_from_one_and_no_window_applies(load, refusal):
    text = "A,B\n10,4\n20,5\n10,6\n"
    assert list(load(text).index) == [1, 2]
    assert "has no dates" in refusal(text, start="2024-01-01")


def test_one_return_is_too_few(refusal):
    assert "2 rows of prices" in refusal(table(A=[3, 4]))


def test_assets_that_do_not_cover_the_window_are_dropped(load):
    text = table(A=[2, 3, 4, 5, 6], Late=[None, 2, 3, 4, 5], Gone=[2, 3, 5, 6, None])
    returns = load(text)
    assert list(returns.columns) == ["A"]
    assert returns.attrs["notes"][:-1] == [
        "Dropped 2 assets whose prices do not cover the window: Late, Gone."
    ]
    inner = load(text, start="2024-03-02", end="2024-03-04")
    assert list(inner.columns) == ["A", "Late", "Gone"]
    assert inner.attrs["notes"][:-1] == []


def test_a_gap_of_five_is_filled_and_one_of_six_drops_the_asset(load):
    text = table(A=range(10, 18), Five=[4, *[None] * 5, 5, 10], Six=[4, *[None] * 6, 5])
    returns = load(text, return_type="simple")
    assert list(returns.columns) == ["A", "Five"]
    assert list(returns["Five"]) == [0, 0, 0, 0, 0, 0.25, 1]
    assert returns.attrs["notes"][:-1] == [
        "Dropped 1 asset with a gap of more than 5 periods: Six.",
        "Filled 5 missing prices by carrying the last price forward: Five (5).",
    ]


def test_a_holiday_at_an_end_of_the_window_drops_nothing(load):
    text = table(A=range(10, 15), B=[4, None, 5, None, 7])
    returns = load(text, start="2024-03-02", end="2024-03-04", return_type="simple")
    assert list(returns["B"]) == [0.25, 0]


def test_a_long_gap_outside_the_window_does_not_count(load):
    text = table(A=range(10, 20), B=[4, *[None] * 6, 5, 6, 7])
    assert list(load(text, start="2024-03-08").columns) == ["A", "B"]
    assert list(load(text, start="2024-03-07").columns) == ["A"]


def test_rows_without_a_price_are_no_periods(load):
    returns = load(table(A=[4, None, 5, 10], B=[2, None, 3, 3]), return_type="simple")
    assert list(returns["A"]) == [0.25, 1]
    assert returns.attrs["notes"][:-1] == ["Skipped the rows that hold no number: 1, from line 3."]


def test_no_asset_left(refusal):
    assert "no asset has prices throughout" in refusal(table(A=[None, 2, 3], B=[2, 3, None]))


@pytest.mark.filterwarnings("error")
def test_only_read_returns_warns_and_only_of_drops_and_fills(tmp_path, capsys):
    path = tmp_path / "prices.csv"
    path.write_text("Title\n" + table(A=[2, 3, 4], B=[None, 2, 3], C=[2, None, 3]))
    quiet = load_returns(str(path))
    with pytest.warns(DataWarning) as caught:
        pd.testing.assert_frame_equal(read_returns(path), quiet)
    assert [str(warning.message) for warning in caught] == quiet.attrs["notes"][1:-1]
    assert {warning.filename for warning in caught} == {__file__}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (table(A=[2, 3, 4], B=[2, 2, 2]), "never move"),
        (table(A=[2, 3, 4], B=["up", "up", "down"], C=[5, 6, 5]), "hold text"),
        (table(A=[2, 3, 4], X=[None] * 3, Y=[9, 8, 7]).replace("X,Y", ","), "beside the table"),
        (table(A=[2, 3, 4]) + "\n\n" + table(A=[5, 6, 7]).replace(",A", ",B"), "table 1 of 2"),
        (table(Ticker=["FB", "FB", "META", "META"], Close=[2, 3, 4, 5]), "renamed"),
    ],
)
def test_each_drop_choice_and_suspicion_warns_alone_and_in_a_folder(tmp_path, content, words):
    (tmp_path / "one.csv").write_text(content)
    (tmp_path / "two.csv").write_text(table(Z=[7, 8, 7, 9][: 4 if "FB" in content else 3]))
    for source in tmp_path / "one.csv", tmp_path:
        with pytest.warns(DataWarning, match=words) as caught:
            notes = read_returns(source).attrs["notes"]
        assert len(caught) == 1
        assert {type(note) for note in notes} == {str}


def test_sources_that_are_no_file(tmp_path):
    for source, words in [
        (tmp_path / "x.csv", "does not exist"),
        (tmp_path, "folder"),
        (3, "path"),
    ]:
        with pytest.raises(InputError, match=words):
            load_returns(source)


def test_the_options_are_the_same_everywhere():
    assert ("source", *READING_OPTIONS) == tuple(inspect.signature(read_returns).parameters)
    assert tuple(vars(Reading())) == READING_OPTIONS


GAPPY = table(A=[2, 3, 4, 5, 6, 7], B=[None, 2, None, None, 4, 5])


def test_other_rules_for_missing_prices(load, refusal):
    assert list(load(GAPPY, start="2024-03-02", max_gap="2").columns) == ["A", "B"]
    assert list(load(GAPPY, start="2024-03-02", max_gap="1").columns) == ["A"]
    shared = load(GAPPY, missing="drop-periods", max_gap=0, return_type="simple")
    np.testing.assert_allclose(shared, [[1, 1], [1 / 6, 0.25]])
    assert shared.attrs["notes"][0] == "Dropped 3 periods for lack of prices: B (3)."
    assert "B has no price for 2024-03-01" in refusal(GAPPY, missing="refuse")


def test_an_asset_that_is_left_out_may_be_faulty(load):
    text = table(A=[2, 3, 4], Index=[5, "oops", -1], C=[3, 3, 4])
    assert list(load(text, exclude="index").columns) == ["A", "C"]
    assert list(load(text, assets=["C", "A"]).columns) == ["A", "C"]


FRACTIONS = np.array([[0.012, -0.008], [-0.021, 0.015], [0.007, 0.011], [-0.004, -0.019]])


@pytest.mark.parametrize(
    ("spell", "options", "words"),
    [
        (str, {"return_type": "simple"}, "returns in fractions"),
        (lambda r: f"{100 * r:.1f}", {}, "returns in percent"),
        (lambda r: f"{r:.1%}", {}, "returns in percent"),
        (lambda r: f"{r:.1%}", {"units": "percent"}, "returns in percent"),
        (lambda r: f"({-r:.1%})" if r < 0 else f"+{r:.1%}", {}, "returns in percent"),
        (lambda r: str(r).replace("-", "−"), {}, "returns in fractions"),
    ],
)
def test_returns_are_used_as_they_stand(load, spell, options, words):
    text = table(A=map(spell, FRACTIONS[:, 0]), B=map(spell, FRACTIONS[:, 1]))
    returns = load(text, **options)
    np.testing.assert_allclose(returns, FRACTIONS)
    assert list(returns.index.day) == [1, 2, 3, 4]
    assert words in returns.attrs["notes"][-1]


def test_returns_under_the_heading_of_their_prices(load):
    assert list(load(table(Close=FRACTIONS[:, 0]))["prices"]) == list(FRACTIONS[:, 0])


@pytest.mark.parametrize(
    ("columns", "words", "options", "first"),
    [
        ({"A": [0.08, -0.07, 0.09]}, "fraction or percent", {"units": "percent"}, 0.0008),
        ({"A": [0.01, 0.03, 0.015]}, "returns or prices", {"input": "returns"}, 0.01),
        ({"A": [0.01, -0.02, -0.01], "B": [9, 8, 9]}, "not positive", {"exclude": "B"}, 0.01),
    ],
)
def test_what_is_unclear_is_asked(load, refusal, columns, words, options, first):
    assert words in refusal(table(**columns))
    assert load(table(**columns), **options)["A"].iloc[0] == pytest.approx(first)


def test_prices_are_not_taken_for_returns(refusal):
    assert "holds no loss" in refusal(CLEAN, input="returns")
    mixed = table(A=FRACTIONS[:, 0], B=FRACTIONS[:, 1], C=-FRACTIONS[:, 1], Index=[9, 8, 9, 7])
    assert "--input returns" in refusal(mixed)


def test_suspect_data_is_flagged_and_not_changed(load):
    calm = [100 + k % 3 for k in range(28)]
    returns = load(
        table(
            Halved=calm[:9] + [price / 2 for price in calm[9:]],
            Cash=[1] * 28,
            Twin=calm,
            Copy=calm,
            Gone=calm[:4] + [100] * 24,
        ),
        return_type="simple",
    )
    jump, still, stale, twins, _ = returns.attrs["notes"]
    assert jump.endswith(": Halved -51% (2024-03-10).")
    assert (still[-7:], stale[-7:], twins[-14:]) == (": Cash.", ": Gone.", ": Twin = Copy.")
    assert returns["Halved"].min() == pytest.approx(50 / 102 - 1)


def test_prices_keep_their_gaps(tmp_path):
    (tmp_path / "p.csv").write_text(GAPPY)
    prices = load_prices(tmp_path / "p.csv", end="2024-03-05")
    np.testing.assert_array_equal(prices["B"], [np.nan, 2, np.nan, np.nan, 4])
    (tmp_path / "r.csv").write_text(table(A=[0.01, -0.02, 0.03], B=[None, 0.02, -0.01]))
    prices = load_prices(tmp_path / "r.csv")
    assert list(prices.index) == list(pd.date_range("2024-02-29", "2024-03-03"))
    np.testing.assert_allclose(prices["A"], np.cumprod([1, 1.01, 0.98, 1.03]))
    np.testing.assert_allclose(prices["B"], [np.nan, 1, 1.02, 1.02 * 0.99])


@pytest.mark.parametrize(("limit", "words"), [("MAX_BYTES", "GB"), ("MAX_CELLS", "limits are")])
def test_sizes_past_the_limits_are_refused(refusal, monkeypatch, limit, words):
    monkeypatch.setattr(files, limit, 8)
    assert words in refusal(CLEAN)


@pytest.mark.parametrize("objective", [sg.TwoSided(), sg.Variance()])
@pytest.mark.parametrize("oddity", ["more assets than periods", "cash", "twins"])
def test_degenerate_markets_solve(load, objective, oddity):
    rng = np.random.default_rng(1)
    shape = (6, 9) if oddity.startswith("more") else (25, 4)
    prices = pd.DataFrame(np.exp(rng.normal(0, 0.01, shape).cumsum(axis=0)) * 50).add_prefix("S")
    prices["X"] = 1.0 if oddity == "cash" else prices["S0"]
    model = sg.portfolio(load(prices.to_csv(index=False)), objective, max_assets=3)
    document = sg.gap(model, methods=["pso-d"], runs=1, max_evaluations=200).to_dict()
    assert document["reference"]["status"] == "optimal"
    assert any(note.startswith("Suspect") for note in document["notes"])


def test_the_data_command(tmp_path, capsys):
    (path := tmp_path / "p.csv").write_text(GAPPY)
    assert (
        main(["data", str(path), "--json", "--return-type", "simple", "--end", "2024-03-03"]) == 0
    )
    document = json.loads(capsys.readouterr().out)
    assert document["mean_returns"] == {"A": pytest.approx((1 / 2 + 1 / 3) / 2)}
    assert [document[key] for key in ("format", "assets", "periods")] == [1, 1, 2]
    assert (document["first"], document["last"]) == ("2024-03-02", "2024-03-03")
    assert "Dropped 1 asset" in document["notes"][0]
    assert main(["data", str(path), "--out", str(tmp_path / "out")]) == 0
    assert "Dropped 1 asset" in capsys.readouterr().out
    saved = load_returns(tmp_path / "out" / "returns.csv", units="fraction")
    pd.testing.assert_frame_equal(saved, load_returns(path))
    assert main(["data", str(path), "--missing", "refuse"]) == 2
