"""Setting Hydra up, with its groups filled from the plugin registry, and composing configurations with it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast

from hydra import version
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.types import RunMode
from omegaconf import MISSING, DictConfig, OmegaConf

from srhx import suites
from srhx.base.component import REQUIRED, Component
from srhx.errors import ProblemError
from srhx.experiments import hydra_private
from srhx.experiments.diagnosis import Diagnosis, explained
from srhx.experiments.job import Values
from srhx.experiments.loader import Loader
from srhx.experiments.overrides import escaped, expand, key_of, parse
from srhx.experiments.plugins import Extras, PluginFiles, registry_of
from srhx.experiments.saved import Source
from srhx.hookspecs import KINDS


class Composer:
    """Turns overrides into configurations, starting from `source`. `extras` are plugins given in Python.

    Call `offer` or `offer_for` first, which set `registry`. `name` is that of the primary configuration.
    """

    def __init__(self, source: Source, extras: Extras) -> None:
        version.setbase("1.3")
        self.loader = Loader(_search_path(source))
        self.application = hydra_private.Application(self.loader)
        for suite in suites.SOURCES:
            ConfigStore.instance().store(suite, {"name": suite, "match": "*"}, group="suite", provider="srhx")
        self.name = source.store()
        self.extras = extras
        self._source = source
        self._offered: Extras | None = None

    def offer_for(self, lines: Sequence[str]) -> None:
        """Make the installed plugins valid choices, and those in the files that `lines` lead to."""
        given = [parse(line).value() for line in lines if key_of(line) == "plugins"]
        files = given[0] if given else self._source.plugins
        with explained():
            self.offer(OmegaConf.create({"files": files}).files)  # OmegaConf replaces any ${...}
        if given:
            return
        # An experiment, or the user's own primary configuration, may name plugin files too.
        choosing_files = [line for line in lines if key_of(line) in ("experiment", "hydra.searchpath")]
        if choosing_files or self._source.is_own:
            config = self.compose(next(expand(choosing_files, self.loader)))
            self.offer(config.get("plugins"))

    def offer(self, files: PluginFiles) -> None:
        """Make the installed plugins valid choices, and those in `files`."""
        extras = self.extras.with_files(files)
        if extras != self._offered:
            self.registry = registry_of(extras)
            self._offered = extras
            for kind in KINDS:
                self._fill_group(kind)

    def overall(self, lines: Sequence[str], mode: RunMode) -> DictConfig:
        """The configuration of the whole command. It has Hydra's usual run folders only if needed."""
        lines = [line for line in lines if key_of(line) != "hydra.mode"] + [f"hydra.mode={mode.name}"]
        config = self.compose(lines, mode)
        if _needs_folders(config) and "hydra/folders" not in map(key_of, lines):
            return self.compose(["hydra/folders=default", *lines], mode)
        return config

    def compose(self, lines: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """The configuration for these overrides."""
        with self._diagnosed(lines, mode):
            return self.loader.load_configuration(self.name, list(lines), mode)

    def compose_job(self, overall: DictConfig, lines: Sequence[str]) -> DictConfig:
        """The configuration of one job of a sweep, as its launcher will make it."""
        with self._diagnosed(lines, RunMode.RUN):
            return self.loader.load_sweep_config(overall, list(lines))

    def _fill_group(self, kind: str) -> None:
        """Store each plugin's options as ``<kind>/registered/<name>``, to which ``<kind>/<name>`` leads."""
        store = ConfigStore.instance()
        # Hydra's store is global, and may hold the plugin files of an earlier command.
        hydra_private.forget_group(kind)
        with_a_file = self.loader.get_group_options(kind)
        for name, component in self.registry.components[kind].items():
            node = {"name": name, **defaults_of(component), **self._source.options_of(kind, name)}
            store.store(name, node, group=f"{kind}/registered", provider=component.source)
            if name not in with_a_file:
                # The same as a built-in's file, conf/<kind>/<name>.yaml.
                store.store(name, {"defaults": [f"registered/{name}@_here_"]}, group=kind)

    @contextmanager
    def _diagnosed(self, lines: Sequence[str], mode: RunMode) -> Iterator[None]:
        """If Hydra refuses `lines`, name the one at fault and the valid alternatives."""
        try:
            with explained():
                yield
        except ProblemError:
            Diagnosis(self.loader, self.name, self.registry).blame(lines, self._source.choices(), mode)
            raise


def defaults_of(component: Component) -> dict[str, object]:
    """A plugin's defaults as a configuration can hold them."""
    return {option: _for_config(default) for option, default in component.defaults.items()}


def has_basic_sweeper(config: DictConfig) -> bool:
    """Whether every combination of the values is run, as opposed to those that a sweeper chooses."""
    return config.hydra.runtime.choices["hydra/sweeper"] == "basic"


def has_local_launcher(config: DictConfig) -> bool:
    """Whether the launcher is known to run the jobs on this machine, and to write no files."""
    return config.hydra.runtime.choices["hydra/launcher"] in ("basic", "joblib")


def writes_nothing(hydra: DictConfig) -> bool:
    """Whether the run folders are those of conf/hydra/folders/none.yaml."""
    unresolved = cast(Values, OmegaConf.to_container(hydra))
    return (
        unresolved["run"] == {"dir": "."}
        and unresolved["sweep"] == {"dir": ".", "subdir": "."}
        and unresolved["output_subdir"] is None
    )


def _search_path(source: Source) -> ConfigSearchPath:
    search = hydra_private.search_path("pkg://srhx.conf")
    for folder in source.folders:
        search.prepend("command-line", folder, SearchPathQuery(provider="schema"))
    if source.main is not None:
        search.prepend("main", source.main, SearchPathQuery(provider="main"))
    return search


def _needs_folders(config: DictConfig) -> bool:
    """Whether the user has asked for a part of Hydra's run folders, or uses something that writes there."""
    hydra = config.hydra
    choices = hydra.runtime.choices
    if choices.get("hydra/folders") != "none":
        return False
    is_asked_for = not writes_nothing(hydra) or hydra.job.chdir or choices["hydra/job_logging"] == "default"
    is_plain_sweep = has_local_launcher(config) and has_basic_sweeper(config)
    return bool(is_asked_for) or (hydra.mode is not RunMode.RUN and not is_plain_sweep)


def _for_config(value: object) -> object:
    """A default as plain data. Subclasses, such as an enumeration's members, become text like any object."""
    if value is REQUIRED:
        return MISSING
    if type(value) in (bool, int, float, type(None)):
        return value
    if type(value) is list or type(value) is tuple:
        return [_for_config(item) for item in value]
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {key: _for_config(item) for key, item in value.items()}
    return escaped(_as_text(value))


def _as_text(value: object) -> str:
    """A path, the name of a function or a class, or else what `str` gives."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return getattr(value, "__name__", None) or str(value)
