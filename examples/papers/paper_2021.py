"""Corazza, di Tollo, Fasano and Pesenti (2021), on other prices of its days and its 38 assets."""

from typing import Any

import pandas as pd
from reruns import HELD, Part, Rerun, Size, Study, Tables, beside, read_study, table, weights

import swarmgap as sg

KEYS = ("counts", "floor", "method")
COMMON_WEIGHT = 1e4  # that of pso-s, and the one at which the adaptive rules start
SETTINGS = read_study("2021.toml")
FLOORS = {
    f"{instance['name']} min_return={floor}": (instance["name"], place)
    for instance in SETTINGS["instance"]
    for floor, place in zip(instance["min_return"], ("low", "middle", "high"), strict=True)
}


def penalties(rerun: Rerun) -> Tables:
    study = rerun.study(SETTINGS)
    yield from _best_runs(study, _returns(rerun).mean())
    yield (
        "Over all instances. A run is won if its fitness is below that of pso-s under the same "
        "seed: under its own last weights, as in the paper, or under those of pso-s. The cost is "
        "that of pso-d over that of the method, with its tuning; the paper's is under 4%.",
        _totals(study),
    )
    means = {}
    for (instance, method), runs in study.cells():
        if FLOORS[instance] == ("30-34", "middle") and method in ("pso-d", "pso-s"):
            course = runs.by_iteration.iloc[:2].iloc[-1]
            for figure in ("mean_fitness", "mean_objective"):
                means[figure, method] = dict(zip(course["iterations"], course[figure], strict=True))
    if means:
        yield (
            "Figure 1: the means over the swarm in the second run, by iteration.",
            table(means, "figure", "method").sort_index(),
        )


def training(rerun: Rerun) -> Tables:
    """The paper tunes on other instances. Ours are synthetic markets under the widest limits."""
    widest = SETTINGS["instance"][-1]
    limits = {key: SETTINGS[key] for key in ("min_weight", "max_weight")}
    limits |= {key: widest[key] for key in ("min_assets", "max_assets")}
    returns, risk = _returns(rerun), sg.TwoSided(SETTINGS["a"], SETTINGS["p"])
    model = sg.portfolio(returns, risk, min_return=widest["min_return"][0], **limits)
    budget = {"synthetic": 18, "tuning_runs": 1000, **rerun.size.parameters}
    budget["max_iterations"] = (SETTINGS | rerun.size.options)["max_iterations"]
    methods: list[Any] = ["pso-s"]
    for label, tuner in (("pso-r", "revac"), ("pso-i", "irace")):
        sg.tune(model, "pso-s", tuner=tuner, jobs=rerun.jobs, **budget).save(rerun.out / tuner)
        methods.append({"name": "pso-s", "label": label, "settings": str(rerun.out / tuner)})
    yield from _best_runs(rerun.study(SETTINGS | {"methods": methods}), returns.mean())


def _returns(rerun: Rerun) -> pd.DataFrame:
    return sg.read_returns(
        rerun.data / SETTINGS["data"], start=SETTINGS["start"], end=SETTINGS["end"]
    )


def _best_runs(study: Study, means: pd.Series) -> Tables:
    won = _against_fixed_weights(study).groupby(["instance", "method"])["% won"].mean()
    figures, indicators = {}, {}
    for (instance, method), runs in study.cells():
        refinement = study.methods[instance, method]["refinement"]
        before, after = refinement["before"], refinement["after"]
        held = set(weights(runs[runs.seed == refinement["seed"]]["values"].item()).index)
        figures[*FLOORS[instance], method] = {
            "fitness before": before["fitness"],
            "fitness": after["fitness"],
            "risk before": before["objective"],
            "risk": after["objective"],
            "return before": before["expected_return"],
            "return": after["expected_return"],
            "assets": len(held),
            "% won": won.get((instance, method)),
            "% feasible": 100 * runs.feasible.mean(),
            **study.optimum(instance),
        }
        reference = study.instances[instance]["reference"]
        if reference["objective"] is not None:
            optimal = pd.Series(reference["weights"])
            best = set(optimal.index[optimal > HELD])
            indicators[*FLOORS[instance], method] = {
                "% risk": 100 * (after["objective"] / reference["objective"] - 1),
                "% return": 100 * (after["expected_return"] / (means * optimal).sum() - 1),
                "% assets": 100 * (len(held) / len(best) - 1),
                "% in": 100 * len(held & best) / len(best),
                "% out": 100 * len(held - best) / len(held),
                "feasible": refinement["feasible"],
                **study.optimum(instance),
            }
    yield (
        "Tables 1 and 3: the run with the best fitness, before and after its refinement, and the "
        "shares of all runs that beat pso-s and that are feasible. Table 3 is the linear rows.",
        beside("2021-tables-1-3", figures, *KEYS),
    )
    if indicators:
        yield (
            "Tables 2 and 4: that run against the optimum. It need not be feasible.",
            beside("2021-tables-2-4", indicators, *KEYS),
        )


def _against_fixed_weights(study: Study) -> pd.DataFrame:
    """Each run beside that of pso-s with the same seed and the same coefficients."""
    runs = study.runs
    violation = runs.violations.map(lambda sizes: sum(sizes.values()))
    runs = runs.assign(
        common=runs.objective + COMMON_WEIGHT * violation,
        linear=runs.method.str.endswith("linear"),
    )
    is_fixed = runs.method.isin(["pso-s", "pso-s linear"])
    keys = ["instance", "seed", "linear"]
    both = runs[~is_fixed].merge(runs[is_fixed], on=keys, suffixes=("", "_fixed"))
    both["% won"] = 100.0 * (both.fitness < both.fitness_fixed)
    both["% won, common weights"] = 100.0 * (both.common < both.common_fixed)
    return both


def _totals(study: Study) -> pd.DataFrame:
    """All runs on an instance share one tuning, so it counts once: beside one run, or all."""
    runs = study.runs
    totals = 100 * runs.groupby("method", sort=False).feasible.mean().to_frame("% feasible")
    won = _against_fixed_weights(study).groupby("method")[["% won", "% won, common weights"]]
    totals = totals.join(won.mean())
    cells = runs.groupby(["method", "instance"])
    tuning = cells.tuning_seconds.max().astype(float).fillna(0)
    for scope, seconds in (("one run", cells.seconds.mean()), ("all runs", cells.seconds.sum())):
        spent = (seconds + tuning).groupby("method").sum()
        totals[f"% cost, {scope}"] = 100 * spent["pso-d"] / spent
    return totals


THREE = ("5-9*0.0014", "30-34*0.0008", "5-34*0.0012")
PARTS = [
    Part(
        "penalties",
        penalties,
        quick=Size((*THREE[1:], "pso-d", "pso-s", "pso-s each"), runs=10),
        reduced=Size(THREE, parameters={"tuning_runs": 200}),
    ),
    Part(
        "training",
        training,
        quick=Size(THREE[2:], runs=10, parameters={"synthetic": 2, "tuning_runs": 40}),
        reduced=Size(THREE, parameters={"tuning_runs": 200}),
    ),
]
