"""Dividing a command between a sweeper and the set of instances of its trials, and checking one trial.

The sweeper, such as Optuna's, chooses among the values of the method's options. What the command says
about instances and seeds makes a *set* of jobs, all of which each trial runs.
"""

import importlib.metadata
from collections.abc import Sequence
from typing import NamedTuple

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import IntervalSweep
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from srhx.errors import ProblemError
from srhx.experiments import grid, plan
from srhx.experiments.config import Composer
from srhx.experiments.job import METHOD, Job, Origin
from srhx.experiments.loader import Loader
from srhx.experiments.overrides import Lines, expand, head_of, is_sweep, key_of, merged, parse
from srhx.experiments.targets import Target
from srhx.experiments.tuning import Tuning


class Trials(NamedTuple):
    """The sweeper's `config`, and one trial's `jobs`. Without `tuning` it gets each job's bare objective."""

    config: DictConfig
    jobs: list[Job]
    tuning: Tuning | None


class _Division(NamedTuple):
    """A command's overrides, by who acts on them."""

    of_set: list[str]
    of_sweeper: list[str]

    @property
    def swept(self) -> list[str]:
        """Those among whose values the sweeper chooses."""
        return [line for line in self.of_sweeper if is_sweep(line)]


def prepare(
    composer: Composer, config: DictConfig, lines: Sequence[str], origin: Origin, axes: Sequence[grid.Axis]
) -> Trials:
    """The trials of the command with the overrides `lines`, whose whole configuration is `config`."""
    _check_storage(config.hydra.sweeper)
    has_set = bool(axes) or _asks_for_set(config, lines)
    division = _divide(lines) if has_set else _Division(of_set=[], of_sweeper=list(lines))
    combinations = grid.combinations(composer, _before_tuning(division, composer.loader), axes)
    trial = plan.sweep(composer, config, combinations, origin)
    jobs = [planned.job for planned in trial]
    if len(jobs) > 1 and not has_set:
        raise ProblemError("to average each trial over several files, give a target, such as target=seconds")
    maximises = _maximises(config.hydra.sweeper)
    if not has_set and maximises is None:
        return Trials(config, jobs, None)

    target = _checked_target(config, jobs)
    members = [planned.lines for planned in trial]
    samples = [_sample(line, composer.loader) for line in division.swept]
    plan.sweep(composer, config, [merged(members[0], samples)], origin)
    _check_one_method(members)
    _check_no_files(jobs)

    tuned = _tuned_keys(config.hydra.sweeper, division)
    # The launcher composes each trial from the sweeper's overrides, so those need the grid's method too.
    for_sweeper = merged(_fixed_method(members, tuned), division.of_sweeper)
    fixed = frozenset(map(key_of, for_sweeper)) - tuned
    tuning = Tuning(target, members, fixed, bool(maximises), composer.loader)
    return Trials(composer.overall(for_sweeper, RunMode.MULTIRUN), jobs, tuning)


def _asks_for_set(config: DictConfig, lines: Sequence[str]) -> bool:
    """Whether a trial is a set of jobs. If not it is one job, and the sweeper chooses the instances too."""
    return "suite" in map(key_of, lines) or any(config.get(key) for key in ("target", "suite", "grid"))


def _divide(lines: Sequence[str]) -> _Division:
    return _Division(
        of_set=[line for line in lines if _is_of_the_set(line)],
        of_sweeper=[line for line in lines if not _is_of_the_set(line)],
    )


def _is_of_the_set(line: str) -> bool:
    """Whether an override chooses instances or seeds, which are averaged over and never tuned."""
    head = head_of(line)
    return head in ("instance", "suite") or (head != "hydra" and key_of(line).endswith(".seed"))


def _before_tuning(division: _Division, loader: Loader) -> list[str]:
    """The overrides of a trial without the sweeper's values. Of several plugins it has the first."""
    swept_plugins = [line for line in division.swept if loader.is_choice(parse(line))]
    first_plugins = next(expand(swept_plugins, loader))
    single = [line for line in division.of_sweeper if not is_sweep(line)]
    return [*first_plugins, *single, *division.of_set]


def _sample(line: str, loader: ConfigLoader) -> str:
    """An override with one of the values that the sweeper may choose, to check the option beforehand."""
    override = parse(line, loader)
    values = override.value()
    first = values.start if isinstance(values, IntervalSweep) else next(override.sweep_string_iterator())
    return f"{override.get_key_element()}={first}"


def _tuned_keys(sweeper: DictConfig, division: _Division) -> set[str]:
    """The keys whose values the sweeper chooses, from the command line or from ``hydra.sweeper.params``."""
    params = sweeper.get("params") or ()
    return {key_of(str(key)) for key in (*division.swept, *params)}


def _shared(members: Sequence[Lines]) -> list[str]:
    """The overrides that all the runs of a trial have."""
    return [line for line in members[0] if all(line in member for member in members)]


def _fixed_method(members: Sequence[Lines], tuned: set[str]) -> list[str]:
    """The overrides that are the same in every run of every trial, and choose no instance."""
    return [line for line in _shared(members) if not _is_of_the_set(line) and key_of(line) not in tuned]


def _maximises(sweeper: DictConfig) -> bool | None:
    """The direction of Optuna's sweeper; None for a sweeper that states none."""
    direction = OmegaConf.select(sweeper, "direction")
    if direction is None or OmegaConf.is_list(direction):
        return None
    return getattr(direction, "name", direction) == "maximize"


def _checked_target(config: DictConfig, jobs: Sequence[Job]) -> Target:
    target = Target(str(config.get("target") or "objective"))
    for job in jobs:
        target.check(job.settings)
    return target


def _check_storage(sweeper: DictConfig) -> None:
    """Refuse a database for Optuna 2, which would fail on it with a bare AssertionError."""
    is_optunas = "optuna" in str(sweeper.get("_target_")) and isinstance(sweeper.get("storage"), str)
    if is_optunas and importlib.metadata.version("optuna").startswith("2."):
        raise ProblemError(
            "hydra.sweeper.storage does not work with Optuna 2 and the SQLAlchemy that MLflow needs. Leave it"
            " out: every run is logged, and resume=true with hydra.sweeper.sampler.seed repeats none"
        )


def _check_one_method(members: Sequence[Lines]) -> None:
    """Raise `ProblemError` if the runs of a trial differ in their method."""
    shared = _shared(members)
    varying = [line for member in members for line in member if line not in shared]
    for line in varying:
        if head_of(line) in (*METHOD, "solver", "solver_parameters") and not _is_of_the_set(line):
            key = key_of(line)
            raise ProblemError(
                f"the grid varies {key}, but a trial averages only over instances and seeds. To tune it, give"
                f" its values as an override, such as '{key}=a,b'; to run them all, use hydra/sweeper=basic"
            )


def _check_no_files(jobs: Sequence[Job]) -> None:
    if len(jobs) > 1 and (jobs[0].output or jobs[0].export):
        raise ProblemError("a trial has several runs, so it takes no output or export; the runs are logged")
