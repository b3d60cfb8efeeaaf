"""Array types, and the checked conversion of what users pass for numbers and names."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from srhx.base.limits import check_size
from srhx.errors import ProblemError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = TypeVar("Array", bound=np.ndarray)


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def as_number(value: object, place: str, *, infinite: bool = False) -> float:
    """`value` as a float. Text, NaN and, unless allowed, infinity are refused."""
    if not isinstance(value, numbers.Real | Decimal | np.bool_):
        raise ProblemError(f"{place} must be a number, not {reprlib.repr(value)}")
    try:
        number = float(value)
    except (OverflowError, ValueError):
        raise ProblemError(f"{place} does not fit a floating-point number") from None
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise ProblemError(f"{place} must be a finite number, not {'NaN' if math.isnan(number) else number}")
    return number


def as_integer(value: object, place: str, least: int = 0) -> int:
    """`value` as a whole number of at least `least`."""
    is_whole = not isinstance(value, bool) and as_number(value, place).is_integer()
    if not is_whole or cast(float, value) < least:
        raise ProblemError(f"{place} must be a whole number, {least} or more, not {value!r}")
    return int(cast(float, value))  # `value` itself, since a float cannot hold every large whole number


def as_list(values: object, place: str, of: str) -> list[object]:
    """The items of a list, tuple, array or other ordered collection."""
    scalar = isinstance(values, np.ndarray) and values.ndim == 0
    if scalar or isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise ProblemError(f"{place} must be a list of {of}, not {reprlib.repr(values)}")
    return list(np.asarray(values) if hasattr(values, "__array__") else values)


def _holds_text(values: Sequence[object], depth: int) -> bool:
    """Whether there is text or a list too deep. NumPy would widen every entry to the longest text."""
    kinds = set(map(type, values))
    inner = (row for row in values if isinstance(row, list)) if list in kinds else ()
    return str in kinds or any(depth == 1 or _holds_text(row, depth - 1) for row in inner)


def _as_regular_array(values: object, ndim: int) -> Floats | None:
    """A read-only copy if `values` is a regular array of finite numbers."""
    if isinstance(values, list) and _holds_text(values, ndim):
        return None
    try:
        array = np.asarray(values)
    except (ValueError, TypeError, OverflowError):
        return None
    if array.ndim != ndim or array.dtype.kind not in "biuf":
        return None
    copy = np.array(array, dtype=np.float64, order="C")
    return frozen(copy) if np.isfinite(copy).all() else None


def as_vector(values: object, place: str, size: int | None = None, per: str = "variable") -> Floats:
    """A read-only vector of finite floats, with `size` entries if that is given."""
    vector = _as_regular_array(values, 1)
    if vector is None:
        entries = enumerate(as_list(values, place, "numbers"), 1)
        vector = frozen(np.array([as_number(value, f"{place}, entry {j},") for j, value in entries]))
    if size is not None and len(vector) != size:
        raise ProblemError(f"{place} has {len(vector)} entries but needs {size}, one for each {per}")
    return vector


def as_matrix(values: object, place: str) -> Floats:
    """A read-only matrix of finite floats, with at least one row and one column."""
    shape: tuple[int, ...] = getattr(values, "shape", ())
    if len(shape) == 2:
        check_size(*shape)
    matrix = _as_regular_array(values.toarray() if hasattr(values, "toarray") else values, 2)
    if matrix is None:
        rows: list[Floats] = []
        for i, row in enumerate(as_list(values, place, "rows"), 1):
            rows.append(as_vector(row, f"{place}, row {i}", len(rows[0]) if rows else None))
        matrix = frozen(np.array(rows))
    if matrix.size == 0:
        raise ProblemError(f"{place} is empty: it needs at least one row and one column")
    return matrix


def as_names(values: object, place: str, size: int, per: str) -> tuple[str, ...]:
    """`size` distinct, non-empty names. Whole numbers are taken as their digits."""
    given = as_list(values, place, "names")
    # This test is quicker than the loop, which finds the place of a fault.
    are_names = set(map(type, given)) == {str} and all(map(str.strip, cast("list[str]", given)))
    if are_names and len(set(given)) == len(given) == size:
        return cast("tuple[str, ...]", tuple(given))
    first: dict[str, int] = {}
    for j, value in enumerate(given, 1):
        if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or not str(value).strip():
            raise ProblemError(f"{place}, entry {j}, must be a name, not {reprlib.repr(value)}")
        name = str(value)
        if first.setdefault(name, j) != j:
            raise ProblemError(f"{place}: duplicate name {name!r}, at entries {first[name]} and {j}")
    if len(first) != size:
        raise ProblemError(f"{place} has {len(first)} names but needs {size}, one for each {per}")
    return tuple(first)
