"""The first answer to a large problem: a greedy start and a short local search, before any bound."""

from srhx.native.heuristics.local_search import local_search_of
from srhx.native.methods.base import Method
from srhx.native.methods.task import Task

_LARGE_CELLS = 2_500_000
"""With fewer cells in its dense tables, a problem has the contest's first answer within about 0.1 s."""
_WORK_PER_NONZERO = 50
"""The local search after the greedy start. It costs less than the root of any tree."""


def _suits(task: Task) -> bool:
    return task.cells > _LARGE_CELLS


def _search(task: Task) -> bool:
    with task.stage("prepare"):
        search = local_search_of(task)
    search.start(task)
    search.run(task, _WORK_PER_NONZERO * task.form.nonzeros / task.threads)
    return False


def gave_good_answer(task: Task) -> bool:
    """Whether this method has left the task an answer that is hard to beat. Under rows it is often poor."""
    has_run = task.forced is None and _suits(task)
    return has_run and task.x is not None and len(task.form.rows.limit) == 0


METHOD = Method("start", _search, _suits)
