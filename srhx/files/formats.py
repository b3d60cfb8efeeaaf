"""Choosing the reader for a file from its contents, and the writer from its name."""

import inspect
import mimetypes
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, cast

from srhx.base import limits
from srhx.base.context import with_context
from srhx.base.matrices import is_unlisted
from srhx.errors import ProblemError, unknown
from srhx.files import (
    archive,
    delimited,
    geojson,
    layouts,
    npz,
    page,
    parquet,
    problem_json,
    public,
    results,
    sheets,
    workbook,
    workbook_writer,
)
from srhx.files.atomic import write_atomically
from srhx.files.cells import Cell
from srhx.files.layouts import writer
from srhx.files.sheet import Sheet
from srhx.files.source import AnyPath, Source, opened
from srhx.files.wording import outline
from srhx.findings import Answer
from srhx.models.algebra.model import Model, as_problem
from srhx.models.rules import resized
from srhx.problem import Problem
from srhx.result import Result

Reader = Callable[..., Problem]

_TABLE_WRITERS: dict[str, Callable[[Iterable[Sequence[Cell]]], bytes]] = {
    ".csv": lambda rows: delimited.dump(rows, ","),
    ".tsv": lambda rows: delimited.dump(rows, "\t"),
    ".xlsx": workbook_writer.dump,
}
_OTHER_FORMATS = """
    xlsm xlsb xltx ods odt odp docx pptx numbers rtf npy lp mps yaml yml toml ini md rst parquet feather arrow
    pkl pickle joblib mat rds rdata dta sav hdf5 db sqlite sql ipynb jsonl ndjson tab gz bz2 xz zst tgz 7z rar
    webp xhtml geojson topojson gpkg shp kml kmz gpx
"""
"""Well-known endings that Python's own table of media types lacks."""
_ANSWER_WRITERS: dict[str, Callable[[Answer], bytes]] = {
    ".html": page.dump,
    ".htm": page.dump,
    ".xlsx": results.workbook,
    geojson.SUFFIX: geojson.dump,
}
_UNREAD_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|head|meta|body|div|style)[\s>]": "an HTML page",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML document",
    rb"%PDF-": "a PDF document",
    rb"ARROW1\0|FEA1\0": "a Feather file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed, but not with gzip",
}
"""How the files of other formats begin, whatever their names."""


def read(path: AnyPath | Sequence[AnyPath], *, format: str | None = None, **options: Any) -> Problem:
    """The problem in a file, or in several tables.

    Parameters
    ----------
    path
        A JSON, CSV, TSV, xlsx, Parquet or npz file, which gzip may have compressed. A table's header tells
        its layout: products, prices, sites, part-worths or a general problem. A list of tables stands for
        the sheets of one workbook, each titled with its file's name.
    format
        By default the contents tell it. The benchmark formats sen, hm14, guo and bcso must be named.
    **options
        Those on the manual's page on files, such as ``max_items``. One that is None is left out.

    Returns
    -------
    Problem
        Its ``context.notes`` say what was read, assumed and not used.

    Examples
    --------
    >>> problem = srhx.read(["plots.csv", "areas.csv"], reach=2.5, sites=2)  # doctest: +SKIP
    """
    if format is not None and (not isinstance(format, str) or format not in _READERS):
        raise unknown("format", format, _READERS)
    given = {key: value for key, value in options.items() if value is not None}
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if len(paths) != 1:
        problem = _read_together(paths, format, **given)
    else:
        with opened(cast(AnyPath, paths[0])) as source:
            problem = _call(_READERS[format or _detect(source)], source, given)
    return with_context(problem, files=tuple(Path(cast(AnyPath, file)).name for file in paths))


def read_result(path: AnyPath) -> Result:
    """The result in a JSON file."""
    with opened(path) as source:
        return results.read(source)


def write(what: Problem | Model | Result | Answer, path: AnyPath) -> None:
    """Save a problem, a result or an answer, in one step, as .csv, .tsv, .xlsx or else JSON.

    A problem can also be an .npz file, a result or an answer an .html page, and an answer about sites a
    .geojson file.
    """
    if isinstance(what, Result | Answer):
        answer, suffix = Answer(what) if isinstance(what, Result) else what, check_suffix(path)
        if suffix in (".csv", ".tsv"):
            data = _TABLE_WRITERS[suffix](results.rows(answer))
        else:
            data = _ANSWER_WRITERS.get(suffix, results.dump)(answer)
    elif isinstance(what, Problem | Model):
        problem, suffix = as_problem(what, "write"), check_suffix(path, Problem)
        if is_unlisted(problem.stored_a) and not limits.can_list(problem.m, problem.n):
            raise ProblemError(
                f"too large: a file lists every coefficient, and this line has {problem.m:,} respondents × "
                f"{problem.n:,} profiles; keep its table of part-worths, or pickle the problem"
            )
        if suffix in _TABLE_WRITERS:
            if problem.ratio_rules or problem.worst_of:
                raise ProblemError(
                    "a table cannot hold a sum of ratios as a rule, nor the least or greatest of several "
                    "sums; write a .json or .npz file"
                )
            data = _TABLE_WRITERS[suffix](writer.rows(problem, escapes=suffix == ".xlsx"))
        else:
            data = npz.dump(problem) if suffix == ".npz" else problem_json.dump(problem)
    else:
        raise ProblemError(f"write takes a Problem or a Result and then a path, not {type(what).__name__}")
    write_atomically(path, data)


def check_suffix(path: AnyPath, kind: type = Result) -> str:
    """The ending of `path`, unless it promises a format in which `write` cannot save that kind of thing."""
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"a file's path is needed, not {type(path).__name__}")
    suffix, is_result = Path(path).suffix.lower(), issubclass(kind, Result)
    if is_result and suffix in _ANSWER_WRITERS:
        return suffix
    if _promises_another_format(suffix) or (suffix == ".npz" and is_result):
        others = (
            " or .html, or .geojson for sites" if is_result else " or .npz; srhx.export writes .lp and .mps"
        )
        raise ProblemError(f"cannot write {path}: use .json, .csv, .tsv, .xlsx{others}")
    return suffix


def check_output(problem: Problem, path: AnyPath) -> None:
    """Refuse, before `problem` is solved, a format that cannot hold its answer."""
    if check_suffix(path) == geojson.SUFFIX:
        geojson.check(problem.context.points)


def _promises_another_format(suffix: str) -> bool:
    known = {ending: kind for table in mimetypes.MimeTypes().types_map for ending, kind in table.items()}
    neutral = (None, "text/plain", "application/octet-stream", "application/json")
    other = known.get(suffix) not in neutral or suffix[1:] in _OTHER_FORMATS.split()
    return other and suffix not in _TABLE_WRITERS and not suffix[1:].isdigit()


def _detect(source: Source) -> str:
    suffix = source.path.suffix.lower()
    for start, kind in _UNREAD_FORMATS.items():
        if re.match(start, source.data[:4096]):
            raise ProblemError(f"this is {kind}; save it as plain .xlsx or .csv")
    if source.data.startswith(parquet.SIGNATURE) and (suffix == ".parquet" or b"\0" in source.data):
        return "parquet"
    if source.data.startswith(archive.SIGNATURE):
        with archive.unpacking(source.data, "archive") as members:
            return "npz" if any(name.endswith(".npy") for name in members.namelist()) else "xlsx"
    if suffix in (".csv", ".tsv"):
        return "csv"
    start = source.data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return "json" if suffix == ".json" or start.startswith(b"{") else "csv"


def _call(reader: Reader, source: Source, options: dict[str, Any]) -> Problem:
    """Run a reader with its options checked."""
    parameters = list(inspect.signature(reader).parameters.values())[1:]
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return reader(source, **options)
    own = [p.name for p in parameters]
    general = {"min_items", "max_items"}
    sizes = {key: options.pop(key) for key in (general & options.keys()).difference(own)}
    for key in (key for key in options if key not in own):
        raise unknown("option for this kind of file:", key, {*own, *general})
    if missing := [p.name for p in parameters if p.default is p.empty and p.name not in options]:
        raise ProblemError(f"this format needs the option{'s' * (len(missing) > 1)} {', '.join(missing)}")
    problem = resized(reader(source, **options), sizes)
    return with_context(problem, notes=(outline(problem), *problem.context.notes))


def _read_table(kind: str, source: Source, /, **options: Any) -> Problem:
    if kind == "xlsx" and workbook.has_much_text(source.data):
        with workbook.sheets(source.data, preview=True) as preview:
            layouts.check_size(preview, options)
    encoding = options.pop("encoding", None) if kind in ("csv", "tsv") else None
    with sheets.sheets_in(source, kind, encoding) as found:
        return layouts.read(found, options)


def _read_together(paths: list[Any], format: str | None, /, **options: Any) -> Problem:
    if not paths:
        raise ProblemError("the list of files is empty")
    encoding = options.pop("encoding", None)
    every: list[Sheet] = []
    with ExitStack() as stack, limits.within_memory("read the files"):
        for path in paths:
            with opened(path) as source:
                found = stack.enter_context(sheets.sheets_in(source, format or _detect(source), encoding))
            sheets.as_parts(found, source)
            every += found
        return layouts.read(every, options)


_READERS: dict[str, Reader] = {
    "json": problem_json.read,
    **{kind: partial(_read_table, kind) for kind in sheets.KINDS},
    "npz": npz.read,
    "sen": public.read_sen,
    "hm14": public.read_hm14,
    "guo": public.read_guo,
    "bcso": public.read_bcso,
}
