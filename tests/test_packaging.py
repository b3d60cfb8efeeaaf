"""What is installed, what it depends on, and the names that the first release offered."""

import ast
import importlib
import importlib.metadata
import inspect
import re
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest

import srhx

ROOT = Path(__file__).parents[1]
CONFIG = tomllib.loads((ROOT / "pyproject.toml").read_text())
SETUP = CONFIG["tool"]["setuptools"]
RELEASED = {
    "srhx.bounds": "Bounds Domain",
    "srhx.errors": "PluginError ProblemError",
    "srhx.files": "read read_result write",
    "srhx.hookspecs": "hookimpl",
    "srhx.milp.export": "export",
    "srhx.milp.model": "LinearModel",
    "srhx.models.logit": "assortment capture",
    "srhx.pipeline": "solve",
    "srhx.problem": "Constraint Problem",
    "srhx.result": "Progress Result",
    "srhx.run": "Outcome Run",
    "srhx.standard": "StandardForm",
}
RUN_MEMBERS = (
    "problem settings components x value bound root_bound nodes remaining check stage untimed offer report "
    "note cutoff start bounds formulate solver delegate"
)


def package_of(file):
    return ".".join(file.parent.relative_to(ROOT).parts)


def canonical(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.parametrize("module", RELEASED)
def test_a_released_name_is_still_at_its_path(module):
    for name in RELEASED[module].split():
        assert name in srhx.__all__
        assert getattr(importlib.import_module(module), name) is getattr(srhx, name)


def test_the_released_entry_points_and_arguments_remain():
    assert {"check", "check_plugin", "sample_problem"} <= set(importlib.import_module("srhx.testing").__all__)
    assert all(importlib.util.find_spec(f"{package}.__main__") for package in ("srhx", "srhx.report"))
    positional = "problem strategy formulation bounds heuristic time_limit node_limit gap threads"
    assert " ".join(inspect.signature(srhx.solve).parameters).startswith(positional)


def test_a_run_keeps_its_released_members():
    def strategy(run):
        assert [name for name in RUN_MEMBERS.split() if not hasattr(run, name)] == []
        return run.delegate("enumerate")

    assert srhx.solve(srhx.generate("paper", m=1, n=2), strategy).status == "optimal"


def test_every_data_file_is_listed():
    for file in (ROOT / "srhx").rglob("*.*"):
        if file.is_file() and file.suffix != ".py" and "__pycache__" not in file.parts:
            assert any(fnmatch(file.name, p) for p in SETUP["package-data"].get(package_of(file), ())), file


def test_every_import_is_declared():
    project = CONFIG["project"]
    extras = [r for extra, group in project["optional-dependencies"].items() if extra != "dev" for r in group]
    declared = set(map(canonical, project["dependencies"] + extras))
    providers = importlib.metadata.packages_distributions()
    for file in (ROOT / "srhx").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
        for top in {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"srhx"}:
            assert declared & set(map(canonical, providers.get(top, [top]))), (file, top)


def test_built_in_plugins_use_no_private_member_of_the_run():
    for file in [*(ROOT / "srhx" / "plugins").rglob("*.py"), *(ROOT / "srhx" / "milp").rglob("*.py")]:
        assert not re.search(r"run\._|ledger_of", file.read_text()), file
