"""The course of the annealing: a greedy start, then ever longer runs that cool twentyfold.

Every other run starts from the incumbent of the whole search. Between them come short tilted runs, which
first stress a few random ratios: optima that make a few ratios very large lie far from all others.
"""

import math

from srhx.native.chance import draw_long
from srhx.native.compiler.kernels import Unit, kernel
from srhx.native.compiler.structs import Struct
from srhx.native.heuristics.annealing.greedy import DONE, UNSTARTED, greedy_step
from srhx.native.heuristics.annealing.rules import rules_of
from srhx.native.heuristics.annealing.steps import jump, save, step
from srhx.native.heuristics.annealing.walk import Walk, new_walk
from srhx.native.layout.entries import run_nothing
from srhx.native.layout.ratios import ratios_of
from srhx.native.memory import Best, new_best
from srhx.native.structure.data import example
from srhx.native.structure.groups import find_groups

# A run's span is its number of steps for each variable.
_FIRST_SPAN = 10.0
_LONGEST_SPAN = 1e5
_GROWTH = 1.2
"""Each run is this much longer than the last, so whenever the search stops, its last run was a long one."""
_MANY_RATIOS = 1000
"""Among so many ratios no few can matter, so no run is tilted."""
_FAST_GROWTH = 1.3
"""Among many ratios, long runs do better than many runs."""

# A temperature is a share of the median change that a move makes.
_HOTTEST = 0.25
_COOLER = 0.7
_TEMPERATURES = 12
"""The best temperature is not known, so a run starts at one of so many, each `_COOLER` times the last."""
_TOO_HOT = 4
_TOO_COLD = 5
"""Among many ratios, runs from so many of the hottest temperatures end far below the incumbent, and runs
from so many of the coldest seldom leave the point at which they begin."""
_COOLING = math.log(20)
"""A run ends at a twentieth of its first temperature."""

_TILTED_SPAN = 10.0
_TILTED_TEMPERATURE = 0.03
"""Each half of a tilted run is a short, cold climb: first with the random emphasis, and then without."""
_TILTED_SHARE = 0.25
"""Tilted runs get so many steps for each step of the ordinary ones."""
_MELTING_TEMPERATURE = 3.0
_MELTING_SHARE = 2.0
"""A variable with many derived ones changes far more than the median move, and freezes at the usual
temperatures. Where there are such, tilted runs begin that hot and get this share of the steps."""

_LARGEST_PENALTY = 0.25
_SMALLER_PENALTY = 0.2
_PENALTIES = 3
"""A run has one of so many flat penalties, each `_SMALLER_PENALTY` times the last. Fine levels need small
ones, and tight packings large ones."""


@kernel
def _begin(walk: Walk, span: float, temperature: float) -> None:
    length = span * walk.schedule.variables
    walk.state.temperature = temperature
    walk.state.cooling = 1 - _COOLING / length
    walk.schedule.end = walk.state.steps + int(length)


@kernel
def _stress(walk: Walk, tilted: bool) -> None:
    """Give the ratios equal emphasis, or else a random one with a heavy tail and a mean of about 1."""
    for i in range(len(walk.ratios.leaders)):
        walk.emphasis[i] = (
            walk.exponentials[draw_long(walk.state, len(walk.exponentials))] ** 3 / 6 if tilted else 1.0
        )
    walk.schedule.tilted = tilted


@kernel
def _has_derived(walk: Walk) -> bool:
    return walk.schedule.variables < len(walk.x)


@kernel
def _begin_tilted_half(walk: Walk) -> None:
    """Begin a tilted run's first half, or its second if the first has just ended."""
    schedule = walk.schedule
    _stress(walk, not schedule.tilted)
    melts = _has_derived(walk) and schedule.tilted
    _begin(walk, _TILTED_SPAN, _MELTING_TEMPERATURE if melts else _TILTED_TEMPERATURE)
    schedule.credit -= _TILTED_SPAN


@kernel
def _begin_ordinary_run(walk: Walk, best: Best, few_ratios: bool) -> None:
    state = walk.state
    schedule = walk.schedule
    if best.tally.value > -math.inf and schedule.runs % 2 == 0:
        jump(walk, best, best.x)
    state.flat_penalty = _LARGEST_PENALTY * _SMALLER_PENALTY ** draw_long(state, _PENALTIES)
    # Where moves are dear, most runs do not price those that break a row.
    state.strict = not few_ratios and schedule.runs % 4 != 1
    growth = _GROWTH if few_ratios else _FAST_GROWTH
    schedule.span = min(max(growth * schedule.span, _FIRST_SPAN), _LONGEST_SPAN)
    hottest = 0 if few_ratios else _TOO_HOT
    coldest = _TEMPERATURES - 1 - (0 if few_ratios else _TOO_COLD)
    # The first run is the coldest, to improve on the greedy start at once.
    coldness = hottest + draw_long(state, coldest - hottest + 1) if schedule.runs else _TEMPERATURES
    _begin(walk, schedule.span, _HOTTEST * _COOLER**coldness)
    schedule.runs += 1
    schedule.credit += (_MELTING_SHARE if _has_derived(walk) else _TILTED_SHARE) * schedule.span


@kernel
def _next_run(walk: Walk, best: Best) -> None:
    schedule = walk.schedule
    if walk.state.unsaved:
        save(walk, best)
    m = len(walk.ratios.leaders)
    few_ratios = m < _MANY_RATIOS
    may_tilt = few_ratios and (_has_derived(walk) or m > 1)
    if schedule.tilted or (may_tilt and schedule.credit > 2 * _TILTED_SPAN):
        _begin_tilted_half(walk)
    else:
        _begin_ordinary_run(walk, best, few_ratios)


@kernel
def advance(best: Best, walk: Walk) -> None:
    """Walk on until the tally reaches its limit, or is told to stop."""
    state = walk.state
    tally = best.tally
    progress = walk.greedy.progress
    if progress.stage == UNSTARTED and tally.value > -math.inf:
        progress.stage = DONE
    while tally.work < tally.work_limit and not tally.stop:
        work_before = state.work
        if progress.stage != DONE:
            greedy_step(walk, best)
        elif state.steps >= walk.schedule.end:
            _next_run(walk, best)
        else:
            step(walk, best)
        tally.work += state.work - work_before


def _example() -> tuple[Struct, ...]:
    form = example().form
    rules = rules_of(form, find_groups(form.rows), (0, 1), run_nothing, lambda: None)
    return new_best(1), new_walk(ratios_of(form, run_nothing), rules, 0)


UNIT = Unit("annealing", (advance,), _example)
