"""A formulation as an LP or MPS file, for any other solver."""

import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.bounds import Bounds
from srhx.errors import ProblemError
from srhx.linear_model import LinearModel
from srhx.milp.program import AT_LEAST, AT_MOST, EQUAL, Assembler, Program, sides
from srhx.milp.solver import formulate
from srhx.problem import Problem
from srhx.run import Run

# Some readers take no line of more than 255 characters. These three keep each line well below that.
_TERMS_PER_LINE = 4
_LONGEST_NAME = 40
_LONGEST_QUOTE = 200


class Document(NamedTuple):
    """A program in the file's sense, with names that both formats allow.

    `left_out` says what the model has that no file can hold, or is empty.
    """

    program: Program
    maximise: bool
    columns: list[str]
    rows: list[str]
    comments: list[str]
    left_out: str


def writer_for(path: str | os.PathLike[str]) -> Callable[[Document], Iterator[str]]:
    """The function that gives a document's lines in the format that the name of `path` asks for."""
    writer = {".lp": _lp, ".mps": _mps}.get(Path(path).suffix.lower())
    if writer is None:
        raise ProblemError(f"cannot export to {path}: the name must end in .lp or .mps")
    return writer


def advice(path: str | os.PathLike[str], sense: str) -> str:
    """What the reader of a maximisation's MPS file must know; empty for any other file."""
    if sense != "max" or Path(path).suffix.lower() != ".mps":
        return ""
    if _minimises(path):
        return "The objective is negated: the problem's maximum is minus this minimum."
    return "GLPK cannot read a maximisation in MPS. For it, export to a name that ends in .lp or .min.mps."


def _minimises(path: str | os.PathLike[str]) -> bool:
    return Path(path).name.lower().endswith(".min.mps")


def document_of(problem: Problem, run: Run, bounds: Bounds, path: str | os.PathLike[str]) -> Document:
    """The model that the run's formulation makes for `bounds`, as the file `path` is to hold it."""
    model = formulate(run, bounds)
    with np.errstate(over="ignore", invalid="ignore"):
        program = None if model is None else Assembler(run.problem).assemble(model).on(bounds.domain)
    if model is None or program is None or not program.is_finite():
        raise ProblemError("the model's coefficients overflow; scale the problem's data")
    maximise = problem.sense == "max" and not _minimises(path)
    if not maximise:
        program = program._replace(cost=-program.cost, constant=-program.constant)
    columns = _column_names(problem, model)
    left_out = _left_out(model)
    comments = [_title(problem, run), advice(path, problem.sense), left_out, *_renamings(problem, columns)]
    return Document(
        program=_portable(program),
        maximise=maximise,
        columns=[*columns, "constant"],
        rows=_row_names(problem, program),
        comments=list(filter(None, comments)),
        left_out=left_out,
    )


def _title(problem: Problem, run: Run) -> str:
    method = ", ".join(f"{kind}={run.components[kind].name}" for kind in ("formulation", "bounds"))
    return f"{_quoted(problem.name or 'problem')} by srhx, {_quoted(method)[1:-1]}"


def _renamings(problem: Problem, columns: list[str]) -> list[str]:
    """A comment for each variable whose column has another name."""
    named = zip(columns, problem.variables, strict=False)
    return [f"{column} is {_quoted(name)}" for column, name in named if column != name]


def _left_out(model: LinearModel) -> str:
    if model.lazy_separators:
        what = "lazy constraints and cuts" if model.cut_separators else "lazy constraints"
        return f"The model's {what} are left out, so the file's optimum is only a bound on the problem's."
    if model.cut_separators:
        return "The model's cuts are left out. The optimum is the same, but the LP relaxation is weaker."
    return ""


def _portable(program: Program) -> Program:
    """Without zero entries, and with the constant as a column fixed at 1: readers disagree on its sign."""
    kept = np.abs(program.value) * np.maximum(-program.lower, program.upper)[program.column] > 0
    return program._replace(
        cost=np.append(program.cost, program.constant),
        lower=np.append(program.lower, 1),
        upper=np.append(program.upper, 1),
        integer=np.append(program.integer, False),
        row=program.row[kept],
        column=program.column[kept],
        value=program.value[kept],
    )


def _quoted(text: str) -> str:
    return json.dumps(text)[:_LONGEST_QUOTE]


def _named(prefix: str, name: str | None) -> str:
    """`prefix`, which is unique and never a keyword or a number, then the plain part of a user's name."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name or "").strip("_")[:_LONGEST_NAME]
    return f"{prefix}_{plain}" if plain and plain != prefix else prefix


def _column_names(problem: Problem, model: LinearModel) -> list[str]:
    names = [_named(f"x{j}", name) for j, name in enumerate(problem.variables, 1)]
    for k, block in enumerate(model.blocks[1:], 1):
        stem = _named(f"v{k}", block.name)
        names += ["_".join([stem, *[str(i + 1) for i in index]]) for index in np.ndindex(block.shape)]
    return names


def _row_names(problem: Problem, program: Program) -> list[str]:
    """The formulation's rows are numbered. Then come the constraints, and the two limits on sum(x)."""
    names = []
    for k, constraint in enumerate(problem.constraints, 1):
        suffixes = ("", "b")[: len(sides(*constraint.limits))]
        names += [_named(f"c{k}{suffix}", constraint.name) for suffix in suffixes]
    names += ["least", "most"]
    own_rows = len(program.limit) - len(names)
    return [f"r{i}" for i in range(1, own_rows + 1)] + names


def _lp(document: Document) -> Iterator[str]:
    program = document.program
    columns = document.columns
    for comment in document.comments:
        yield f"\\ {comment}"
    yield "Maximize" if document.maximise else "Minimize"
    yield " objective:"
    yield from _lp_sum(columns, np.arange(len(columns)), program.cost)  # zeros too: this orders the columns
    yield "Subject To"
    yield from _lp_rows(document)
    yield "Bounds"
    for name, lower, upper in zip(columns, program.lower.tolist(), program.upper.tolist(), strict=True):
        yield f" {lower} <= {name} <= {upper}"
    yield "Generals"
    yield from (f" {name}" for name, whole in zip(columns, program.integer, strict=True) if whole)
    yield "End"


def _lp_rows(document: Document) -> Iterator[str]:
    program = document.program
    ends = np.searchsorted(program.row, np.arange(len(document.rows) + 1))
    signs = {AT_MOST: "<=", EQUAL: "=", AT_LEAST: ">="}
    for i, (sense, limit) in enumerate(zip(program.sense.tolist(), program.limit.tolist(), strict=True)):
        entries = slice(ends[i], ends[i + 1])
        *lines, last_line = _lp_sum(document.columns, program.column[entries], program.value[entries])
        yield f" {document.rows[i]}:"
        yield from lines
        yield f"{last_line} {signs[sense]} {limit + 0.0}"  # Adding 0.0 turns -0.0 into 0.0.


def _lp_sum(names: list[str], columns: Ints, values: Floats) -> Iterator[str]:
    """The lines of a sum. An empty one is 0 times the first column."""
    entries = zip(columns.tolist(), (values + 0.0).tolist(), strict=True)
    terms = [f"{value:+} {names[j]}" for j, value in entries] or [f"0 {names[0]}"]
    for first in range(0, len(terms), _TERMS_PER_LINE):
        yield "  " + " ".join(terms[first : first + _TERMS_PER_LINE])


def _mps(document: Document) -> Iterator[str]:
    program = document.program
    for comment in document.comments:
        yield f"* {comment}"
    yield "NAME srhx FREE"
    if document.maximise:
        yield "OBJSENSE"
        yield "    MAX"
    yield "ROWS"
    yield " N objective"
    letters = {AT_MOST: "L", EQUAL: "E", AT_LEAST: "G"}
    for name, sense in zip(document.rows, program.sense.tolist(), strict=True):
        yield f" {letters[sense]} {name}"
    yield "COLUMNS"
    yield from _mps_columns(document)
    yield "RHS"
    for name, limit in zip(document.rows, program.limit.tolist(), strict=True):
        if limit:
            yield f" rhs {name} {limit}"
    yield "BOUNDS"
    for name, lower, upper in zip(
        document.columns, program.lower.tolist(), program.upper.tolist(), strict=True
    ):
        yield f" LO bound {name} {lower}"
        yield f" UP bound {name} {upper}"
    yield "ENDATA"


def _mps_columns(document: Document) -> Iterator[str]:
    """Each column's entries. Markers enclose the integer columns, which the last column never is."""
    program = document.program
    order = np.argsort(program.column, kind="stable")
    ends = np.searchsorted(program.column[order], np.arange(len(document.columns) + 1))
    among_integers = False
    for j, (name, cost) in enumerate(zip(document.columns, program.cost.tolist(), strict=True)):
        if program.integer[j] != among_integers:
            among_integers = not among_integers
            yield f" m{j} 'MARKER' " + ("'INTORG'" if among_integers else "'INTEND'")
        yield f" {name} objective {cost + 0.0}"
        entries = order[ends[j] : ends[j + 1]]
        for i, value in zip(program.row[entries].tolist(), program.value[entries].tolist(), strict=True):
            yield f" {name} {document.rows[i]} {value}"
