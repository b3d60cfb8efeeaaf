"""Every formulation with each of its options, on each MIP solver and under each strategy."""

import itertools
from dataclasses import replace

import numpy as np

import srhx
from srhx.registry import installed
from tests.soak.checks import faults_of
from tests.soak.enumerator import denominator_ranges, enumerate_case
from tests.soak.families import FAMILIES

SEEDS = 20_000
SLICE = 12


def _with_each_option(component):
    """The component's choices: every combination of its options, which are all true or false."""
    assert all(isinstance(default, bool) for default in component.defaults.values())
    for values in itertools.product((False, True), repeat=len(component.defaults)):
        yield {"name": component.name, **dict(zip(component.defaults, values, strict=True))}


def _built_in(kind):
    return [component for component in installed().components[kind].values() if component.source == "srhx"]


FORMULATIONS = [choice for component in _built_in("formulation") for choice in _with_each_option(component)]
SOLVERS = [component.name for component in _built_in("solver")]
BOUNDS = [component.name for component in _built_in("bounds")]
STRATEGIES = ("direct", "direct", "warm_start", "custom_bb")


def nearly_constant(rng, case):
    """Some ratios, or only their denominators, vary by nothing, by rounding or by little more."""
    a, b = case.a.copy(), case.b.copy()
    for i in np.flatnonzero((rng.random(case.m) < 0.6) & (case.b0 != 0)):
        little = rng.choice([0, 0, 10.0 ** rng.uniform(-16, -4)])
        what = rng.integers(3)
        if what > 0:
            b[i] *= little
        if what == 1:
            a[i] *= little
        if what == 0:
            a[i] = case.a0[i] / case.b0[i] * b[i] + little * a[i]
    typical = np.abs(case.weights * case.a0 / np.where(case.b0 == 0, 1, case.b0)).max() or 1.0
    linear = rng.integers(-20, 21, case.n) * typical * 10.0 ** rng.integers(-3, 7)
    return replace(case, a=a, b=b, linear=linear if rng.random() < 0.6 else case.linear)


def rescaled(rng, case):
    """The numerators, the denominators or the weights, at a power of two near either end of the floats."""
    factor = 2.0 ** (rng.choice([-1, 1]) * rng.integers(900, 1010))
    what = rng.integers(4)
    with np.errstate(over="ignore"):
        if what == 0:
            return replace(case, weights=case.weights * factor, linear=case.linear * factor)
        if what == 1:
            return replace(
                case, a0=case.a0 * factor, a=case.a * factor, b0=case.b0 * factor, b=case.b * factor
            )
        if what == 2:
            return replace(case, b0=case.b0 * factor, b=case.b * factor, linear=case.linear / factor)
        return replace(case, a=case.a * factor, b=case.b * factor, linear=case.linear * min(factor, 1))


def as_drawn(rng, case):
    return case


def case_of(seed):
    """The name of a seed's kind of case, the case, and the generator for its other draws."""
    rng = np.random.default_rng([seed, 2])
    family = rng.choice(list(FAMILIES))
    n = int(rng.integers(6, 13))
    case = FAMILIES[family](rng, int(rng.integers(1, 4)), n, n)
    change = (as_drawn, nearly_constant, nearly_constant, as_drawn, rescaled)[seed % 5]
    return f"{family}, {change.__name__}", change(rng, case), rng


def faults(seed, counts):
    """Each seed solves one problem with a formulation on all the solvers. The formulations take turns."""
    kind, case, rng = case_of(seed)
    try:
        problem = case.problem()
    except srhx.ProblemError:
        counts["refused"] += 1
        return
    lowest, highest = denominator_ranges(case)
    if not ((lowest > 0) | (highest < 0)).all():
        yield f"{kind}: a denominator that reaches zero was accepted"
        return
    truth = enumerate_case(case)
    formulation = FORMULATIONS[seed % len(FORMULATIONS)]
    strategy = str(rng.choice(STRATEGIES))
    least_gap = (
        0 if strategy == "custom_bb" else 1e-7
    )  # a MIP solver's proof is only as good as its tolerances
    options = {
        "strategy": strategy,
        "formulation": formulation,
        "bounds": str(rng.choice(BOUNDS)),
        "heuristic": str(rng.choice(["none", "local_search"])),
        "gap": float(rng.choice([1e-6, 1e-6, least_gap, 1e-2])),
    }
    for solver in SOLVERS:
        try:
            result = srhx.solve(problem, **options, solver=solver, time_limit=300, conflict=False)
        except srhx.NotApplicable:
            counts["not applicable"] += 1
            continue
        counts[formulation["name"]] += 1
        counts["in doubt"] += "in doubt" in result.message
        for fault in faults_of(result, case, truth, options):
            yield f"{kind}: {fault}, with solver={solver} and {options}"
