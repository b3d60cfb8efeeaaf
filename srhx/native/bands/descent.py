"""The multipliers of the bound of bands, their steps, and the bound that they give."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from srhx.base.arrays import Floats
from srhx.native.bands import kernels
from srhx.native.bands.kernels import MEMORY, MOMENTUM, Entries, Knots, Pace, Steps
from srhx.native.compiler.kernels import EPSILON
from srhx.native.compiler.structs import floats
from srhx.native.units import run_entry
from srhx.standard import StandardForm

_KNOTS = 22
"""More knots make the bulges smaller, and each step slower."""
_CROWDING = 8.0
"""At the ends of a denominator's range, knots are up to this many times as far apart as near its value at
the starting point. The bound is mostly decided near that value."""
_PIECE_ENTRIES = 1 << 17
"""A kernel takes about this many entries in one call. That lasts about a millisecond, which outweighs the
Python around it."""
_SPARE = 1e-9
"""The share by which ranges of denominators are widened, against rounding."""
_FIRST_POWER = 0.15
"""At first a level falls with this power of the denominator, and equals the ratio at the starting point."""
_PRICE_RATE = 0.04
_LEVEL_RATE = 0.14
_THRESHOLD_RATE = 0.025
"""The longest steps: a share of a column's effect on the ratio, of the ratio, and of a slot's part of it."""
_TERM_SOFTNESS = 0.02
_KNOT_SOFTNESS = 0.02
_CHOICE_SOFTNESS = 0.05
"""The widest smoothing: a share of a slot's part of a ratio, of the ratio, and of a slot's part of all."""
_LEAST_STRIDE = 0.3
"""A price moves as if its column had at least this share of the mean effect, and so does a ratio's level."""
_LEAST_EFFECT = 0.3
"""A column that happens to gain nothing moves as if it changed the ratio by this share for its weight."""
_LEAST_WEIGHT = 0.05
"""Each knot's value counts with its chance plus this, so that the idle ones also get lower."""
_LEAST_SLOPE = 1e-4
"""A derivative counts as at least this large, so that a multiplier which hardly matters stays where it is."""
_BISECTIONS = 30
"""They find the start of the smoothed choice within a billionth of its width."""
_STEP_COST = 2.0
"""The processor cycles of a step, for each entry and knot."""

Mapper = Callable[[Callable[[slice], Floats], list[slice]], Iterable[Floats]]


def _crowded_places(centres: Floats) -> Floats:
    """For each of the `centres`, a row of places that rise from 0 to 1, and in smaller steps near it."""
    firsts = np.arcsinh(_CROWDING * -centres)
    lasts = np.arcsinh(_CROWDING * (1 - centres))
    evenly_apart = firsts[:, None] + np.outer(lasts - firsts, np.linspace(0, 1, _KNOTS))
    places = centres[:, None] + np.sinh(evenly_apart) / _CROWDING
    # The bound needs both ends without rounding.
    places[:, 0] = 0.0
    places[:, -1] = 1.0
    return places


class _Adam:
    """Turns derivatives into steps of about length 1, each by the recent size of its own."""

    def __init__(self) -> None:
        self._mean: Floats | float = 0.0
        self._square: Floats | float = 0.0
        self._steps = 0

    def step(self, slopes: Floats) -> Floats:
        self._steps += 1
        self._mean = MOMENTUM * self._mean + (1 - MOMENTUM) * slopes
        self._square = MEMORY * self._square + (1 - MEMORY) * slopes**2
        return self._mean / (np.sqrt(self._square / (1 - MEMORY**self._steps)) + _LEAST_SLOPE)


class Bands:
    """The multipliers for a form with b >= 0 and b0 > 0, begun at the point `x`. The rows are ignored.

    `check` raises if the search is to stop. `share_out` is `map`, or a map over several threads.
    """

    def __init__(
        self, form: StandardForm, x: np.ndarray, check: Callable[[], None], share_out: Mapper
    ) -> None:
        self._form = form
        self._check = check
        self._share_out = share_out
        self.step_cost = _STEP_COST * form.m * form.n * _KNOTS
        bottoms = form.b0 + form.b @ x
        ratios = (form.a0 + form.a @ x) / bottoms
        changes = ratios - form.a0 / form.b0
        least_change = _LEAST_STRIDE * np.abs(changes).mean() + np.finfo(float).tiny
        self._scale = np.maximum(np.abs(changes), least_change)
        """How much each ratio, and so its level, may be expected to move."""

        self._knots = np.concatenate(self._each(lambda rows: self._place_knots(rows, bottoms[rows])))
        self._inverses = 1 / self._knots
        next_knots = np.column_stack([self._knots[:, 1:], self._knots[:, -1]])
        self._rooms = next_knots * (1 + _SPARE) - form.b0[:, None]
        roots = np.sqrt(self._knots)
        self._bulge_rates = np.diff(roots) / (roots[:, 1:] + roots[:, :-1])
        shape = (bottoms[:, None] / self._knots) ** _FIRST_POWER - 1
        self._levels = ratios[:, None] + changes[:, None] * shape
        self._thresholds = np.zeros_like(self._levels)
        self._level_steps = _Adam()
        self._threshold_steps = _Adam()
        self._values, self._counts, self._loads, self._chances = np.zeros((4, form.m, _KNOTS))
        self._term_softness, self._knot_softness = np.ones((2, form.m))
        self._prices = floats(form.m, form.n)
        self._strides = floats(form.m, form.n)
        self._mean_slopes = floats(form.m, form.n)
        self._mean_squares = floats(form.m, form.n)

        def price_by_gains(rows: slice) -> Floats:
            """Let each ratio pay what it gains by a column at `x`, or what it would lose without it."""
            others = np.maximum(bottoms[rows, None] + form.b[rows] * (1 - 2 * x), form.b0[rows, None])
            gains = (form.a[rows] - ratios[rows, None] * form.b[rows]) / others
            sizes = np.maximum(np.abs(gains), _LEAST_EFFECT * self._scale[rows, None] * form.b[rows] / others)
            self._prices[rows, : form.n] = gains
            self._strides[rows, : form.n] = sizes + _LEAST_STRIDE * sizes.mean(axis=1, keepdims=True)
            return gains.sum(axis=0)

        self.scores = form.linear + sum(self._each(price_by_gains))
        """For each column, its linear term and all its prices."""

    def step(self, length: float) -> None:
        """Improve all multipliers. The `length`, from 0 to 1, scales both the step and the smoothing."""
        form = self._form
        self._prepare(length)
        chosen = floats(form.n)
        chosen[: form.n] = self._choose_in_part(length)
        pace = Pace(rate=_PRICE_RATE * length)

        def move_prices(rows: slice) -> Floats:
            knots, entries, steps = self._structs(rows, pace, chosen)
            run_entry(kernels.step, knots, entries, steps)
            return steps.sums[: form.n]

        self.scores = form.linear + sum(self._each(move_prices))
        scale = length * self._scale[:, None]
        self._levels -= _LEVEL_RATE * scale * self._level_steps.step(self._level_slopes())
        moves = _THRESHOLD_RATE * scale / form.most * self._threshold_steps.step(form.most - self._counts)
        self._thresholds = np.maximum(self._thresholds - moves, 0)

    def bound(self) -> float:
        """The bound at the present multipliers, rounding included."""
        form = self._form
        self._prepare(1.0)

        def evaluate(rows: slice) -> Floats:
            run_entry(kernels.evaluate, *self._structs(rows, Pace(), floats(form.n)))
            return np.column_stack([np.abs(form.a[rows]).max(axis=1), np.abs(self._prices[rows]).max(axis=1)])

        largest_tops, largest_prices = np.concatenate(self._each(evaluate)).T
        leaders = np.sort(self.scores)[::-1][: form.most]
        paid_back = leaders[: form.least].sum() + np.maximum(leaders[form.least :], 0).sum()

        # No term of a column that fits, and no constant, is larger than these. So if one overflows, they do.
        levels = np.abs(self._levels).max(axis=1, keepdims=True)
        tops = (largest_tops + np.abs(form.a0))[:, None] + levels * (self._rooms + self._knots)
        terms = tops * self._inverses + self._thresholds + largest_prices[:, None]
        size = (form.most + 2) * (terms.max(axis=1).sum() + np.abs(form.linear).max())
        size += np.abs(self._values).max(axis=1).sum()
        bound = float(self._values.max(axis=1).sum() + paid_back + EPSILON * (form.m + form.n) * size)
        return bound if math.isfinite(bound) else math.inf

    def _each(self, work: Callable[[slice], Floats]) -> list[Floats]:
        """The results of the `work` on pieces of the ratios, in their order."""
        height = max(_PIECE_ENTRIES // self._form.n, 1)
        results = []
        for result in self._share_out(work, [slice(i, i + height) for i in range(0, self._form.m, height)]):
            self._check()
            results.append(result)
        return results

    def _place_knots(self, rows: slice, bottoms: Floats) -> Floats:
        """From the least denominator to beyond the largest, and closest together near the `bottoms`."""
        form = self._form
        heaviest = np.partition(form.b[rows], -form.most, axis=1)[:, -form.most :].sum(axis=1)
        span = (1 + heaviest / form.b0[rows]) * (1 + _SPARE)
        centres = np.log(bottoms / form.b0[rows]) / np.log(span)
        return form.b0[rows, None] * span[:, None] ** _crowded_places(np.clip(centres, 0, 1))

    def _bulges(self) -> tuple[Floats, Floats]:
        """The bulge on each band, and the larger of the two beside each knot."""
        bulges = np.maximum(-np.diff(self._levels), 0) * self._bulge_rates
        padded = np.pad(bulges, ((0, 0), (1, 1)))
        return bulges, np.maximum(padded[:, :-1], padded[:, 1:])

    def _level_slopes(self) -> Floats:
        """The derivatives by the levels of the knots' values, weighted by how much each knot matters."""
        weights = self._chances + _LEAST_WEIGHT
        slopes = weights * (1 - (self._form.b0[:, None] + self._loads) * self._inverses)
        bulges, at_knots = self._bulges()
        # A band's bulge counts at each of its two knots that has no larger one on its other side.
        at_lower = weights[:, :-1] * (bulges == at_knots[:, :-1])
        at_upper = weights[:, 1:] * (bulges == at_knots[:, 1:])
        pulls = (at_lower + at_upper) * self._bulge_rates * (bulges > 0)
        slopes[:, :-1] += pulls
        slopes[:, 1:] -= pulls
        return slopes

    def _prepare(self, length: float) -> None:
        """Set the smoothing, and the terms of the knots' values that depend on no column."""
        form = self._form
        self._term_softness[:] = _TERM_SOFTNESS * length * self._scale / form.most
        self._knot_softness[:] = _KNOT_SOFTNESS * length * self._scale
        constants = (form.a0[:, None] - self._levels * form.b0[:, None]) * self._inverses
        self._values[:] = self._levels + self._bulges()[1] + constants + form.most * self._thresholds

    def _choose_in_part(self, length: float) -> Floats:
        """The share in which each column is among the best."""
        form = self._form
        softness = _CHOICE_SOFTNESS * length * self._scale.sum() / form.most
        shares = np.clip(self.scores / softness + 0.5, 0, 1)
        wanted = np.clip(shares.sum(), form.least, form.most)
        if wanted == shares.sum():
            return shares
        last = np.sort(self.scores)[-round(wanted)]
        low = last - softness
        high = last + softness
        for _ in range(_BISECTIONS):
            start = (low + high) / 2
            shares = np.clip((self.scores - start) / softness, 0, 1)
            if shares.sum() > wanted:
                low = start
            else:
                high = start
        return shares

    def _structs(self, rows: slice, pace: Pace, chosen: Floats) -> tuple[Knots, Entries, Steps]:
        """What the kernels need for these ratios."""
        n = self._form.n
        knots = Knots(
            inverses=self._inverses[rows],
            levels=self._levels[rows],
            thresholds=self._thresholds[rows],
            rooms=self._rooms[rows],
            values=self._values[rows],
            counts=self._counts[rows],
            loads=self._loads[rows],
            chances=self._chances[rows],
            term_softness=self._term_softness[rows],
            knot_softness=self._knot_softness[rows],
        )
        entries = Entries(
            a=np.ascontiguousarray(self._form.a[rows]),
            b=np.ascontiguousarray(self._form.b[rows]),
            prices=self._prices[rows],
            a_row=floats(n),
            b_row=floats(n),
        )
        entries.b_row[n:] = np.finfo(float).max
        steps = Steps(
            pace=pace,
            strides=self._strides[rows],
            mean_slopes=self._mean_slopes[rows],
            mean_squares=self._mean_squares[rows],
            chosen=chosen,
            taken=floats(n),
            sums=floats(n),
        )
        return knots, entries, steps
