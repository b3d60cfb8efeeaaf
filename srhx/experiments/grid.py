"""The jobs of a sweep: every combination of its values, its experiment's grid, and the files it names."""

import glob
import itertools
import os
import re
from collections.abc import Iterator, Sequence

from omegaconf import DictConfig, ListConfig, OmegaConf

from srhx import suites
from srhx.errors import ProblemError, unknown
from srhx.experiments.config import Composer, has_basic_sweeper
from srhx.experiments.loader import NO_FORMULATION
from srhx.experiments.overrides import Lines, escaped, expand, key_of, literal, merged, quoted, repair, words
from srhx.experiments.passwords import hidden_in_override
from srhx.hookspecs import KINDS
from srhx.registry import Registry

MOST_JOBS = 100_000
"""Every job is composed and checked before the first starts, so more would look like a hang."""
Axis = Sequence[Sequence[str]]
"""Rows of overrides, of which a job takes one."""

_PROBLEM_FILES = (".json", ".csv", ".tsv", ".xlsx", ".npz")
_DECIDING_THE_GRID = ("hydra", "experiment", "plugins", "suite")
"""How the keys start that must be known before a configuration's grid can be read."""


def combinations(composer: Composer, lines: Sequence[str], axes: Sequence[Axis]) -> list[Lines]:
    """The overrides of each distinct job, for `lines`, and for `axes` beside the experiment's."""
    found = list(itertools.islice(_combinations(composer, lines, axes), MOST_JOBS + 1))
    if len(found) > MOST_JOBS:
        raise ProblemError(f"the sweep has more than {MOST_JOBS:,} jobs; split it")
    distinct = {frozenset(combination): combination for combination in found}
    return list(distinct.values())


def _combinations(composer: Composer, lines: Sequence[str], axes: Sequence[Axis]) -> Iterator[Lines]:
    deciding = [line for line in lines if key_of(line).startswith(_DECIDING_THE_GRID)]
    others = [line for line in lines if line not in deciding]
    for experiment in expand(deciding, composer.loader):
        config = composer.compose(experiment)
        composer.offer(config.get("plugins"))
        grid = _grid_of(config, composer)
        # The launcher adds Hydra's own options to each job by itself.
        common = [line for line in experiment if not key_of(line).startswith("hydra")]
        for given in _given(composer, others, axes):
            for of_grid in _picked(grid, given):
                yield _applicable(composer.registry, merged(common, of_grid, given), given)


def _given(composer: Composer, lines: Sequence[str], axes: Sequence[Axis]) -> Iterator[Lines]:
    """Every combination of the values that the command itself gives."""
    for rows in itertools.product(*axes):
        yield from expand(itertools.chain(*rows, lines), composer.loader)


def _picked(grid: Sequence[Axis], given: Lines) -> Iterator[Lines]:
    """Every way to take one row from each axis of `grid`, among those that the values `given` leave."""
    for rows in itertools.product(*(_rows_with(given, axis) for axis in grid)):
        yield merged(*rows)


def _rows_with(given: Lines, axis: Axis) -> Axis:
    """The rows that agree with the values `given`. If none does, all: those values then replace theirs."""
    keys = set(map(key_of, given))
    agreeing = [row for row in axis if all(line in given for line in row if key_of(line) in keys)]
    return agreeing or axis


def _applicable(registry: Registry, lines: Lines, given: Lines) -> Lines:
    """Drop the grid's options that a plugin chosen on the command line lacks, such as a file's seed."""
    given_values = {key_of(line): line.partition("=")[2] for line in given}

    def is_for_replaced_plugin(key: str) -> bool:
        kind, _, option = key.partition(".")
        if key in given_values or kind not in KINDS or kind not in given_values:
            return False
        component = registry.components[kind].get(given_values[kind])
        return component is not None and option not in component.defaults

    return tuple(
        line for line in lines if line != NO_FORMULATION and not is_for_replaced_plugin(key_of(line))
    )


# The axes that a configuration has


def _grid_of(config: DictConfig, composer: Composer) -> list[Axis]:
    """All the axes of `config`, with one value in each override."""
    axes: list[Axis] = []
    for axis in [_params_axis(config), *_grid_axes(config)]:
        axes.append([single for row in axis for single in expand(row, composer.loader)])
    return axes + _suite_axes(config)


def _params_axis(config: DictConfig) -> Axis:
    """The basic sweeper's ``hydra.sweeper.params``, as one row."""
    params = config.hydra.sweeper.get("params") if has_basic_sweeper(config) else None
    return [[hidden_in_override(f"{key}={value}") for key, value in (params or {}).items()]]


def _grid_axes(config: DictConfig) -> list[Axis]:
    """The entries of the option ``grid``."""
    grid = config.get("grid", {})
    if not isinstance(grid, dict | DictConfig) or not all(map(_is_axis, grid.values())):
        raise ProblemError("grid must map each name to a list of lines such as 'instance.m=10 instance.n=20'")
    return [[_row(row) for row in axis] for axis in grid.values()]


def _is_axis(axis: object) -> bool:
    return isinstance(axis, ListConfig) and len(axis) > 0 and all(map(_is_row, axis))


def _is_row(row: object) -> bool:
    if isinstance(row, ListConfig):
        return all(isinstance(line, str) for line in row)
    return isinstance(row, str)


def _row(row: str | Sequence[str]) -> list[str]:
    """A row is a line of overrides, or a list of them."""
    lines = words(row) if isinstance(row, str) else row
    # Reading the row has replaced each ${oc.env:...}, also those that stood for a secret.
    return [repair(hidden_in_override(line), sweeping=True) for line in lines]


def _suite_axes(config: DictConfig) -> list[Axis]:
    """The problems of the chosen suite, if any. Its name is the study's, unless that has one."""
    suite = config.get("suite")
    if suite is None:
        return []
    _check_suite(suite)
    problems = []
    for case in suites.cases(suite.name, str(suite.get("match", "*"))):
        options = [f"instance.{option}={literal(value)}" for option, value in case.located().items()]
        problems.append([f"instance={case.plugin}", *options])
    if config.get("study") is None:
        return [problems, [[f"study={suite.name}"]]]
    return [problems]


def _check_suite(suite: DictConfig) -> None:
    if not OmegaConf.is_dict(suite):
        raise ProblemError("in an experiment, choose the suite under defaults: '- override /suite: sen'")
    for option in suite:
        if option not in ("name", "match"):
            raise unknown("option of suite:", option, ["match"])
    if "name" not in suite:
        raise ProblemError("suite.match needs a suite, such as +suite=sen")


# The files that a path stands for


def files_of(instance: object) -> list[str] | None:
    """The files that the option ``instance.path`` stands for; None unless it is a folder or a pattern."""
    if not isinstance(instance, dict) or not isinstance(instance.get("path"), str):
        return None
    given = instance["path"]
    path = os.path.expanduser(given)
    is_built_in = instance.get("name") == "file"  # another plugin may read a folder, or a query with a "?"
    if is_built_in and os.path.isdir(path):
        return _files_in_folder(given, has_format=bool(instance.get("format")))
    is_pattern = not os.path.exists(path) and re.search(r"[*?[]", path)
    if not is_pattern:
        return None
    files = _files_matching(path)
    if is_built_in and not files:
        raise ProblemError(f"instance.path: no file matches {given}")
    return files or None


def with_file(lines: Sequence[str], file: str) -> Lines:
    """`lines`, with `file` as the instance's path."""
    needs_no_quotes = re.fullmatch(r"[\w/-]+\.[a-z]+", file, re.ASCII)
    path = file if needs_no_quotes else quoted(escaped(file))
    return merged(lines, [f"instance.path={path}"])


def _files_in_folder(folder: str, has_format: bool) -> list[str]:
    """The problem files of a folder. If the user has named their format, all its files."""
    files = _files_matching(os.path.join(glob.escape(os.path.expanduser(folder)), "*"))
    if not has_format:
        files = [file for file in files if file.lower().endswith(_PROBLEM_FILES)]
    if not files:
        raise ProblemError(
            f"instance.path: the folder {folder} has no {', '.join(_PROBLEM_FILES)} file; "
            f"name other files by a pattern, such as {os.path.join(folder, '*')}"
        )
    return files


def _files_matching(pattern: str) -> list[str]:
    files = filter(os.path.isfile, glob.glob(pattern, recursive=True))
    return sorted(files, key=_natural_order)


def _natural_order(file: str) -> list[int | str]:
    """A key by which p2 comes before p10."""
    pieces = re.split(r"([0-9]+)", file)  # text and digits in turn
    return [int(piece) if position % 2 else piece for position, piece in enumerate(pieces)]
