"""What is installed, what it depends on, and the names that the first release offered."""

import ast
import importlib
import importlib.metadata
import inspect
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from fnmatch import fnmatch
from pathlib import Path

import pytest

import srhx
from srhx.native.compiler import targets
from srhx.native.units import UNITS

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
SOLVE = """
import sys, srhx
result = srhx.solve(srhx.generate("paper", m=3, n=14), "native")
print(srhx.__file__, result.status, round(result.objective, 9), "numba" in sys.modules, sep="\\n")
"""

# The tests of one build go to one process, which builds once.
pytestmark = pytest.mark.xdist_group("packaging")
needs_common_level = pytest.mark.skipif(not targets.can_run(targets.Target.COMMON), reason="an old processor")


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


def build(hook, source, missing=()):
    """Run a hook of the build, in which only its own requirements can be imported. Returns file and log."""
    required = set(map(canonical, CONFIG["build-system"]["requires"]))
    absent = (set(map(canonical, CONFIG["project"]["dependencies"])) - required) | set(missing)
    stubs = source.with_name(f"absent in {hook}")
    stubs.mkdir()
    for module, providers in importlib.metadata.packages_distributions().items():
        if module.isidentifier() and absent & set(map(canonical, providers)):
            (stubs / f"{module}.py").write_text(f"raise ModuleNotFoundError('no {module}')")
    output = source.with_name(hook)
    command = [sys.executable, "-c", f"import setuptools.build_meta as b; b.{hook}({str(output)!r})"]
    environment = os.environ | {"PYTHONPATH": str(stubs)}
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (file,) = output.iterdir()
    return file, done.stdout + done.stderr


def unpacked(sdist, folder):
    shutil.unpack_archive(sdist, folder, filter="data")
    return folder / f"srhx-{srhx.__version__}"


def installed(wheel, folder):
    options = ["--quiet", "--no-deps", "--no-index", "--no-compile", "--target", folder]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    return folder


def machine_code_in(wheel):
    """The names of the units whose code the wheel has."""
    with zipfile.ZipFile(wheel) as archive:
        return sorted(
            Path(name).name.partition("-")[0] for name in archive.namelist() if name.endswith(".bin")
        )


def run_installed(site, arguments, cache=None):
    """Run Python outside the checkout. Given a `cache`, it has that one alone and no choice of processor."""
    environment = os.environ | {"PYTHONPATH": str(site)}
    if cache:
        environment |= {"SRHX_CACHE_DIR": str(cache), "SRHX_PROCESSOR": ""}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=site.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def solve_installed(site, cache=None):
    """Check a native solve of the installed copy against enumeration, and return its standard error."""
    done = run_installed(site, ["-c", SOLVE], cache)
    optimum = round(srhx.solve(srhx.generate("paper", m=3, n=14), "enumerate").objective, 9)
    assert done.stdout.splitlines() == [str(site / "srhx" / "__init__.py"), "optimal", str(optimum), "False"]
    return done.stderr


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    source = tmp_path_factory.mktemp("sdist") / "source"
    source.mkdir()
    for name in ("srhx", "conf"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, source)
    return build("build_sdist", source)[0]


@pytest.fixture(scope="module")
def wheel(sdist, tmp_path_factory):
    file, log = build("build_wheel", unpacked(sdist, tmp_path_factory.mktemp("wheel")))
    assert "without machine code" not in log, log[-3000:]
    return file


@needs_common_level
def test_a_wheel_has_every_file_and_unit_and_names_its_platform(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    modules = {file.relative_to(ROOT).as_posix() for file in ROOT.glob("srhx/**/*.py")}
    options = {f"srhx/{file.relative_to(ROOT).as_posix()}" for file in ROOT.glob("conf/**/*.yaml")}
    assert modules | options <= names
    assert not any(name.endswith(".pyc") for name in names)
    assert machine_code_in(wheel) == sorted(unit.name for unit in UNITS)
    assert wheel.name.startswith(f"srhx-{srhx.__version__}-py3-none-{sysconfig.get_platform()[:3]}")


@needs_common_level
def test_an_installed_wheel_solves_at_once_and_compiles_only_what_is_edited(wheel, tmp_path):
    site = installed(wheel, tmp_path / "site")
    cache = tmp_path / "cache"
    assert solve_installed(site, cache) == ""
    main_job = ["-m", "srhx", "formulation=lin3", "strategy=custom_bb", "tracking=none"]
    assert "optimal" in run_installed(site, main_job, cache).stdout
    assert not cache.exists()

    with open(site / "srhx" / "native" / "bands" / "kernels.py", "a") as file:
        file.write("# edited\n")
    assert "compiling the native search" in solve_installed(site, cache)
    assert [file.name.partition("-")[0] for file in cache.glob("*.bin")] == ["bands"]


def test_a_build_that_cannot_compile_says_so_and_gives_a_wheel_that_works(sdist, tmp_path):
    wheel, log = build("build_wheel", unpacked(sdist, tmp_path), missing=["llvmlite"])
    assert "srhx is built without machine code" in log
    assert wheel.name.endswith("-py3-none-any.whl")
    assert machine_code_in(wheel) == []
    solve_installed(installed(wheel, tmp_path / "site"))


def test_an_editable_install_does_not_try_to_compile(sdist, tmp_path):
    wheel, log = build("build_editable", unpacked(sdist, tmp_path), missing=["llvmlite"])
    assert "machine code" not in log
    assert wheel.name.endswith("-py3-none-any.whl")


def test_the_build_asks_for_the_same_versions_as_the_package():
    for_compiling = {line for line in CONFIG["build-system"]["requires"] if canonical(line) != "setuptools"}
    assert for_compiling <= set(CONFIG["project"]["dependencies"])
