"""The annealing on its own, for the methods that search a large problem without a contest."""

from weakref import WeakKeyDictionary

from srhx.native.crew import Crew
from srhx.native.heuristics.annealing.greedy import DONE
from srhx.native.heuristics.annealing.rules import rules_of
from srhx.native.heuristics.annealing.schedule import advance
from srhx.native.heuristics.annealing.walk import new_walk
from srhx.native.layout.ratios import ratios_of
from srhx.native.memory import new_best
from srhx.native.methods.task import Task
from srhx.native.structure.groups import find_groups
from srhx.native.units import run_entry

_LEAST_SLICE = 2e7
_MOST_SLICE = 3e8
"""The work between two looks for a stop. Even a slow machine does the most within a second."""
_SLICE_PER_NONZERO = 150
"""A slice is long beside the check of the point that it finds, which reads every nonzero a few times."""


class LocalSearch:
    """A walk for each of a task's threads. They share the problem's columns, and meet at its incumbent.

    It reads only the nonzeros of the task's form. Its course depends on nothing but its calls and the seed.
    """

    def __init__(self, task: Task) -> None:
        form = task.form
        self.ratios = ratios_of(form, run_entry, task.check)
        self.groups = find_groups(form.rows, task.check)
        self.crew = Crew(task.threads)
        self.work = 0.0
        """What each thread has done."""
        self.improved = 0.0
        """That work when a walk last raised the incumbent by more than the task's gap."""
        rules = rules_of(form, self.groups, (form.least, form.most), run_entry, task.check)
        self._walks = [new_walk(self.ratios, rules, task.seed + (k << 32)) for k in range(task.threads)]
        self._bests = [new_best(form.n) for _ in self._walks]
        self.slice = min(max(_SLICE_PER_NONZERO * form.nonzeros, _LEAST_SLICE), _MOST_SLICE)
        """The work between two looks for a stop. A shorter run spends more on checking what it found."""

    @property
    def has_started(self) -> bool:
        """Whether the greedy start has ended, or was not needed."""
        return self._walks[0].greedy.progress.stage == DONE

    def run(self, task: Task, work: float) -> None:
        """Let each thread search for this much work, and offer what it finds to the task."""
        end = self.work + work
        while self.work < end:
            task.check()
            self._run_slice(task, min(self.slice, end - self.work))

    def start(self, task: Task) -> None:
        """Search until the greedy start has ended."""
        while not self.has_started:
            self.run(task, self.slice / 4)

    def _run_slice(self, task: Task, work: float) -> None:
        self.work += max(work, 1.0)
        for best in self._bests:
            best.tally.value = task.value
            best.tally.work_limit = self.work
            if task.x is not None:
                best.x[:] = task.x
        self.crew.run(advance, list(zip(self._bests, self._walks, strict=True)))
        task.effort.add("annealing", work * len(self._walks))
        cutoff = task.cutoff
        for best in sorted(self._bests, key=lambda best: -best.tally.value):
            if best.tally.value > task.value:
                task.offer(best.x)
        if task.value > cutoff:
            self.improved = self.work


_SEARCHES: WeakKeyDictionary[Task, LocalSearch] = WeakKeyDictionary()


def local_search_of(task: Task) -> LocalSearch:
    """The task's local search. Each method that asks for it goes on where the last one left off."""
    if task not in _SEARCHES:
        _SEARCHES[task] = LocalSearch(task)
    return _SEARCHES[task]


def end_local_search(task: Task) -> None:
    """Free the memory of the task's local search."""
    _SEARCHES.pop(task, None)
