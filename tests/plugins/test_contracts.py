from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import srhx
from srhx import testing
from srhx.plugins.bounds.rules import isbell_marlow
from srhx.plugins.formulations.linearisations import _in_ratios, lin3
from srhx.registry import installed
from tests.problems import CASES

EXAMPLES = Path(__file__).parents[2] / "examples"
BUILT_IN = [
    (kind, name)
    for kind, components in installed().components.items()
    for name, component in components.items()
    if component.source == "srhx"
]
OPTIONS = {"file": {"path": str(CASES / "mixed-signs.json")}, "tabu": {"patience": 30}}


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_ins_keep_their_contracts(kind, name):
    testing.check(kind, {"name": name, **OPTIONS.get(name, {})}, problems=12 if kind == "strategy" else 30)


def plugin(kind, function, name="mine"):
    module = ModuleType("theirs")
    setattr(module, kind, srhx.hookimpl(lambda: {name: function}))
    return module


def tight_ratios(run, domain):
    bounds = isbell_marlow(run, domain)
    return bounds and replace(bounds, r_upper=bounds.r_upper - 0.01)


def first_point_is_optimal(run):
    if run.start() is None:
        return srhx.Outcome("infeasible")
    run.report(bound=run.value)
    return srhx.Outcome("optimal")


def unbounded(problem, bounds):
    model = lin3(problem, bounds)
    model.variables("t", 1, 0, np.inf)
    return model


@pytest.mark.parametrize(
    ("kind", "function", "fault"),
    [
        ("formulation", lambda p, b: _in_ratios(p, np.zeros(p.m), np.abs(b.r_upper)), "excludes"),
        ("formulation", lambda p, b: lin3(replace(p, linear=0 * p.linear), b), "is worth"),
        ("formulation", lambda p, b: srhx.LinearModel(p.n), "no objective"),
        ("formulation", lambda p, b: None, "must return a srhx.LinearModel"),
        ("formulation", unbounded, "finite bounds"),
        ("bounds", tight_ratios, "r_upper cuts off"),
        ("bounds", lambda run, domain: None, "returned None"),
        ("heuristic", lambda run: np.zeros(run.problem.n), "infeasible point"),
        ("heuristic", lambda run: [0.5], "zeros and ones"),
        ("heuristic", lambda run: 1 / 0, "ZeroDivisionError"),
        ("strategy", first_point_is_optimal, "optimum|infeasible"),
        ("instance", lambda: srhx.Problem([1], [[np.random.random()]], [1], [[1]]), "different problems"),
    ],
)
def test_a_broken_contract_is_named(kind, function, fault):
    with pytest.raises(AssertionError, match=f"{kind}=mine .*({fault})"):
        testing.check_plugin(plugin(kind, function))


def test_a_name_in_use_fails():
    clash = plugin("formulation", lambda p, b: None, "lin3")
    with pytest.warns(RuntimeWarning), pytest.raises(AssertionError, match="already uses"):
        testing.check_plugin(clash)


def test_the_command_checks_a_file(capsys):
    assert testing._main([str(EXAMPLES / "random_heuristic.py")]) == 0
    assert capsys.readouterr().out == "passed: heuristic=sampling\n"
    assert testing._main(["missing.py"]) == 2
    assert "missing.py" in capsys.readouterr().err
