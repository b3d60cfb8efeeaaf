"""Large site problems: their own search, in turns with the local search and the dense trees."""

import math
from collections.abc import Iterator

from srhx.errors import NotApplicable
from srhx.native.heuristics.local_search import LocalSearch, local_search_of
from srhx.native.methods import trees, unproven
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task
from srhx.native.sites.capture import Capture, capture_of, may_be_capture
from srhx.native.sites.handover import Handover
from srhx.native.sites.relaxation import Relaxation
from srhx.native.sites.search import SiteSearch

_NAME = "sites"
_LEAST_CELLS = 500_000
"""With fewer cells, the dense trees alone are quicker."""
_FEW_SITES = 120
"""So they are with no more sites than this, for any number of customers."""

# The local search's work for each unit of the bound's.
_FIRST_SHARE = 0.3
"""During the first descent, which often ends in a proof."""
_EARLY_SHARE = 3.0
"""After it, when a good answer matters more than the bound."""
_IMPROVING_SHARE = 0.4
"""Later, if it improved the incumbent in the second half of its work."""
_LEAST_SHARE = 0.1
"""Later, if it did not."""
_EARLY_WORK = 5e9
_EARLY_WORK_PER_NONZERO = 1000
"""The early share lasts until the local search has done the larger of these, a few seconds' worth."""

_DENSE_CELLS = 2_500_000
"""The dense trees get turns once the free variables have no more cells. A node then takes a few ms."""
_FILLED = 0.25
"""Where this share of the cells is filled, the dense trees read few more numbers than this search."""
_FILLED_CELLS = 20_000_000
"""They may then have this many cells, which take about a gigabyte."""
_TURN = 1e9
"""The least work of a turn. Their first comes before anything is built here, and ends many a search."""
_SPARSE = 0.1
"""They have no such turn if less than this share of the cells is filled, since building is then quick."""
_FAR_BEHIND = 2.0
"""A turn ends early if their gap is this many times that of this search, as under many if-then rows."""
_NODE_WORK_PER_CELL = 8
"""A guess at a dense node's work, until some have been counted."""

# The dense trees' work for each unit of this search's.
_LEADING_SHARE = 8.0
"""If their bound is the lower one."""
_TRAILING_SHARE = 0.1
"""If not: enough to notice when they catch up."""
_RESTART = 0.6
"""They start afresh once only this share of their variables is still free."""


def _suits(task: Task) -> bool:
    if task.cells < _LEAST_CELLS:
        return False
    return (task.form.n > _FEW_SITES or unproven.METHOD.suits(task)) and may_be_capture(task.form)


def _ends_at_once(task: Task) -> bool:
    """Give the trees one turn on the whole task if it suits them; say whether that completed the search."""
    if task.cells > _DENSE_CELLS or task.form.nonzeros < _SPARSE * task.cells:
        return False
    node_work = _NODE_WORK_PER_CELL * task.cells
    return trees.ends_within(task, math.ceil(_TURN / node_work))


class _Turns:
    """The three searches of one task, and the work that each is owed."""

    def __init__(self, task: Task, capture: Capture, local: LocalSearch) -> None:
        self._task = task
        self._local = local
        self._relaxation = Relaxation(capture, local.groups.of, local.crew, self._between_steps)
        self._search = SiteSearch(task, self._relaxation)
        self._levels_done = False
        self._counted_work = 0.0
        self._local_credit = 0.0
        self._dense: Handover | None = None
        self._dense_credit = 2 * _TURN
        self._dense_is_far_behind = False

    def run(self) -> None:
        """Search until the task is closed, its nodes run out or the search has no node left."""
        task = self._task
        for _ in self._descents():
            if task.closed or not task.nodes_left:
                return
            if self._levels_done and task.forced is None and self._dense_turn_is_due():
                self._dense_turn()
            if task.closed or not task.nodes_left:
                return

    def _descents(self) -> Iterator[None]:
        yield from self._search.descend_levels()
        self._levels_done = True
        yield
        yield from self._search.branch_and_bound()

    def _between_steps(self) -> None:
        """Look for a stop, and give the local search its turn."""
        task = self._task
        task.check()
        work = self._relaxation.work - self._counted_work
        self._counted_work = self._relaxation.work
        task.effort.add(_NAME, work)
        if self._dense:
            leads = self._dense.part.bound < self._search.bound
            self._dense_credit += work * (_LEADING_SHARE if leads else _TRAILING_SHARE)
        self._local_credit += work * self._local_share() / task.threads
        if self._local_credit >= self._local.slice:
            self._local.run(task, self._local_credit)
            self._local_credit = 0.0

    def _local_share(self) -> float:
        local = self._local
        if not self._levels_done:
            return _FIRST_SHARE
        early_work = max(_EARLY_WORK, _EARLY_WORK_PER_NONZERO * self._task.form.nonzeros)
        is_early = local.work * self._task.threads < early_work
        # A contest has a local search of its own.
        has_busy_contest = self._dense is not None and not self._dense_is_far_behind
        if is_early and not has_busy_contest and self._task.forced is None:
            return _EARLY_SHARE
        return _IMPROVING_SHARE if local.work < 2 * local.improved else _LEAST_SHARE

    def _free_cells(self) -> float:
        """The size of the dense tables of the root's free variables."""
        return self._task.cells * float(self._search.root.free.mean())

    def _dense_turn_is_due(self) -> bool:
        """Whether the root's free variables are few enough for the dense trees, and these have credit."""
        task = self._task
        is_filled = task.form.nonzeros >= _FILLED * task.cells
        most_cells = _FILLED_CELLS if is_filled else _DENSE_CELLS
        return not self._search.ended and self._free_cells() <= most_cells and self._dense_credit >= _TURN

    def _handover(self) -> Handover:
        """The dense trees' search, begun afresh if many of its variables have been fixed since."""
        root = self._search.root
        if self._dense is None or root.free.sum() <= _RESTART * self._dense.part.form.n:
            self._dense = Handover(self._task, root.ones, root.free, self._search.fixed_away)
        return self._dense

    def _dense_turn(self) -> None:
        """Let the dense trees spend their credit on the root's free variables."""
        task = self._task
        dense = self._handover()
        part = dense.part
        while self._dense_credit > 0 and task.nodes_left and not (dense.complete or task.closed):
            work_before = part.work
            node_work = part.work / part.nodes if part.nodes else _NODE_WORK_PER_CELL * self._free_cells()
            work = max(self._dense_credit, _TURN / 4) if part.nodes else _TURN / 4
            dense.search(math.ceil(work / max(node_work, 1.0)))
            self._dense_credit -= part.work - work_before
            own_gap = self._search.bound - task.value
            self._dense_is_far_behind = part.bound - task.value > _FAR_BEHIND * own_gap
            if self._dense_is_far_behind:
                self._dense_credit = min(self._dense_credit, 0.0)
        task.log(f"the dense trees have searched {part.nodes:,} nodes of {part.form.n:,} free variables")
        if task.closed:
            task.prover = part.prover


def _search(task: Task) -> bool:
    if task.forced is None and _ends_at_once(task):
        return True
    if not task.nodes_left:
        return False
    with task.stage("prepare"):
        local = local_search_of(task)
        task.check()
        capture = capture_of(task.form, local.ratios)
    if capture is None:
        if task.forced == _NAME:
            raise NotApplicable(
                f"strategy.bound={_NAME} needs every ratio to be a constant minus c/D, with c >= 0, "
                "no negative coefficient in D and no number beyond 1e100, as in maximum capture; "
                "use strategy.bound=auto"
            )
        return False
    local.start(task)
    _Turns(task, capture, local).run()
    return task.closed


METHOD = Method(_NAME, _search, _suits, bounds=(_NAME,))
