"""The papers' own measures, from a finished study: python claims.py CLAIM FOLDER

CLAIM is penalties, time, start, velocity, levels or risk.
"""

import json
import sqlite3
import sys
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

COMMON_WEIGHT = 1e4  # that of pso-s, and the one at which the adaptive rules start


def read_runs(folder: Path) -> pd.DataFrame:
    """runs.csv, with each run's stored ``result`` and ``history`` and its instance's reference."""
    runs = pd.read_csv(folder / "runs.csv", dtype={"instance": str})
    if runs.error.notna().any():
        sys.exit(f"Some runs in {folder} failed. See runs.csv, and use --retry-failed.")
    with closing(sqlite3.connect(folder / "store.sqlite")) as store:
        stored = pd.read_sql("SELECT key, result, history FROM results", store)
    runs = runs.merge(stored, on="key", how="left")
    runs["result"] = runs.result.map(json.loads)
    runs["history"] = runs.history.map(lambda packed: json.loads(zlib.decompress(packed)))
    total = runs.result.map(lambda result: sum(result["violations"].values()))
    instances = json.loads((folder / "report.json").read_text("utf-8"))["instances"]
    best_known = runs.instance.map({each["name"]: each["best_known"] for each in instances})
    return runs.assign(total_violation=total, best_known=best_known)


def penalties(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of runs whose fitness is below that of pso-s under the same seed."""
    runs = runs.assign(common=runs.objective + COMMON_WEIGHT * runs.total_violation)
    fixed = runs.assign(against=runs.method)
    runs = runs.assign(
        against=np.where(runs.method.str.endswith("linear"), "pso-s linear", "pso-s")
    )
    both = runs.merge(fixed, on=["instance", "seed", "against"], suffixes=("", "_fixed"))
    both["won, own weights"] = both.fitness < both.fitness_fixed
    both["won, common weights"] = both.common < both.common_fixed
    return both.groupby("method")[["won, own weights", "won, common weights", "feasible"]].mean()


def time(runs: pd.DataFrame) -> pd.DataFrame:
    """What pso-d costs, as a share of each method's cost. All runs share one tuning."""
    tuning = runs.result.map(lambda result: result.get("tuning", {}).get("evaluations", 0))
    runs = runs.assign(tuning_evaluations=tuning).fillna({"tuning_seconds": 0})
    cells, shares = runs.groupby(["method", "instance"]), {}
    for cost in ("seconds", "evaluations"):
        for scope, how in (("all runs", "sum"), ("one run", "mean")):
            spent = (cells[cost].agg(how) + cells[f"tuning_{cost}"].max()).groupby("method").sum()
            shares[f"{cost}, {scope}"] = spent["pso-d"] / spent
    return pd.DataFrame(shares)


def start(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of random starts that the orthogonal one leads in fitness, by iteration."""

    # The first release stored only a history, which holds every fourth of its 150 iterations.
    by_iteration = all("by_iteration" in result for result in runs.result)
    moments = [0, 10, 25, 50, 100] if by_iteration else [0, 16, 48, 96, 150]

    def fitness_at(run: pd.Series, iteration: int) -> float:
        if by_iteration:
            course = run.result["by_iteration"]
            return course["fitness"][np.searchsorted(course["iterations"], iteration, "right") - 1]
        spent = (iteration + 1) * run.evaluations / (run.iterations + 1)
        return run.history["fitness"][
            np.searchsorted(run.history["evaluations"], spent, "right") - 1
        ]

    runs = runs.assign(**{str(k): runs.apply(fitness_at, axis=1, args=(k,)) for k in moments})
    table = {}
    for (instance, method), random in runs.groupby(["instance", "method"]):
        if method.startswith("random"):
            twin = method.replace("random", "orthogonal")
            orthogonal = runs[(runs.instance == instance) & (runs.method == twin)].iloc[0]
            table[instance, twin] = {
                **{f"leads at {k}": (orthogonal[str(k)] < random[str(k)]).mean() for k in moments},
                "last fitness": orthogonal.fitness,
                "random's median": random.fitness.median(),
                "assets": sum(name.startswith("weight") for name in orthogonal.result["values"]),
                "feasible": float(orthogonal.feasible),
                "random's feasible": random.feasible.mean(),
            }
    return pd.DataFrame(table).T


def velocity(runs: pd.DataFrame) -> pd.DataFrame:
    """Medians in per cent: of the utility, or on stylised data of the assets rightly chosen."""

    def rightly_chosen(result: dict) -> float:
        held = [int(name.strip("held[]")) for name in result["values"]]
        return np.mean(np.array(held) < len(held))

    stylised = runs.instance.str.startswith("stylised")
    runs = runs.assign(measure=100 * runs.objective, best=100 * runs.best_known)
    runs.loc[stylised, "measure"] = [100 * rightly_chosen(each) for each in runs.result[stylised]]
    runs.loc[stylised, "best"] = 100
    table = runs.pivot_table("measure", "instance", "method", "median", sort=False)
    return table.assign(best=runs.groupby("instance").best.first())


def levels(runs: pd.DataFrame) -> pd.DataFrame:
    """The modified Sharpe ratio, at the end and in the first swarm, and what mutation gains."""
    first = runs.history.map(lambda history: history["objective"][0]).astype(float)
    cells = runs.assign(first=first).groupby(["instance", "method"], sort=False)
    table = cells.objective.agg(["mean", "min", "max"])
    table = table.join(cells[["first", "feasible", "best_known"]].mean())
    plain = [(instance, f"{method} no mutation") for instance, method in table.index]
    return table.assign(gain=table["mean"] / table["mean"].reindex(plain).to_numpy() - 1)


def risk(runs: pd.DataFrame) -> pd.DataFrame:
    """The least risk known, and the risk of the run with the best fitness."""
    cells = runs.groupby("instance", sort=False)
    best = runs.loc[cells.fitness.idxmin()].set_index("instance")
    table = best[["best_known", "gap_is_upper_bound", "objective", "feasible", "total_violation"]]
    return table.assign(feasible_runs=cells.feasible.sum())


CLAIMS = {claim.__name__: claim for claim in (penalties, time, start, velocity, levels, risk)}

if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in CLAIMS:
        sys.exit(__doc__)
    claim = CLAIMS[sys.argv[1]]
    print(claim.__doc__)
    print(claim(read_runs(Path(sys.argv[2]))).to_string(float_format="{:.4g}".format, na_rep=""))
