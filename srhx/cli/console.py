"""Writing to the terminal. Answers go to standard output; progress and complaints to standard error."""

import io
import os
import shutil
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from srhx.base.text import plain
from srhx.tracking import without_secrets

_writing = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A process forked while another thread prints would inherit a locked stream.
    os.register_at_fork(
        before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
    )

_CLEAR_LINE = "\r\x1b[K"


def say(*lines: str) -> None:
    """Print part of the answer."""
    _write(sys.stdout, "".join(f"{plain(line)}\n" for line in lines))


def verbatim(text: str) -> None:
    """Print text that a program will read."""
    _write(sys.stdout, text)


def note(*lines: str) -> None:
    """Print progress that stays."""
    cleared = _CLEAR_LINE if is_live() else ""
    _write(sys.stderr, cleared + "".join(f"{plain(line)}\n" for line in lines))


def complain(message: str) -> None:
    """Print an error or a warning."""
    note(*f"srhx: {without_secrets(message)}".split("\n"))


def status(line: str = "") -> None:
    """On a terminal, replace the last line of progress."""
    if is_live():
        _write(sys.stderr, _CLEAR_LINE + plain(line)[: shutil.get_terminal_size().columns - 1])


def is_live() -> bool:
    """Whether progress can be redrawn in place."""
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


@contextmanager
def prepared() -> Iterator[None]:
    """Print any name in any encoding, and each warning as one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *where, **more: complain(f"warning: {message}")
        yield


def _write(stream: TextIO, text: str) -> None:
    """A reader that has gone, such as ``head``, must not keep the result from being saved and logged."""
    try:
        with _writing:
            stream.write(text)
            stream.flush()
    except OSError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
