"""From a composed configuration to a checked job, and from a sweep to all of its jobs."""

import dataclasses
import inspect
import os
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from typing import NamedTuple

from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from srhx import tracking
from srhx.errors import ProblemError, unknown
from srhx.experiments import grid, hydra_private, names, outputs, passwords
from srhx.experiments.config import Composer
from srhx.experiments.diagnosis import explained
from srhx.experiments.job import FILE_OPTIONS, Job, Origin, Surroundings, Values
from srhx.experiments.overrides import Lines, head_of, key_of, task_lines, unquoted
from srhx.experiments.parts import parts_of
from srhx.experiments.saved import mapped
from srhx.hookspecs import KINDS
from srhx.pipeline import check_settings
from srhx.run import Settings

_SETTINGS = tuple(key for key in inspect.signature(check_settings).parameters if key != "formulation_named")
_QUESTIONS = ("today", "ranked", "within", "curve", "stability")
_KEYS = {*KINDS, *_SETTINGS, *_QUESTIONS, *FILE_OPTIONS, "tracking", "plugins", "resume", "study", "grid"}
_OPTIONAL_KEYS = {"formulation", "tracking"}
_TRACKING_KEYS = ("uri", "experiment")


class Planned(NamedTuple):
    """A checked job of a sweep, and the overrides from which the launcher will compose it again."""

    lines: Lines
    job: Job


def refuse_target(config: DictConfig) -> None:
    """Raise `ProblemError` if a command that runs every job has been given a `target`."""
    if config.get("target") is not None:
        raise ProblemError("target is what a sweeper tunes for, so it needs -m and hydra/sweeper=optuna")


def check_single(config: DictConfig, origin: Origin) -> None:
    """Raise `ProblemError` if the one job of `config` could not run."""
    with _as_in_job(config, 0):
        job = job_of(config, origin)
    if files := grid.files_of(job.config["instance"]):
        path = job.config["instance"]["path"]
        raise ProblemError(
            f"instance.path={path} stands for {files[0]} and any others there; add -m to sweep"
        )
    outputs.check([job])


def sweep(
    composer: Composer, overall: DictConfig, combinations: Sequence[Lines], origin: Origin
) -> list[Planned]:
    """The checked job of each combination, or of each file that the combination stands for."""
    planned: list[Planned] = []

    def next_job(lines: Lines) -> Planned:
        config = composer.compose_job(overall, lines)
        with _as_in_job(config, number=len(planned)):
            return Planned(lines, job_of(config, origin))

    for lines in combinations:
        candidate = next_job(lines)
        files = grid.files_of(candidate.job.config["instance"])
        if files is None:
            planned.append(candidate)
        else:
            for file in files:
                planned.append(next_job(grid.with_file(lines, file)))
    outputs.check([entry.job for entry in planned])
    return _named_apart(planned, origin)


def running_job(config: DictConfig, origin: Origin) -> Job:
    """The job for the configuration that Hydra hands to a task, which lacks the node ``hydra``."""
    whole = config.copy()
    with open_dict(whole):
        whole.hydra = HydraConfig.get()
    with chdir(origin.folder):
        return job_of(whole, origin)


def running_job_with(loader: ConfigLoader, lines: Sequence[str], origin: Origin) -> Job:
    """A job with the overrides `lines`, and the number and the folder of the task that is running."""
    running = OmegaConf.create({"hydra": HydraConfig.get()})
    with chdir(origin.folder), explained():
        config = loader.load_sweep_config(running, list(lines))
        config.hydra.job.num = running.hydra.job.num
        config.hydra.runtime.output_dir = running.hydra.runtime.output_dir
        return job_of(config, origin)


def job_of(config: DictConfig, origin: Origin) -> Job:
    """The checked job. `config` is the one that Hydra has made current."""
    lines = task_lines(config)
    values = mapped(passwords.revealed, _resolved(config, lines))
    values.pop("target", None)  # it is the sweeper's, and no job's
    _check_keys(values)
    _check_resume(values)
    del values["grid"]
    plugins = origin.extras.with_files(values["plugins"])
    parts = parts_of(values, plugins)
    shown = tracking.without_secrets(values)
    surroundings = _surroundings(config.hydra, origin)
    if config.hydra.job.chdir:
        values = _with_files_in(surroundings.working, values)
    return Job(
        name=names.of_job(parts, shown, lines, origin),
        origin=origin,
        surroundings=surroundings,
        config=shown,
        parts=parts,
        settings=_settings(values),
        questions={key: values[key] for key in _QUESTIONS},
        plugins=plugins,
        tracking=_destination(values.get("tracking")),
        resume=values["resume"],
        study=None if values["study"] is None else str(values["study"]),
        output=values["output"],
        export=values["export"],
    )


def _named_apart(planned: Sequence[Planned], origin: Origin) -> list[Planned]:
    """The jobs under names that leave out the options and the folder that all of them share."""
    shared = frozenset.intersection(*(frozenset(entry.lines) for entry in planned))
    root = names.common_folder([entry.job.parts["instance"] for entry in planned])
    origin = dataclasses.replace(origin, constant=frozenset(map(key_of, shared)), root=root)
    renamed = []
    for lines, job in planned:
        name = names.of_job(job.parts, job.config, lines, origin)
        renamed.append(Planned(lines, dataclasses.replace(job, origin=origin, name=name)))
    return renamed


@contextmanager
def _as_in_job(config: DictConfig, number: int) -> Iterator[None]:
    """Give ``${...}`` the values that it will have once Hydra runs the job, without creating its folder."""
    hydra = config.hydra
    hydra.job.num = number
    hydra.job.id = number
    with hydra_private.made_current(config):
        with explained():
            is_single = hydra.mode is RunMode.RUN
            folder = hydra.run.dir if is_single else os.path.join(hydra.sweep.dir, hydra.sweep.subdir)
            hydra.runtime.output_dir = os.path.abspath(folder)
            variables = dict(hydra.job.env_set)
        with env_override(variables):
            yield


def _resolved(config: DictConfig, lines: Sequence[str]) -> Values:
    """The plain values, with every ``${...}`` replaced."""
    keys = [str(key) for key in config if key != "hydra"]
    return {key: _resolved_option(config, key, lines) for key in keys}


def _resolved_option(config: DictConfig, key: str, lines: Sequence[str]) -> object:
    likely_cause = next((line for line in lines if head_of(line) == key and "${" in line), "")
    with explained(likely_cause):
        node = config[key]
        value = OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
    if isinstance(value, dict):
        return {option: unquoted(f"{key}.{option!s}", item) for option, item in value.items()}
    return unquoted(key, value)


def _check_keys(values: Values) -> None:
    for key in values:
        if key not in _KEYS:
            raise unknown("option", key, _KEYS)
    missing = _KEYS - _OPTIONAL_KEYS - values.keys()
    if missing:
        raise ProblemError(f"the option {min(missing)} cannot be removed or left out")


def _check_resume(values: Values) -> None:
    if not isinstance(values["resume"], bool):
        raise ProblemError(f"resume must be true or false, not {values['resume']!r}")
    if values["resume"] and not values.get("tracking"):
        raise ProblemError(
            "resume=true looks for finished runs in MLflow, so it cannot go with tracking=none"
        )


def _surroundings(hydra: DictConfig, origin: Origin) -> Surroundings:
    output = hydra.runtime.output_dir
    working = output if hydra.job.chdir else origin.folder
    return Surroundings(output, working, dict(hydra.job.env_set))


def _with_files_in(folder: str, values: Values) -> Values:
    """`values`, with the paths of the files to write taken from `folder`."""
    paths = {key: values[key] for key in FILE_OPTIONS if isinstance(values[key], str)}
    return values | {key: os.path.join(folder, os.path.expanduser(path)) for key, path in paths.items()}


def _settings(values: Values) -> Settings:
    given = {key: values[key] for key in _SETTINGS}
    given["formulation_named"] = "formulation" in values
    if not isinstance(given["solver_log"], str):
        return check_settings(**given)
    # A file is checked with the job's others, as its folder may be one that Hydra has yet to create.
    log_file = given.pop("solver_log")
    return dataclasses.replace(check_settings(**given), solver_log=log_file)


def _destination(node: Values | None) -> tracking.Destination | None:
    if not node:
        return None
    for key in node:
        if key not in _TRACKING_KEYS:
            raise unknown("option of tracking:", key, _TRACKING_KEYS)
    uri = node.get("uri")
    experiment = node.get("experiment")
    return tracking.destination(str(uri) if uri else None, None if experiment is None else str(experiment))
