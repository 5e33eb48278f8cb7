"""Reports in every state that a page has to be truthful in."""

import signal
from dataclasses import dataclass
from functools import cache

import pyomo.environ as pyo
from pyomo.opt import SolverResults

import swarmgap as sg
from support.portfolios import small_limits, small_model, small_returns
from swarmgap.reporting.views.gaps.report import Report

NAMES = [
    *("<script>alert(1)</script>", "=1+1", "A&B_%", "$x$", r"\input{a}\\", "_hidden"),
    *("中国平安", "Сбербанк", "[Société]--#~^", "\x1b[31m{{7*7}}"),
]


def line_model(sense=pyo.minimize, offset=2, floor=0, top=500):
    """With the floor at 0, its optimum is ``sense * offset``, at x = 0."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-5, top))
    model.floor = pyo.Constraint(expr=model.x >= floor)
    model.goal = pyo.Objective(expr=int(sense) * (model.x + offset), sense=sense)
    return model


def visiting(*paths):
    """A search that evaluates one of these paths a run, and returns its last point."""
    left = iter(paths)

    def search(form, rng):
        for x in next(left):
            form.evaluate([[x]])
        return [x]

    return search


def line_report(*paths, reference="exact", **model):
    methods = {"mine": visiting(*paths)}
    return sg.gap(line_model(**model), methods, runs=len(paths), reference=reference)


@dataclass
class Claiming:
    """A solver of ``line_model`` that reports what it is told to, after it ``does`` something."""

    x: float | None = None
    objective: float | None = None
    bound: float | None = None
    termination: str = "optimal"
    does: object = id

    def solve(self, model):
        self.does(model)
        if self.x is not None:
            model.x.set_value(self.x)
        results = SolverResults()
        results.solver.termination_condition = self.termination
        results.problem.lower_bound, results.problem.upper_bound = self.bound, self.objective
        return results


def changed(report, **reference):
    document = report.to_dict()
    document["reference"] |= reference
    return document


def bound_only(bound):
    saved = changed(line_report([1]), status="feasible", stopped="time_limit", bound=bound)
    return line_report([3, 1], reference=saved)


def contradicted():
    return line_report([1], reference=changed(line_report([1]), objective=4.0, bound=4.0))


def without_a_bound():
    unknown = {"status": "unknown", "stopped": "time_limit", "objective": None, "bound": None}
    document = changed(line_report([9, 1], [-1], sense=pyo.maximize), **unknown, values={})
    method = document["methods"][0]
    for measured in (method, *method["results"]):
        measured |= {key: None for key in measured if key.endswith("gap")}
    return Report(document | {"gap_is_upper_bound": True})


def unbounded():
    model = line_model(top=None)
    model.goal.sense = pyo.maximize
    return sg.gap(model, {"mine": visiting([1, 7])}, runs=1)


def interrupted():
    def impatient(form, rng):
        signal.raise_signal(signal.SIGINT)
        return form.lower

    return sg.gap(small_model(), impatient, runs=3)


def saved_before_histories():
    document = report("proven").to_dict()
    del document["reference"]["history"], document["model"]["continuous"]
    for result in document["methods"][0]["results"]:
        del result["history"], result["violations"], result["tuning_seconds"]
    return Report(document)


def odd_names():
    returns = small_returns(assets=len(NAMES)).set_axis(NAMES, axis=1)
    limits = small_limits(returns) | {"min_assets": 10, "max_assets": 10, "min_weight": 0.02}
    model = sg.portfolio(returns, **limits | {"min_return": None})
    methods = dict.fromkeys(NAMES, "hybrid") | {NAMES[3]: "pso-d", NAMES[4]: lambda f, _: f.lower}
    return sg.gap(model, methods, runs=1, max_evaluations=400)


STATES = {
    "proven": lambda: line_report([6, 2, 1], [-1, -2], [-1, 4, 2]),
    "optimal": lambda: line_report([400, 1, 0.001, 0]),
    "maximised": lambda: line_report([3, 1], sense=pyo.maximize),
    "zero optimum": lambda: line_report([3, 0.25], offset=0),
    "beaten": lambda: line_report([9, -9e-7], offset=0.1),
    "bound only": lambda: bound_only(1.4),
    "bound of the other sign": lambda: bound_only(-1.0),
    "relaxed": lambda: line_report([1], reference="relax"),
    "stated": lambda: line_report([1], [4], reference=4),
    "solver's bound": lambda: line_report([1], reference=Claiming(0, 2, 1.5)),
    "no reference": lambda: line_report([1], reference="none"),
    "no bound": without_a_bound,
    "nothing feasible": lambda: line_report([-1], [-2]),
    "infeasible": lambda: line_report([1], floor=600),
    "unbounded": unbounded,
    "contradicted": contradicted,
    "interrupted": interrupted,
    "no runs": lambda: Report(report("proven").to_dict() | {"methods": [], "interrupted": True}),
    "checked": lambda: sg.check(line_model(), [{"x": 1}, {"x": -1}]),
    "old": saved_before_histories,
    "odd names": odd_names,
}


@cache
def report(state):
    return STATES[state]()
