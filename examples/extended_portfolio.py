"""A portfolio from sg.portfolio, extended by hand with a sector cap and a limit on turnover."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import swarmgap as sg

BANKS = ["BANK1", "BANK2", "BANK3"]
ASSETS = [*BANKS, "AUTO", "FOOD", "GAS", "MEDIA", "RAIL", "STEEL", "WATER"]
HOLDINGS = {"BANK1": 0.3, "BANK2": 0.3, "FOOD": 0.2, "GAS": 0.2}


def synthetic_returns(days=120):
    rng = np.random.default_rng(7)
    market = rng.normal(0, 0.008, (days, 1)) * rng.uniform(0.5, 1.5, len(ASSETS))
    return pd.DataFrame(market + rng.normal(0.001, 0.01, (days, len(ASSETS))), columns=ASSETS)


def build_model():
    model = sg.portfolio(
        synthetic_returns(), sg.TwoSided(a=0.5, p=2), max_assets=5, min_weight=0.05, max_weight=0.35
    )
    model.bank_share = pyo.Param(initialize=0.4, mutable=True)
    model.banks = pyo.Constraint(expr=sum(model.weight[a] for a in BANKS) <= model.bank_share)
    model.trading = pyo.Constraint(
        expr=sum(abs(model.weight[a] - HOLDINGS.get(a, 0)) for a in ASSETS) <= 0.8
    )
    return model


if __name__ == "__main__":
    model = build_model()
    report = sg.gap(model, methods=["pso-d"], runs=3, max_iterations=500)
    print(report, end="\n\n")

    # The limit is a mutable parameter, so the same model is solved again with a tighter one.
    model.bank_share = 0.2
    results = pyo.SolverFactory("swarmgap.exact").solve(model)
    pyo.assert_optimal_termination(results)
    print(f"With at most 20% in banks, the least risk is {results.problem.upper_bound:.6g}:")
    for asset in ASSETS:
        if model.held[asset].value:
            print(f"  {asset:6} {model.weight[asset].value:6.1%}")
