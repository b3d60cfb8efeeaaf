"""What a plugin needs to add a bound or a heuristic to the native search.

Nothing else under `srhx.native` is public. docs/native-plugins.md has a complete example.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native import chance as random_numbers
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.structs import Struct

__all__ = ["Bound", "Heuristic", "Node", "Own", "draw", "kernel"]

_USUAL_COST = 5.0
"""The cycles for each coefficient of a kernel that makes one or two plain passes over them."""


class Own(Protocol):
    """The type of a kernel's second argument, whose attributes are the entries of its `own`.

    Examples
    --------
    >>> from srhx.native.api import Bound, Node, Own, kernel
    >>> @kernel
    ... def known_ceiling(node: Node, own: Own) -> float:
    ...     return own.ceiling
    >>> bound = Bound(known_ceiling, own={"ceiling": 10.0})
    """

    # Each plugin chooses the names and the types, so no type checker can know them.
    def __getattr__(self, name: str) -> Any: ...


@dataclass(frozen=True)
class Stream(Struct):
    """Random numbers, in a form that a tuple can hold."""

    chance: random_numbers.Chance


@kernel
def draw(chance: Stream, count: int) -> int:
    """In a kernel, a random whole number from 0 to ``count - 1``.

    Parameters
    ----------
    chance
        ``node.chance``. Its numbers follow from ``strategy.seed``.
    count
        From 1 to 2**31.

    Returns
    -------
    int

    Examples
    --------
    >>> from srhx.native.api import draw, kernel
    >>> @kernel
    ... def choose_one(node, own):
    ...     node.point[draw(node.chance, len(node.point))] = 1
    """
    return random_numbers.draw(chance.chance, count)


class Node(NamedTuple):
    """A part of the search space, as a problem in its free variables x. A kernel may change only `point`.

    Maximise ``constant + sum((a0 + a @ x) / (b0 + b @ x)) + linear @ x`` over the 0/1 vectors with
    ``least <= sum(x) <= most`` and ``rows @ x <= limit``.

    Attributes
    ----------
    a0, b0 : array of float, one entry for each ratio
        The numerators and the denominators with the fixed variables alone.
    a, b : matrix of float, a row for each ratio and a column for each free variable
        What each variable adds to them.
    linear : array of float, one entry for each free variable
        The linear term.
    constant : float
        The linear term of the fixed variables.
    least, most : int
        The range of the number of free variables that are chosen.
    rows : matrix of float, a row for each constraint and a column for each free variable
        Constraints that cannot bind are left out.
    limit : array of float, one entry for each row
        What the fixed variables leave of each row's limit.
    d_lower, d_upper : array of float, one entry for each ratio
        At each feasible point, denominator i lies between ``d_lower[i] > 0`` and ``d_upper[i]``.
    variables : array of int
        Each free variable's number in the problem that the plugin's function was given.
    cutoff : float
        Only a point with a higher value matters. It is very low while no point is known.
    point : array of float
        A number from 0 to 1 for each free variable. See `Bound` and `Heuristic`.
    chance
        The source of random numbers for `draw`.

    Examples
    --------
    >>> from srhx.native.api import Node, kernel
    >>> @kernel
    ... def largest_numerator(node: Node, i: int) -> float:
    ...     top = node.a0[i]
    ...     for entry in node.a[i]:
    ...         top += max(entry, 0.0)
    ...     return top
    """

    a0: Floats
    a: Floats
    b0: Floats
    b: Floats
    linear: Floats
    constant: float
    least: int
    most: int
    rows: Floats
    limit: Floats
    d_lower: Floats
    d_upper: Floats
    variables: Ints
    cutoff: float
    point: Floats
    chance: Stream


@dataclass(frozen=True)
class Bound:
    """A way to bound the nodes of a tree.

    Parameters
    ----------
    kernel
        ``f(node: Node, own: Own) -> float``, marked with `kernel`. It returns a value that no point of the
        node exceeds: infinity if it knows none, and minus infinity if the node is empty. It may put its
        relaxation's solution in ``node.point``. The search rounds that to look for solutions, and branches on
        the entry nearest to one half.
    own
        The kernel's own vectors, matrices and numbers, which it reads as ``own.name``. By default none.
    cost
        The rough processor cycles of one call, for each entry of ``node.a`` and ``node.rows``; above 0.
        The default of 5 suits one or two plain passes over them.

    Examples
    --------
    Each numerator's largest value over its denominator's least, where no numerator is negative:

    >>> from srhx.native.api import Bound, kernel
    >>> @kernel
    ... def extremes(node, own):
    ...     bound = node.constant
    ...     for cost in node.linear:
    ...         bound += max(cost, 0.0)
    ...     for i in range(len(node.a0)):
    ...         top = node.a0[i]
    ...         for entry in node.a[i]:
    ...             top += max(entry, 0.0)
    ...         bound += top / node.d_lower[i]
    ...     return bound
    >>> Bound(extremes, cost=2).cost
    2
    """

    kernel: Callable[[Node, Own], float]
    own: Mapping[str, np.ndarray | float] = field(default_factory=dict)
    cost: float = _USUAL_COST


@dataclass(frozen=True)
class Heuristic:
    """A search for good points, which runs beside the trees.

    Parameters
    ----------
    kernel
        ``f(node: Node, own: Own) -> None``, marked with `kernel`, and called again and again. The node is the
        whole problem, and ``node.point`` is the incumbent, or zeros while there is none. The kernel changes
        that into another point, which the search rounds, checks, and keeps if it is better.
    own
        The kernel's own vectors, matrices and numbers, which it reads as ``own.name``. What it writes to the
        arrays is still there at its next call. By default there are none.
    cost
        The rough processor cycles of one call, for each entry of ``node.a`` and ``node.rows``; above 0.
        The default of 5 suits one or two plain passes over them.

    Examples
    --------
    >>> from srhx.native.api import Heuristic, draw, kernel
    >>> @kernel
    ... def flip(node, own):
    ...     j = draw(node.chance, len(node.point))
    ...     node.point[j] = 1 - node.point[j]
    >>> heuristic = Heuristic(flip)
    """

    kernel: Callable[[Node, Own], None]
    own: Mapping[str, np.ndarray | float] = field(default_factory=dict)
    cost: float = _USUAL_COST
