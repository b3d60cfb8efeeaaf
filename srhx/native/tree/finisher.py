"""A search that a listing's caller adds to the trees, to finish nodes by what only the caller knows."""

from collections.abc import Callable
from dataclasses import dataclass

from srhx.native.compiler.structs import Struct
from srhx.native.structure.data import Survey


@dataclass(frozen=True)
class Finisher:
    """It is tried on each node that the tree's bounds leave open."""

    name: str
    """What its work is called in the metrics."""

    memory: Callable[[Survey], Struct]
    """Its own arrays, for one thread."""

    finish: Callable[..., float]
    """A kernel with the arguments of a bound's. The view may be stale, and the warm start is not its own.

    It returns -inf once it has listed all the node's points that the caller wants, and otherwise inf.
    """
