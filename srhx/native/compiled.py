"""The search as machine code: compiled once in a child process, kept on disk, and loaded without Numba.

Numba's own cache would miss an edit to any file but the entry point's, and needs Numba imported to be read.
"""

import ctypes
import getpass
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import llvmlite
import llvmlite.binding as llvm

from srhx.errors import ProblemError
from srhx.files.atomic import write_atomically

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_double, ctypes.c_int64, ctypes.c_int64)
_DIGEST_BYTES = 32
_loading = threading.Lock()


def entry_point() -> Callable[[int, int, int, float, int, int], None]:
    """`search.advance`, which takes the structs' addresses and releases the GIL."""
    with _loading:
        return _load()[0]


@cache
def _load() -> tuple[Any, Any]:
    """The function, and the engine that must outlive it."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, _, code = _machine_code().partition(b"\n")
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address(name.decode())), engine


def _machine_code() -> bytes:
    name, folders = f"search-{_version()}.bin", list(_folders())
    for folder in folders:
        if code := _read(folder / name):
            return code
    for folder in folders:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = filelock.FileLock(folder / f"{name}.lock")
            lock.acquire()
        except (OSError, NotImplementedError):
            continue
        try:
            return _read(folder / name) or _compile_to(folder / name)
        finally:
            lock.release()
    return _compile("No cache folder can be written, so set SRHX_CACHE_DIR to keep it.")


def _folders() -> Iterator[Path]:
    """Where the code may be kept, best first."""
    if os.environ.get("SRHX_CACHE_DIR"):
        yield Path(os.environ["SRHX_CACHE_DIR"])
        return
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "srhx"
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    with suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"srhx-{user}"


def _version() -> str:
    """A hash of the kernels' source, the compiler and the processor."""
    digest = hashlib.sha256(f"{llvmlite.__version__} {llvm.get_process_triple()}".encode())
    digest.update(llvm.get_host_cpu_name().encode())
    with suppress(RuntimeError):
        digest.update(llvm.get_host_cpu_features().flatten().encode())
    for file in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:20]


def _read(path: Path) -> bytes | None:
    """The code in a cache file, unless the file is missing, damaged, or another user's."""
    with suppress(OSError), open(path, "rb") as file:
        trusted = not hasattr(os, "getuid") or os.fstat(file.fileno()).st_uid in (0, os.getuid())
        digest, code = file.read(_DIGEST_BYTES), file.read()
        if trusted and hashlib.sha256(code).digest() == digest:
            return code
    return None


def _compile_to(path: Path) -> bytes:
    code = _compile(f"It is kept in {path.parent}.")
    with suppress(ProblemError):
        write_atomically(path, hashlib.sha256(code).digest() + code)
    return code


def _compile(where: str) -> bytes:
    print(f"srhx: compiling the native search, which takes about 20 s. {where}", file=sys.stderr, flush=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # The kernels are vectorised by hand.
    environment |= {"NUMBA_OPT": "2", "NUMBA_LOOP_VECTORIZE": "0"}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    command = [sys.executable, "-P", "-m", "srhx.native.build"]
    done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode < 0 and b"KeyboardInterrupt" in done.stderr:
        raise KeyboardInterrupt
    if done.returncode:
        raise RuntimeError(f"the native search did not compile:\n{done.stderr.decode(errors='replace')}")
    return done.stdout
