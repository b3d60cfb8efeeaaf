"""Hydra's complaints in plain words: which override is at fault, and what would be valid in its place."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from srhx.errors import ProblemError, unknown
from srhx.experiments.loader import Loader, is_applied
from srhx.experiments.overrides import escaped, key_of, parse, quoted
from srhx.hookspecs import KINDS
from srhx.registry import Registry


@contextmanager
def explained(line: str = "") -> Iterator[None]:
    """Turn Hydra's and OmegaConf's complaints, about the override `line` if given, into a `ProblemError`."""
    try:
        yield
    except ProblemError:
        raise
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError, KeyError) as error:
        paragraphs = [_first_paragraph(cause) for cause in (error, error.__cause__) if cause is not None]
        message = ": ".join(paragraph for paragraph in paragraphs if paragraph)
        if "${" in line:
            as_text = f"{key_of(line)}={quoted(escaped(str(parse(line).value())))}"
            message += f". To keep ${{...}} as text, write {shlex.quote(as_text)}"
        raise ProblemError(f"{key_of(line)}: {message}" if line else message) from None


def _first_paragraph(error: BaseException) -> str:
    """The start of a message on one line, without the details that OmegaConf appends."""
    paragraph = str(error).split("\n    full_key")[0].split("\n\n")[0]
    return " ".join(paragraph.split()).rstrip(".")


@dataclass(frozen=True)
class Diagnosis:
    """Tries overrides one at a time on the configuration `name`, after Hydra has refused them together."""

    loader: Loader
    name: str
    registry: Registry

    def blame(self, lines: Sequence[str], saved_choices: Mapping[str, str], mode: RunMode) -> None:
        """Raise `ProblemError` for the first of `lines`, or plugin of a saved configuration, that is bad."""
        applied = [line for line in lines if is_applied(parse(line))]
        choices = [line for line in applied if self.loader.is_choice(parse(line))]
        values = [line for line in applied if line not in choices]
        saved = [f"{kind}={quoted(name)}" for kind, name in saved_choices.items()]
        self._check_choices(choices + saved)
        self._check_values(values, choices, mode)

    def _check_choices(self, lines: Sequence[str]) -> None:
        search_paths = [line for line in lines if key_of(line) == "hydra.searchpath"]
        for line in lines:
            self._check_choice(line, search_paths)

    def _check_choice(self, line: str, search_paths: list[str]) -> None:
        group = key_of(line)
        chosen = parse(line).value()
        with explained():
            valid = self.loader.get_group_options(group, config_name=self.name, overrides=search_paths)
        if not valid or chosen in valid or line.startswith("~"):
            return
        notes = self.registry.faults if group in KINDS else []
        if str(chosen).startswith("submitit"):
            notes = ["The submitit launchers come with the extra srhx[slurm]."]
        raise ProblemError(" ".join([str(unknown(group, chosen, valid)), *notes])) from None

    def _check_values(self, lines: Sequence[str], choices: list[str], mode: RunMode) -> None:
        with explained():
            config = self.loader.load_configuration(self.name, choices, RunMode.RUN)
        for line in lines:
            try:
                with explained(line):
                    self.loader.load_configuration(self.name, [*choices, line], mode)
            except ProblemError:
                self._check_key(config, key_of(line))
                raise

    def _check_key(self, config: DictConfig, key: str) -> None:
        """Raise `ProblemError` if `config` has no such key."""
        head, _, rest = key.partition(".")
        option = rest.partition(".")[0]
        if head in KINDS:
            self._check_plugin_option(config, head, option)
        elif head not in list(config):
            raise _unknown_at_top(config, key)
        elif rest:
            valid = config[head] if OmegaConf.is_dict(config[head]) else ()
            if option not in valid:
                raise unknown(f"option of {head}:", option, valid)

    def _check_plugin_option(self, config: DictConfig, kind: str, option: str) -> None:
        chosen = config.get(kind) or {}
        if option in list(chosen):  # "in" alone is false for a required option that has no value yet
            return
        plugin = f"{kind}={chosen['name']}" if "name" in chosen else kind
        error = unknown(f"option of {plugin}:", option, set(chosen) - {"name"})
        components = self.registry.components[kind]
        owners = [f"{kind}={name}" for name, component in components.items() if option in component.defaults]
        hint = f" It goes with {' or '.join(owners)}." if owners else ""
        raise ProblemError(f"{error}{hint}")


def _unknown_at_top(config: DictConfig, key: str) -> ProblemError:
    """The error for a key whose first part is unknown. It may be a plugin's option, such as ``seed``."""
    head = key.partition(".")[0]
    meant = [f"{group}.{head}" for group in (*KINDS, "tracking") if head in list(config.get(group) or ())]
    if meant:
        return ProblemError(f"unknown option {key!r}. Did you mean {' or '.join(meant)}?")
    return unknown("option", head, {*map(str, config), *KINDS, "experiment", "suite"} - {"hydra"})
