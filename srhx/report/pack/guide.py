"""The files that tell a pack's reader how to use it: its experiments, its requirements and its README."""

import ast
import importlib.metadata
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path

import yaml

from srhx.base.text import counted
from srhx.experiments import inputs, saved, versions
from srhx.experiments.config import defaults_of
from srhx.experiments.overrides import escaped, literal
from srhx.hookspecs import HOOKS, KINDS
from srhx.registry import installed
from srhx.report.document import text_of
from srhx.report.pack.contents import Packed, source_of_plugin
from srhx.report.records import Record
from srhx.tracking.tags import COMMIT

_NOT_REPEATED = ("output", "export", "solver_log", "tracking", "plugins", "resume", "grid")
_OPTIONAL_SOLVERS = {"highspy": "highs", "pyscipopt": "scip", "gurobipy": "gurobi"}
"""Their versions are logged wherever they are installed, but they are required only if a run used them."""


def write(folder: Path, experiment: str, runs: list[Packed]) -> None:
    """Write experiment/*.yaml, requirements.txt and README.txt."""
    names = _write_experiments(folder, experiment, runs)
    requirements = "".join(f"{text_of(line)}\n" for line in _requirements(folder, runs))
    (folder / "requirements.txt").write_text(requirements, "utf-8")
    readme = "".join(f"{text_of(line)}\n" for line in _readme(experiment, runs, names))
    (folder / "README.txt").write_text(readme, "utf-8")


def lacks(runs: list[Packed]) -> list[str]:
    """A sentence for each reason why some runs may not run again as they did."""
    reasons = Counter(reason for run in runs for reason in dict.fromkeys(run.lacks))
    sentences = [f"{counted(count, 'run')} cannot run again: {reason}." for reason, count in reasons.items()]
    if unchecked := sum(run.is_unchecked for run in runs):
        sentences.append(f"{counted(unchecked, 'run')} kept no record of their files, so today's are packed.")
    return sentences


def _write_experiments(folder: Path, experiment: str, runs: list[Packed]) -> list[str]:
    """One for each list of plugin files, as two versions of a plugin cannot be loaded together."""
    jobs: dict[tuple[str, ...], list[tuple[str, ...]]] = defaultdict(list)
    for run in runs:
        if run.config is not None and not run.lacks:
            plugins = tuple(inputs.texts_in(run.config.get("plugins")))
            jobs[plugins].append(tuple(_overrides(run.config)))
    if len(jobs) > 1 and () in jobs:
        without_plugins = jobs.pop(())
        next(iter(jobs.values())).extend(without_plugins)
    names = []
    for number, (plugins, rows) in enumerate(jobs.items(), start=1):
        grid = {"runs": [list(row) for row in dict.fromkeys(rows)]}
        values = {"plugins": list(plugins), "tracking": {"experiment": experiment}, "grid": grid}
        text = yaml.safe_dump(saved.mapped(escaped, values), sort_keys=False, allow_unicode=True)
        names.append("again" if number == 1 else f"again{number}")
        (folder / "experiment").mkdir(exist_ok=True)
        (folder / "experiment" / f"{names[-1]}.yaml").write_text(f"# @package _global_\n{text}", "utf-8")
    return names


def _overrides(config: Mapping[str, object]) -> Iterator[str]:
    """The command line of one job, without what the built-in defaults say already."""
    usual = _defaults()
    for key, value in config.items():
        if key in KINDS and isinstance(value, dict):
            yield from _overrides_of_plugin(key, value)
        elif key not in _NOT_REPEATED and value != usual.get(key):
            yield f"{key}={literal(value)}"


def _overrides_of_plugin(kind: str, node: Mapping[str, object]) -> Iterator[str]:
    name = str(node["name"])
    if kind in ("instance", "strategy") or name != _defaults().get(kind):
        yield f"{kind}={name}"
    # The defaults of an outside plugin may change, so all its options are written.
    component = installed().components[kind].get(name)
    defaults = defaults_of(component) if component and component.source == "srhx" else {}
    for option, value in node.items():
        is_default = option in defaults and value == defaults[option]
        if option != "name" and not is_default:
            yield f"{kind}.{option}={literal(value)}"


@cache
def _defaults() -> dict[str, object]:
    """The values in conf/config.yaml, and its choice in each group."""
    values = yaml.safe_load(resources.files("srhx.conf").joinpath("config.yaml").read_text("utf-8"))
    for entry in values.pop("defaults"):
        if isinstance(entry, dict):
            values |= entry
    return values


def _requirements(folder: Path, runs: list[Packed]) -> Iterator[str]:
    """The latest run's versions. srhx and plugin packages are comments: an index may have others so named."""
    records = [run.record for run in runs]
    logged = _logged_versions(records)
    solvers = {record.params.get("solver") for record in records}
    for package, solver in _OPTIONAL_SOLVERS.items():
        if solver not in solvers:
            logged.pop(package, None)
    by_hand = {"python", "srhx", *_sources_of_plugins(records)}
    for package, (latest, *earlier) in logged.items():
        remark = f"  # earlier runs had {', '.join(earlier)}" if earlier else ""
        if package in by_hand:
            yield f"# Install it yourself: {package} {latest}{remark}"
        else:
            yield f"{package}=={latest}{remark}"
    for package in sorted(_imported_packages(folder) - logged.keys()):
        yield f"{package}=={importlib.metadata.version(package)}  # for a plugin, as installed now"


def _logged_versions(records: list[Record]) -> dict[str, list[str]]:
    """The different versions of each package, the latest run's first."""
    logged: dict[str, list[str]] = defaultdict(list)
    for record in reversed(records):
        for key, version in record.logged.tags.items():
            package = key.removeprefix("version.")
            if key.startswith("version.") and version not in logged[package]:
                logged[package].append(version)
    return logged


def _sources_of_plugins(records: list[Record]) -> set[str]:
    return {source_of_plugin(record, kind) for record in records for kind in HOOKS}


def _imported_packages(folder: Path) -> set[str]:
    modules: set[str] = set()
    for file in folder.glob("plugins*/**/*.py"):
        with suppress(SyntaxError, ValueError):
            modules.update(name.partition(".")[0] for name in versions.imports(ast.parse(file.read_bytes())))
    providers = importlib.metadata.packages_distributions() if modules else {}
    return {package for module in modules for package in providers.get(module, ())} - {"srhx"}


def _readme(experiment: str, runs: list[Packed], names: list[str]) -> Iterator[str]:
    records = [run.record for run in runs]
    yield f"{counted(len(runs), 'run')} of srhx, from the MLflow experiment {experiment}."
    facts = {
        "Studies": [record.study for record in records],
        "Versions of srhx's code": [record.code for record in records],
        "Commits of the working folder": [record.logged.tags.get(COMMIT, "") for record in records],
    }
    for label, values in facts.items():
        if any(values):
            yield f"{label}: {', '.join(dict.fromkeys(filter(None, values)))}"
    yield from ["", "Install srhx, and then in this folder:", ""]
    yield "    pip install -r requirements.txt"
    yield f"    python -m srhx.report {shlex.quote(f'--experiment={experiment}')} --output report.html"
    for name in names:
        yield f"    python -m srhx --config-dir . +experiment={name}"
    yield "    python -m srhx --rerun RUN_ID"
    yield ""
    yield "+experiment solves the jobs again, and takes changes such as time_limit=60. --rerun solves one, by"
    yield "the id that the report gives with --runs. Both run the Python files in this pack."
    if sentences := lacks(runs):
        yield from ["", *sentences]
