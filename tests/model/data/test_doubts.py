"""Numbers that are given as returns, but cannot be returns."""

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from swarmgap._cli.main import main
from swarmgap.model.data.doubts import summary_row
from swarmgap.model.portfolios.origin import PortfolioMetadata

DAYS = pd.bdate_range("2024-01-01", periods=40)
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (40, 3)), DAYS, list("ABC"))
GROWTH = (1 + RETURNS).cumprod()
UNDATED = RETURNS.reset_index(drop=True)


@pytest.mark.parametrize(
    ("market", "rate", "words"),
    [
        (50 * GROWTH, 0, "A, B, C look like prices"),
        (0.2 * GROWTH, 0, "look like prices"),
        (RETURNS.assign(Index=4000 * GROWTH["A"]), 0, "of Index look like prices"),
        (1 + RETURNS.to_numpy(), 0, "gross returns"),
        (100 * RETURNS, 0.02, "like returns in percent"),
        (RETURNS.T, 0, "Transpose"),
        (RETURNS.describe(), 0, "like statistics"),
        (RETURNS.cov(), 0, "like a covariance"),
        (RETURNS.cov().assign(mean=RETURNS.mean()), 0, "like a covariance"),
        (RETURNS.corr().to_numpy(), 0, "like a covariance"),
        (np.vstack([RETURNS, RETURNS.mean().round(4)]), 0, "Row 41 .* holds the means"),
        (RETURNS.assign(Bills=0.03), 0, "Bills look like yearly rates"),
        (RETURNS, 0.02, "risk_free=0.02 looks like a yearly rate"),
        (UNDATED, 0.02, "yearly rate"),
        (sg.Moments(RETURNS.mean(), RETURNS.cov()), 0.02, "yearly rate"),
    ],
)
def test_a_doubt_is_a_warning_and_a_note(market, rate, words):
    with pytest.warns(sg.DataWarning, match=words) as caught:
        model = sg.portfolio(market, sg.ModifiedSharpe(risk_free=rate))
    assert [warning.filename for warning in caught] == [__file__]
    assert str(caught[0].message) in PortfolioMetadata.of(model).notes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("market", "rate"),
    [
        (RETURNS.assign(Bills=0.0002), 0.0002),
        (0.0002 * GROWTH, 0),
        (0.004 * GROWTH.to_numpy(), 0),
        ((UNDATED / 3).assign(Bills=0.004), 0.004),
        (40 * UNDATED, 0),
        (RETURNS / 10, 0.0002),
        (20 * UNDATED, 0.03),
        (RETURNS.set_axis(pd.date_range("1980", periods=40, freq="YS")), 0.05),
        (RETURNS[:3], 0),
        (np.vstack([RETURNS, np.zeros(3)]), 0),
    ],
)
def test_returns_raise_no_doubt(market, rate):
    model = sg.portfolio(market, sg.ModifiedSharpe(risk_free=rate))
    assert not PortfolioMetadata.of(model).notes


def test_chance_makes_no_row_of_means():
    rng = np.random.default_rng(0)
    tables = [rng.normal(0.001, 0.01, (20, k % 4 + 1)).round(4) for k in range(200)]
    assert {summary_row(table) for table in tables} == {None}


def test_numbers_of_one_digit_make_no_row_of_means():
    assert summary_row(np.array([[1, -2], [3, 4], [-1, 1], [1, 1]]) / 100) is None


@pytest.mark.filterwarnings("error")
def test_a_command_gives_a_doubt_as_a_note(tmp_path, capsys):
    RETURNS.to_csv(path := tmp_path / "returns.csv")
    options = ["--objective", "modified-sharpe", "--risk-free", "0.02", "--max-iterations", "2"]
    assert main(["solve", str(path), *options, "--method", "pso-d"]) == 0
    assert "looks like a yearly rate" in " ".join(capsys.readouterr().err.split())
