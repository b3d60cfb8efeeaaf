"""A heuristic that runs beside the trees. To add one, list it in registry.py and its unit in units.py."""

from collections.abc import Callable
from dataclasses import dataclass

from srhx.native.compiler.structs import Struct
from srhx.native.structure.data import Survey


@dataclass(frozen=True)
class Heuristic:
    """A search for good points that can be paused. One thread at a time runs it."""

    name: str

    memory: Callable[[Survey], Struct]
    """Its own arrays."""

    advance: Callable[..., None]
    """The kernel ``(best, own)``: go on until ``tally.work`` reaches ``work_limit``, or `stop` is set.

    `best` holds the incumbent of the whole search, whose value is -inf if there is none. The kernel
    overwrites ``best.x`` and ``tally.value`` with a better point, which is checked before it counts.
    """

    objection: Callable[[Survey], str | None] = lambda survey: None
    """None if it applies to the problem; otherwise what it needs."""
