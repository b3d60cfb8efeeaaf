"""Hydra's own loader, made quick enough to check every job of a sweep before the first one starts."""

import copy
import dataclasses
import re
from contextlib import suppress
from typing import cast

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.override_parser.types import Override, OverrideType
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from srhx.experiments import passwords
from srhx.experiments.hydra_private import HydrasLoader, override_dirname
from srhx.experiments.overrides import escaped, hidden_in_config, parse
from srhx.hookspecs import KINDS

NO_FORMULATION = "formulation=null"
"""The default, which Hydra has no way to choose again."""

_HYDRAS_WITH_SECRETS = ("job", "sweeper", "callbacks")
"""The nodes under ``hydra`` in which a user may have put a secret."""
_REFERENCE_TO_OPTION = re.compile(r"(?<!\\)\$\{(?!hydra\.)([\w.]+)\}")


class Loader(HydrasLoader):
    """Merges the files once for each choice of groups, which is Hydra's slow part, and then sets the values.

    Beyond what Hydra does, it lets ``instance.capacities.shelf=9`` add to a mapping, and hides passwords.
    """

    def __init__(self, search: ConfigSearchPath) -> None:
        super().__init__(search)
        self._merged: dict[tuple[str | None, ...], DictConfig] = {}
        self._is_group: dict[str, bool] = {}

    def __getstate__(self) -> dict[str, object]:
        """What a launcher sends to its jobs. The merged files may hold secrets."""
        return vars(self) | {"_merged": {}}

    def is_choice(self, override: Override) -> bool:
        """Whether `override` can change which files are merged."""
        key = override.key_or_group
        if "." in key:
            return key == "hydra.searchpath"
        if key not in self._is_group:
            self._is_group[key] = self.is_group(key)
        return self._is_group[key] or override.type is not OverrideType.CHANGE

    def load_configuration(
        self,
        config_name: str | None,
        overrides: list[str],
        run_mode: RunMode,
        from_shell: bool = True,
        validate_sweep_overrides: bool = True,
    ) -> DictConfig:
        """The configuration for `overrides`, leaving out those that have several values."""
        parsed = [parse(line) for line in overrides]
        if validate_sweep_overrides:
            self.check_sweeps(parsed, run_mode, from_shell)
        applied = [override for override in parsed if is_applied(override)]
        config = self._merged_files(config_name, applied, run_mode)
        if NO_FORMULATION in overrides:
            with open_dict(config):
                config.pop("formulation", None)
        values = [override for override in applied if not self.is_choice(override)]
        _prepare_mappings(config, values)
        self.set_values(config, [_allowed_to_add(override, run_mode) for override in values])
        _record_overrides(config.hydra, parsed)
        _complete_variables(config, run_mode)
        _hide_secrets(config, OmegaConf.to_container(config), path="")
        return config

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        """The configuration of one job of a sweep. Once saved, it stands for that job alone."""
        config = super().load_sweep_config(master_config, sweep_overrides)
        with open_dict(config):
            config.grid = {}
            config.target = None
            config.pop("suite", None)
        return config

    def _merged_files(self, name: str | None, overrides: list[Override], mode: RunMode) -> DictConfig:
        """A copy of what Hydra composes from those of `overrides` that choose files."""
        choices = [str(override.input_line) for override in overrides if self.is_choice(override)]
        key = (name, *choices)
        if key not in self._merged:
            self._merged[key] = super().load_configuration(name, choices, mode)
        return copy.deepcopy(self._merged[key])


def is_applied(override: Override) -> bool:
    """Whether Hydra is to apply `override` when it composes. A sweep's values are for its jobs."""
    return not override.is_sweep_override() and override.input_line != NO_FORMULATION


def _allowed_to_add(override: Override, mode: RunMode) -> Override:
    """`override`, allowed to add a key to a mapping, or one for a plugin that only a job will choose."""
    head, *rest = override.key_or_group.split(".")
    if override.type is not OverrideType.CHANGE or head == "hydra":
        return override
    depth_of_options = 1 if head in (*KINDS, "tracking") else 0
    is_in_mapping = len(rest) > depth_of_options or isinstance(override.value(), dict)
    is_for_a_job = mode is RunMode.MULTIRUN and bool(rest)
    if is_in_mapping or is_for_a_job:
        return dataclasses.replace(override, type=OverrideType.FORCE_ADD)
    return override


def _prepare_mappings(config: DictConfig, overrides: list[Override]) -> None:
    """OmegaConf crashes if it merges a mapping into one that is null, as ``hydra.sweeper.params`` is."""
    for override in overrides:
        key = override.key_or_group
        sets_mapping = isinstance(override.value(), dict) and not override.is_delete()
        if sets_mapping and key.startswith("hydra.") and OmegaConf.select(config, key, default={}) is None:
            OmegaConf.update(config, key, {}, merge=False)


def _record_overrides(hydra: DictConfig, overrides: list[Override]) -> None:
    """Write all the overrides where Hydra keeps them. It has seen only those that choose files."""
    of_task = [override for override in overrides if not override.is_hydra_override()]
    hydra.overrides.task = [override.input_line for override in of_task]
    hydra.overrides.hydra = [override.input_line for override in overrides if override.is_hydra_override()]
    in_name = [override for override in of_task if _may_name_folder(str(override.input_line))]
    hydra.job.override_dirname = override_dirname(in_name, hydra.job.config.override_dirname)


def _may_name_folder(line: str) -> bool:
    """Neither an option that is made from the folder's name, nor a secret, can be a part of that name."""
    return "override_dirname" not in line and passwords.PREFIX not in line


def _complete_variables(config: DictConfig, mode: RunMode) -> None:
    """Put right two things about a job's environment variables.

    Hydra resolves ``env_set`` where the options are out of reach, so references to options are replaced here.
    It would also save the values of ``env_copy``, which may be secrets, so they become references.
    """

    def value_of(reference: re.Match[str]) -> str:
        absent = object()
        with suppress(OmegaConfBaseException, ValueError):
            value = OmegaConf.select(config, reference[1], default=absent)
            if value is not absent:
                return escaped(str(value))
        return reference[0]

    job = config.hydra.job
    with open_dict(job):
        if mode is RunMode.RUN:
            variables = cast(dict[str, str], OmegaConf.to_container(job.env_set))
            for name, text in variables.items():
                job.env_set[name] = _REFERENCE_TO_OPTION.sub(value_of, text)
        for name in job.env_copy:
            job.env_set[name] = f"${{oc.env:{name}}}"


def _hide_secrets(node: DictConfig | ListConfig, plain: object, path: str) -> None:
    """Replace the secrets in the `node` at `path`. `plain` is its content, which is much quicker to read."""
    entries = plain.items() if isinstance(plain, dict) else enumerate(cast(list[object], plain))
    for key, value in entries:
        if path == "hydra." and key not in _HYDRAS_WITH_SECRETS:
            continue
        if isinstance(value, dict | list):
            _hide_secrets(node[key], value, f"{path}{key}.")
        elif isinstance(value, str) and key != "override_dirname":
            shown = hidden_in_config(f"{path}{key}", value)
            if shown != value:
                node[key] = shown
