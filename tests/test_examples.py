import json
import runpy
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from support.portfolios import two_sided_risk
from support.shared import ROOT
from support.solving import objective_of
from swarmgap._cli.main import main

EXAMPLES = ROOT / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def least_cost(plants, demand):
    """For each set of running plants, the outputs at which their marginal costs are equal."""
    costs = []
    for on in product((False, True), repeat=len(plants)):
        least, most, running, linear, square = np.array(list(plants.values()))[list(on)].T

        def outputs(price, limits=(least, most), linear=linear, square=square):
            return np.clip((price - linear) / (2 * square), *limits)

        if least.sum() <= demand <= most.sum():
            x = outputs(brentq(lambda price: outputs(price).sum() - demand, 0, 100))
            costs.append(np.sum(running + linear * x + square * x**2))
    return min(costs)


def test_the_extended_portfolio_keeps_the_added_limits(capsys):
    example = run("extended_portfolio.py")
    model, report = example["model"], example["report"].to_dict()
    weights = np.array([weight.value for weight in model.weight.values()])
    before = [example["HOLDINGS"].get(asset, 0) for asset in example["ASSETS"]]
    assert weights.sum() == pytest.approx(1)
    assert weights[:3].sum() <= 0.2 + 1e-6
    assert np.abs(weights - before).sum() <= 0.8 + 1e-6
    assert np.count_nonzero(weights) <= 5
    risk = two_sided_risk(example["synthetic_returns"](), weights, 0.5, 2)
    assert objective_of(model) == pytest.approx(risk)
    assert report["reference"]["status"] == "optimal"
    assert report["reference"]["objective"] < risk
    assert f"the least risk is {risk:.6g}" in capsys.readouterr().out


def test_the_power_plants_as_a_script_and_as_a_model_file(capsys):
    example = run("power_plants.py")
    optimum = least_cost(example["PLANTS"], example["DEMAND"])
    assert objective_of(example["model"]) == pytest.approx(optimum)
    assert example["relaxed"].problem.lower_bound <= optimum
    assert example["swarm"].problem.upper_bound >= optimum * (1 - 1e-5)

    capsys.readouterr()
    options = ["--method", "pso-d", "--runs", "1", "--max-iterations", "50", "--json"]
    assert main(["gap", str(EXAMPLES / "power_plants.py"), *options]) == 0
    assert json.loads(capsys.readouterr().out)["reference"]["objective"] == pytest.approx(optimum)


def test_differential_evolution_is_judged_within_its_budget():
    example = run("differential_evolution.py")
    report = example["report"].to_dict()

    def distance(angle):
        depot = 9 + 2 * np.array([np.cos(angle), np.sin(angle)])
        return np.linalg.norm(np.array(example["TOWNS"]) - depot, axis=1).sum()

    optimum = minimize_scalar(distance, bounds=(np.pi, 1.5 * np.pi)).fun
    assert report["reference"]["objective"] == pytest.approx(optimum, rel=1e-5)
    evolution, swarm = report["methods"]
    assert (evolution["name"], evolution["feasible_runs"]) == ("evolution", 5)
    assert evolution["best_objective"] == pytest.approx(optimum, rel=1e-4)
    for result in evolution["results"] + swarm["results"]:
        assert 0 < result["evaluations"] <= example["BUDGET"]
