"""What a run keeps so that it can be packed: its plugin files, and the hashes of its data files."""

import hashlib
import importlib.util
import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path

from srhx.experiments import versions
from srhx.experiments.job import Job

MANIFEST = "inputs.json"
SOURCES = "plugins"
"""The folder, among a run's artifacts, of its plugin files and the modules that they import."""


@dataclass
class Manifest:
    """The hash of each of the `files` that a run's options name, and the name in `SOURCES` of each plugin."""

    files: dict[str, str] = field(default_factory=dict)
    plugins: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, artifacts: Path) -> "Manifest | None":
        """None for a run that kept none: it read no file, or is of the first or the second release."""
        try:
            kept = json.loads((artifacts / MANIFEST).read_bytes())
            return cls(kept["files"], kept["plugins"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def as_text(self) -> str:
        """The content of `MANIFEST`."""
        return json.dumps(asdict(self), indent=1)


def artifacts(job: Job) -> dict[str, str]:
    """The texts to log, by name."""
    hashes = _data_files(job)
    sources = versions.sources(job.plugins.files, job.origin.folder)
    if not hashes and not sources.names:
        return {}
    texts = {f"{SOURCES}/{name}": _decoded(code) for name, code in sources.codes.items()}
    return {MANIFEST: Manifest(hashes, sources.names).as_text(), **texts}


def _data_files(job: Job) -> dict[str, str]:
    """The hash of each file that an option of a plugin names, by the option's text."""
    hashes = {}
    for part in job.parts.values():
        for text in texts_in(part.given):
            if file := existing(text, job.origin.folder):
                hashes[text] = hash_of(file)
    return hashes


def texts_in(value: object) -> Iterator[str]:
    """Every text among the values of plain data."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts_in(item)


def existing(path: str, folder: str) -> str | None:
    """The file that `path` names in a command given in `folder`, if there is one."""
    file = os.path.join(folder, os.path.expanduser(path))
    return file if os.path.isfile(file) and os.access(file, os.R_OK) else None


def hash_of(file: str) -> str:
    """The SHA-256 of a file."""
    status = os.stat(file)
    return _hash(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _hash(file: str, modified: int, size: int) -> str:
    """Kept while the file stays the same, since many jobs of a sweep read one file."""
    with open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _decoded(code: bytes) -> str:
    """Python source as text that means the same once it is saved as UTF-8."""
    try:
        return code.decode()
    except UnicodeDecodeError:
        return re.sub(r"coding[:=]\s*[-\w.]+", "coding: utf-8", importlib.util.decode_source(code), count=1)
