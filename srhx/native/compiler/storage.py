"""Files of machine code: those that came with the package, and those in the user's cache.

A file's name has the unit's name and version. It holds a checksum, and then an object file.
"""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from srhx.errors import ProblemError
from srhx.files.atomic import write_atomically

SHIPPED = Path(__file__).parent / "shipped"
"""Where the build of a wheel puts the code. A checkout has no such folder."""
_CHECKSUM_BYTES = 32
_ROOT = 0


def read_shipped(stem: str) -> bytes | None:
    """The code that came with the package, unless it is missing or damaged.

    Whoever owns the file, it deserves the same trust as the Python files beside it.
    """
    with suppress(OSError):
        return _checked(stem, (SHIPPED / f"{stem}.bin").read_bytes())
    return None


def write_shipped(stem: str, code: bytes) -> None:
    """Put code into the package."""
    SHIPPED.mkdir(exist_ok=True)
    (SHIPPED / f"{stem}.bin").write_bytes(_checksum(stem, code) + code)


def read_cached(stem: str) -> bytes | None:
    """The code from the first cache folder that has it, undamaged, from this user or from root."""
    for folder in _folders():
        for user in (_user(), _ROOT):
            code = _checked(stem, _read_trusted(_file(folder, stem, user)))
            if code:
                return code
    return None


def write_cached(folder: Path, stem: str, code: bytes) -> None:
    """Keep code for later processes. If the disk is full, they compile it again."""
    with suppress(ProblemError):
        write_atomically(_file(folder, stem, _user()), _checksum(stem, code) + code)


@contextmanager
def locked_folder(stem: str) -> Iterator[Path | None]:
    """The first cache folder that can be written, if any. Others who ask with this stem wait meanwhile."""
    import filelock  # Slow to import, and needed only to compile.

    with ExitStack() as stack:
        for folder in _folders():
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                stack.enter_context(filelock.FileLock(_file(folder, stem, _user()).with_suffix(".lock")))
            except (OSError, NotImplementedError):
                continue
            yield folder
            return
        yield None


def _folders() -> Iterator[Path]:
    """The cache folders, best first."""
    if os.environ.get("SRHX_CACHE_DIR"):
        yield Path(os.environ["SRHX_CACHE_DIR"])
        return
    with suppress(RuntimeError):  # The user has no home.
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "srhx"
    with suppress(OSError):  # There is no temporary folder.
        yield Path(tempfile.gettempdir()) / f"srhx-{_user()}"


def _user() -> int | str:
    return os.getuid() if hasattr(os, "getuid") else getpass.getuser()


def _file(folder: Path, stem: str, user: int | str) -> Path:
    """Where a user keeps a unit's code. Users who share a folder do not load each other's."""
    return folder / f"{stem}-{user}.bin"


def _read_trusted(path: Path) -> bytes:
    """A file's content; nothing if it is missing or another user's."""
    with suppress(OSError), open(path, "rb") as file:
        has_owners = hasattr(os, "getuid")
        if not has_owners or os.fstat(file.fileno()).st_uid in (_ROOT, os.getuid()):
            return file.read()
    return b""


def _checked(stem: str, content: bytes) -> bytes | None:
    """The code in a file's content, if its checksum is right."""
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(stem, code) else None


def _checksum(stem: str, code: bytes) -> bytes:
    """It covers the stem, so that a file that was renamed to another version counts as damaged."""
    return hashlib.sha256(stem.encode() + code).digest()
