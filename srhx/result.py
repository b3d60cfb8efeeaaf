"""What a solve returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

Status = Literal["optimal", "feasible", "relaxed", "infeasible", "time_limit", "node_limit", "interrupted"]

FORMAT = "srhx-result/1"
UNUSED = "unused"
ZERO_DIFFERENCE = 1e-9


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """``|bound - objective| / |objective|``. A difference under 1e-9 is zero; None if either is missing."""
    if objective is None or bound is None:
        return None
    difference = abs(bound - objective)
    if difference < ZERO_DIFFERENCE:
        return 0.0
    return difference / abs(objective) if objective else math.inf


class Progress(NamedTuple):
    """The state of a solve at one moment, in the problem's own sense."""

    seconds: float
    objective: float | None
    bound: float | None
    nodes: int

    @property
    def gap(self) -> float | None:
        """The relative gap at that moment."""
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The answer to a problem. `x` and `objective` are None when no feasible point is known.

    `bound` is valid whatever the status, or None. `trace` follows the incumbent and the bound over time,
    and `stages` splits `seconds`. `method` names the plugin of each kind that ran, or "unused".
    `contributions` holds each ratio's weighted value and `slacks` each constraint's slack, by name.
    `message` says what `auto` chose, or why an answer is unproven.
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

    def __post_init__(self) -> None:
        state = vars(self)
        for name in ("method", "stages", "contributions", "slacks"):
            state[name] = MappingProxyType(dict(state[name]))
        if self.x is not None:
            state["x"] = np.array(self.x, dtype=np.int64)
            state["x"].flags.writeable = False

    @property
    def root_gap(self) -> float | None:
        """The gap between the root bound and the final objective."""
        return relative_gap(self.objective, self.root_bound)

    def to_dict(self) -> dict[str, Any]:
        """The fields as strict JSON values: what is infinite becomes None."""
        plain = {f.name: getattr(self, f.name) for f in fields(self)}
        plain |= {
            "x": None if self.x is None else self.x.tolist(),
            "trace": [point._asdict() for point in self.trace],
        }
        return {"format": FORMAT} | {name: _strict(value) for name, value in plain.items()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`."""
        values = {f.name: data[f.name] for f in fields(cls)}
        values |= {
            "selected": tuple(data["selected"]),
            "gap": relative_gap(data["objective"], data["bound"]),
            "slacks": {name: math.inf if s is None else s for name, s in data["slacks"].items()},
            "trace": tuple(Progress(**point) for point in data["trace"]),
        }
        return cls(**values)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result.from_dict, (self.to_dict(),)


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
