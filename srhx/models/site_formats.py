"""Formats: the sizes in which a plot can be built on, of which at most one is chosen."""

import numbers
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints, as_number
from srhx.base.constraints import SparseRow, sparse_row
from srhx.base.labelled import Axis, labels_of
from srhx.base.limits import check_size
from srhx.base.matrices import is_sparse
from srhx.base.network import ONE_FORMAT
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import Numbers, is_frame
from srhx.models.rules import as_mapping
from srhx.problem import Constraint, Problem

_KEYS = ("size", "fixed_cost", "uses", "plots")


class Format(NamedTuple):
    """A checked format. `uses` are by capacity, and `plots` name the candidates that can take it."""

    name: str
    size: float
    fixed_cost: float
    uses: Mapping[str, float]
    plots: frozenset[str]


def checked_formats(formats: object, places: Axis, candidates: Bools, capacities: object) -> list[Format]:
    """The formats in ``{name: {"size": ..., ...}}``, or in a DataFrame with a row for each."""
    if is_frame(formats):
        for name in formats.index[formats.index.duplicated()]:
            raise ProblemError(f"formats: duplicate label {name!r}")
        formats = formats.to_dict("index")
    stated = as_mapping(formats, "formats", "{name: dict(size=..., fixed_cost=...)}")
    if formats is not None and not stated:
        raise ProblemError("formats is empty; give at least one, or leave it out")
    limited = [str(name) for name in as_mapping(capacities, "capacities", "{name: (uses, limit)}")]
    return [_format(str(name), entry, places, candidates, limited) for name, entry in stated.items()]


def _format(name: str, entry: object, places: Axis, candidates: Bools, capacities: list[str]) -> Format:
    place = f"format {name!r}"
    given = as_mapping(entry, place, "such as dict(size=1000, fixed_cost=0.9)")
    for key in given:
        if key not in _KEYS:
            raise ProblemError(f"{place}: {unknown('key', key, _KEYS)}")
    if "size" not in given:
        raise ProblemError(f"{place} needs a size")
    size = as_number(given["size"], f"the size of {place}")
    if size <= 0:
        raise ProblemError(f"the size of {place} must be above 0, not {size:g}")
    uses = {}
    for key, amount in as_mapping(given.get("uses"), f"the uses of {place}", "{capacity: amount}").items():
        if str(key) not in capacities:
            raise ProblemError(f"{place} uses {key!r}, which is not among the capacities {capacities}")
        uses[str(key)] = as_number(amount, f"the use of {key!r} by {place}")
    allowed = candidates
    if given.get("plots") is not None:
        allowed = places.mask(given["plots"], f"the plots of {place}")
    for j in np.flatnonzero(allowed & ~candidates):
        raise ProblemError(f"the plots of {place}: {places.names[j]!r} is open already, and keeps its size")
    fixed_cost = as_number(given.get("fixed_cost", 0), f"the fixed_cost of {place}")
    return Format(name, size, fixed_cost, uses, frozenset(places.names[j] for j in np.flatnonzero(allowed)))


def smallest_sizes(size: Numbers, places: Axis, formats: Sequence[Format]) -> Floats:
    """Each place's size. A plot with formats has that of its smallest, so `size` may leave it out."""
    smallest: dict[str, float] = {}
    for form in sorted(formats, key=lambda form: -form.size):
        smallest |= dict.fromkeys(form.plots, form.size)
    if not smallest:
        return places.vector(size, "size", 0)
    labels = labels_of(size)
    if isinstance(size, numbers.Number):
        given: dict[str, object] = dict.fromkeys(places.names, size)
    elif labels is not None and len(labels) != len(places):
        given = {str(name): value for name, value in as_mapping(size, "size", "{site: size}").items()}
    else:
        given = dict(zip(places.names, places.entries(size, "size"), strict=True))
    return places.vector(given | smallest, "size", 0)


class SiteVariables(NamedTuple):
    """For each variable of a problem with formats, the position of its plot and its format."""

    plots: Ints
    formats: list[Format | None]

    @classmethod
    def on(cls, plots: Sequence[str], formats: Sequence[Format]) -> "SiteVariables":
        """A variable for each format that a plot can take, and one for a plot that can take none."""
        positions = []
        taken: list[Format | None] = []
        for j, plot in enumerate(plots):
            fitting: list[Format | None] = [form for form in formats if plot in form.plots]
            taken += fitting or [None]
            positions += [j] * max(len(fitting), 1)
        return cls(np.array(positions), taken)

    @property
    def format_names(self) -> tuple[str | None, ...]:
        """The name of each variable's format."""
        return tuple(form.name if form else None for form in self.formats)

    def sizes(self) -> Floats:
        """The size of each variable's format; 1 without one."""
        return np.array([form.size if form else 1.0 for form in self.formats])

    def fixed_costs(self) -> Floats:
        """What each variable's format adds to the fixed cost of its plot."""
        return np.array([form.fixed_cost if form else 0.0 for form in self.formats])

    def uses(self, capacity: str) -> Floats:
        """What each variable's format adds to its plot's use of a capacity."""
        return np.array([form.uses.get(capacity, 0.0) if form else 0.0 for form in self.formats])


def with_formats(problem: Problem, variables: SiteVariables) -> Problem:
    """`problem`, whose plots have their `smallest_sizes`, with a variable for each of the `variables`.

    At most one of a plot's variables is chosen. Their sum then stands for the plot in every rule.
    """
    plots = variables.plots
    starts = np.searchsorted(plots, np.arange(problem.n + 1))
    sizes = variables.sizes()
    smallest = np.minimum.reduceat(sizes, starts[:-1])
    if not is_sparse(problem.stored_b):
        check_size(problem.m, len(plots))
    weights = problem.stored_b[:, plots] * (sizes / smallest[plots])

    cardinality: tuple[int, int | None] | None = problem.cardinality
    if cardinality and cardinality[0] < problem.n == cardinality[1]:
        cardinality = (cardinality[0], None)  # All the plots were no limit, and must not become one.
    return Problem(
        problem.a0,
        weights,
        problem.b0,
        weights,
        weights=problem.weights,
        linear=problem.linear[plots] - variables.fixed_costs(),
        cardinality=cardinality,
        constraints=[*_restated(problem.constraints, variables, starts), *_one_format_each(problem, starts)],
        ratio_rules=problem.ratio_rules,
        variables=_names(problem.variables, variables),
        ratios=problem.ratios,
        name=problem.name,
    )


def _restated(rules: Sequence[Constraint], variables: SiteVariables, starts: Ints) -> list[Constraint]:
    """The rules on plots as rules on their variables, with what the formats use added to the capacities."""
    width = len(variables.plots)
    used_by_formats = {capacity for form in variables.formats if form for capacity in form.uses}
    restated = []
    for rule in rules:
        row = _spread(sparse_row(rule), starts)
        if rule.name in used_by_formats:
            row = SparseRow.of(np.arange(width), row.dense() + variables.uses(str(rule.name)), width)
        restated.append(Constraint(row, rule.lower, rule.upper, rule.name))
    return restated


def _one_format_each(problem: Problem, starts: Ints) -> list[Constraint]:
    """The rule "at most one" for each of the problem's plots that has several variables."""
    rules = []
    for j in np.flatnonzero(np.diff(starts) > 1):
        row = SparseRow.of(np.arange(starts[j], starts[j + 1]), 1, int(starts[-1]))
        rules.append(Constraint(row, upper=1, name=ONE_FORMAT + problem.variables[j]))
    return rules


def _spread(row: SparseRow, starts: Ints) -> SparseRow:
    """A row over the plots as one over their variables, of which plot j's begin at ``starts[j]``."""
    counts = starts[row.columns + 1] - starts[row.columns]
    within_plot = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    columns = np.repeat(starts[row.columns], counts) + within_plot
    return SparseRow.of(columns, np.repeat(row.entries, counts), int(starts[-1]))


def _names(plots: Sequence[str], variables: SiteVariables) -> list[str]:
    pairs = zip(variables.plots, variables.formats, strict=True)
    names = [f"{plots[j]} ({form.name})" if form else plots[j] for j, form in pairs]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ProblemError(f"{reprlib.repr(name)} names both a site and a format on a plot; rename one")
    return names
