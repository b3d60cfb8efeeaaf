"""NumPy's .npz: `Problem`'s arguments as arrays, and never a pickle."""

import io
import math
import sys
import zipfile
from collections.abc import Callable, Mapping

import numpy as np

from srhx.base import limits
from srhx.base.arrays import Floats, as_list, as_matrix
from srhx.base.constraints import SparseRow
from srhx.base.matrices import row_entries, to_dense
from srhx.errors import ProblemError
from srhx.files import problem_json, ratio_sums, strict_json
from srhx.files.archive import unpacking
from srhx.files.matrices import PARTS, is_written_sparse, read_matrix, to_parts
from srhx.files.source import Source
from srhx.problem import Problem, table_of

_MATRIX = "constraint_coefficients"
_SPARSE_MATRIX = "sparse_constraints"
_PER_CONSTRAINT = {"constraint_lower": "lower", "constraint_upper": "upper", "constraint_names": "name"}
_OPTIONAL = (
    "format",
    *(key for key in problem_json.OPTIONAL if key != "constraints"),
    _MATRIX,
    _SPARSE_MATRIX,
    *_PER_CONSTRAINT,
)
_MATRICES = ("a", "b", _MATRIX)
_SPARSE_PARTS = {
    f"{matrix}_{part}": (matrix, part)
    for matrix in (*problem_json.SPARSE.values(), _SPARSE_MATRIX)
    for part in PARTS
}
"""A sparse matrix is one array for each of its parts."""


def read(source: Source) -> Problem:
    """The problem in an .npz file."""
    with unpacking(source.data, ".npz file") as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        if len(members) < len(archive.infolist()):
            raise ProblemError("two arrays have the same name")
        if "format" in members:
            _check_header(archive, "format", members["format"])
            stated = _array(archive, "format", members.pop("format"))
            strict_json.check_format(stated, problem_json.FORMAT, problem_json.SECOND_FORMAT)
        keys = _gathered(members)
        strict_json.check_keys(keys, problem_json.required_beside(keys), _OPTIONAL)
        for key, member in members.items():
            _check_header(archive, key, member)
        data = _gathered({key: _array(archive, key, member) for key, member in members.items()})
    for key in data.keys() & ratio_sums.KEYS:
        text = data[key]
        if not isinstance(text, str):
            raise ProblemError(f"{key} must be one text in JSON")
        data[key] = strict_json.parse(text).get(key)
    constraints = _constraints(data)
    return problem_json.from_dict(data | {"constraints": constraints})


def dump(problem: Problem) -> bytes:
    """An .npz file that reads back as exactly `problem`."""
    _check_names(problem)
    data = problem_json.to_dict(problem) | _constraint_arrays(problem)
    for key, entries in ratio_sums.to_entries(problem).items():
        data[key] = strict_json.dump({key: entries})
    if problem.cardinality:
        data["cardinality"] = np.array(problem.cardinality, np.float64)  # An open side becomes NaN.
    buffer = io.BytesIO()
    save: Callable[..., None] = np.savez_compressed
    save(buffer, **_flattened(data))
    return buffer.getvalue()


def _check_names(problem: Problem) -> None:
    for name in (problem.name or "", *problem.variables, *problem.ratios, *problem.constraint_names):
        if name.endswith("\0"):
            raise ProblemError(f"NumPy cannot hold the name {name!r}; write a .json file")


def _constraint_arrays(problem: Problem) -> dict[str, object]:
    matrix, sides, names = table_of(problem)
    if not names:
        return {}
    arrays: dict[str, object] = {}
    if is_written_sparse(matrix):
        arrays[_SPARSE_MATRIX] = to_parts(matrix)
    else:
        arrays[_MATRIX] = to_dense(matrix, "the constraints")
    arrays["constraint_lower"] = sides[:, 0]
    arrays["constraint_upper"] = sides[:, 1]
    arrays["constraint_names"] = [name or "" for name in names]
    return arrays


def _flattened(data: Mapping[str, object]) -> dict[str, np.ndarray]:
    """An array for each value, and for each part of a sparse matrix."""
    arrays = {}
    for key, value in data.items():
        if isinstance(value, dict):
            arrays.update({f"{key}_{part}": array for part, array in value.items()})
        else:
            arrays[key] = np.asarray(value)
    return arrays


def _gathered(arrays: Mapping[str, object]) -> dict[str, object]:
    """The inverse of `_flattened`: the parts of each sparse matrix are in a dict under the whole's name."""
    gathered: dict[str, object] = {}
    matrices: dict[str, dict[str, object]] = {}
    for key, array in arrays.items():
        if key in _SPARSE_PARTS:
            whole, part = _SPARSE_PARTS[key]
            gathered[whole] = matrices.setdefault(whole, {})
            matrices[whole][part] = array
        elif f"{key}_data" in _SPARSE_PARTS:
            raise ProblemError(f"{key} must be four arrays: {', '.join(f'{key}_{part}' for part in PARTS)}")
        else:
            gathered[key] = array
    return gathered


def _check_header(archive: zipfile.ZipFile, key: str, member: zipfile.ZipInfo) -> None:
    """Refuse an array by its declared type and shape, before NumPy allocates it."""
    with archive.open(member) as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.kind not in "biufUS":
        raise ProblemError(
            f"{key} has the type {dtype}; only numbers and text are read, never pickled objects"
        )
    if key in _MATRICES and len(shape) == 2:
        limits.check_size(*shape)
    else:
        most = limits.MOST_COEFFICIENTS if key in _SPARSE_PARTS else limits.MOST_RATIOS
        limits.check_count(math.prod(max(side, 1) for side in shape), most, f"entries in {key}")
    if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
        raise ProblemError(f"{key} is damaged: it is too short for its shape, {shape}")


def _array(archive: zipfile.ZipFile, key: str, member: zipfile.ZipInfo) -> object:
    with archive.open(member) as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
    if array.dtype.kind == "U":
        codes = np.frombuffer(array.astype(array.dtype.newbyteorder("=")).tobytes(), np.uint32)
        if codes.max(initial=0) > sys.maxunicode:
            raise ProblemError(f"{key} is damaged: it holds a character beyond Unicode")
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8")
    is_large = key in _MATRICES or key in _SPARSE_PARTS
    return array if is_large and array.ndim else array.tolist()


def _constraints(data: dict[str, object]) -> list[dict[str, object]]:
    """Take the constraint arrays out of `data`, and return an entry for each constraint."""
    rows = _rows(data.pop(_MATRIX, None), data.pop(_SPARSE_MATRIX, None))
    entries: list[dict[str, object]] = [{"coefficients": row} for row in rows]
    for key, field in _PER_CONSTRAINT.items():
        if key in data:
            values = as_list(data.pop(key), key, "values, one for each constraint")
            if len(values) != len(entries):
                raise ProblemError(f"{key} has {len(values)} entries but {_MATRIX} has {len(entries)} rows")
            for entry, value in zip(entries, values, strict=True):
                entry[field] = value
    return entries


def _rows(dense: object, parts: object) -> list[Floats] | list[SparseRow]:
    """The constraints' coefficients, from their `dense` matrix or the `parts` of a sparse one."""
    if parts is None:
        if dense is None or np.asarray(dense).size == 0:
            return []
        rows = as_matrix(dense, _MATRIX)
        limits.check_count(len(rows), limits.MOST_CONSTRAINTS, "constraints")
        return list(rows)
    if dense is not None:
        raise ProblemError(f"the file has both {_MATRIX} and {_SPARSE_MATRIX}; keep one")
    matrix = read_matrix(parts, _SPARSE_MATRIX)
    limits.check_count(matrix.shape[0], limits.MOST_CONSTRAINTS, "constraints")
    return [SparseRow(columns, entries, matrix.shape[1]) for columns, entries in row_entries(matrix)]
