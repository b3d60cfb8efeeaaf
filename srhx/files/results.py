"""Results and answers as JSON, which reads back as a result."""

import reprlib
import sys
import typing
from collections.abc import Mapping
from typing import NamedTuple, cast

from srhx.errors import ProblemError
from srhx.files import strict_json
from srhx.files.source import Source
from srhx.findings import Answer, Comparison
from srhx.result import FORMAT, Progress, Result, SolverClaim, Status

_Types = type | tuple[type, ...]


class _Shape(NamedTuple):
    """The `types` that a JSON value may have, and those of the `items` in it if it is a list or an object."""

    types: _Types
    items: _Types = object

    def fits(self, value: object) -> bool:
        if not _is_of(value, self.types):
            return False
        if isinstance(value, dict):
            return all(_is_of(item, self.items) for item in value.values())
        return not isinstance(value, list) or all(_is_of(item, self.items) for item in value)


_NUMBER = (int, float)
_OPTIONAL_NUMBER = (int, float, type(None))
_NUMBERS_BY_NAME = _Shape(dict, _OPTIONAL_NUMBER)
_LATER_MAPPINGS = ("metrics", "shares", "revenues", "margins", "values")
"""Those that the results of the first release do not have."""
_FIELDS = {
    "objective": _Shape(_OPTIONAL_NUMBER),
    "bound": _Shape(_OPTIONAL_NUMBER),
    "root_bound": _Shape(_OPTIONAL_NUMBER),
    "objective_size": _Shape(_OPTIONAL_NUMBER),
    "nodes": _Shape(int),
    "seconds": _Shape(_NUMBER),
    "message": _Shape(str),
    "selected": _Shape(list, str),
    "x": _Shape((list, type(None)), int),
    "method": _Shape(dict, str),
    "stages": _Shape(dict, _NUMBER),
    "contributions": _NUMBERS_BY_NAME,
    "slacks": _NUMBERS_BY_NAME,
    "trace": _Shape(list, dict),
    **dict.fromkeys(_LATER_MAPPINGS, _NUMBERS_BY_NAME),
    "conflict": _Shape(list, str),
}
_CLAIM: dict[str, _Types] = {
    "status": str,
    "objective": _OPTIONAL_NUMBER,
    "bound": _OPTIONAL_NUMBER,
    "seconds": _NUMBER,
}
_BRIEF = ("status", "objective", "bound", "selected", "values", "message")
"""What is kept of an answer's further results."""


def dump(answer: Answer) -> bytes:
    """Strict JSON under the names of the result's fields, followed by any further answers."""
    data = answer.result.to_dict()
    if answer.comparison:
        data["today"] = _today(answer.comparison)
    if answer.ranked:
        data["ranked"] = [_fields(result, _BRIEF) for result in answer.ranked]
    if answer.curves:
        data["curve"] = [
            {"name": curve.name, "limit": step.limit, "gain": step.gain, **_fields(step.result, _BRIEF)}
            for curve in answer.curves
            for step in curve.steps
        ]
    if answer.stability:
        data["stability"] = answer.stability._asdict()
    return strict_json.dump(data)


def _today(comparison: Comparison) -> dict[str, object]:
    return {
        **_fields(comparison.today, (*_BRIEF, "shares")),
        "gain": comparison.gain,
        "relative_gain": comparison.relative_gain,
        "add": comparison.add,
        "drop": comparison.drop,
        "changes": comparison.changes,
    }


def _fields(result: Result, names: tuple[str, ...]) -> dict[str, object]:
    data = result.to_dict()
    return {name: data[name] for name in names}


def read(source: Source) -> Result:
    """The result in a JSON file. Keys that a later release has added are passed over."""
    stored = strict_json.parse(source.text())
    strict_json.check_format(stored.get("format"), FORMAT)
    data: dict[str, object] = {key: {} for key in _LATER_MAPPINGS}
    data |= {"conflict": [], "objective_size": None, "gap": None}
    data |= stored
    _check_fields(data)
    _check_records(data)
    return Result.from_dict(data)


def _check_fields(data: Mapping[str, object]) -> None:
    strict_json.check_keys(data, required=["status", *_FIELDS], optional=data)
    if data["status"] not in typing.get_args(Status):
        raise ProblemError(f"{reprlib.repr(data['status'])} is not a status")
    for key, shape in _FIELDS.items():
        if not shape.fits(data[key]):
            raise ProblemError(f"{key} is damaged: {reprlib.repr(data[key])}")


def _check_records(data: Mapping[str, object]) -> None:
    """Check what is inside the fields, once they have their shapes."""
    for point in cast(list[dict[str, object]], data["trace"]):
        if point.keys() != set(Progress._fields) or not _NUMBERS_BY_NAME.fits(point):
            raise ProblemError(f"trace is damaged: {reprlib.repr(point)}")
    claim = data.get("solver_claim")
    if claim is not None and not _is_claim(claim):
        raise ProblemError(f"solver_claim is damaged: {reprlib.repr(claim)}")
    if isinstance(data["x"], list) and not set(data["x"]) <= {0, 1}:
        raise ProblemError("x must hold only zeros and ones")


def _is_claim(claim: object) -> bool:
    if not isinstance(claim, dict) or claim.keys() != set(SolverClaim._fields):
        return False
    return all(_is_of(claim[key], types) for key, types in _CLAIM.items())


def _is_of(value: object, types: _Types) -> bool:
    """Whether a value has one of these types. A number must also be one that a finite float can hold."""
    if not isinstance(value, types):
        return False
    return not isinstance(value, int | float) or abs(value) <= sys.float_info.max
