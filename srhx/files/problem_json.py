"""The problem file: `Problem`'s arguments under their own names.

Version 2 adds sparse matrices, sparse constraints and further sums of ratios. It is written only if needed.
"""

import math
import reprlib
from collections.abc import Callable, Collection, Mapping, Sequence

from srhx.base.arrays import as_list
from srhx.base.constraints import sparse_row
from srhx.base.labelled import Matrix
from srhx.base.limits import MOST_CONSTRAINTS, check_count, check_size
from srhx.errors import ProblemError
from srhx.files import ratio_sums, strict_json
from srhx.files.matrices import is_written_sparse, read_matrix, read_row, to_parts
from srhx.files.source import Source
from srhx.problem import Constraint, Problem, table_of

FORMAT = "srhx/1"
SECOND_FORMAT = "srhx/2"
REQUIRED = ("a0", "a", "b0", "b")
OPTIONAL = (
    "name",
    "sense",
    "variables",
    "ratios",
    "weights",
    "linear",
    "cardinality",
    "constraints",
    *ratio_sums.KEYS,
)
SPARSE = {"a": "sparse_a", "b": "sparse_b"}
"""The key that may stand in place of each matrix."""


def read(source: Source, *, encoding: str | None = None) -> Problem:
    """The problem in a JSON file."""
    data = strict_json.parse(source.text(encoding))
    if "format" not in data:
        strict_json.check_keys(data, (), ("format", *REQUIRED, *OPTIONAL, *SPARSE.values()))
    strict_json.check_format(data.pop("format", None), FORMAT, SECOND_FORMAT)
    strict_json.check_keys(data, required_beside(data), OPTIONAL)
    return from_dict(data)


def dump(problem: Problem) -> bytes:
    """A JSON file that reads back as exactly `problem`."""
    sparse = is_written_sparse(table_of(problem).matrix)
    constraints = [_entry(constraint, sparse) for constraint in problem.constraints]
    return strict_json.dump(
        to_dict(problem) | _present({"constraints": constraints or None}) | ratio_sums.to_entries(problem)
    )


def required_beside(keys: Collection[str]) -> list[str]:
    """The keys that a file with these `keys` needs: each matrix in one of its two forms."""
    for dense, sparse in SPARSE.items():
        if dense in keys and sparse in keys:
            raise ProblemError(f"the file has both {dense} and {sparse}; keep one")
    return [SPARSE[key] if SPARSE.get(key) in keys else key for key in REQUIRED]


def from_dict(data: Mapping[str, object]) -> Problem:
    """The problem with these arguments. An optional one that is None takes its default."""
    arguments = {key: value for key, value in data.items() if value is not None or key not in OPTIONAL}
    entries = as_list(arguments.pop("constraints", ()), "constraints", "objects")
    for dense, sparse in SPARSE.items():
        if sparse in arguments:
            arguments[dense] = read_matrix(arguments.pop(sparse), sparse)
    for key in ratio_sums.KEYS:
        if key in arguments:
            arguments[key] = ratio_sums.from_entries(key, arguments[key])
    _check_size(arguments["a"])
    arguments["constraints"] = _constraints(entries, arguments["a"])
    checking: Callable[..., Problem] = Problem  # It checks each argument, whatever the file holds.
    problem = checking(**arguments)
    _check_names(problem)
    return problem


def _check_size(a: object) -> None:
    """Refuse a list of rows beyond the limits, before it becomes an array."""
    if isinstance(a, list) and a and isinstance(a[0], list):
        check_size(len(a), len(a[0]))


def _constraints(entries: Sequence[object], a: object) -> list[Constraint]:
    """The constraints. A sparse one takes its length from the matrix `a`."""
    check_count(len(entries), MOST_CONSTRAINTS, "constraints")
    has_sparse_rows = any(isinstance(entry, dict) and "columns" in entry for entry in entries)
    n = Matrix.of(a, "a").values.shape[1] if has_sparse_rows else 0
    return [_constraint(k, entry, n) for k, entry in enumerate(entries, 1)]


def _check_names(problem: Problem) -> None:
    """JSON can spell a name that is no valid Unicode, and that could not be printed."""
    rules = (*problem.constraint_names, *(rule.name for rule in problem.ratio_rules))
    for name in (problem.name or "", *problem.variables, *problem.ratios, *rules):
        if not name.isascii() and name.encode(errors="replace").decode() != name:
            raise ProblemError(f"the name {name!a} holds half of a Unicode surrogate pair")


def to_dict(problem: Problem) -> dict[str, object]:
    """The format, and the arguments of `problem` apart from its constraints and those that are None."""
    sparse = is_written_sparse(problem.stored_a)
    data: dict[str, object] = {}
    has_sums = bool(problem.ratio_rules or problem.worst_of)
    needs_second = sparse or has_sums or is_written_sparse(table_of(problem).matrix)
    data["format"] = SECOND_FORMAT if needs_second else FORMAT
    for key in ("name", "sense", "variables", "ratios", *REQUIRED, "weights", "linear", "cardinality"):
        if sparse and key in SPARSE:
            data[SPARSE[key]] = to_parts(getattr(problem, SPARSE[key]))
        else:
            data[key] = getattr(problem, key)
    return _present(data)


def _entry(constraint: Constraint, sparse: bool) -> dict[str, object]:
    if sparse:
        columns, entries, _ = sparse_row(constraint)
        row = {"columns": columns, "coefficients": entries}
    else:
        row = {"coefficients": constraint.coefficients}
    limits = {"lower": constraint.lower, "upper": constraint.upper}
    # A constraint without any limit says so with two nulls.
    return {**_present({"name": constraint.name}), **row, **(_present(limits) or limits)}


def _present(data: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in data.items() if value is not None}


def _constraint(k: int, entry: object, n: int) -> Constraint:
    if not isinstance(entry, dict):
        raise ProblemError(f"constraint {k} must be an object with coefficients, not {reprlib.repr(entry)}")
    try:
        strict_json.check_keys(entry, ["coefficients"], ["lower", "upper", "name", "columns"])
        if "columns" in entry:
            entry["coefficients"] = read_row(entry.pop("columns"), entry["coefficients"], n)
        unlimited = entry.get("lower", 0) is None and entry.get("upper", 0) is None
        if unlimited:
            entry = entry | {"upper": math.inf}
        return Constraint(**entry)
    except ProblemError as error:
        name = entry.get("name")
        named = isinstance(name, str) and name
        cause = str(error).removeprefix(f"constraint {name!r}" if named else "constraint").lstrip(": ")
        place = f"constraint {k} ({name!r})" if named else f"constraint {k}"
        raise ProblemError(f"{place}: {cause}") from None
