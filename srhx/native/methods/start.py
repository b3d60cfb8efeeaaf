"""The first answer to a large problem: a greedy start and a short local search, before any bound."""

from srhx.native.heuristics.local_search import local_search_of
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task

_LARGE_CELLS = 2_500_000
"""With fewer cells in its dense tables, a problem has the contest's first answer within about 0.1 s."""
_WORK_PER_NONZERO = 50
"""The local search after the greedy start. It costs less than the root of any tree."""


def _search(task: Task) -> bool:
    with task.stage("prepare"):
        search = local_search_of(task)
    search.start(task)
    search.run(task, _WORK_PER_NONZERO * task.form.nonzeros)
    return False


METHOD = Method("start", _search, suits=lambda task: task.cells > _LARGE_CELLS)
