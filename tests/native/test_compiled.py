"""The cache of machine code."""

import os
import subprocess
import sys

import pytest

from srhx.native import compiled

SOLVE = """
import sys, srhx
print(srhx.solve(srhx.Problem([0], [[3, 1]], [1], [[1, 1]])).objective, "numba" in sys.modules)
"""


def solve_in_new_process(**environment):
    kept = {name: value for name, value in os.environ.items() if name != "SRHX_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-c", SOLVE], env=kept | environment, capture_output=True, text=True
    )
    assert done.stdout == "1.5 False\n", done.stderr
    return done.stderr


def test_a_damaged_cache_is_rebuilt_once_and_past_an_unusable_folder(tmp_path):
    (tmp_path / "home").write_text("a file, so no folder can be made in it")
    folder = tmp_path / f"srhx-{os.getuid()}"
    folder.mkdir()
    (folder / f"search-{compiled._version()}.bin").write_bytes(b"cut short" * 20)
    environment = {
        "XDG_CACHE_HOME": str(tmp_path / "home"),
        "TMPDIR": str(tmp_path),
        "NUMBA_DISABLE_JIT": "1",
    }
    assert "compiling the native search" in solve_in_new_process(**environment)
    assert solve_in_new_process(**environment) == ""
    assert solve_in_new_process(SRHX_CACHE_DIR=str(folder)) == ""


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file away")
def test_another_users_code_is_not_loaded(tmp_path):
    compiled.entry_point()
    name = f"search-{compiled._version()}.bin"
    source = next(folder / name for folder in compiled._folders() if (folder / name).exists())
    (tmp_path / name).write_bytes(source.read_bytes())
    assert compiled._read(tmp_path / name)
    os.chown(tmp_path / name, 54321, -1)
    assert compiled._read(tmp_path / name) is None
