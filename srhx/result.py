"""What a solve returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, TypeVar, cast

import numpy as np

from srhx.base import display

if TYPE_CHECKING:
    import pandas

Status = Literal["optimal", "feasible", "relaxed", "infeasible", "time_limit", "node_limit", "interrupted"]

FORMAT = "srhx-result/1"
UNUSED = "unused"
"""What `Result.method` holds for a kind of plugin that did not run."""

Key = TypeVar("Key")
Value = TypeVar("Value")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """``|bound - objective| / |objective|``. 0 only where they are equal; None if either is missing."""
    if objective is None or bound is None:
        return None
    difference = abs(bound - objective)
    if difference == 0:
        return 0.0
    return difference / abs(objective) if objective else math.inf


class FrozenDict(dict[Key, Value]):
    """A dict that cannot be changed. Unlike a mapping proxy it can be pickled and copied, as pandas needs."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a result cannot be changed; dict(...) makes a copy that can")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Key, Value]]]:
        return FrozenDict, (dict(self),)


class Progress(NamedTuple):
    """The state of a solve at one moment, in the problem's own sense.

    Attributes
    ----------
    seconds
        The time since the solve began.
    objective, bound
        The value of the best solution so far, and the best bound; or None.
    nodes
        The number of nodes so far.

    Examples
    --------
    >>> import srhx
    >>> srhx.Progress(seconds=2.0, objective=4.0, bound=5.0, nodes=100).gap
    0.25
    """

    seconds: float
    objective: float | None
    bound: float | None
    nodes: int

    @property
    def gap(self) -> float | None:
        """The relative gap at that moment."""
        return relative_gap(self.objective, self.bound)


class SolverClaim(NamedTuple):
    """What the MIP solver itself said of its search, before srhx checked it. It proves nothing.

    Attributes
    ----------
    status
        "optimal", "infeasible", "time_limit", "node_limit", "interrupted" or "failed".
    objective, bound
        The solver's value for its best point, and its bound, in the problem's own sense; or None.
    seconds
        The time from handing it the model to its answer.

    Examples
    --------
    >>> import srhx
    >>> result = srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), "direct")
    >>> result.solver_claim.status, round(result.solver_claim.objective, 6)
    ('optimal', 1.5)
    """

    status: str
    objective: float | None
    bound: float | None
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to a problem. ``pandas.DataFrame(results)`` has a row for each and a column for each field.

    Attributes
    ----------
    status
        "optimal" or "infeasible" if that is proven. "feasible" for a solution without a proof, and "relaxed"
        for a bound alone. "time_limit", "node_limit" or "interrupted" after a stop.
    objective
        The value of the best solution; None if no feasible point is known.
    bound
        A value that no solution beats, valid whatever the status; or None.
    gap
        ``|bound - objective| / |objective|``, or None.
    selected
        The names of the chosen variables.
    nodes
        The number of nodes searched.
    seconds
        The time taken, without imports and compilation.
    root_bound
        The bound before any branching, or None.
    message
        What `auto` chose, or why an answer is unproven.
    x
        The solution as zeros and ones; None if no feasible point is known.
    method
        The name of the plugin of each kind that ran, or "unused".
    stages
        The parts of `seconds`, by name.
    contributions
        Each ratio's weighted value, by name.
    slacks
        Each constraint's distance from its nearer limit, by name.
    trace
        The incumbent and the bound over time.
    metrics
        The figures that plugins gave to `Run.metric`.
    shares
        Each chosen variable's ``sum_i weights[i] * b[i, j] / D_i``, where D_i is the denominator.
    revenues, margins
        What each chosen variable takes in, and what it earns where there are unit costs.
    values
        The variables of a `Model`, or the prices of `pricing`.
    conflict
        If the problem is infeasible, a minimal set of rules that clash, given any limit on the number chosen.
    objective_size
        What the objective would be if none of its terms cancelled. Rounding is measured against it.
    solver_claim
        The MIP solver's own answer, beside srhx's verdict in `status`. None if no MIP solver searched.

    Examples
    --------
    >>> import srhx
    >>> result = srhx.solve(srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]]))
    >>> result.status, result.objective, result.selected, result.shares
    ('optimal', 2.0, ('tea',), {'tea': 0.5})
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    selected: tuple[str, ...]
    nodes: int
    seconds: float
    root_bound: float | None
    message: str = ""
    x: np.ndarray | None = field(repr=False)
    method: Mapping[str, str] = field(repr=False)
    stages: Mapping[str, float] = field(repr=False)
    contributions: Mapping[str, float] = field(repr=False)
    slacks: Mapping[str, float] = field(repr=False)
    trace: tuple[Progress, ...] = field(repr=False)
    metrics: Mapping[str, float] = field(default_factory=dict, repr=False)
    shares: Mapping[str, float] = field(default_factory=dict, repr=False)
    revenues: Mapping[str, float] = field(default_factory=dict, repr=False)
    margins: Mapping[str, float] = field(default_factory=dict, repr=False)
    values: Mapping[str, float] = field(default_factory=dict, repr=False)
    conflict: tuple[str, ...] = field(default=(), repr=False)
    objective_size: float | None = field(default=None, repr=False)
    solver_claim: SolverClaim | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        state = vars(self)
        state.update({name: FrozenDict(value) for name, value in state.items() if isinstance(value, Mapping)})
        if self.x is not None:
            state["x"] = np.array(self.x, dtype=np.int64)
            state["x"].flags.writeable = False

    @property
    def root_gap(self) -> float | None:
        """The gap between the root bound and the final objective."""
        return relative_gap(self.objective, self.root_bound)

    def to_dict(self) -> dict[str, object]:
        """The fields as strict JSON values: what is infinite becomes None."""
        plain = {f.name: getattr(self, f.name) for f in fields(self)}
        plain |= {
            "x": None if self.x is None else self.x.tolist(),
            "trace": [point._asdict() for point in self.trace],
            "solver_claim": None if self.solver_claim is None else self.solver_claim._asdict(),
        }
        return {"format": FORMAT, **{name: _strict(value) for name, value in plain.items()}}

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each chosen item, under its name in `selected`.

        Returns
        -------
        pandas.DataFrame
            It has those of the columns share, revenue, margin and value that the result has. The value is
            a product's price, or that of a `Model`'s variable, which is chosen if it is not 0.

        Examples
        --------
        >>> import srhx
        >>> result = srhx.solve(srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]]))
        >>> result.to_frame().to_dict("index")
        {'tea': {'share': 0.5, 'revenue': 2.0}}
        """
        import pandas

        values = self.values
        if values and self.shares:  # Prices are by product, and `selected` names each product with its price.
            values = dict(zip(self.selected, values.values(), strict=True))
        known = {"share": self.shares, "revenue": self.revenues, "margin": self.margins, "value": values}
        columns = {
            heading: [figures.get(name, math.nan) for name in self.selected]
            for heading, figures in known.items()
            if figures
        }
        return pandas.DataFrame(columns, index=pandas.Index(self.selected, name="item"))

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, object]) -> "Result":
        """The inverse of `to_dict`.

        Parameters
        ----------
        data
            What `to_dict` returned. A field that an earlier release did not have takes its default.
        """
        stored = cast(Mapping[str, Any], data)  # JSON, whose values have the types of the fields
        values = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
        gap = stored.get("gap")
        claim = stored.get("solver_claim")
        values |= {
            "selected": tuple(stored["selected"]),
            "conflict": tuple(stored.get("conflict", ())),
            "gap": gap if isinstance(gap, float) else relative_gap(stored["objective"], stored["bound"]),
            "metrics": _in_place_of_none(math.nan, stored.get("metrics", {})),
            "slacks": _in_place_of_none(math.inf, stored["slacks"]),
            "trace": tuple(Progress(**point) for point in stored["trace"]),
            "solver_claim": None if claim is None else SolverClaim(**claim),
        }
        return cls(**values)

    def __setstate__(self, state: Mapping[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()


def _in_place_of_none(number: float, figures: Mapping[str, float | None]) -> dict[str, float]:
    return {name: number if figure is None else figure for name, figure in figures.items()}


def _strict(value: object) -> object:
    """`value` in the types of JSON, with None for each number that is not finite."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
