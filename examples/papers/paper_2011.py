"""Corazza, Fasano and Gusso (2011), on weekly prices of the S&P 100 in place of its daily ones."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from reruns import HELD, Part, Rerun, Size, Tables, beside, read_study, weights

import swarmgap as sg

PRICES = "orlib/indtrack4.txt"
YEAR, QUARTER = 52, 13
RISKS = {**{f"p={p}": sg.TwoSided(0.5, p) for p in (1, 2, 5)}, "variance": sg.Variance()}
CHOSEN = ("epsilon=1e-6", "particles=200", "phi=1.85")  # The three tables share one method.
TABLES = {"epsilon": 1, "particles": 2, "phi": 3}


def settings(rerun: Rerun) -> Tables:
    study, rows = rerun.study(read_study("2011-settings.toml")), {}
    for (instance, method), runs in study.cells():
        first = runs.by_iteration.map(lambda course: course["fitness"][0])
        for setting in CHOSEN if method == "chosen" else [method]:
            rows[TABLES[setting.partition("=")[0]], setting] = {
                "fitness": runs.fitness.mean(),
                "std": runs.fitness.std(),
                "final / first": (runs.fitness / first).mean(),
                "% feasible": 100 * runs.feasible.mean(),
                **study.optimum(instance),
            }
    order = sorted(rows, key=lambda key: (key[0], float(key[1].partition("=")[2])))
    yield (
        "Tables 1 to 3: the mean fitness of a single swarm. Table 1 is normalised by a rule that "
        "the paper does not state, and ours is not.",
        beside("2011-tables-1-3", {key: rows[key] for key in order}, "table", "setting"),
    )


def phases(rerun: Rerun) -> Tables:
    study, rows = rerun.study(read_study("2011.toml")), {}
    for (instance, _), runs in study.cells():
        first, second = (
            np.concatenate([fitness[phase] for fitness in runs.swarm_fitness])
            for phase in ("first_phase", "second_phase")
        )
        gaps = 100 * runs.gap.astype(float)
        rows[instance] = {
            "first best": first.min(),
            "first median": np.median(first),
            "first worst": first.max(),
            "second best": second.min(),
            "% feasible": 100 * runs.feasible.mean(),
            "% gap, least": gaps.min(),
            "% gap, most": gaps.max(),
            **study.optimum(instance),
        }
    yield (
        "Tables 4 and 5: the fitness of the swarms in each phase, over all runs. The gaps are "
        "those of the feasible runs.",
        beside("2011-tables-4-5", rows, "instance"),
    )


def risk(rerun: Rerun) -> Tables:
    rows = {}
    rerun.out.mkdir(parents=True, exist_ok=True)
    for period, returns in _periods(rerun).items():
        file = rerun.out.resolve() / f"{period}-returns.csv"
        returns.add_prefix("S").to_csv(file, index=False)
        market = {"data": str(file), "input": "returns", "min_return": returns.mean().mean()}
        study = rerun.study(read_study("2011.toml") | market, period)
        for (instance, _), runs in study.cells():
            best = runs.loc[runs.fitness.idxmin()]
            optimal = pd.Series(study.instances[instance]["reference"].get("weights", {}))
            rows[period, instance] = {
                "risk": best.objective if best.feasible else None,
                "assets": len(weights(best["values"])) if best.feasible else None,
                "% feasible": 100 * runs.feasible.mean(),
                **study.optimum(instance),
                "its assets": (optimal > HELD).sum() or None,
            }
    yield (
        "Tables 6 to 8: the risk and the number of assets of the fittest run, if it is feasible. "
        "The paper's risk is of daily returns and leaves out the mean, so only the order can be "
        "compared.",
        beside("2011-tables-6-8", rows, "period", "instance"),
    )


def quarters(rerun: Rerun) -> Tables:
    rows = {}
    for (period, returns), most, name in product(_periods(rerun).items(), (50, 30), RISKS):
        if not rerun.size.selects(f"{period} {most} {name}"):
            continue
        backtest = sg.backtest(
            returns[: 2 * YEAR],
            input="returns",
            window=YEAR,
            step=QUARTER,
            build=partial(_model, RISKS[name], most),
        ).to_dict()
        wealth = np.array(backtest["wealth"][::QUARTER])
        growth = 100 * (wealth[1:] / wealth[:-1] - 1)
        proven = sum(rebalance["status"] == "optimal" for rebalance in backtest["rebalances"])
        rows[period, most, name] = dict(zip(("3", "6", "9", "12"), growth, strict=True))
        rows[period, most, name]["proven, of 4"] = proven
    yield (
        "Tables 9 to 12: the return in per cent of the quarter that ends after so many months. "
        "Ours are the exact solver's portfolios, in other years than the paper's.",
        beside("2011-tables-9-12", rows, "period", "max_assets", "risk"),
    )


def _periods(rerun: Rerun) -> dict[str, pd.DataFrame]:
    """The two halves of the returns stand in for the paper's two periods."""
    returns = sg.read_returns(rerun.data / PRICES, return_type="simple")
    return {"first": returns[: len(returns) // 2], "second": returns[len(returns) // 2 :]}


def _model(
    objective: sg.Objective, most: int, returns: pd.DataFrame, holdings: pd.Series | None
) -> pyo.ConcreteModel:
    limits = {"min_assets": 5, "max_assets": most, "min_weight": 0.02, "max_weight": 0.2}
    return sg.portfolio(returns, objective, min_return=returns.mean().mean(), **limits)


MAIN = ("over-p max_assets=30 p=2",)
PARTS = [
    Part(
        "settings",
        settings,
        quick=Size(("chosen", "phi=2"), runs=1, max_iterations=500),
        reduced=Size(("chosen", "epsilon=1", "particles=50", "phi=1.25", "phi=2"), runs=1),
    ),
    Part(
        "phases",
        phases,
        quick=Size(MAIN, max_iterations=10_000, parameters={"swarms": 1}),
        reduced=Size(MAIN, runs=5, max_iterations=120_000, parameters={"swarms": 3}),
        full=Size(("over-p",)),
    ),
    Part(
        "risk",
        risk,
        # Without iterations, these sizes give the optima alone.
        quick=Size(("variance max_assets=30",), max_iterations=0, parameters={"swarms": 1}),
        reduced=Size(("*max_assets=30*",), max_iterations=0, parameters={"swarms": 1}),
    ),
    Part(
        "quarters",
        quarters,
        quick=Size(("first 30 variance",)),
        reduced=Size(("* p=2", "* variance")),
    ),
]
