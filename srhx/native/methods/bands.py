"""The bound of bands as a method, for a dense problem that is too large for the decomposition bound."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from srhx.base.arrays import Floats
from srhx.errors import NotApplicable
from srhx.native.bands.descent import Bands, Mapper
from srhx.native.columns.table import sign_objection
from srhx.native.heuristics.local_search import end_local_search
from srhx.native.methods.base import Method
from srhx.native.methods.columns import is_capture
from srhx.native.methods.task import Task
from srhx.standard import StandardForm

BOUND = "bands"
_LEAST_CELLS = 4_000_000
"""From about here on, the decomposition bound does not apply, or needs minutes for its root."""
_MOST_CELLS = 50_000_000
"""The prices and their steps take 32 bytes for each cell."""
_LEAST_RATIOS = 200
"""With fewer, the contest's envelope bound closes the gap by splitting denominators."""
_MOST_CHOSEN = 0.25
"""The bound gains most from a limit on the number chosen, which must be at most this share of the columns."""
_DESCENTS = (80, 240, 480, 960)
"""The steps of each descent. Their length falls to nothing, and then the next descent begins anew."""
_SMALL_CELLS = 10_000
_SMALL_DESCENTS = (40,)
"""Only a forced search has so few cells. The contest that follows proves it sooner than more steps would."""
_PROGRESS = 0.15
"""A descent is the last if it removes less than this share of the gap."""
_BOUND_EVERY = 20
"""The steps between two bounds, each of which costs less than a step."""


def _suits(task: Task) -> bool:
    form = task.form
    is_large = _LEAST_CELLS <= form.m * form.n <= _MOST_CELLS and form.m >= _LEAST_RATIOS
    if not is_large or len(form.rows.limit) or not 0 < form.most <= _MOST_CHOSEN * form.n:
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


def _descend(task: Task, bands: Bands, steps: int) -> None:
    for step in range(1, steps + 1):
        bands.step(1 - (step - 1) / steps)
        task.effort.add(BOUND, bands.step_cost)
        if step % _BOUND_EVERY:
            continue
        task.offer(_leaders(task.form, bands.scores))
        task.report(bands.bound(), root=True)
        if task.closed:
            return


def _tune(task: Task, share_out: Mapper) -> None:
    start = np.zeros(task.form.n, np.int8) if task.x is None else task.x
    with task.stage("prepare"):
        bands = Bands(task.form, start, task.check, share_out)
    is_small = task.form.m * task.form.n < _SMALL_CELLS
    before = math.inf
    for steps in _SMALL_DESCENTS if is_small else _DESCENTS:
        _descend(task, bands, steps)
        gap = task.bound - task.value
        if task.closed or not gap < (1 - _PROGRESS) * before:
            return
        before = gap


def _search(task: Task) -> bool:
    if reason := sign_objection(task.form):
        raise NotApplicable(f"strategy.bound={BOUND} {reason}; use strategy.bound=auto")
    if task.form.most == 0:
        return False
    end_local_search(task)
    executor = ThreadPoolExecutor(task.threads, initializer=np.seterr, initargs=("ignore",))
    try:
        with np.errstate(all="ignore"):
            _tune(task, map if task.threads == 1 else executor.map)
    finally:
        executor.shutdown(cancel_futures=True)
    if task.closed:
        task.prover = (BOUND,)
    return False


METHOD = Method(BOUND, _search, _suits, bounds=(BOUND,))
