"""The shape of every bound. To add one, write a `Bound` and list it in registry.py."""

from collections.abc import Callable
from dataclasses import dataclass

from srhx.native.compiler.kernels import Unit
from srhx.native.compiler.structs import Struct
from srhx.native.memory import allocate, warm_start
from srhx.native.structure.data import Survey, example


@dataclass(frozen=True)
class Bound:
    """A way to bound a node. Its kernels take ``(data, memory, own, warm)``, `own` being its own memory.

    They see the node as ``memory.reduced``, add their work to ``memory.best.tally.work``, and return within
    a fraction of a second once ``tally.stop`` is set. ``memory.point`` is theirs to overwrite.
    """

    name: str
    """Its value of the option ``strategy.bound``."""

    memory: Callable[[Survey], Struct]
    """Its own arrays, for one thread. It is also called on a 1 x 1 problem, to learn their types."""

    warm_size: Callable[[Survey], int]
    """The most floats that it leaves in a node for the node's children."""

    first_cost: Callable[[Survey], float]
    """The rough processor cycles after which it shows what it can do on the problem."""

    bound: Callable[..., float]
    """The kernel that returns a value which no point of the node exceeds, rounding included.

    That is inf if it knows none, and -inf for an empty node. It may `adopt` points, and `fix` variables or
    narrow ranges where the rest is `hopeless`. After fixing, it may return NaN to get a fresh view. With a
    finite value above the cutoff, it leaves in ``memory.point.x`` a 0/1 point of the view to be polished.
    """

    split: Callable[..., None]
    """The kernel that calls one of `srhx.native.splits`, right after a finite bound above the cutoff."""

    objection: Callable[[Survey], str | None] = lambda survey: None
    """None if it applies to the problem; otherwise what it needs, as in "needs b >= 0"."""

    intervals: bool = False
    """Whether it needs the denominators' intervals in the nodes."""

    cost: Callable[..., float] | None = None
    """Only for the second bound of a tree: a kernel for its cycles at this node, inf if it cannot run."""

    @property
    def unit(self) -> Unit:
        """Its kernels, for the compiler."""
        return Unit(self.name, (self.bound, self.split, *filter(None, [self.cost])), self._example)

    def _example(self) -> tuple[Struct, ...]:
        survey = example()
        memory = allocate(survey, [0], self.intervals, 0)
        return survey.data, memory, self.memory(survey), warm_start(memory.node, 0)
