"""``swarmgap data``: summarises market data, and lists what the reader assumed."""

from pathlib import Path
from typing import Annotated

import typer

from swarmgap._cli.options import Output, given
from swarmgap._cli.reading import Reading
from swarmgap.reporting.records.data import DataRecord

Files = Annotated[
    list[Path],
    typer.Argument(
        help="Prices, returns, or means and a covariance: a file, several files or a folder.",
        metavar="FILE",
        show_default=False,
    ),
]


def data(*, files: Files, reading: Reading, output: Output) -> int:
    """Show what is read from market data, and all that is assumed."""
    import numpy as np

    from swarmgap._cli.actions import show, working
    from swarmgap.model.data.moments import Moments
    from swarmgap.model.data.returns import load_market
    from swarmgap.reporting.records.documents import FORMAT
    from swarmgap.reporting.render.files import as_csv, as_json, save_files

    with working(output):
        market = load_market(files, **given(reading))
    if isinstance(market, Moments):
        returns, attrs = None, market.mean.attrs
        means, deviations = market.mean, np.sqrt(np.diag(market.covariance))
    else:
        returns, attrs = market, market.attrs
        means, deviations = market.mean(), market.std().to_numpy()
    periods = [] if returns is None else returns.index.astype(str).tolist()
    dated = returns is not None and returns.index.name == "date"
    record: DataRecord = {
        "format": FORMAT,
        "input": attrs.get("input", "moments"),
        "assets": len(means),
        "periods": len(periods) or None,
        "first": periods[0] if dated else None,
        "last": periods[-1] if dated else None,
        "mean_returns": dict(zip(means.index, means.tolist(), strict=True)),
        "deviations": dict(zip(means.index, deviations.tolist(), strict=True)),
        "notes": attrs["notes"],
    }

    def save(folder: Path) -> list[Path]:
        texts = {"data.json": as_json(record)}
        if returns is not None:
            rows = zip(periods, returns.to_numpy().tolist(), strict=True)
            header = [str(returns.index.name), *returns.columns]
            texts["returns.csv"] = as_csv(header, ([period, *row] for period, row in rows))
        return save_files(folder, texts)

    # The notes are the point of this command, so its text holds them.
    show(record if output.json else record | {"notes": []}, _text(record), save, output)
    return 0


def _text(record: DataRecord) -> str:
    from swarmgap.model.core.phrases import counted
    from swarmgap.reporting.render.layout import note_lines, table

    heading = counted(record["assets"], "asset")
    if record["periods"]:
        heading += f", {counted(record['periods'], 'period')} of returns"
    if record["first"]:
        heading += f", {record['first']} to {record['last']}"
    rows = [
        [asset, f"{mean:.4%}", f"{record['deviations'][asset]:.4%}"]
        for asset, mean in record["mean_returns"].items()
    ]
    notes = note_lines(record["notes"])
    return f"{heading}\n\n{table([['asset', 'mean return', 'deviation'], *rows])}\n\n{notes}"
