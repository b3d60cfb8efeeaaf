"""The options of ``python -m srhx.report``, and the checks that need no store."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from srhx.errors import ProblemError, unknown
from srhx.files.atomic import check_writable
from srhx.report import significance
from srhx.report.comparison import Shifts
from srhx.report.published import TABLES
from srhx.tracking.address import resolve_uri, sqlite_path

_FORMAT_OF_SUFFIX = {
    ".txt": "text",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
    ".htm": "html",
}


@dataclass(frozen=True)
class Options:
    """A field for each flag, which ``--help`` explains.

    `paper` and `tests` are None without their flag, and empty when it is given with no value.
    """

    uri: str | None
    experiment: str | None
    sweep: list[str]
    study: list[str]
    where: list[str]
    paper: list[int] | None
    runs: bool
    primal: bool
    progress: list[str]
    tests: list[str] | None
    baseline: str | None
    label: list[list[str]]
    time_shift: float
    node_shift: float
    output: str | None
    format: str | None
    plots: Path | None
    pack: str | None

    @property
    def chosen_format(self) -> str:
        """That of ``--format``, else that of the output's suffix, else text."""
        if self.format or self.output is None:
            return self.format or "text"
        suffix = Path(self.output).suffix.lower()
        if suffix not in _FORMAT_OF_SUFFIX:
            reason = unknown("suffix", suffix, _FORMAT_OF_SUFFIX)
            raise ProblemError(f"cannot write {self.output}: {reason} Or give --format.")
        return _FORMAT_OF_SUFFIX[suffix]


def parse(arguments: Sequence[str] | None) -> Options:
    """The checked options. Raises `ProblemError` for those that cannot work."""
    parser = _Parser(prog="python -m srhx.report", description="Compare the runs logged in MLflow.")
    _add_choice_of_runs(parser)
    _add_content(parser)
    _add_destination(parser)
    options = Options(**vars(parser.parse_args(arguments)))

    draws_plots = options.chosen_format == "html" or options.plots is not None
    if options.progress and not draws_plots:
        raise ProblemError("--progress chooses what is drawn, so it needs --plots DIR or --output FILE.html")
    if options.baseline is not None and options.tests is None:
        raise ProblemError("--baseline chooses the pairs that are tested, so it needs --tests")
    if options.output is not None:
        _check_output(options.output, options.uri)
    return options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ProblemError(f"{message}; see {self.prog} --help")


def _add_choice_of_runs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("which runs").add_argument
    add("--uri", help="the MLflow store (default: MLFLOW_TRACKING_URI, else mlflow.db here)")
    add(
        "--experiment",
        metavar="NAME",
        help="the MLflow experiment (default: MLFLOW_EXPERIMENT_NAME, else srhx)",
    )
    filters = [
        ("--sweep", "NAME", "only these sweeps; 'last' is the latest"),
        ("--study", "NAME", "only these studies, such as table2"),
        ("--where", "PARAM=VALUE", "only runs with these params, such as n=10,20"),
    ]
    for flag, metavar, explanation in filters:
        add(flag, action="extend", nargs="+", default=[], metavar=metavar, help=explanation)


def _add_content(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to show").add_argument
    add(
        "--paper",
        nargs="*",
        type=int,
        choices=TABLES,
        help="only the paper's tables: these, or all with runs",
    )
    add("--runs", action="store_true", help="a row for each run in place of means")
    add("--primal", action="store_true", help="measure the exact methods' solutions as the heuristics' are")
    add(
        "--progress",
        action="extend",
        nargs="+",
        default=[],
        metavar="INSTANCE",
        help="draw these, such as shop.json, '10x20 seed 3' or all",
    )
    add(
        "--tests",
        nargs="*",
        choices=significance.MEASURES,
        metavar="MEASURE",
        help=f"test each pair of methods on {', '.join(significance.MEASURES)} (default: seconds, best_gap)",
    )
    add("--baseline", metavar="METHOD", help="with --tests, test the others only against this method")
    add(
        "--label",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "TEXT"),
        help="show a method or a family as TEXT; may be repeated",
    )
    add("--time-shift", type=_shift, default=Shifts().seconds, metavar="S", help="of the means (default: 1)")
    add("--node-shift", type=_shift, default=Shifts().nodes, metavar="N", help="of the means (default: 100)")


def _add_destination(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where to write").add_argument
    add(
        "-o", "--output", metavar="FILE", help="a .html, .md, .tex, .csv or .txt file (default: the terminal)"
    )
    formats = list(dict.fromkeys(_FORMAT_OF_SUFFIX.values()))
    add("--format", choices=formats, help="the format, whatever the suffix")
    add("--plots", type=Path, metavar="DIR", help="also save each plot in this folder, as PDF, PNG and SVG")
    add(
        "--pack",
        metavar="PATH",
        help="in place of a report, put the runs, instances, plugins and versions in a new folder or a .zip",
    )


def _shift(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number, 0 or more, not {text!r}")


def _check_output(output: str, uri: str | None) -> None:
    check_writable(output)
    database = sqlite_path(resolve_uri(uri))
    if database and database.resolve() == Path(output).expanduser().resolve():
        raise ProblemError(f"cannot write {output}: it is the MLflow store")
