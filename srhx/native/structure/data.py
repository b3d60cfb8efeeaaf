"""The problem as the kernels read it, and the place for all that is found in it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.native.compiler.structs import Struct
from srhx.native.structure.cardinality import cardinality
from srhx.native.structure.dominance import dominance, no_dominance
from srhx.problem import Problem
from srhx.standard import StandardForm

Found = TypeVar("Found")


@dataclass(frozen=True)
class Data(Struct):
    """A standard form with ``rows @ x <= limit``, each row scaled to entries below 1. Nothing is padded.

    ``better[j]`` is a variable that must be chosen if j is, or -1; `ranked` lists such j, best first.
    """

    a0: Floats
    a: Floats
    b0: Floats
    b: Floats
    floor: Floats
    linear: Floats
    rows: Floats
    limit: Floats
    better: Ints
    ranked: Ints
    least: int
    most: int


class Survey:
    """A problem as a `form` and as `data`, with what bounds and heuristics have found in it.

    Python code that may take long calls `check` often, which raises if the search is to stop.
    Unless `dominated`, no dominance is looked for. The search's random numbers follow from the `seed`.
    """

    def __init__(
        self,
        form: StandardForm,
        check: Callable[[], None] = lambda: None,
        *,
        dominated: bool = True,
        seed: int = 0,
    ) -> None:
        self.form = form
        self.check = check
        self.seed = seed
        _, exponent = np.frexp(np.abs(form.rows.matrix).max(axis=1))
        with np.errstate(over="ignore"):
            rows = np.ldexp(form.rows.matrix, -exponent[:, None])
            limit = np.ldexp(form.rows.limit, -exponent)
        better, ranked = dominance(form) if dominated else no_dominance(form.n)
        least, most = cardinality(form)
        self.data = Data(
            a0=np.ascontiguousarray(form.a0),
            a=np.ascontiguousarray(form.a),
            b0=np.ascontiguousarray(form.b0),
            b=np.ascontiguousarray(form.b),
            floor=np.ascontiguousarray(form.floor),
            linear=np.ascontiguousarray(form.linear),
            rows=np.ascontiguousarray(rows),
            limit=np.ascontiguousarray(limit),
            better=better,
            ranked=ranked,
            least=least,
            most=most,
        )
        self._found: dict[Callable[[Survey], object], object] = {}

    def once(self, find: Callable[["Survey"], Found]) -> Found:
        """``find(self)``, computed at the first call and then shared by all trees and threads."""
        if find not in self._found:
            self._found[find] = find(self)
        return cast(Found, self._found[find])


def example() -> Survey:
    """The smallest problem. The structs made for it tell the compiler the types of their fields."""
    return Survey(StandardForm.of(Problem([0], [[1]], [1], [[1]])))
