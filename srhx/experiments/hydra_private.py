"""All that srhx uses of Hydra beyond its documented interface.

Hydra documents no way to run an application other than ``hydra.main``, which reads ``sys.argv``, prints
failures in its own words and exits. srhx needs to check every job first, and to run inside other programs.
tests/experiments/test_hydra_private.py names each thing used here: run it first after an update of Hydra.
"""

import argparse
import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.conf import HydraConf
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobRuntime, JobStatus
from hydra.plugins.plugin import Plugin
from hydra.types import HydraContext, RunMode
from hydra.version import VersionBase
from omegaconf import DictConfig

# Composing configurations


def search_path(main: str) -> ConfigSearchPath:
    """Hydra's usual places for configuration files, with `main` as the application's own."""
    return create_config_search_path(main)


class _Repository(ConfigRepository):
    """Hydra copies this for every question, only to change its list of sources. The plugins need no copy."""

    def __deepcopy__(self, memo: dict[int, object]) -> "_Repository":
        return copy.copy(self)


class HydrasLoader(ConfigLoaderImpl):
    """Hydra's one implementation of `ConfigLoader`, with some of its steps offered separately."""

    def __init__(self, search: ConfigSearchPath) -> None:
        super().__init__(search)
        self.repository = _Repository(search)

    def is_group(self, name: str) -> bool:
        """Whether there is a group of configuration files with this name."""
        return self.repository.group_exists(name)

    def check_sweeps(self, overrides: list[Override], mode: RunMode, from_shell: bool) -> None:
        """Raise Hydra's error for an override that has several values and may not."""
        self.validate_sweep_overrides_legal(overrides, mode, from_shell)

    def set_values(self, config: DictConfig, overrides: list[Override]) -> None:
        """Apply overrides that choose no file to a composed configuration."""
        self._apply_overrides_to_config(overrides, config)


def override_dirname(overrides: list[Override], layout: DictConfig) -> str:
    """The value of ``hydra.job.override_dirname``. `layout` is ``hydra.job.config.override_dirname``."""
    return get_overrides_dirname(overrides, layout.exclude_keys, layout.item_sep, layout.kv_sep)


class Application:
    """Makes `loader` the one that ``hydra.compose`` uses, and prints what Hydra's own flags print."""

    def __init__(self, loader: ConfigLoader) -> None:
        self._hydra = Hydra("srhx", loader)
        GlobalHydra.instance().clear()
        GlobalHydra.instance().initialize(self._hydra)

    def print_config(
        self, name: str, lines: Sequence[str], part: str, package: str | None, resolve: bool
    ) -> None:
        """``--cfg PART``. Exits if the configuration has no value at `package`."""
        self._hydra.show_cfg(name, list(lines), part, package, resolve)

    def print_info(self, name: str, lines: Sequence[str], topic: str) -> None:
        """``--info TOPIC``."""
        self._hydra.show_info(topic, name, list(lines))

    def print_help(self, name: str) -> None:
        """``--hydra-help``."""
        self._hydra.hydra_help(name, get_args_parser(), argparse.Namespace(overrides=[]))

    def print_completion(self, name: str, words: Sequence[str]) -> None:
        """``--shell-completion``."""
        self._hydra.shell_completion(name, list(words))


# Running jobs


def context_for(loader: ConfigLoader, config: DictConfig) -> HydraContext:
    """What sweepers, launchers and ``run_job`` take: the loader, and the callbacks that `config` names."""
    return HydraContext(config_loader=loader, callbacks=Callbacks(config))


def target_for(plugin: type[Plugin]) -> str:
    """A ``_target_`` under which Hydra instantiates `plugin`.

    Hydra accepts only names in the package ``hydra_plugins``. Every Hydra application imports all of that
    package when it starts, and an editable install does not add to it, so srhx's plugins do not live there.
    """
    target = f"hydra_plugins.srhx.{plugin.__name__}"
    Plugins.instance().class_name_to_class[target] = plugin
    return target


def error_of(returned: JobReturn) -> BaseException | None:
    """What a job raised, if it failed. The public ``return_value`` would print a line and raise it."""
    return returned._return_value if returned.status is JobStatus.FAILED else None


# Hydra's global state


def forget_group(group: str) -> None:
    """Remove a group from Hydra's store of configurations."""
    ConfigStore.instance().repo.pop(group, None)


def current_config() -> HydraConf | None:
    """What ``HydraConfig.get()`` and ``${hydra:...}`` read, in a form that another process can take over."""
    return HydraConfig.instance().cfg


def set_current_config(config: HydraConf | None) -> None:
    """Make `config` the one that those read. The public ``set_config`` would make it read-only, for good."""
    HydraConfig.instance().cfg = config


@contextmanager
def made_current(config: DictConfig) -> Iterator[None]:
    """Let ``${hydra:...}`` read the whole configuration `config` in the block."""
    before = current_config()
    set_current_config(cast(HydraConf, config))
    try:
        yield
    finally:
        set_current_config(before)


@contextmanager
def state_restored() -> Iterator[None]:
    """Put Hydra's global state back after the block, since the caller may be a Hydra application itself."""
    Plugins.instance()  # they add to the store once, when they are first looked for
    application = GlobalHydra.instance().hydra
    configurations = ConfigStore.instance().repo
    runtime = JobRuntime.instance().conf
    version_base = VersionBase.instance().version_base

    ConfigStore.instance().repo = {name: copy.copy(entry) for name, entry in configurations.items()}
    JobRuntime.instance().conf = runtime.copy()
    try:
        yield
    finally:
        # The instances may be new ones: a launcher replaces them, even where it runs a job in this process.
        GlobalHydra.instance().hydra = application
        ConfigStore.instance().repo = configurations
        JobRuntime.instance().conf = runtime
        VersionBase.instance().version_base = version_base
