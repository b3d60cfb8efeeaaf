"""The annealing alone, for a counted amount of work."""

import numpy as np
import pytest

import srhx
from srhx.native.heuristics.registry import HEURISTICS
from srhx.native.memory import new_best
from srhx.native.structure.data import Survey
from srhx.native.units import compiled
from tests.native.ruled import optimum, ruled_problem
from tests.problems import BADLY_SCALED, KINDS, random_problem

HEURISTIC = HEURISTICS["annealing"]


def anneal(form, *limits, start=None, stop=False, seed=0):
    survey, best = Survey(form, seed=seed), new_best(form.n)
    walk = HEURISTIC.memory(survey)
    if start is not None:
        best.x[:], best.tally.value = start, form.value(start)
    best.tally.stop = stop
    for limit in limits:
        best.tally.work_limit = limit
        compiled()[HEURISTIC.advance](best.address, walk.address)
    return best.x, best.tally.value, best.tally.work


def shuffled(problem):
    order = np.random.default_rng(1).permutation(problem.n)
    rows = [srhx.Constraint(c.coefficients[order], c.lower, c.upper) for c in problem.constraints]
    columns = {"a": problem.a[:, order], "b": problem.b[:, order], "linear": problem.linear[order]}
    return srhx.StandardForm.of(problem.replace(**columns, constraints=rows))


def test_small_problems_get_feasible_points_and_nearly_all_their_optimum():
    problems = [ruled_problem(seed) for seed in range(160)]
    problems += [random_problem(seed, most_variables=10, kinds=KINDS + BADLY_SCALED) for seed in range(160)]
    hits = []
    for problem in problems:
        form = srhx.StandardForm.of(problem)
        best, (x, value, _) = optimum(form), anneal(form, 5e6)
        if value > -np.inf:
            assert form.is_feasible(x)
            assert value == pytest.approx(form.value(x), abs=1e-9 * form.size(x))
        hits += [] if best is None else [value >= best - 1e-9 * abs(best)]
    assert np.mean(hits) > 0.95


@pytest.mark.parametrize(
    ("name", "options", "known"),
    [
        ("ladder", {"m": 50, "products": 10, "levels": 10}, 2.7232057),
        ("shelf", {"m": 100, "n": 100}, 3.6241762),
        ("teams", {"m": 10, "people": 60}, 39.498761),
        ("line", {"m": 100, "attributes": [3, 3, 3, 4]}, 3.8901095),
        ("uniform", {"m": 10, "n": 200, "k": 20}, 17.104047),
        ("cover", {"m": 2, "n": 200}, -3.4271983),
        ("assignment", {"m": 2, "n": 225}, 5.2517098),
    ],
)
def test_families_come_within_a_thousandth_of_the_best_value_known(name, options, known):
    assert anneal(shuffled(srhx.generate(name, **options)), 8e8)[1] > known - 1e-3 * abs(known)


def test_one_chain_of_if_then_rules_takes_the_place_of_another():
    """A site that opens in a middle year must be replaced in that year and the later ones alone."""
    form = shuffled(srhx.generate("years", m=150, n=80, periods=5, k=3, seed=4))
    best_known = 496545.2
    values = [anneal(form, 5e7, seed=seed)[1] for seed in range(24)]
    assert np.mean(values) > best_known * (1 - 4.5e-4)


def test_the_course_does_not_depend_on_the_slices():
    form = srhx.StandardForm.of(srhx.generate("teams", m=10, people=60))
    assert anneal(form, 1e7)[1:] == anneal(form, 1e5, 3e6, 1e7)[1:]


def test_it_improves_the_incumbent_and_obeys_a_stop():
    form = srhx.StandardForm.of(srhx.generate("ladder"))
    start = (np.arange(form.n) % 6 == 0) * 1.0
    assert anneal(form, 1e6, start=start)[1] > form.value(start)
    assert anneal(form, 1e15, start=start, stop=True)[1:] == (form.value(start), 0)
