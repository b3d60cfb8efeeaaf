"""A file's bytes, and its text in whichever encoding it was saved."""

import codecs
import gzip
import io
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from srhx.base import limits
from srhx.errors import ProblemError

AnyPath = str | os.PathLike[str]

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_WESTERN = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\x80-\x9f\xa1-\xff]{3}")
"""A UTF-8 character, or a whole word of another script: neither is likely in a cp1252 file."""
_BYTES_SAMPLED = 4096
_LEAST_ZEROS = 1 / 8
"""A table in UTF-16 has this share of zero bytes, even if most of its letters are of another script."""
_NAME_THE_ENCODING = "save it as UTF-8, or set the option encoding to its code page, such as cp1252 or cp1251"


@dataclass(frozen=True)
class Source:
    """The contents of a file. Those of a gzip file are unpacked, and its `path` lacks the .gz."""

    path: Path
    data: bytes

    def text(self, encoding: str | None = None) -> str:
        """The text. A byte-order mark outranks `encoding`; with neither, UTF-8 is tried, then cp1252."""
        known = next((name for mark, name in _MARKS if self.data.startswith(mark)), None)
        known = known or encoding or _unmarked_utf16(self.data)
        try:
            text = self.data.decode(known) if known else self._unmarked_text()
        except (LookupError, TypeError):
            raise ProblemError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or cp1250") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ProblemError(f"line {line} is not {known or 'UTF-8'} text; {_NAME_THE_ENCODING}") from None
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise ProblemError(f"line {line} holds a zero byte: the file is damaged, or is not text")
        return text.lstrip("\ufeff").rstrip("\x1a")

    def _unmarked_text(self) -> str:
        try:
            return self.data.decode("utf-8")
        except UnicodeDecodeError:
            if _NOT_WESTERN.search(self.data):
                raise
            text = self.data.decode("cp1252")
        # Digits and separators are the same in every code page, so only names can come out wrong.
        warnings.warn(
            f"{self.path} is not UTF-8 and was read as Western European (cp1252). "
            f"If its names look wrong, {_NAME_THE_ENCODING}.",
            UnicodeWarning,
            stacklevel=2,
        )
        return text


@contextmanager
def opened(path: AnyPath) -> Iterator[Source]:
    """The file's contents. Every `ProblemError` raised meanwhile gets the file's name in front."""
    if not isinstance(path, str | os.PathLike):
        raise ProblemError(f"a file's path is needed, not {type(path).__name__}")
    try:
        with limits.within_memory("read the file"):
            yield _load(Path(path))
    except ProblemError as error:
        raise ProblemError(f"{os.fspath(path)}: {error}") from None


def _load(path: Path) -> Source:
    try:
        path = Path(os.path.expanduser(path))
        data = _contents(path)
    except FileNotFoundError:
        where = "" if path.is_absolute() else f" in {Path.cwd()}"
        raise ProblemError(f"there is no such file{where}") from None
    except ProblemError:
        raise
    except (OSError, ValueError) as error:
        raise ProblemError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if data.startswith(_GZIP):
        data = _unzipped(data)
        if path.suffix.lower() == ".gz":
            path = path.with_suffix("")
    if not data or data.isspace():
        raise ProblemError("the file is empty")
    return Source(path, data)


def _contents(path: Path) -> bytes:
    """The bytes of a file or a pipe."""
    if path.is_dir():
        raise ProblemError("this is a folder, not a file")
    limits.check_count(path.stat().st_size, limits.MOST_BYTES, "bytes")
    with open(path, "rb") as file:
        return file.read() if path.is_file() else _drain(file)


def _unzipped(data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            return _drain(file)
    except (OSError, EOFError, zlib.error) as error:
        raise ProblemError(f"the gzip file is damaged ({error})") from None


def _drain(stream: io.BufferedIOBase) -> bytes:
    """The contents of a stream whose length is not known."""
    data = bytearray()
    while chunk := stream.read(1 << 20):
        data += chunk
        limits.check_count(len(data), limits.MOST_BYTES, "bytes or more")
    return bytes(data)


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each digit and separator."""
    start = data[:_BYTES_SAMPLED]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) < _LEAST_ZEROS * len(start):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
