"""Where a configuration starts: from srhx's defaults, a file of the user's, or a logged run."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, cast

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from srhx.errors import ProblemError
from srhx.experiments.job import Values
from srhx.experiments.overrides import Lines, escaped, hidden_in_config
from srhx.experiments.plugins import PluginFiles
from srhx.hookspecs import KINDS
from srhx.tracking import Recalled

T = TypeVar("T")

DEFAULT = "config"
_SAVED = "saved"
"""The name in Hydra's store of the configuration that is made from saved values."""


@dataclass(frozen=True)
class Source:
    """The primary configuration `name`, looked for in `main`, then in srhx's conf/, then in `folders`."""

    name: str = DEFAULT
    main: str | None = None
    folders: tuple[str, ...] = ()
    values: Values = field(default_factory=dict)
    """Those of a saved configuration, which lie over the defaults."""
    lines: Lines = ()
    """Overrides that come before the command's own."""
    plugins: PluginFiles = None
    """The files that must be loaded before anything is composed."""

    @property
    def is_own(self) -> bool:
        """Whether the primary configuration is the user's, with a list of defaults of its own."""
        return self.name != DEFAULT or self.main is not None

    def choices(self) -> dict[str, str]:
        """The plugin of each kind that `values` names."""
        names = {}
        for kind in KINDS:
            node = self.values.get(kind)
            name = node.get("name") if isinstance(node, dict) else node
            if name is not None:
                names[kind] = str(name)
        return names

    def options_of(self, kind: str, name: str) -> Values:
        """The saved options of a plugin. They go with it, so an override may choose another."""
        node = self.values.get(kind)
        return node if isinstance(node, dict) and node.get("name") == name else {}

    def store(self) -> str:
        """Hand `values` to Hydra, and return the name of the configuration to compose."""
        if not self.values:
            return self.name
        groups = self.choices()
        if isinstance(self.values.get("suite"), str):
            groups["suite"] = self.values["suite"]
        if "tracking" in self.values:
            groups["tracking"] = _store_tracking(self.values["tracking"])
        defaults = [DEFAULT, "_self_", *({f"override {group}": name} for group, name in groups.items())]
        node: Values = {"defaults": defaults}
        for key, value in self.values.items():
            is_unchosen_kind = key in KINDS and value is None
            if key not in groups and not is_unchosen_kind:
                node[key] = value
        ConfigStore.instance().store(_SAVED, node)
        return _SAVED


def _store_tracking(saved: Values | str | None) -> str:
    """The choice in the group ``tracking`` for its saved value. One is made for an address and a name."""
    if not saved:
        return "none"
    if not isinstance(saved, dict):
        return saved
    ConfigStore.instance().store(_SAVED, {"defaults": ["mlflow", "_self_"], **saved}, group="tracking")
    return _SAVED


# From the flags


def of_flags(name: str | None, path: str | None, folder: str | None) -> Source:
    """The source that ``--config-name``, ``--config-path`` and ``--config-dir`` stand for."""
    main = None if path is None else _search_place(path, "--config-path")
    folders = () if folder is None else (_search_place(folder, "--config-dir"),)
    flags = Source(name or DEFAULT, main, folders)
    file = _find(flags.name, [path, folder, "."] if name else [path])
    return flags if file is None else _of_file(file, flags)


def _search_place(folder: str, flag: str) -> str:
    """A folder as an entry of Hydra's search path."""
    if folder.startswith("pkg://"):
        return folder
    if not os.path.isdir(folder):
        raise ProblemError(f"{flag}: there is no folder {folder}")
    return f"file://{os.path.abspath(folder)}"


def _find(name: str, folders: list[str | None]) -> str | None:
    files = [os.path.join(folder, name + ending) for folder in folders if folder for ending in ("", ".yaml")]
    return next(filter(os.path.isfile, files), None)


def _of_file(file: str, flags: Source) -> Source:
    """The source for a primary configuration of Hydra's usual kind, a saved sweep, or plain values."""
    values = _read(file)
    home = f"file://{os.path.dirname(os.path.abspath(file))}"
    plugins = values.get("plugins")
    if "defaults" in values:
        name = flags.name if flags.main else os.path.basename(file)
        return Source(name, flags.main or home, flags.folders, plugins=plugins)
    hydra = values.get("hydra")
    if isinstance(hydra, dict) and "overrides" in hydra:
        return _of_sweep(file, hydra, flags.folders)
    # Launchers write Hydra's store to disk, so what goes there must hold no secret.
    hidden = {key: _without_secrets(key, value) for key, value in values.items()}
    return Source(folders=(*flags.folders, home), values=hidden, plugins=plugins)


def _read(file: str) -> Values:
    try:
        values = OmegaConf.to_container(OmegaConf.load(file))
    except (OSError, ValueError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise ProblemError(f"cannot read {file}: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict):
        raise ProblemError(f"{file} must map options to values, as in 'time_limit: 60'")
    return cast(Values, values)


def _without_secrets(key: str, value: object) -> object:
    if isinstance(value, dict):
        return {option: _without_secrets(f"{key}.{option}", item) for option, item in value.items()}
    if isinstance(value, list):
        return [_without_secrets(f"{key}.{position}", item) for position, item in enumerate(value)]
    return hidden_in_config(str(key), value) if isinstance(value, str) else value


def _of_sweep(file: str, hydra: Values, folders: tuple[str, ...]) -> Source:
    """Hydra's multirun.yaml and hydra.yaml hold the overrides of a command, and where its files were."""
    name = hydra["job"]["config_name"]
    if name == _SAVED:
        raise ProblemError(f"{file} comes from a command that ran a saved configuration; run that one again")

    def folders_from(provider: str) -> list[str]:
        places = [place for place in hydra["runtime"]["config_sources"] if place["provider"] == provider]
        return [f"file://{place['path']}" for place in places if place["schema"] == "file"]

    return Source(
        name,
        main=next(iter(folders_from("main")), None),
        folders=(*folders, *folders_from("command-line")),
        lines=(*hydra["overrides"]["hydra"], *hydra["overrides"]["task"]),
    )


# From a logged run


def of_run(run: Recalled, flags: Source) -> Source:
    """The source that runs a logged run again, in its experiment, without replacing the files it wrote."""
    values = logged_values(run.config)
    values |= {"output": None, "export": None, "resume": False, "solver_log": False}
    values["tracking"] = {"uri": None, "experiment": run.experiment}

    def in_runs_folder(text: str) -> str:
        path = os.path.join(run.folder or "", text)
        return path if run.folder != os.getcwd() and os.path.isfile(path) else text

    for key in ("instance", "plugins"):
        values[key] = mapped(in_runs_folder, values[key])
    values = mapped(escaped, values)
    return Source(folders=flags.folders, values=values, plugins=values["plugins"])


def logged_values(config: str) -> Values:
    """The options in a run's config.yaml, as plain data."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # ten times as fast, where PyYAML has it
    return mapped(_unescaped, yaml.load(config, loader))


def _unescaped(text: str) -> str:
    """What a logged text stands for. The first release logged ``${`` without escaping it."""
    try:
        return OmegaConf.create([text])[0] if "${" in text else text
    except OmegaConfBaseException:
        return text


def mapped(change: Callable[[str], str], value: T) -> T:
    """Plain data with `change` applied to each text in it."""
    if isinstance(value, dict):
        return cast(T, {key: mapped(change, item) for key, item in value.items()})
    if isinstance(value, list):
        return cast(T, [mapped(change, item) for item in value])
    return cast(T, change(value)) if isinstance(value, str) else value
