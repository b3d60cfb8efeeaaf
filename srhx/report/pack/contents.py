"""Gathering the instance files and the plugin files of runs in a pack's folder."""

import importlib.metadata
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from srhx.experiments import inputs, saved, versions
from srhx.experiments.inputs import Manifest
from srhx.hookspecs import HOOKS, KINDS
from srhx.report.records import Record


@dataclass
class Packed:
    """A run, with `config` and `manifest` in the pack's paths. It can run again if it `lacks` nothing."""

    record: Record
    config: dict[str, object] | None = None
    manifest: Manifest = field(default_factory=Manifest)
    lacks: list[str] = field(default_factory=list)
    is_unchecked: bool = False
    """Whether its files were taken as they are now, since the run kept no record of them."""


class Contents:
    """The folders instances/ and plugins/ of a pack. Each distinct file is kept once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[tuple[str, str], str] = {}
        self._plugin_folders: list[dict[str, bytes]] = []

    def add(self, record: Record, artifacts: Path) -> Packed:
        """Take in the files of the run whose artifacts are in `artifacts`."""
        run = Packed(record)
        if not (artifacts / "config.yaml").is_file():
            run.lacks.append("its config.yaml is lost")
            return run
        run.config = saved.logged_values((artifacts / "config.yaml").read_text("utf-8"))
        kept = Manifest.read(artifacts)
        self._add_plugins(run, run.config, kept, artifacts)
        for kind in KINDS:
            options = run.config.get(kind)
            if isinstance(options, dict):
                run.config[kind] = self._with_files(run, options, kept)
        return run

    def _with_files(self, run: Packed, node: dict[str, object], kept: Manifest | None) -> dict[str, object]:
        """A plugin's options, with the pack's path in place of each file's."""
        if kept is not None:
            files = set(kept.files)
        else:
            files = {text for text in inputs.texts_in(node) if _found(text, run.record)}
            files |= set(inputs.texts_in(node.get("path")))

        def packed(text: str) -> str:
            if text not in files:
                return text
            return self._add_file(run, text, kept.files[text] if kept else None)

        return {key: value if key == "name" else saved.mapped(packed, value) for key, value in node.items()}

    def _add_file(self, run: Packed, path: str, logged_hash: str | None) -> str:
        found = {inputs.hash_of(file): file for file in _found(path, run.record)}
        digest = logged_hash or next(iter(found), "")
        if digest not in found:
            run.lacks.append(f"{path} has changed since the run" if found else f"{path} is missing")
            return path
        run.is_unchecked |= logged_hash is None
        name = os.path.basename(path)
        if (name, digest) not in self._files:
            # The file keeps its name, by which reports know it, so a namesake gets a folder.
            place = f"instances/{name}"
            if (self._folder / place).exists():
                place = f"instances/{digest[:8]}/{name}"
            (self._folder / place).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(found[digest], self._folder / place)
            self._files[name, digest] = place
        run.manifest.files[self._files[name, digest]] = digest
        return self._files[name, digest]

    def _add_plugins(
        self, run: Packed, config: dict[str, object], kept: Manifest | None, artifacts: Path
    ) -> None:
        files = list(inputs.texts_in(config.get("plugins")))
        run.lacks += _unnamed_plugins(run.record, files)
        if not files:
            return
        if kept is None:
            run.is_unchecked = True
            names, codes = _sources_now(files, run.record)
        else:
            names, codes = _sources_kept(files, kept, artifacts)
        if missing := [file for file in files if names.get(file) not in codes]:
            run.lacks += [f"{file} is missing" for file in missing]
            return
        place = self._plugin_folder(codes)
        config["plugins"] = [f"{place}/{names[file]}" for file in files]
        run.manifest.plugins = {f"{place}/{names[file]}": str(names[file]) for file in files}
        _write(artifacts / inputs.SOURCES, codes)

    def _plugin_folder(self, codes: dict[str, bytes]) -> str:
        """The first folder that holds no other version of these files: plugins, plugins-2 and so on."""
        fitting = [k for k, held in enumerate(self._plugin_folders) if _agree(held, codes)]
        if not fitting:
            fitting.append(len(self._plugin_folders))
            self._plugin_folders.append({})
        position = fitting[0]
        place = "plugins" if position == 0 else f"plugins-{position + 1}"
        self._plugin_folders[position].update(codes)
        _write(self._folder / place, codes)
        return place


def _found(path: str, record: Record) -> list[str]:
    """The file as ``--rerun`` looks for it: in the folder of the run, and in the working folder."""
    folders = (record.logged.tags.get("folder", ""), os.getcwd())
    return [file for folder in folders if (file := inputs.existing(path, folder))]


def _agree(held: dict[str, bytes], codes: dict[str, bytes]) -> bool:
    """Whether the files that are in both have the same content."""
    return all(held[name] == codes[name] for name in held.keys() & codes.keys())


class _Sources(NamedTuple):
    """The name in the pack of each plugin file that a run lists, and each file's content by that name."""

    names: dict[str, str | None]
    codes: dict[str, bytes]


def _sources_kept(files: list[str], kept: Manifest, artifacts: Path) -> _Sources:
    """The plugin files as the run logged them."""
    home = artifacts / inputs.SOURCES
    names = {file: kept.plugins.get(os.path.expanduser(file), kept.plugins.get(file)) for file in files}
    codes = {file.relative_to(home).as_posix(): file.read_bytes() for file in home.rglob("*.py")}
    return _Sources(names, codes)


def _sources_now(files: list[str], record: Record) -> _Sources:
    """The plugin files of a run that kept no copy of them, as they are now."""
    located = {file: found[0] for file in files if (found := _found(file, record))}
    folders = [record.logged.tags.get("folder", ""), *map(os.path.dirname, located.values())]
    with _importable(folders):
        names, codes = versions.sources(tuple(located.values()), os.getcwd())
    return _Sources({file: names.get(path) for file, path in located.items()}, codes)


@contextmanager
def _importable(folders: list[str]) -> Iterator[None]:
    before = list(sys.path)
    sys.path += folders
    try:
        yield
    finally:
        sys.path[:] = before
        versions.forget()


def source_of_plugin(record: Record, kind: str) -> str:
    """The file or the package of the run's outside plugin of this kind; empty if it has none."""
    source, _, _hash = record.logged.tags.get(f"plugin.{kind}", "").rpartition(" ")
    return source


def _unnamed_plugins(record: Record, files: list[str]) -> Iterator[str]:
    """The plugins that were objects in a Python program, and so are in no file or package."""
    tags = record.logged.tags
    for kind in HOOKS:
        source = source_of_plugin(record, kind)
        is_file = source in files or (source.endswith(".py") and bool(files))
        is_package = source != "python" and (f"version.{source}" in tags or _is_installed(source))
        if source and not is_file and not is_package:
            yield f"its {kind} was given as an object in Python"


def _is_installed(package: str) -> bool:
    with suppress(importlib.metadata.PackageNotFoundError, ValueError):
        return bool(importlib.metadata.version(package))
    return False


def _write(folder: Path, codes: dict[str, bytes]) -> None:
    for name, code in codes.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(code)
