"""A problem as the rows of a general table, which `readers.general` reads back exactly."""

from collections.abc import Iterator
from functools import partial

from srhx.base.arrays import Floats
from srhx.base.limits import check_dense
from srhx.files.cells import PROBLEM_COLUMNS, Cell, Quoted, check_exact, protect
from srhx.files.layouts.contents import totals
from srhx.files.layouts.readers.general import EVIDENCE_WITH_SENSE, NUMBER_COLUMNS, by_variable
from srhx.problem import Problem


def rows(problem: Problem, *, escapes: bool = False) -> Iterator[list[Cell]]:
    """The table of `problem`. A workbook has `escapes` for control characters."""
    check_dense(problem.m + len(problem.constraint_names), problem.n, "a table")
    row = partial(_row, problem.n, escapes)
    yield [*PROBLEM_COLUMNS, *_headings(problem, escapes)]
    if problem.name:
        yield row("title", problem.name)
    yield row("sense", f"{problem.sense}imise")
    for i, name in enumerate(problem.ratios):
        yield row("numerator", name, problem.a[i], constant=problem.a0[i], weight=problem.weights[i])
        yield row("denominator", name, problem.b[i], constant=problem.b0[i])
    if problem.linear.any():
        yield row("linear", None, problem.linear)
    if problem.cardinality:
        yield row("cardinality", lower=problem.cardinality[0], upper=problem.cardinality[1])
    for rule in problem.constraints:
        cells = row("constraint", rule.name, rule.coefficients, lower=rule.lower, upper=rule.upper)
        if rule.lower is None and rule.upper is None:
            cells[PROBLEM_COLUMNS.index("upper")] = "inf"  # The reader refuses a row without any limit.
        yield cells


def _headings(problem: Problem, escapes: bool) -> list[str]:
    """The variables' names. One that the reader would take for a total is marked as real."""
    headings = [protect(check_exact(name, escapes=escapes), heading=True) for name in problem.variables]
    for j, _ in totals.find(problem.variables, by_variable(problem.a, problem.b), EVIDENCE_WITH_SENSE):
        if headings[j] == problem.variables[j]:
            headings[j] = Quoted(headings[j])
    return headings


def _row(
    n: int,
    escapes: bool,
    kind: str,
    name: str | None = None,
    coefficients: Floats | None = None,
    **numbers: float | None,
) -> list[Cell]:
    """A row with `n` cells for the variables. `numbers` go into the columns of those names."""
    cells: list[Cell] = [kind, "" if name is None else protect(check_exact(name, escapes=escapes))]
    for column in NUMBER_COLUMNS:
        number = numbers.get(column)
        cells.append("" if number is None else float(number))
    return cells + ([""] * n if coefficients is None else coefficients.tolist())
