"""Seeded awkward problems, and an enumeration that shares no code with the product."""

import csv
import json
from pathlib import Path

import numpy as np

import srhx

CASES = Path(__file__).parent / "cases"


def expected_cases():
    """(path, outcome, optimum) of each file in cases/."""
    with open(CASES / "expected.csv", newline="") as file:
        return [(CASES / r["file"], r["outcome"], float(r["optimum"] or "nan")) for r in csv.DictReader(file)]


def load_case(path):
    data = json.loads(path.read_text())
    del data["format"]
    data["constraints"] = [srhx.Constraint(**c) for c in data.get("constraints", [])]
    return srhx.Problem(**data)


def all_points(n):
    return ((np.arange(1 << n)[:, None] >> np.arange(n)) & 1).astype(float)


def feasible_values(problem):
    """Every feasible point, and the objective at each."""
    points = all_points(problem.n)
    least, most = problem.cardinality or (0, problem.n)
    keep = (points.sum(axis=1) >= least) & (points.sum(axis=1) <= most)
    for constraint in problem.constraints:
        activity = points @ constraint.coefficients
        keep &= (activity >= constraint.limits[0] - 1e-9) & (activity <= constraint.limits[1] + 1e-9)
    points = points[keep]
    ratios = (problem.a0 + points @ problem.a.T) / (problem.b0 + points @ problem.b.T)
    return points, ratios @ problem.weights + points @ problem.linear


def optimum(problem):
    """The optimum by enumeration, or None if the problem is infeasible."""
    _, values = feasible_values(problem)
    if len(values) == 0:
        return None
    return values.max() if problem.sense == "max" else values.min()


def assert_solved(problem, result, gap=1e-6):
    """The result is the optimum, with a bound on the right side of it."""
    best = optimum(problem)
    if best is None:
        assert result.status == "infeasible", result
        return
    assert result.status == "optimal", result
    assert abs(result.objective - best) <= gap * abs(best) * 1.01 + 1e-9, (result, best)
    direction = 1 if problem.sense == "max" else -1
    assert direction * (result.bound - best) >= -1e-9 * max(1, abs(best)), (result, best)


def _ratios(rng, m, n, kind):
    def draw(low, high, *shape):
        return rng.integers(low, high + 1, shape).astype(float)

    if kind == "paper":
        return draw(1, 10, m), draw(10, 20, m, n), draw(10, 20, m), draw(10, 20, m, n)
    if kind == "assortment":
        v = rng.random((m, n)) * (rng.random((m, n)) < rng.choice([0.4, 1]))
        return np.zeros(m), v * rng.uniform(1, 3, n), rng.uniform(0.2, 5, m), v
    if kind == "capture":
        v = np.exp(rng.normal(-1, 1.5, (m, n)))
        return np.zeros(m), v, np.ones(m), v
    if kind == "twins":
        b = draw(0, 9, m, 2)[:, rng.integers(0, 2, n)]
        return draw(0, 3, m), b * draw(1, 4, n), draw(1, 9, m), b
    if kind == "no_constant":
        return draw(-3, 3, m), draw(-5, 30, m, n), np.zeros(m), draw(0, 9, m, n) + (rng.random() < 0.7)
    if kind == "wide":
        b = 10.0 ** rng.uniform(-4, 4, (m, n))
        return draw(1, 10, m), draw(10, 20, m, n), 10.0 ** rng.uniform(-2, 4, m), b
    if kind == "extreme":
        v = np.exp(rng.normal(0, 120, (m, n)).clip(-600, 600))
        return np.zeros(m), v * (rng.uniform(1, 3, n) if rng.random() < 0.4 else 1), np.ones(m), v
    b = draw(-6, 12, m, n) * (rng.random((m, n)) < 0.8)
    b0 = np.maximum(-b, 0).sum(axis=1) * (0.6 if kind == "guarded" else 1) + draw(1, 12, m) - 0.75
    return draw(-20, 20, m), draw(-15, 15, m, n) * (rng.random((m, n)) < 0.8), b0, b


def _constraints(rng, n):
    anchor = rng.random(n) < 0.5
    for _ in range(rng.choice([0, 0, 1, 1, 2, 4])):
        row = [
            rng.integers(1, 10, n),
            rng.integers(-5, 8, n),
            rng.random(n) < 0.4,
            rng.integers(0, 30, n) / 10,
        ][rng.integers(4)].astype(float)
        middle = row @ anchor + rng.choice([0, 0, 0, 1])
        lower, upper = [(None, middle), (middle, None), (middle, middle), (middle - 1, middle + 2)][
            rng.integers(4)
        ]
        yield srhx.Constraint(row, lower=lower, upper=upper)


KINDS = ("paper", "assortment", "capture", "twins", "no_constant", "mixed", "mixed", "guarded")
BADLY_SCALED = ("wide", "extreme")


def random_problem(seed, *, most_variables=8, most_ratios=4, kinds=KINDS):
    """A valid problem with mixed signs, zeros, weights, a linear term, constraints and either sense."""
    rng = np.random.default_rng(seed)
    while True:
        m, n = rng.integers(1, most_ratios + 1), rng.integers(max(1, most_variables - 7), most_variables + 1)
        a0, a, b0, b = _ratios(rng, m, n, rng.choice(kinds))
        turn = rng.choice([1.0, -1.0], m, p=[0.85, 0.15])
        try:
            return srhx.Problem(
                a0 * turn,
                a * turn[:, None],
                b0 * turn,
                b * turn[:, None],
                weights=[None, rng.uniform(0.1, 3, m), rng.integers(-2, 4, m)][rng.integers(3)],
                linear=rng.normal(0, 0.2, n) if rng.random() < 0.3 else None,
                sense="max" if rng.random() < 0.7 else "min",
                cardinality=sorted(rng.integers(0, n + 1, 2)) if rng.random() < 0.5 else None,
                constraints=list(_constraints(rng, n)),
            )
        except srhx.ProblemError:
            continue
