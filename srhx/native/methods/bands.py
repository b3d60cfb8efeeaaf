"""The bound of bands as a method, for a dense problem on which the decomposition bound is too slow."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats
from srhx.errors import NotApplicable
from srhx.native.bands.descent import Bands, Mapper
from srhx.native.columns.table import sign_objection
from srhx.native.heuristics.local_search import end_local_search
from srhx.native.methods import start, trees
from srhx.native.methods.base import Method
from srhx.native.methods.columns import is_capture
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

BOUND = "bands"
_LARGE_CELLS = 4_000_000
"""From about here on, the decomposition bound does not apply, or needs minutes for its root."""
_LEAST_CELLS = 250_000
_LEAST_COLUMNS = 250
"""With fewer of either, the contest mostly has a proof in the time that these steps would take."""
_TRIAL_WORK = 3e9
"""Below `_LARGE_CELLS`, the contest comes first for this work, a second or two, and ends the easy ones."""
_TRIAL_NODES = 2
"""Its work is looked at after this many nodes for each thread."""
_WIDE_GAP = 0.01
"""The bands seldom improve on a smaller relative gap soon enough."""
_MOST_CELLS = 50_000_000
"""The prices and their steps take 32 bytes for each cell."""
_LEAST_RATIOS = 200
"""With fewer, the contest's envelope bound closes the gap by splitting denominators."""
_MOST_CHOSEN = 0.25
"""The bound gains most from a limit on the number chosen, which must be at most this share of the columns."""
_DESCENTS = ((80, 1.0), (240, 0.5), (200, 0.1), (400, 0.05))
"""Each descent's number of steps, and the length of its first, from which the lengths fall to nothing."""
_SMALL_CELLS = 10_000
_SMALL_DESCENTS = ((40, 1.0),)
"""Only a forced search has so few cells. The contest that follows proves it sooner than more steps would."""
_PROGRESS = 0.15
"""A descent is the last if it removes less than this share of the gap."""
_BOUND_EVERY = 20
"""The steps between two bounds, each of which costs less than a step."""


def _has_its_size(task: Task) -> bool:
    form = task.form
    has_enough_columns = task.cells >= _LARGE_CELLS or form.n >= _LEAST_COLUMNS
    return _LEAST_CELLS <= task.cells <= _MOST_CELLS and form.m >= _LEAST_RATIOS and has_enough_columns


def _suits(task: Task) -> bool:
    form = task.form
    has_rows = len(form.rows.limit) > 0
    chooses_few = 0 < form.most <= _MOST_CHOSEN * form.n
    if has_rows or not chooses_few or not _has_its_size(task):
        return False
    is_dense = 2 * form.nonzeros > form.m * form.n
    return is_dense and not sign_objection(form) and not is_capture(form)


def _leaders(form: StandardForm, scores: Floats) -> NDArray[np.int8]:
    """The point of the best columns: as many as are needed, and further ones with positive scores."""
    best_first = np.argsort(-scores)[: form.most]
    is_needed = np.arange(form.most) < form.least
    x = np.zeros(form.n, np.int8)
    x[best_first[is_needed | (scores[best_first] > 0)]] = 1
    return x


def _descend(task: Task, bands: Bands, steps: int, first_length: float) -> None:
    for step in range(1, steps + 1):
        bands.step(first_length * (1 - (step - 1) / steps))
        task.effort.add(BOUND, bands.step_cost)
        if step % _BOUND_EVERY:
            continue
        task.offer(_leaders(task.form, bands.scores))
        task.report(bands.bound(), root=True)
        if task.closed:
            return


def _tune(task: Task, share_out: Mapper) -> None:
    x = np.zeros(task.form.n, np.int8) if task.x is None else task.x
    with task.stage("prepare"):
        bands = Bands(task.form, x, task.check, share_out)
    is_small = task.form.m * task.form.n < _SMALL_CELLS
    before = math.inf
    for steps, first_length in _SMALL_DESCENTS if is_small else _DESCENTS:
        _descend(task, bands, steps, first_length)
        gap = task.bound - task.value
        if task.closed or not gap < (1 - _PROGRESS) * before:
            return
        before = gap


def _tighten(task: Task) -> None:
    """Lower the task's bound by the bound of bands, as far as that goes."""
    end_local_search(task)
    executor = ThreadPoolExecutor(task.threads, initializer=np.seterr, initargs=("ignore",))
    try:
        with np.errstate(all="ignore"):
            _tune(task, map if task.threads == 1 else executor.map)
    finally:
        executor.shutdown(cancel_futures=True)
    if task.closed:
        task.prover = (BOUND,)


def _search_within_contest(task: Task) -> bool:
    """Give the contest a trial, tighten the bound if that leaves a wide gap, and let the contest go on."""
    end_local_search(task)
    with task.stage("prepare"):
        contest = trees.contest_for(task)
    contest.most_first_cost = _TRIAL_WORK
    while contest.work < _TRIAL_WORK and task.nodes_left:
        with task.limited_to(_TRIAL_NODES * task.threads):
            if trees.resume(task, contest):
                return True
    contest.most_first_cost = math.inf
    is_wide_open = task.bound - task.value > _WIDE_GAP * abs(task.value)
    if task.nodes_left and is_wide_open:
        _tighten(task)
    if task.closed or not task.nodes_left:
        return task.closed
    return trees.resume(task, contest)


def _search(task: Task) -> bool:
    if reason := sign_objection(task.form):
        raise NotApplicable(f"strategy.bound={BOUND} {reason}; use strategy.bound=auto")
    if task.form.most == 0:
        return False
    if task.forced is None and task.cells < _LARGE_CELLS:
        return _search_within_contest(task)
    if task.x is None:
        # The steps are scaled by the ratios at the incumbent, and are far too short without a good one.
        start.METHOD.search(task)
    _tighten(task)
    return False


METHOD = Method(BOUND, _search, _suits, bounds=(BOUND,))
