"""Solves that write certificates: each verifies, and proves the optimum of the right problem."""

import json
import pickle
import signal
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.certificates import CASES, Parts, certified, small_portfolio
from support.mandates import RISKS, random_mandate
from support.portfolios import LIMITS, reference_model, small_model, small_returns
from support.shared import reference_instances
from support.solving import optimum, solve
from support.units import KINDS
from swarmgap._cli.main import main
from swarmgap.baselines.certificates import by_active_set, portfolios
from swarmgap.baselines.certificates.sources import statement_of
from swarmgap.baselines.certificates.writing import Draft, Transcript
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.data.synthetic import synthetic_returns
from swarmgap.model.portfolios.options import LIMIT_OPTIONS

ANY_RESULT = {"raise_exception_on_nonoptimal_result": False}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.cert"


def assert_proves(path, best, kind, share=2e-6):
    checked = sg.verify(path)
    sign = 1 if checked.sense == "minimize" else -1
    assert checked.kind == kind
    assert -1e-8 <= sign * (best - checked.bound) / abs(best) <= share
    assert checked.objective == pytest.approx(best, rel=share)
    assert checked.violation < 1e-7
    return checked


@pytest.mark.parametrize("engine", ["auto", "admm", "outer-approximation"])
@pytest.mark.parametrize("case", CASES)
def test_each_search_proves_the_enumerated_optimum(case, engine, path):
    certified(small_portfolio(case), path, engine=engine)
    assert_proves(path, Parts.read(path).optimum(), "portfolio")
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "instance",
    [
        one
        for one in reference_instances("two-sided") + reference_instances("variance")
        if one["id"] in ("mib-5-9-a", "hangseng-p1.5", "sp100-p5", "port2-k10")
    ],
    ids=lambda one: one["id"],
)
def test_reference_instances(instance, path):
    certified(reference_model(instance), path)
    assert_proves(path, instance["expect"]["optimum"], "portfolio", 1e-5)


_GROUPS = {"odd": ["S1", "S3", "S5"], "even": ["S2", "S4", "S6"]}
_LIMITED = {
    "turnover": (
        sg.TwoSided(0.5, 4 / 3),
        {"holdings": {"S1": 0.5, "S2": 0.5}, "max_turnover": 0.6},
        "from 'S1' 0.5, 'S2' 0.5 are at most 0.6",
    ),
    "groups": (
        sg.CVaR(0.9),
        {"groups": _GROUPS, "min_group_weight": 0.3, "max_group_assets": 1},
        "'odd' ('S1', 'S3', 'S5') has a weight at least 0.3, and a number of assets held at most",
    ),
    "bounds": (
        sg.Utility(8),
        {"bounds": {"S2": (0, 0), "S3": (0.2, 0.3)}},
        "'S2' is left out.\n'S3' weighs at least 0.2 and at most 0.3 if it is held",
    ),
    "irrational p": (sg.TwoSided(1 / 3, np.pi), {}, "a = 1/3 and p = 3.141592653589793"),
}


@pytest.mark.parametrize("has_kernel", [True, False])
@pytest.mark.parametrize("name", _LIMITED)
def test_the_checker_builds_each_limit_and_names_it(name, has_kernel, path, monkeypatch):
    objective, limits, words = _LIMITED[name]
    if not has_kernel:
        monkeypatch.setattr(by_active_set, "library", lambda: None)
    model = sg.portfolio(small_returns(), objective, **LIMITS, **limits)
    checked = assert_proves(certified(model.clone(), path), optimum(model), "portfolio")
    assert words in checked.problem


def test_moments_that_rounding_has_left_singular_and_uneven(path):
    returns = small_returns(periods=4)
    covariance = returns.cov()
    covariance.iloc[0, 1] *= 1 + 4e-16
    model = sg.portfolio(sg.Moments(returns.mean(), covariance), sg.Utility(5), **LIMITS)
    assert_proves(certified(model, path), optimum(model), "portfolio")


@pytest.mark.parametrize("as_moments", [False, True])
def test_data_that_change_after_the_model_is_stated_are_not_its_own(as_moments, path):
    returns = small_returns()
    market = sg.Moments(returns.mean(), returns.cov()) if as_moments else returns
    model = sg.portfolio(market, sg.Variance(), **LIMITS)
    (market.covariance if as_moments else market).iloc[:, :] *= 4
    copied = pickle.loads(pickle.dumps(model))
    assert_proves(certified(copied, path), optimum(model), "portfolio")


def _new_objective(model):
    model.objective.expr = model.objective.expr + 0.01 * model.weight["S1"]


_EDITS = {
    "a row added": lambda m: m.add_component("own", pyo.Constraint(expr=m.weight["S1"] >= 0.5)),
    "a row dropped": lambda m: m.cardinality.deactivate(),
    "one of many dropped": lambda m: m.buy_in["S1"].deactivate(),
    "a row replaced": lambda m: m.budget.set_value(sum(m.weight.values()) == 0.9),
    "a variable fixed": lambda m: m.held["S1"].fix(1),
    "a bound": lambda m: m.weight["S2"].setub(0.15),
    "an auxiliary bound": lambda m: m.gamma[0].setub(1e-3),
    "a domain": lambda m: setattr(m.held["S1"], "domain", pyo.UnitInterval),
    "the objective": _new_objective,
    "a named expression": lambda m: m.expected_return.set_value(m.expected_return.expr * 2),
}


@pytest.mark.parametrize("edit", _EDITS)
def test_an_edited_portfolio_is_certified_as_its_reduced_program(edit, path):
    _EDITS[edit](model := small_model())
    checked = assert_proves(certified(model, path), optimum(model), "program")
    assert "reduced program" in checked.problem


def test_a_changed_floor_is_the_one_that_is_proven(path):
    model = small_model()
    model.min_return.set_value(-0.25)
    checked = assert_proves(certified(model, path), optimum(model), "portfolio")
    assert "The mean return is at least -0.25." in checked.problem


class _Doubled(sg.Variance):
    def expression(self, model, returns):
        return 2 * super().expression(model, returns)


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (_Doubled(), {}),
        (sg.Variance("ledoit-wolf"), {}),
        (sg.Semivariance(), {}),
        (sg.Variance(), {"forced_assets": ["S1"], "banned_assets": ["S2"]}),
        (sg.Variance(), {"risk_limits": [(sg.CVaR(0.8), 0.02)]}),
        (sg.Utility(5), {"max_gross": 1.6, "min_short_weight": 0.1}),
        (sg.CVaR(0.8), {"holdings": {"S1": 0.5, "S2": 0.5}, "proportional_cost": 0.002}),
    ],
)
def test_what_the_checker_does_not_build_is_certified_as_a_program(objective, options, path):
    model = sg.portfolio(small_returns(), objective, **LIMITS, **options)
    assert_proves(certified(model, path), optimum(model), "program")


def test_a_limit_that_is_not_listed_is_never_ignored(path, monkeypatch):
    assert LIMIT_OPTIONS.keys() >= portfolios._KNOWN_LIMITS
    monkeypatch.setattr(portfolios, "_KNOWN_LIMITS", portfolios._KNOWN_LIMITS - {"min_return"})
    assert sg.verify(certified(small_model(), path)).kind == "program"


@pytest.mark.parametrize(
    ("seed", "has_kernel"),
    [(s, True) for s in (4, 8, 13, 18, 270)] + [(s, False) for s in (9, 14, 25, 35)],
)
def test_hand_written_models(seed, has_kernel, path, monkeypatch):
    model = random_mandate(seed)
    best = optimum(model)
    if not has_kernel:
        monkeypatch.setattr(by_active_set, "library", lambda: None)
    assert_proves(certified(model, path), best, "program")


def _in_integers(seed):
    """A model with signed, switched and gridded integers, and its optimum by enumeration."""
    rng, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.signed = pyo.Var(domain=pyo.Integers, bounds=(-5, 4))
    model.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.gridded = pyo.Var(domain=pyo.RangeSet(-4, 8, 3))
    model.on = pyo.Var(domain=pyo.Binary)
    least, most = [(1.3, 6.5), (2.2, 2.7)][seed % 3 == 2]
    model.buy_in = pyo.Constraint(expr=model.lots >= least * model.on)
    model.cap = pyo.Constraint(expr=model.lots <= most * model.on)
    x = [model.signed, model.lots, model.gridded]
    prices, factors, targets = (
        rng.uniform(0.3, 1.5, 3),
        rng.normal(size=(4, 3)),
        rng.normal(0, 5, 4),
    )
    model.budget = pyo.Constraint(expr=(1, sum(prices * x), 3))
    misses = [sum(row * x) - target for row, target in zip(factors, targets, strict=True)]
    model.cost = pyo.Objective(expr=sum(miss**2 for miss in misses) + model.on)
    lots = [0, *(count for count in range(9) if least <= count <= most)]
    points = np.array(list(product(range(-5, 5), lots, range(-4, 9, 3))))
    costs = ((points @ factors.T - targets) ** 2).sum(axis=1) + (points[:, 1] > 0)
    return model, costs[np.abs(points @ prices - 2) <= 1].min()


@pytest.mark.parametrize("engine", ["auto", "outer-approximation"])
@pytest.mark.parametrize("seed", range(6))
def test_general_integers_are_split_as_they_are(seed, engine, path):
    model, best = _in_integers(seed)
    assert (
        "(3 integer)"
        in assert_proves(certified(model, path, engine=engine), best, "program").problem
    )


@pytest.mark.parametrize("name", ["lots", "gridded"])
def test_rows_that_leave_an_integer_or_its_indicator_no_value(name, path):
    model, _ = _in_integers(0)
    model.between = pyo.Constraint(expr=(0.2, model.component(name), 0.7))
    assert sg.verify(certified(model, path, **ANY_RESULT)).infeasible


@pytest.mark.parametrize(("risk", "cap"), [("cdar", None), ("drawdown", 0.5), ("peaks", None)])
def test_a_chain_has_one_statement_for_solve_gap_and_verify(risk, cap, path):
    model, returns = pyo.ConcreteModel(), small_returns(assets=6).to_numpy()
    model.rows, model.weight = pyo.ConstraintList(), pyo.Var(range(6), bounds=(0, 1))
    model.rows.add(sum(model.weight.values()) == 1)
    model.cost = pyo.Objective(expr=RISKS[risk](model, returns, list(model.weight.values())))
    for variable in model.component_data_objects(pyo.Var):
        variable.setub(variable.ub or cap)
    checked = assert_proves(certified(model, path), optimum(model.clone()), "program")
    assert sg.verify(path, model).confirmed
    assert statement_of(CompiledModel.of(model)).sha256 == checked.problem_sha256


@pytest.mark.parametrize("seed", [0, 6, 21, 52, 57])
def test_far_apart_units_and_penalties_cost_no_digits(seed, path):
    rng = np.random.default_rng(seed)
    case = KINDS[seed % len(KINDS)](rng)
    model, _, unit = case.model(rng, 4)
    assert sg.verify(certified(model, path)).bound == pytest.approx(case.optimum * unit, rel=3e-6)


@pytest.mark.parametrize("seed", [6, 16, 74, 95])
def test_infeasibility_is_certified(seed, path):
    model = random_mandate(seed)
    assert solve(model, load_solutions=False, **ANY_RESULT).extra_info.status == "infeasible"
    checked = sg.verify(certified(model, path, **ANY_RESULT))
    assert (checked.infeasible, checked.bound, checked.objective) == (True, None, None)


@pytest.mark.parametrize("engine", ["active-set", "admm", "outer-approximation"])
@pytest.mark.parametrize("stop", ["interrupted", "time_limit"])
def test_a_stopped_solve_certifies_the_bound_that_it_reached(engine, stop, path, monkeypatch):
    returns, add, calls = synthetic_returns(40, 60, seed=3), Transcript.add_with_bounds, []
    model = sg.portfolio(returns, sg.TwoSided(p=1), max_assets=5)

    def add_and_stop(*arguments):
        add(*arguments)
        calls.append(None)
        if len(calls) == 1 and stop == "interrupted":
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Transcript, "add_with_bounds", add_and_stop)
    monkeypatch.setattr("swarmgap.baselines.certificates.certifying._SECONDS_FOR_POINT", 0.0)
    if stop == "time_limit":
        monkeypatch.setattr(
            "swarmgap.model.core.clock.Clock.elapsed", property(lambda _: 1e4 * (len(calls) > 0))
        )
    results = solve(
        model, engine=engine, time_limit=1e3, certificate=path, load_solutions=False, **ANY_RESULT
    )
    assert results.extra_info.stopped == stop
    assert sg.verify(path).bound == pytest.approx(results.problem.lower_bound, rel=1e-6)


def _with_term(term):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(1, 2))
    model.free = pyo.Var()
    model.row = pyo.Constraint(expr=model.x[0] + model.x[1] >= 3)
    model.cost = pyo.Objective(expr=term(model))
    return model


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda: _with_term(lambda m: pyo.sin(9 * m.x[0])), {}, "no rule proves the objective"),
        (lambda: _with_term(lambda m: pyo.exp(m.x[0])), {}, "takes only quadratics, p-norms"),
        (lambda: _with_term(lambda m: (m.free - m.x[0]) ** 2), {}, "free lacks one"),
        (lambda: sg.portfolio(small_returns(), sg.ModifiedSharpe()), {}, "need convexity"),
        (small_model, {"engine": "scip"}, "the engine scip gives none"),
    ],
)
def test_a_model_without_a_certificate_is_refused_before_any_run(model, options, message, path):
    path.write_text("an earlier one")
    with pytest.raises(sg.UnsupportedModelError, match=message):
        sg.gap(model(), lambda form, rng: pytest.fail("it ran"), certificate=path, **options)
    assert path.read_text() == "an earlier one"


def test_the_gap_report_shows_a_verified_bound(path, tmp_path):
    model, budget = small_model(), {"runs": 1, "max_iterations": 3}
    report = sg.gap(model, "pso-d", certificate=path, **budget)
    record = report.to_dict()["reference"]["certificate"]
    assert (record["verified"], record["bound"]) == (True, sg.verify(path, model).bound)
    report.save(tmp_path / "out")
    for text in (str(report), (tmp_path / "out" / "report.html").read_text(encoding="utf-8")):
        assert "Verified in exact arithmetic" in " ".join(text.split())
    assert "Verified" not in str(sg.gap(model, "pso-d", reference=report, **budget))
    with pytest.raises(sg.InputError, match="has no effect, since the reference is the relaxation"):
        sg.gap(model, "pso-d", reference="relax", certificate=path)


def test_another_solves_certificate_does_not_verify_the_bound(path, tmp_path, monkeypatch):
    other, save = certified(small_model(max_assets=3), tmp_path / "other"), Draft.save

    def save_and_lose(*arguments):
        bound = save(*arguments)
        other.replace(path)
        return bound

    monkeypatch.setattr(Draft, "save", save_and_lose)
    report = sg.gap(small_model(), "pso-d", certificate=path, runs=1, max_iterations=3)
    assert not report.to_dict()["reference"]["certificate"]["verified"]
    assert "Another certificate has replaced" in " ".join(str(report).split())


def test_data_and_models_are_confirmed_or_told_apart(path):
    returns, changed = small_returns(), small_returns()
    changed.iloc[2, 1] += 1e-9
    certified(small_model(), path)
    assert sg.verify(path, returns).confirmed == "The data are the certificate's."
    for other, message in (
        (changed, "'S2' has .* in period 3"),
        (returns.iloc[1:], "it has 40 periods"),
        (returns.rename(columns={"S1": "T"}), "only one has the asset 'S1'"),
        (sg.Moments(returns.mean(), returns.cov()), "it has 40 periods"),
        (small_model(max_assets=3), "does not give the certificate's problem"),
    ):
        with pytest.raises(sg.InputError, match=message):
            sg.verify(path, other)


@pytest.mark.parametrize(
    "objective", [["--p", "2.5"], ["--objective", "variance", "--covariance", "ledoit-wolf"]]
)
def test_the_commands(objective, path, tmp_path, capsys):
    def run(*words):
        return main(list(map(str, words))), *capsys.readouterr()

    prices, other = tmp_path / "prices.csv", tmp_path / "other.csv"
    for file, seed in ((prices, 0), (other, 1)):
        (100 * (1 + small_returns(seed)).cumprod()).to_csv(file, index=False)
    stated = ["solve", prices, "--return-type", "simple", "--max-assets", 3, *objective]
    status, out, _ = run(*stated, "--certificate", path, "--json")
    solved = json.loads(out)
    assert (status, solved["certificate"]["verified"]) == (0, False)
    status, out, _ = run("verify", path, prices, "--json")
    assert (status, json.loads(out)["bound"]) == (0, solved["certificate"]["bound"])
    assert json.loads(out)["bound"] == pytest.approx(solved["objective"], rel=2e-6)
    assert "return_type='simple'" in json.loads(out)["confirmed"]
    assert "Verified in exact arithmetic: no feasible point" in run("verify", path)[1]
    sizes, assets = tmp_path / "lots.csv", sg.read_returns(prices).columns
    sizes.write_text("asset,lot_size\n" + "".join(f"{asset},1\n" for asset in assets))
    in_lots = ["--lot-size", sizes, "--capital", 100_000]
    for words, message in (
        (["verify", path, other], "certificate's"),
        (["verify", path, prices, "--max-assets", 4], "certificate's problem"),
        (["verify", prices], "is no valid certificate"),
        (["verify", tmp_path / "absent"], "Cannot read"),
        ([*stated, "--certificate", prices], "would overwrite"),
        ([*stated, *in_lots, "--certificate", sizes], "would overwrite"),
        ([*stated, "--certificate", tmp_path], "no plain file"),
        ([*stated, "--certificate", prices / "inside"], "Cannot write the certificate"),
        ([*stated, "--certificate", path, "--method", "relax"], "writes no certificate"),
    ):
        status, out, err = run(*words)
        assert (status, out) == (2, "")
        assert message in err
