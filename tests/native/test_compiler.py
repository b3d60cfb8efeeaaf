"""The compiler, and its cache of machine code."""

import copy
import inspect
import os
import pickle
import runpy
import subprocess
import sys
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from srhx import ProblemError
from srhx.cli import command
from srhx.native import units
from srhx.native.compiler import cache, outside, processes, storage, targets, versions
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct
from srhx.native.compiler.targets import Target
from srhx.native.structure.lists import Lists
from srhx.native.units import UNITS, compiled
from tests.native import sample

SOLVE = """
import sys, srhx
print(srhx.solve(srhx.Problem([0], [[3, 1]], [1], [[1, 1]]), "native").objective, "numba" in sys.modules)
"""


def solve_in_new_process(folder, **environment):
    kept = {name: value for name, value in os.environ.items() if name != "SRHX_CACHE_DIR"}
    kept["PYTHONPATH"] = str(Path(cache.__file__).parents[3])
    done = subprocess.run(
        [sys.executable, "-c", SOLVE], cwd=folder, env=kept | environment, capture_output=True, text=True
    )
    assert done.stdout == "1.5 False\n", done.stderr
    return done.stderr


def cached(unit):
    compiled()
    name = f"{cache.stem(unit, cache._allowed_targets()[0])}-{os.getuid()}.bin"
    return next(folder / name for folder in storage._folders() if (folder / name).exists())


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """The targets compiled for, with empty folders and a compiler whose code names its target and user."""
    compiled_for = []

    def compile_units(module, missing, target):
        compiled_for.append(target)
        return {unit.name: f"{target} code of {storage._user()}".encode() for unit in missing}

    monkeypatch.setenv("SRHX_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("SRHX_PROCESSOR", raising=False)
    monkeypatch.setattr(storage, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(processes, "compile_units", compile_units)
    return compiled_for


def sample_code():
    return cache.machine_code(sample.__name__, sample.UNITS, cache._allowed_targets())["sample"]


def ship_sample():
    storage.write_shipped(cache.stem(sample.UNITS[0], Target.COMMON), b"shipped code")
    return next(storage.SHIPPED.iterdir())


needs_common_level = pytest.mark.skipif(not targets.can_run(Target.COMMON), reason="an old processor")


def test_a_damaged_unit_is_rebuilt_once_past_an_unusable_folder_and_the_users_numba_settings(tmp_path):
    (tmp_path / "home").write_text("a file, so no folder can be made in it")
    (tmp_path / ".numba_config.yaml").write_text("cpu_name: no-such-processor\ndump_ir: 1\n")
    folder = tmp_path / f"srhx-{os.getuid()}"
    folder.mkdir()
    for unit in UNITS:
        code = b"cut short" * 20 if unit.name == "strips" else cached(unit).read_bytes()
        (folder / cached(unit).name).write_bytes(code)
    environment = {"XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path), "NUMBA_DUMP_IR": "1"}
    assert "compiling the native search" in solve_in_new_process(tmp_path, **environment)
    assert solve_in_new_process(tmp_path, **environment) == ""
    assert solve_in_new_process(tmp_path, SRHX_CACHE_DIR=str(folder)) == ""


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file away")
def test_another_users_code_is_not_loaded(tmp_path):
    (tmp_path / "code").write_bytes(cached(UNITS[0]).read_bytes())
    assert storage._read_trusted(tmp_path / "code")
    os.chown(tmp_path / "code", 54321, -1)
    assert not storage._read_trusted(tmp_path / "code")


def test_users_who_share_a_folder_each_compile_once(builds, monkeypatch):
    for user in (1001, 1002, 1001, 1002):
        monkeypatch.setattr(storage, "_user", lambda user=user: user)
        assert sample_code() == f"host code of {user}".encode()
    assert len(builds) == 2


@needs_common_level
def test_shipped_code_is_used_until_this_machine_has_its_own(builds, monkeypatch):
    ship_sample()
    assert (sample_code(), builds) == (b"shipped code", [])
    cache.compile_for_host(sample.__name__)
    assert sample_code().startswith(b"host code")
    monkeypatch.setenv("SRHX_PROCESSOR", "common")
    assert (sample_code(), builds) == (b"shipped code", ["host"])


@needs_common_level
def test_shipped_code_is_used_with_another_version_of_llvmlite(builds, monkeypatch):
    ship_sample()
    monkeypatch.setattr("llvmlite.__version__", "0.0.1")
    assert sample_code() == b"shipped code"


@pytest.mark.skipif(not getattr(targets.common_level(), "features", ()), reason="no feature to lack")
def test_shipped_code_is_not_used_on_a_processor_that_lacks_any_feature(builds, monkeypatch):
    ship_sample()
    needed = frozenset(targets.common_level().features)
    for lacking in needed:
        monkeypatch.setattr(targets, "_host_features", lambda lacking=lacking: needed - {lacking})
        assert sample_code().startswith(b"host code")
    monkeypatch.setenv("SRHX_PROCESSOR", "common")
    with pytest.raises(ProblemError, match="this processor cannot run that code"):
        sample_code()


@pytest.mark.parametrize("changed", ["platform.system", "srhx.native.compiler.targets._architecture"])
def test_shipped_code_is_not_used_on_another_platform(builds, monkeypatch, changed):
    ship_sample()
    monkeypatch.setattr(changed, lambda: "another")
    assert sample_code().startswith(b"host code")


def test_shipped_code_that_is_damaged_or_renamed_is_not_used(builds):
    file = ship_sample()
    file.write_bytes(file.read_bytes()[:-1])
    assert storage.read_shipped(file.stem) is None
    storage.write_shipped("sample-older", b"older code")
    file.with_stem("sample-older").replace(file)
    assert sample_code().startswith(b"host code")


def test_the_flag_compiles_every_unit_for_this_machine_once(builds, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SRHX_PROCESSOR", "common")
    assert [command.run(["--compile"]), command.run(["--compile"])] == [0, 0]
    assert "compiled for this processor" in capsys.readouterr().out
    assert builds == ["host"]
    assert len(list(tmp_path.glob("cache/*.bin"))) == len(UNITS)


def test_an_unknown_processor_is_refused(builds, monkeypatch):
    monkeypatch.setenv("SRHX_PROCESSOR", "comon")
    with pytest.raises(ProblemError, match="unknown SRHX_PROCESSOR 'comon'"):
        sample_code()


def test_compiling_for_this_machine_fails_if_the_code_cannot_be_kept(builds, tmp_path):
    (tmp_path / "cache").write_text("a file, so no folder can be made here")
    with pytest.raises(ProblemError, match="could not be kept"):
        cache.compile_for_host(sample.__name__)


def test_code_is_not_kept_if_a_source_changes_during_its_compilation(builds, tmp_path):
    source = tmp_path / "edited.py"
    source.write_text("def entry(arrays): pass")
    unit = replace(sample.UNITS[0], entries=(runpy.run_path(str(source))["entry"],))
    versions.version(unit, Target.HOST)
    source.write_text("def entry(arrays): return 1.0")
    with pytest.raises(ProblemError, match="restart Python"):
        cache.machine_code(sample.__name__, [unit], [Target.HOST])
    assert not list(tmp_path.glob("cache/*.bin"))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copied_struct_points_to_its_own_arrays_and_records(duplicate):
    lists = Lists(np.arange(3), np.arange(2))
    original = replace(sample.example()[0], one=lists, other=lists)
    address = original.address
    twin = duplicate(original)
    assert twin.address != address
    assert twin._table[0] == twin.rows.ctypes.data != original.rows.ctypes.data
    twin.note.old += 3
    assert (twin.note.old, original.note.old) == (2, -1)


def test_fields_that_a_kernel_would_misread_are_refused():
    with pytest.raises(TypeError, match=r"Own\.share is a float"):
        _ = sample.namesake(share=0.5).address
    with pytest.raises(AttributeError, match="fcator"):
        sample.Note(fcator=2.0)
    with pytest.raises(TypeError, match=r"Bad\.name must be declared as float, int or bool"):
        type(Record)("Bad", (Record,), {"__annotations__": {"name": str}})


def test_a_units_version_covers_all_that_it_imports_and_no_other_bound():
    unit, native = next(unit for unit in UNITS if unit.name == "envelope"), Path(cache.__file__).parents[1]
    files = {Path(os.path.relpath(file, native)).as_posix() for file in versions.sources(unit)}
    assert {
        "bounds/envelope/signs.py",
        "reductions/costs.py",
        "dense.py",
        "compiler/lowering/lanes.py",
    } <= files
    assert "bounds/submodular.py" not in files


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_a_units_sources_hold_every_kernel_and_module_that_its_code_uses(unit):
    files = set(versions.sources(unit))
    for function in outside.reached(unit.entries):
        assert function.__code__.co_filename in files
        named = [function.__globals__.get(name) for name in function.__code__.co_names]
        modules = [value for value in named if isinstance(value, types.ModuleType)]
        assert {module.__file__ for module in modules if module.__name__.startswith("srhx.")} <= files


def classes_in(value):
    """Those of a struct, and of the structs and records in it."""
    if isinstance(value, Struct | Record):
        yield type(value)
    if isinstance(value, Struct):
        for field in value.fields().values():
            yield from classes_in(field)


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_a_units_sources_hold_the_layout_of_every_struct_that_it_takes(unit):
    files = {inspect.getfile(kind) for struct in unit.example() for kind in classes_in(struct)}
    assert files <= set(versions.sources(unit))


def test_a_file_outside_the_search_is_a_source_if_a_constant_comes_from_it():
    text = "from srhx.base.feasibility import ROUNDING\nfrom srhx.problem import Problem\n"
    assert [Path(file).name for file in versions._imported_files(text)] == ["feasibility.py"]


@pytest.mark.parametrize(
    "name",
    [
        "_optimize_functions",
        "_optimize_final_module",
        "_finalize_final_module",
        "_final_module",
        "codegen._tm",
        "context.call_internal_no_propagate",
        "flags.no_compile",
        "flags.no_cpython_wrapper",
        "flags.no_cfunc_wrapper",
        "flags.no_rewrites",
        "flags.error_model",
        "flags.fastmath",
        "flags.nrt",
    ],
)
def test_numba_still_has_the_private_parts_in_use(name):
    from numba.core import compiler, registry

    context = registry.cpu_target.target_context
    library = context.codegen().create_library("test")
    owner, _, attribute = name.rpartition(".")
    owners = {"": library, "codegen": library.codegen, "context": context, "flags": compiler.Flags}
    assert hasattr(owners[owner], attribute), f"Numba has dropped {name}: adapt srhx/native/compiler/lowering"


def test_this_numba_compiles_kernels_lanes_and_structs_as_expected(tmp_path, monkeypatch):
    """If this fails after an update of Numba or llvmlite, adapt srhx/native/compiler/lowering."""
    monkeypatch.setenv("SRHX_CACHE_DIR", str(tmp_path))
    (arrays,) = sample.example()
    x, y = arrays.rows[:2] = np.array([[4, 9, 0.25, 1, 16, 2, 3, 7], [5, -1, 0, 8, -20, 2, np.nan, 6]])
    arrays.note.factor = 3
    assert cache.load(sample.__name__)[sample.entry](arrays.address) == x.sum() + 16 + 4
    expected = [np.where(x > y, x, y), np.where(x < y, x, y), np.sqrt(x), 3 * abs(y) - x / 2]
    np.testing.assert_array_equal(arrays.rows[2:], expected)
    assert (arrays.note.old, arrays.flag[0]) == (0, 5)
    assert arrays.note.seen, "two classes of one name share a layout"


def test_files_that_changed_since_the_import_are_not_compiled(monkeypatch):
    monkeypatch.setitem(units._STAMPS_AT_IMPORT, units.__file__, (0, 0))
    with pytest.raises(ProblemError, match="restart Python"):
        compiled.__wrapped__()
