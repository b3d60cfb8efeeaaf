"""Writing a file so that it is either whole or as it was."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from srhx.errors import ProblemError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` at `path` in one step. A failure leaves what was there and raises `ProblemError`."""
    with _destination(path) as target:
        if _is_stream(target):
            target.write_bytes(data)
            return
        target = target.resolve()
        with _draft_beside(target) as draft:
            with open(draft, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `ProblemError` now if `write_atomically` would be unable to write `path`."""
    with _destination(path) as target:
        if not _is_stream(target):
            with _draft_beside(target.resolve()) as draft:
                draft.write_bytes(b"\n")


@contextmanager
def _destination(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The path, checked; what goes wrong while it is in use is reported under its name."""
    try:
        target = Path(os.path.expanduser(path))
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise OSError(errno.EISDIR, "it is a folder")
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "the file is read-only")
        yield target
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise ProblemError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".srhx-{secrets.token_hex(8)}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(target: Path) -> bool:
    """Whether this is a pipe or a device, which must be written to and not replaced."""
    return target.exists() and not target.is_file()
