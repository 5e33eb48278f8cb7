"""Kaucic, Piccotto, Sbaiz and Valentinuz (2022), on its own prices and with holdings of ours."""

import numpy as np
from holdings import draw
from reruns import Part, Rerun, Size, Study, Tables, beside, read_study, table

import swarmgap as sg

WEEKS_A_MONTH = 4


def comparison(rerun: Rerun) -> Tables:
    settings = read_study("2022.toml")
    settings["instance"] = [
        instance
        for instance in settings["instance"]
        if not rerun.size.only or instance["name"] in rerun.size.only
    ]
    rerun.out.mkdir(parents=True, exist_ok=True)
    for instance in settings["instance"]:
        instance["holdings"] = str(rerun.out.resolve() / instance["holdings"])
        draw(rerun.data / instance["data"], instance["max_assets"]).to_csv(instance["holdings"])

    study, ratios, penalised, courses = rerun.study(settings), {}, {}, {}
    for (instance, method), runs in study.cells():
        if "l1" not in method:
            ratios[instance, method] = {
                "mean": runs.objective.mean(),
                "std": runs.objective.std(),
                "best": runs.objective.max(),
                "worst": runs.objective.min(),
                **study.optimum(instance),
            }
        if "l1" in method or method == "allso":
            missed = [sum(sizes.values()) for sizes in runs.violations[~runs.feasible]]
            penalised[instance, method] = {
                "% feasible": 100 * runs.feasible.mean(),
                "violation": np.mean(missed or 0),
                "fitness": -runs.fitness.mean(),
                **study.optimum(instance),
            }
        medians = study.medians(instance, method, "objective")
        courses[instance, method] = {k: value for k, value in medians.items() if k is not None}
    yield (
        "Table 3: the modified Sharpe ratio. The paper's holdings are not public, so only the "
        "order can be compared.",
        beside("2022-table-3", ratios, "instance", "method"),
    )
    if gains := _gains(study):
        yield (
            "Table 4: the gain from mutation, with the one-sided paired t-test.",
            beside("2022-table-4", gains, "instance", "method"),
        )
    yield (
        "Table 5: the l1 penalty against projection. The violation is the mean over the "
        "infeasible runs.",
        beside("2022-table-5", penalised, "instance", "method"),
    )
    yield "Figures 1 and 2: the median ratio by generation.", table(courses, "instance", "method")


def _gains(study: Study) -> dict[tuple[str, str], dict[str, float | None]]:
    gains = {}
    for name, instance in study.instances.items():
        for pair in instance["comparison"]["pairs"]:
            test = pair["t_test"]
            if test and pair["second"] == f"{pair['first']} no mutation":
                gains[name, pair["first"]] = row = {"% gain": 100 * test["gain"], "p": None}
                if test["p_value"] is not None:
                    half = test["p_value"] / 2
                    row["p"] = half if test["statistic"] > 0 else 1 - half
    return gains


def investing(rerun: Rerun) -> Tables:
    """The Russell 2000, every fourth week, stands in for the MSCI World's 1,119 monthly prices."""
    weekly = sg.read_returns(rerun.data / "orlib/indtrack7.txt").to_numpy()
    months = len(weekly) // WEEKS_A_MONTH
    monthly = weekly[: months * WEEKS_A_MONTH].reshape(months, WEEKS_A_MONTH, -1).sum(axis=1)
    options = {name: value for name, value in rerun.size.options.items() if name != "runs"}
    rows = {}
    for count in (335, 167, 55, 22):
        if not rerun.size.selects(str(count)):
            continue
        result = sg.backtest(
            np.expm1(monthly),
            sg.ModifiedSharpe(covariance="ledoit-wolf"),
            input="returns",
            window=60,
            method=sg.method("allso", **rerun.size.parameters),
            costs="tiered",
            periods_per_year=52 / WEEKS_A_MONTH,
            max_assets=count,
            min_weight=0.001,
            max_weight=0.05,
            max_turnover=0.2,
            **options,
        )
        result.save(rerun.out / str(count))  # Its report has the curve of Figure 3.
        record, rebalances = result.to_dict(), result.to_frame()
        rows[count] = {
            "Sharpe": record["before_costs"]["sharpe"],
            "Omega": record["before_costs"]["omega"],
            "% CAGR": 100 * record["cagr"],
            "std": record["volatility"],
            "mean drawdown": record["mean_drawdown"],
            "std drawdown": record["drawdown_deviation"],
            "mean cost": rebalances.cost.mean(),
            "% cost": 100 * record["mean_cost_share"],
            "% gap at most, median": 100 * rebalances.gap.astype(float).median(),
        }
    yield (
        "Table 7: monthly rebalances with allso. Our market and years are not the paper's.",
        beside("2022-table-7", rows, "assets"),
    )


PARTS = [
    Part(
        "comparison",
        comparison,
        quick=Size(("sp500", "allso", "allso no mutation", "pso l1"), runs=3, max_iterations=100),
        reduced=Size(("sp500",), runs=3, max_iterations=250),
    ),
    Part(
        "investing",
        investing,
        quick=Size(("22",), max_iterations=5, parameters={"particles": 50}, reference="none"),
        reduced=Size(
            ("335", "22"), max_iterations=50, parameters={"particles": 100}, reference="none"
        ),
    ),
]
