"""The local search beside a cheap bound, for a sparse problem whose dense tables would be very large.

It seldom ends with a proof. Once the local search has long found nothing, it leaves the problem to the trees
if they can hold it. Otherwise it goes on until a limit stops it, or ends if there is none.
"""

from srhx.native.bounds.excess import ExcessBound
from srhx.native.heuristics.local_search import LocalSearch, local_search_of
from srhx.native.methods import trees
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task

_DENSE_CELLS = 20_000_000
"""The contest takes about 50 bytes for each cell, and so a gigabyte for these."""
_WORK_PER_NONZERO = 300.0
"""The local search between two steps of the bound: about three times a step's work."""
_ROUND = 1e8
"""The further work of a round once the bound has converged. Each round counts as a node."""
_LEAST_WORK = 1e10
_PATIENCE = 4
"""The search has stalled after `_LEAST_WORK`, once it has run this many times as long as it improved."""


def _suits(task: Task) -> bool:
    return task.form.is_sparse and task.cells > _DENSE_CELLS


def _gives_up(task: Task, search: LocalSearch) -> bool:
    if search.work < max(_LEAST_WORK, _PATIENCE * search.improved):
        return False
    return trees.can_hold(task) or (task.x is not None and not task.has_time_limit)


def _search(task: Task) -> bool:
    search = local_search_of(task)
    bound = ExcessBound(task.form)
    task.check()
    bound.start(task.x)
    task.report(bound.bound, root=True)
    while task.nodes_left and not task.closed and not _gives_up(task, search):
        work = _WORK_PER_NONZERO * task.form.nonzeros
        if bound.converged:
            work += _ROUND
        else:
            bound.step(task.value)
        task.report(bound.bound, more_nodes=1, root=True)
        search.run(task, work)
    return task.closed


METHOD = Method("unproven", _search, _suits)
