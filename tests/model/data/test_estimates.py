"""Means and a covariance from files and frames."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import swarmgap as sg
from swarmgap._cli.main import main
from swarmgap.model.data.returns import load_market

NAMES = ["MU", "VOL", "ENI"]
MEAN = pd.Series([0.01, -0.02, 0.035], NAMES, name="mean")
SPREAD = pd.Series([0.2, 0.3, 0.1], NAMES, name="Volatility")
CORRELATION = pd.DataFrame([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]], NAMES, NAMES)
COVARIANCE = CORRELATION * np.outer(SPREAD, SPREAD)
LOWER = np.tri(3, dtype=bool)
BOTH = COVARIANCE.assign(mean=MEAN)
GERMAN = {"sep": ";", "decimal": ","}


def bare(table, **options):
    return table.to_csv(index=False, header=False, **options)


SAVED = {
    "two files": [MEAN.to_csv(), COVARIANCE.to_csv()],
    "the matrix first": [COVARIANCE.to_csv(), MEAN[::-1].to_csv(index_label="Ticker")],
    "rows in another order": [MEAN.to_csv(), COVARIANCE[::-1].to_csv()],
    "means of a bare series": [MEAN.rename(None).to_csv(), COVARIANCE.to_csv()],
    "means without a heading": [MEAN[::-1].to_csv(header=False), COVARIANCE.to_csv()],
    "means without names": [bare(MEAN), COVARIANCE.to_csv()],
    "means across": [MEAN[::-1].to_frame().T.to_csv(index=False), COVARIANCE.to_csv()],
    "means in percent": [(100 * MEAN).rename("Expected return (%)").to_csv(), COVARIANCE.to_csv()],
    "means among others": [
        ",Name,Ticker,Price,Return\n0,Eni,ENI,14.5,3.5%\n1,Micron,MU,90,1%\n2,Volt,VOL,3,-2%\n",
        COVARIANCE.to_csv(),
    ],
    "names last": [MEAN.reset_index().iloc[:, ::-1].to_csv(index=False), COVARIANCE.to_csv()],
    "dated means": [MEAN.to_frame().assign(date="2024-01-31").to_csv(), COVARIANCE.to_csv()],
    "a row of units": [",E[r]\n,%\n" + (100 * MEAN).to_csv(header=False), COVARIANCE.to_csv()],
    "a matrix without names": [MEAN.to_csv(), bare(COVARIANCE, sep=" ")],
    "names above only": [MEAN.to_csv(), COVARIANCE.to_csv(index=False)],
    "numbered rows": [MEAN.to_csv(), COVARIANCE.reset_index(drop=True).to_csv()],
    "names aside only": [MEAN.to_csv(), COVARIANCE.to_csv(header=False)],
    "no corner": [MEAN.to_csv(), COVARIANCE.to_csv(index_label=False)],
    "a lower triangle": [MEAN.to_csv(), COVARIANCE.where(LOWER).to_csv()],
    "an upper triangle": [MEAN.to_csv(), COVARIANCE.where(LOWER.T).to_csv()],
    "a last column": [BOTH.to_csv()],
    "a first column": [BOTH[["mean", *NAMES]].to_csv(index=False)],
    "a last row": [BOTH.T.to_csv()],
    "titles": ["Our estimates\nAs of,May\n\n" + BOTH.to_csv() + "\nSource: us\n"],
    "decimal commas": [BOTH.to_csv(**GERMAN)],
    "stacked": [f"Means\n{MEAN.to_csv()}\nCovariance\n{COVARIANCE.to_csv()}"],
    "correlations": [pd.concat([MEAN, SPREAD], axis=1).to_csv(), CORRELATION.to_csv()],
    "correlations in one": [pd.concat([MEAN, SPREAD, CORRELATION], axis=1).to_csv()],
    "three files": [SPREAD[::-1].to_csv(), CORRELATION.to_csv(), MEAN.to_csv()],
}


@pytest.fixture
def saved(tmp_path):
    def saved(texts):
        paths = [tmp_path / f"{k}.csv" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    return saved


def agrees(moments, names=NAMES):
    assert list(moments.mean.index) == list(moments.covariance) == names
    np.testing.assert_allclose(moments.mean, MEAN, rtol=1e-14)
    np.testing.assert_allclose(moments.covariance, COVARIANCE, rtol=1e-14)


@pytest.mark.parametrize("habit", SAVED)
@pytest.mark.parametrize("names", [NAMES, ["7203", "6758", "9984"]])
def test_ways_of_saving_read_alike(saved, habit, names):
    texts = SAVED[habit]
    for old, new in zip(NAMES, names, strict=True):
        texts = [text.replace(old, new) for text in texts]
    agrees(sg.read_moments(*saved(texts)), names)
    agrees(load_market(saved(texts)), names)


def test_arrays_without_any_names(saved):
    agrees(load_market(saved([bare(MEAN), bare(COVARIANCE)])), ["1", "2", "3"])


def test_frames():
    agrees(sg.read_moments(BOTH))
    agrees(sg.read_moments([MEAN[::-1].rename(None), COVARIANCE]))
    agrees(sg.read_moments(*(pd.read_csv(io.StringIO(text)) for text in SAVED["correlations"])))
    agrees(sg.Moments(MEAN.to_frame(), COVARIANCE))
    agrees(sg.read_moments(MEAN.rename(str.lower)[::-1], COVARIANCE))
    agrees(sg.read_moments(MEAN.to_numpy(), COVARIANCE.to_numpy()), ["1", "2", "3"])


def test_matlab_parquet_and_folders(tmp_path, saved):
    saved(SAVED["two files"])
    agrees(sg.read_moments(tmp_path))
    savemat(path := tmp_path / "e.mat", {"mu": MEAN.to_numpy(), "Sigma": COVARIANCE.to_numpy()})
    agrees(load_market(path), ["1", "2", "3"])
    BOTH.to_parquet(path := tmp_path / "e.parquet")
    agrees(load_market(path))


@pytest.mark.parametrize(("mean", "spread"), [(100, 1), (1, 100)])
def test_percent_beside_fractions_is_named(mean, spread):
    with pytest.warns(sg.DataWarning, match="in percent, or of another period"):
        sg.read_moments(mean * MEAN, spread * SPREAD, CORRELATION)


def test_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "estimates.xlsx") as book:
        MEAN.to_excel(book, sheet_name="Means")
        COVARIANCE.where(LOWER).to_excel(book, sheet_name="Covariance", startrow=2, startcol=1)
    agrees(sg.read_moments(path))
    agrees(load_market(path))


def changed(table, row, column, value):
    table = table.astype(object)
    table.loc[row, column] = value
    return table.to_csv()


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([COVARIANCE.to_csv()], "gives no mean"),
        ([MEAN.rename("weight").to_csv(), COVARIANCE.to_csv()], "gives no mean"),
        ([MEAN.to_csv(), BOTH.to_csv()], "gives the mean of the assets 2 times"),
        ([MEAN.to_csv(), CORRELATION.to_csv()], "gives no volatility"),
        ([MEAN.to_csv(), (100 * CORRELATION).to_csv()], "correlations in percent"),
        ([MEAN.to_csv(), CORRELATION.to_csv(), COVARIANCE.to_csv()], "2 square tables"),
        ([MEAN[:2].to_csv(), COVARIANCE.to_csv()], "no mean for the asset 'ENI'"),
        ([MEAN.to_csv() + "ISP,0.1\n", COVARIANCE.to_csv()], "'ISP', which heads no column"),
        ([MEAN.to_csv() + "ENI,0.1\n", COVARIANCE.to_csv()], "'ENI' occurs twice"),
        ([bare(MEAN[:2]), COVARIANCE.to_csv()], "the mean of 2 assets"),
        ([BOTH.T.to_csv(index=False)], "4 rows and 3 columns. If one of them holds the means"),
        ([changed(BOTH, "VOL", "mean", None)], "no mean for VOL"),
        ([changed(BOTH, "VOL", "MU", None)], "no finite value for VOL and MU"),
        ([changed(BOTH, "VOL", "MU", "#REF!")], "line 3, column MU: '#REF!' is not a number"),
        ([changed(BOTH, "VOL", "MU", 0.02)], "not symmetric: it has 0.03 for MU and VOL"),
        ([changed(BOTH, "ENI", "ENI", 1e-5)], "not positive semidefinite"),
    ],
)
def test_faults_are_named(saved, texts, words):
    for read in sg.read_moments, load_market:
        with pytest.raises(sg.InputError, match=words):
            read(saved(texts))


@pytest.mark.parametrize("labels", [NAMES, ["S1", "S2", "S3"], [0, 1, 2]])
def test_a_covariance_is_no_table_of_returns(saved, labels):
    matrix = COVARIANCE.set_axis(labels).set_axis(labels, axis=1)
    texts = [matrix.to_csv(), matrix.to_csv(index=False), bare(matrix)]
    for source in [matrix, matrix.to_numpy(), *saved(texts)]:
        with pytest.raises(sg.InputError, match=r"sg\.read_moments, or pass --input returns"):
            sg.read_returns(source)
    assert sg.read_returns(matrix.to_numpy(), units="fraction").shape == (3, 3)


def test_a_square_table_of_numbered_periods_and_assets_is_no_covariance():
    returns = np.random.default_rng(0).normal(0, 0.01, (4, 4))
    numbers = range(999, 1003)
    assert sg.read_returns(pd.DataFrame(returns, numbers, numbers)).shape == (4, 4)


def test_a_covariance_in_long_form_is_named(saved):
    pairs = COVARIANCE.stack().rename_axis(["i", "j"]).rename("cov")
    for source in pairs, pairs.reset_index(), *saved([pairs.to_csv()]):
        with pytest.raises(sg.InputError, match="in long form"):
            sg.read_moments(MEAN, source)
        with pytest.raises(sg.InputError, match="in long form"):
            sg.read_returns(source)


@pytest.mark.parametrize("transposed", [False, True])
def test_the_output_of_describe_gives_means_and_volatilities(saved, transposed):
    table = pd.DataFrame([MEAN - SPREAD, MEAN, MEAN + SPREAD]).describe()
    table = table.T if transposed else table
    agrees(sg.read_moments(table, CORRELATION))
    agrees(load_market(saved([table.to_csv(), CORRELATION.to_csv()])))
    with pytest.raises(sg.InputError, match="may be assets or statistics"):
        sg.read_returns(table)


def test_means_may_be_a_dict():
    agrees(sg.read_moments(MEAN.to_dict(), COVARIANCE))


def test_commands_and_studies_take_two_files(saved, tmp_path, capsys):
    paths = saved(SAVED["two files"])
    assert main(["solve", *map(str, paths), "--json"]) == 0
    least = 1 / np.linalg.inv(COVARIANCE.iloc[[0, 2], [0, 2]]).sum()  # VOL is not held.
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(least, rel=1e-5)
    (study := tmp_path / "study.toml").write_text(
        'methods = ["pso-d"]\nruns = 1\nmax_iterations = 2\n'
        '[[instance]]\ndata = ["0.csv", "1.csv"]\n'
    )
    assert main(["study", str(study), "--out", str(tmp_path / "out"), "--jobs", "1"]) == 0
