"""What a command line asks of Hydra: one job, a sweep, or a look at the configuration."""

import argparse
import io
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress

import yaml
from hydra.types import RunMode
from omegaconf import DictConfig

from srhx import tracking
from srhx.errors import ProblemError
from srhx.experiments import launch, overrides, passwords, plan, saved
from srhx.experiments.config import Composer
from srhx.experiments.diagnosis import explained
from srhx.experiments.job import Job, Origin, Report
from srhx.experiments.plugins import Extras
from srhx.experiments.sweeps import Sweep
from srhx.registry import Registry
from srhx.tracking.secrets import without_echoes


class Command:
    """The `flags` of a command line, read from the words `typed`. `recalled` is the run of ``--rerun``."""

    def __init__(self, flags: argparse.Namespace, typed: Sequence[str]) -> None:
        self._flags = flags
        source = saved.of_flags(flags.config_name, flags.config_path, flags.config_dir)
        arguments = [*source.lines, *flags.overrides]
        self._is_multirun = flags.multirun or "hydra.mode=MULTIRUN" in arguments
        may_have_grid = any(overrides.key_of(argument) in ("experiment", "suite") for argument in arguments)
        own_lines = overrides.read(flags.overrides, sweeping=self._is_multirun or may_have_grid)
        self._lines = overrides.merged(source.lines, own_lines)

        self.recalled: tracking.Recalled | None = None
        if flags.rerun is not None:
            self.recalled = tracking.recall(_tracking_uri(own_lines), flags.rerun)
            source = saved.of_run(self.recalled, source)
        self._composer = Composer(source, Extras())
        self._composer.offer_for(self._lines)
        self._origin = Origin(("srhx", *tracking.without_secrets(list(typed))), os.getcwd())

    @property
    def registry(self) -> Registry:
        """The plugins on offer."""
        return self._composer.registry

    def choices(self, group: str) -> list[str]:
        """The valid values of a group."""
        return self._composer.loader.get_group_options(group)

    def is_sweep(self) -> bool:
        """Whether the flags or the configuration ask for a sweep."""
        if self._is_multirun or "suite" in map(overrides.key_of, self._lines):
            return True
        config = self._composer.compose(self._lines, RunMode.MULTIRUN)
        return bool(config.get("grid") or config.get("suite")) or config.hydra.mode is RunMode.MULTIRUN

    def sweep(self) -> Sweep:
        """The sweep, with every job checked."""
        return Sweep(self._composer, self._lines, self._origin)

    def run(self, work: Callable[[Job], Report]) -> Report:
        """Check the one job, and let Hydra's job runner call `work` with it."""
        for line in self._lines:
            if overrides.is_sweep(line):
                raise ProblemError(f"{line} gives several values; add -m to run a sweep over them")
        config = self._composer.overall(self._lines, RunMode.RUN)
        plan.refuse_target(config)
        plan.check_single(config, self._origin)
        report: Report | None = None

        def task(config: DictConfig) -> float | None:
            nonlocal report
            report = work(plan.running_job(config, self._origin))
            return report.for_hydra()

        error = launch.run(self._composer, config, task)
        if report is None:
            assert error is not None
            raise error
        return report

    def shown(self) -> str:
        """What Hydra prints for ``--cfg``, ``--info``, ``--hydra-help`` or ``--shell-completion``."""
        flags = self._flags
        with redirect_stdout(io.StringIO()) as printed, _logging_kept(), explained():
            self._print()
        text = printed.getvalue()
        if flags.cfg and not text:
            raise ProblemError(f"--package: the configuration has no value at {flags.package}")
        return _masked(text, flags.package) if flags.cfg and flags.resolve else text

    def _print(self) -> None:
        flags = self._flags
        application = self._composer.application
        name = self._composer.name
        if flags.shell_completion:
            application.print_completion(name, flags.overrides)
        elif flags.hydra_help:
            application.print_help(name)
        elif flags.info:
            application.print_info(name, self._first_job(), flags.info)
        else:
            lines = self._first_job()
            # For a bad --package, Hydra complains in its own words and exits.
            with suppress(SystemExit), redirect_stderr(io.StringIO()):
                application.print_config(name, lines, flags.cfg, flags.package, flags.resolve)

    def _first_job(self) -> overrides.Lines:
        """The overrides with the first of each one's values, checked."""
        lines = next(overrides.expand(self._lines, self._composer.loader))
        self._composer.compose(lines)
        return lines


def _tracking_uri(lines: Sequence[str]) -> str | None:
    """The store that `lines` name, with its password."""
    for line in lines:
        if line.startswith("tracking.uri="):
            return passwords.revealed(str(overrides.parse(line).value()))
    return None


def _masked(text: str, package: str | None) -> str:
    """A printed configuration without the secrets that ``${oc.env:...}`` has brought into it."""
    with suppress(yaml.YAMLError):
        values = {package: yaml.safe_load(text)}
        masked = tracking.without_secrets(values)
        if masked != values:
            text = yaml.safe_dump(masked[package], sort_keys=False, allow_unicode=True)
            text = text.removesuffix("...\n")  # how YAML ends a document that is a single value
    return "\n".join(map(without_echoes, text.split("\n")))


@contextmanager
def _logging_kept() -> Iterator[None]:
    """Hydra prints ``--info`` through the root logger, which it sets up for that and leaves so."""
    root = logging.getLogger()
    level = root.level
    handlers = list(root.handlers)
    try:
        yield
    finally:
        root.setLevel(level)
        root.handlers = handlers
