"""Ceilings on the work of the search, and the scheduling rules behind them.

With one thread the work counts are repeatable, so these tests read no clock. After a change that is meant to
move them, ``python -m tests.native.test_work`` prints the counts for the table.
"""

import math

import numpy as np
import pytest

import srhx
from srhx.native.contest import shares
from srhx.native.contest.contenders import HeuristicContender, Incumbent, TreeContender
from srhx.native.contest.contest import Contest
from srhx.native.contest.plans import LEAST_SHARE, Plan, plans_for
from srhx.native.heuristics.registry import HEURISTICS
from srhx.native.memory import CUTS, EVERYTHING
from srhx.native.structure.data import Survey

SLACK = 1.2
"""A count may exceed its entry by this factor, because other processors round differently."""

WORK = [
    # The family, its options, the work of a proof, and what it depends on.
    ("paper", {"m": 5, "n": 200}, 2.53e8, "the envelope bound and its splits"),
    ("paper", {"m": 6, "n": 200}, 8.91e8, "only a clear lead displaces the first tree"),
    ("uniform", {"m": 10, "n": 40, "k": 8}, 4.85e7, "the curvature bound"),
    ("knapsacks", {"m": 3, "n": 40, "rows": 3}, 1.10e7, "the first tree starts alone"),
    ("knapsacks", {"m": 1, "n": 80, "rows": 10}, 7.01e6, "the linear bound goes first for one ratio"),
    ("cover", {"m": 5, "n": 60}, 4.18e7, "a trial waits until it is affordable"),
    ("partition", {"m": 2, "n": 100}, 4.37e7, "the tree without cuts; a tree about to end earns a share"),
    ("ladder", {"m": 50, "products": 10, "levels": 10}, 4.66e7, "an early trial when the leader stalls"),
    ("teams", {"m": 5, "people": 25}, 8.34e7, "the decomposition bound's own counts"),
    ("shelf", {"m": 20, "n": 60, "seed": 1}, 7.11e7, "rows under the decomposition bound"),
    ("line", {"m": 60, "attributes": (3, 3, 3, 4), "k": 3, "seed": 1}, 9.28e7, "enumeration"),
    ("sites", {"m": 200, "n": 60, "k": 10}, 5.54e7, "the submodular bound"),
]


def survey_of(family, **options):
    return Survey(srhx.StandardForm.of(srhx.generate(family, **options)))


def contest_of(family, **options):
    survey = survey_of(family, **options)
    return Contest(survey, plans_for(survey), HEURISTICS.values(), gap=1e-6)


def work_of(family, options, ceiling=math.inf):
    """The work of a proof, or else something above the `ceiling`."""
    contest = contest_of(family, **options)
    with contest.running() as ended:
        while not ended.wait(0.05) and contest.work <= ceiling:
            pass
    return contest.work


@pytest.mark.parametrize(("family", "options", "work", "cause"), WORK)
def test_a_proof_takes_no_more_work_than_it_did(family, options, work, cause):
    assert work_of(family, options, SLACK * work) <= SLACK * work, f"look at: {cause}"


# The other rules show only in long solves, so they are given made-up histories. The incumbent is worth 1.

SURVEY = survey_of("paper", m=10, n=30)
INCUMBENT = Incumbent(np.ones(30, np.int8), 1.0, 1.0)
FIRST = Plan(("envelope", "curvature"))
VARIANT = Plan(FIRST.names, EVERYTHING & ~CUTS)
OTHER = Plan(("decomposition",))


def tree(plan, *history, root_work=1e5, first_cost=1e6):
    """A tree that had these (work, gap) pairs. With none, it has not started."""
    contender = TreeContender(SURVEY, plan, 1e6, 1)
    contender.first_cost = first_cost
    if history:
        contender.history = [(work, 1 + gap) for work, gap in history]
        contender.work, contender.bound = contender.history[-1]
        contender.root_work = root_work
        contender.share = 1.0
    return contender


def slow(plan, work, gap, **more):
    """A tree whose gap hardly falls."""
    return tree(plan, (work / 4, 1.001 * gap), (work, gap), **more)


def last_share(*trees, incumbent=INCUMBENT):
    shares.share_out(trees, [], incumbent)
    return trees[-1].share


def test_a_tree_that_is_behind_gets_the_least_share():
    assert last_share(slow(FIRST, 1e9, 0.1), slow(OTHER, 1e8, 0.2)) == LEAST_SHARE


def test_a_tree_that_was_ahead_at_equal_work_earns_a_share():
    leader = tree(FIRST, (1e8, 0.5), (1e9, 0.1))
    assert last_share(leader, slow(OTHER, 1e8, 0.2)) == 0.5


def test_a_tree_that_is_level_just_after_its_root_goes_on():
    leader = tree(FIRST, (1e8, 0.22), (1e9, 0.1))
    assert last_share(leader, slow(OTHER, 1e8, 0.2, root_work=5e7)) == 0.5
    assert last_share(leader, slow(OTHER, 1e8, 0.2)) == LEAST_SHARE


def test_a_tree_that_is_about_to_end_earns_a_share():
    assert last_share(slow(FIRST, 1e9, 0.1), tree(OTHER, (3e7, 0.9), (1e8, 0.2))) == 1


def test_a_trial_against_a_stalled_leader_runs_at_full_share_until_it_can_show_something():
    assert last_share(slow(FIRST, 1e9, 0.1), slow(OTHER, 1e8, 0.2, first_cost=2e8)) == 1


def test_a_trial_starts_at_full_share_only_against_a_stalled_leader():
    assert last_share(slow(FIRST, 1e9, 0.1), tree(OTHER)) == 1
    assert last_share(slow(FIRST, 1e9, 0.01), tree(OTHER)) == LEAST_SHARE


def test_without_an_incumbent_a_tree_with_other_bounds_keeps_its_full_share():
    nothing = Incumbent(None, -math.inf, -1.0)
    assert last_share(slow(FIRST, 1e9, 0.1), slow(OTHER, 1e8, 0.2), incumbent=nothing) == 1


@pytest.mark.parametrize(("work", "least", "most"), [(1e9, 0, 0.05), (1e11, 1, 1)])
def test_the_first_tree_regains_its_share_from_a_leader_that_never_closes(work, least, most):
    first = tree(FIRST, (3e8, 1.3), (1e9, 1.0))
    assert last_share(first, tree(OTHER, (work / 4, 0.2), (work, 0.1))) == 1
    assert least <= first.share <= most


def test_a_variant_starts_only_if_its_bounds_do_well():
    assert last_share(slow(FIRST, 1e9, 0.1), tree(VARIANT)) == LEAST_SHARE
    assert last_share(slow(FIRST, 1e8, 0.9), slow(OTHER, 1e9, 0.1), tree(VARIANT)) == 0


@pytest.mark.parametrize(("work", "share"), [(1e8, 0.5), (1e9, LEAST_SHARE)])
def test_a_variant_keeps_a_large_share_against_other_bounds_only_for_a_while(work, share):
    variant = Plan(VARIANT.names, VARIANT.flags, least_share=lambda survey: 0.5)
    assert last_share(slow(FIRST, 1e9, 0.9), slow(OTHER, 2e9, 0.1), slow(variant, work, 0.9)) == share


@pytest.mark.parametrize(
    ("leader", "work", "improved", "share"),
    [
        pytest.param((2e7, 0.01), 0, 0, 0, id="it waits while it would cost too much"),
        pytest.param((2e7, 0.1), 0, 0, 0.3, id="it starts soon if the leader has stalled"),
        pytest.param((2e8, 1e-4), 0, 0, 0.03, id="otherwise later"),
        pytest.param((1e10, 0.1), 1e9, 5e8, 0.3, id="it goes on while it improves"),
        pytest.param((1e10, 0.1), 1e9, 1e6, 0.03, id="but not after"),
        pytest.param((3e9, 0.1), 1e9, 1e6, 0.6, id="it gets much of the opening of a long solve"),
        pytest.param((3e9, 1e-4), 1e9, 1e6, 0.03, id="unless the gap is small"),
    ],
)
def test_the_share_of_a_heuristic(leader, work, improved, share):
    heuristic = HeuristicContender(SURVEY, HEURISTICS["annealing"])
    heuristic.work = work
    heuristic.improved = improved
    heuristic.share = float(work > 0)
    shares.share_out([slow(FIRST, *leader)], [heuristic], INCUMBENT)
    assert heuristic.share == share
    shares.share_out([slow(FIRST, *leader)], [heuristic], Incumbent(None, -math.inf, -1.0))
    assert heuristic.share == 1


def test_a_slow_root_waits_for_the_heuristics():
    assert not contest_of("uniform", m=20, n=100).heuristics
    contest = contest_of("uniform", m=20, n=1600)
    assert contest.heuristics[0].virtual_time < contest.trees[0].virtual_time


def test_the_first_tree_starts_again_once_if_its_end_is_far():
    contest = contest_of("uniform", m=20, n=100, k=20)
    firsts = {contest.trees[0]}
    while contest.work < 9e8:
        with contest.running(contest.nodes + 200) as ended:
            ended.wait()
        firsts.add(contest.trees[0])
    assert len(firsts) == 2


@pytest.mark.parametrize(("m", "share"), [(3, LEAST_SHARE), (15, LEAST_SHARE / 10)])
def test_rows_get_a_linear_tree_which_waits_longer_under_many_ratios(m, share):
    survey = survey_of("knapsacks", m=m, n=30)
    (plan,) = (plan for plan in plans_for(survey) if plan.names == ("linear",))
    assert plan.least_share(survey) == share


if __name__ == "__main__":
    for family, options, work, _ in WORK:
        print(f"{family} {options}: {work_of(family, options):.3g}, against {work:.3g}")
