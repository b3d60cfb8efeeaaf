"""The public functions: they choose the reader for a file by its contents, and the writer by its name."""

import inspect
import mimetypes
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from srhx.base import limits
from srhx.base.context import with_context
from srhx.base.matrices import is_unlisted
from srhx.errors import ProblemError, unknown
from srhx.files import geojson, npz, problem_json, public, results
from srhx.files.atomic import write_atomically
from srhx.files.detection import format_of
from srhx.files.source import AnyPath, Source, opened
from srhx.files.wording import outline
from srhx.findings import Answer
from srhx.models.algebra.model import Model, as_problem
from srhx.models.rules import resized
from srhx.problem import Problem
from srhx.result import Result

_Reader = Callable[..., Problem]
"""It takes a `Source`, and its options as keywords."""

_TABLE_FORMATS = ("csv", "tsv", "xlsx", "parquet")
_WHOLE_PROBLEMS: dict[str, _Reader] = {
    "json": problem_json.read,
    "npz": npz.read,
    "sen": public.read_sen,
    "hm14": public.read_hm14,
    "guo": public.read_guo,
    "bcso": public.read_bcso,
}
_FORMATS = (*_TABLE_FORMATS, *_WHOLE_PROBLEMS)
_SIZE_OPTIONS = ("min_items", "max_items")
"""The options that apply to any problem."""

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
_PAGE_SUFFIXES = (".html", ".htm")
_NEUTRAL_TYPES = (None, "text/plain", "application/octet-stream", "application/json")
"""The media types of endings, such as .txt and .dat, under which a file may be JSON."""
_OTHER_FORMATS = """
    xlsm xlsb xltx ods odt odp docx pptx numbers rtf npy lp mps yaml yml toml ini md rst parquet feather arrow
    pkl pickle joblib mat rds rdata dta sav hdf5 db sqlite sql ipynb jsonl ndjson tab gz bz2 xz zst tgz 7z rar
    webp xhtml geojson topojson gpkg shp kml kmz gpx
"""
"""Well-known endings that Python's own table of media types lacks."""


def read(path: AnyPath | Sequence[AnyPath], *, format: str | None = None, **options: object) -> Problem:
    """The problem in a file, or in several tables.

    Parameters
    ----------
    path
        A JSON, CSV, TSV, xlsx, Parquet or npz file, which gzip may have compressed. A table's header tells
        its layout: products, prices, sites, part-worths or a general problem. A list of tables stands for
        the sheets of one workbook, each titled with its file's name.
    format
        "json", "csv", "tsv", "xlsx", "parquet" or "npz"; by default the contents tell it. The benchmark
        formats "sen", "hm14", "guo" and "bcso" must be named.
    **options
        Those on the manual's page on files. ``min_items`` and ``max_items`` apply to any file. ``encoding``,
        ``decimal``, ``sheet``, ``columns``, ``ignore``, ``keep`` and ``values`` say how a table is read. The
        others are the models' arguments, such as ``rivals`` or ``decay``, and replace what the file says.
        An option that is None is left out.

    Returns
    -------
    Problem
        Its ``context.notes`` say what was read, assumed and not used.

    Raises
    ------
    ProblemError
        If the file cannot be read or could mean two things, or if an option does not apply to it. The
        message names the cause and the place.

    Examples
    --------
    >>> from pathlib import Path
    >>> import srhx
    >>> _ = Path("range.csv").write_text("product,price,weight: all\\ntea,3,1\\njam,5,2\\nbun,4,1\\n")
    >>> problem = srhx.read("range.csv", max_items=2)
    >>> problem.context.notes[0]
    "3 products, 1 segment ('all'), 0 rules; choose at most 2; objective: revenue"
    >>> srhx.solve(problem).selected
    ('jam', 'bun')
    """
    if format is not None and (not isinstance(format, str) or format not in _FORMATS):
        raise unknown("format", format, _FORMATS)
    given = {key: value for key, value in options.items() if value is not None}
    paths = list(path) if isinstance(path, list | tuple) else [cast(AnyPath, path)]
    if len(paths) == 1:
        with opened(paths[0]) as source:
            problem = _read_one(source, format or format_of(source), given)
    else:
        from srhx.files import table_files

        problem = table_files.read_together(paths, format, given)
    return with_context(problem, files=tuple(Path(file).name for file in paths))


def read_result(path: AnyPath) -> Result:
    """The result in a JSON file.

    Parameters
    ----------
    path
        A file that `write`, or the command's ``output``, made of a result or an answer. gzip may have
        compressed it.

    Returns
    -------
    Result
        Of an answer, the best choice.

    Raises
    ------
    ProblemError
        If the file holds no result, is damaged, or has a newer format than this release reads.

    Examples
    --------
    >>> import srhx
    >>> result = srhx.solve(srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]]))
    >>> srhx.write(result, "result.json")
    >>> srhx.read_result("result.json").selected
    ('tea',)
    """
    with opened(path) as source:
        return results.read(source)


def write(what: Problem | Model | Result | Answer, path: AnyPath) -> None:
    """Save a problem, a result or an answer. A failure leaves the file as it was.

    Parameters
    ----------
    what
        A `Problem`, which `read` gives back exactly; a `Model`, which is saved as its problem; a `Result`;
        or an `Answer` from `explain`.
    path
        The file, which is replaced if it exists. Its ending chooses the format: .csv, .tsv, .xlsx or .json;
        for a problem also .npz; for a result or an answer also .html; and for an answer about sites .geojson.
        An ending that names no format, such as .txt, gives JSON.

    Raises
    ------
    ProblemError
        If the ending names a format that cannot hold `what`, or the file cannot be written.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 4, "milk": 1}, weights=[[1, 1]])
    >>> srhx.write(problem, "problem.xlsx")
    >>> srhx.read("problem.xlsx").variables
    ('tea', 'milk')
    >>> srhx.write(srhx.solve(problem), "answer.html")
    """
    if isinstance(what, Result | Answer):
        answer = Answer(what) if isinstance(what, Result) else what
        data = _dump_answer(answer, check_suffix(path))
    elif isinstance(what, Problem | Model):
        data = _dump_problem(as_problem(what, "write"), check_suffix(path, Problem))
    else:
        raise ProblemError(f"write takes a Problem or a Result and then a path, not {type(what).__name__}")
    write_atomically(path, data)


def check_suffix(path: AnyPath, kind: type = Result) -> str:
    """Refuse a path whose ending names a format in which `write` cannot save that kind of thing.

    Parameters
    ----------
    path
        The file to be written. It is not touched.
    kind
        `Result`, the default, which also stands for an answer; or `Problem`.

    Returns
    -------
    str
        The ending, in lower case and with its dot.

    Raises
    ------
    ProblemError
        If the ending is refused. The message lists those that are not.

    Examples
    --------
    >>> import srhx
    >>> from srhx.files import check_suffix
    >>> check_suffix("Answer.HTML")
    '.html'
    >>> check_suffix("problem.npz", srhx.Problem)
    '.npz'
    """
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"a file's path is needed, not {type(path).__name__}")
    suffix = Path(path).suffix.lower()
    if issubclass(kind, Result):
        own: tuple[str, ...] = (*_PAGE_SUFFIXES, geojson.SUFFIX)
        in_words = ".html, or .geojson for sites"
    else:
        own = (".npz",)
        in_words = ".npz; srhx.export writes .lp and .mps"
    if suffix not in (*_TABLE_SUFFIXES, *own) and _names_a_format(suffix):
        raise ProblemError(f"cannot write {path}: use .json, .csv, .tsv, .xlsx or {in_words}")
    return suffix


def check_output(problem: Problem, path: AnyPath) -> None:
    """Refuse, before `problem` is solved, a format that cannot hold its answer."""
    if check_suffix(path) == geojson.SUFFIX:
        geojson.check(problem.context.points)


def _names_a_format(suffix: str) -> bool:
    """Whether an ending stands for a format other than JSON. A number, as in run.1, does not."""
    if suffix[1:].isdigit():
        return False
    types = {ending: kind for table in mimetypes.MimeTypes().types_map for ending, kind in table.items()}
    return types.get(suffix) not in _NEUTRAL_TYPES or suffix[1:] in ("npz", *_OTHER_FORMATS.split())


def _read_one(source: Source, format: str, options: dict[str, object]) -> Problem:
    if format in _TABLE_FORMATS:
        from srhx.files import table_files

        return table_files.read(source, format, options)
    reader = _WHOLE_PROBLEMS[format]
    own = _own_options(reader, options)
    sizes = {key: value for key, value in options.items() if key not in own}
    problem = resized(reader(source, **own), sizes)
    return with_context(problem, notes=(outline(problem), *problem.context.notes))


def _own_options(reader: _Reader, options: dict[str, object]) -> dict[str, object]:
    """The options that are in a reader's signature. Unknown and missing ones are refused."""
    _, *parameters = inspect.signature(reader).parameters.values()
    names = [parameter.name for parameter in parameters]
    for key in options:
        if key not in names and key not in _SIZE_OPTIONS:
            raise unknown("option for this kind of file:", key, {*names, *_SIZE_OPTIONS})
    _check_required(parameters, options)
    return {name: options[name] for name in names if name in options}


def _check_required(parameters: list[inspect.Parameter], options: dict[str, object]) -> None:
    required = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    missing = [name for name in required if name not in options]
    if missing:
        noun = "option" if len(missing) == 1 else "options"
        raise ProblemError(f"this format needs the {noun} {', '.join(missing)}")


def _dump_answer(answer: Answer, suffix: str) -> bytes:
    if suffix in _TABLE_SUFFIXES:
        from srhx.files import table_files

        return table_files.dump_answer(answer, suffix)
    if suffix in _PAGE_SUFFIXES:
        from srhx.files import page

        return page.dump(answer)
    return geojson.dump(answer) if suffix == geojson.SUFFIX else results.dump(answer)


def _dump_problem(problem: Problem, suffix: str) -> bytes:
    if is_unlisted(problem.stored_a) and not limits.can_list(problem.m, problem.n):
        raise ProblemError(
            f"too large: a file lists every coefficient, and this line has {problem.m:,} respondents × "
            f"{problem.n:,} profiles; keep its table of part-worths, or pickle the problem"
        )
    if suffix in _TABLE_SUFFIXES:
        from srhx.files import table_files

        return table_files.dump_problem(problem, suffix)
    return npz.dump(problem) if suffix == ".npz" else problem_json.dump(problem)
