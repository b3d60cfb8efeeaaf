"""Tables as files: one file of any kind, or several that stand for the sheets of one workbook."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import cast

from srhx.base import limits
from srhx.errors import ProblemError
from srhx.files import delimited, layouts, parquet, result_tables, workbook, workbook_writer
from srhx.files.cells import Cell
from srhx.files.detection import format_of
from srhx.files.layouts import writer
from srhx.files.sheet import Sheet
from srhx.files.source import AnyPath, Source, opened
from srhx.findings import Answer
from srhx.problem import Problem

_TEXTS = ("csv", "tsv")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_UNTITLED = re.compile(r"\D+\d|Sheet|srhx")
"""The title that a program gives to a new sheet, such as Sheet1 or Tabelle1."""


def read(source: Source, format: str, options: Mapping[str, object]) -> Problem:
    """The problem in one file."""
    if format == "xlsx" and workbook.has_much_text(source.data):
        with workbook.sheets(source.data, preview=True) as preview:
            layouts.check_size(preview, options)
    for_layouts = dict(options)
    encoding = for_layouts.pop("encoding", None) if format in _TEXTS else None
    with _sheets_in(source, format, encoding) as sheets:
        return layouts.read(sheets, for_layouts)


def read_together(paths: Sequence[AnyPath], format: str | None, options: Mapping[str, object]) -> Problem:
    """The problem in several files. Without a `format`, each may have its own."""
    if not paths:
        raise ProblemError("the list of files is empty")
    for_layouts = dict(options)
    encoding = for_layouts.pop("encoding", None)
    sheets: list[Sheet] = []
    with ExitStack() as stack, limits.within_memory("read the files"):
        for path in paths:
            with opened(path) as source:
                in_file = stack.enter_context(_sheets_in(source, format or format_of(source), encoding))
            _name_after_file(in_file, source)
            sheets += in_file
        return layouts.read(sheets, for_layouts)


def dump_problem(problem: Problem, suffix: str) -> bytes:
    """A .csv, .tsv or .xlsx file in the layout of a general problem."""
    if problem.ratio_rules or problem.worst_of:
        raise ProblemError(
            "a table cannot hold a sum of ratios as a rule, nor the least or greatest of several sums; write "
            "a .json or .npz file"
        )
    return _dump(writer.rows(problem, escapes=suffix == ".xlsx"), suffix)


def dump_answer(answer: Answer, suffix: str) -> bytes:
    """A .csv or .tsv file of the answer's one long table, or a workbook with that and the page's tables."""
    if suffix == ".xlsx":
        return result_tables.workbook(answer)
    return _dump(result_tables.rows(answer), suffix)


def _dump(rows: Iterable[Sequence[Cell]], suffix: str) -> bytes:
    return workbook_writer.dump(rows) if suffix == ".xlsx" else delimited.dump(rows, _DELIMITERS[suffix])


@contextmanager
def _sheets_in(source: Source, format: str, encoding: object) -> Iterator[list[Sheet]]:
    """The sheets of a workbook, or the one sheet that any other table is."""
    if format == "xlsx":
        with workbook.sheets(source.data) as sheets:
            yield sheets
    elif format == "parquet":
        yield [parquet.ParquetSheet(source.data)]
    elif format in _TEXTS:
        text = source.text(cast(str | None, encoding))  # This refuses what is no encoding.
        yield [delimited.sheet(text)]
    else:
        raise ProblemError(f"only tables can be read together, and this is a whole problem in {format}")


def _name_after_file(sheets: Sequence[Sheet], source: Source) -> None:
    """Mark the sheets of one file among several. A file of one sheet takes its title from its name."""
    for sheet in sheets:
        sheet.file = source.path.name
    if len(sheets) == 1:
        sheet = sheets[0]
        sheet.is_whole_file = True
        if sheet.title is None or _UNTITLED.fullmatch(sheet.title):
            sheet.title = source.path.stem
