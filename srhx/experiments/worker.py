"""The process that runs plugins, so that a crash or a stuck solver costs one job and can be logged."""

import copy
import functools
import math
import os
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import cloudpickle
from hydra.conf import HydraConf

from srhx import answers, pipeline, tracking
from srhx.base.child import Child, ChildEnded, ForkedChild, NoMessage, Parent
from srhx.base.deadline import OutOfTime, translations_within
from srhx.errors import NotApplicable, PluginError, ProblemError
from srhx.experiments import hydra_private, signals, versions
from srhx.experiments.job import METHOD, Exit, Facts, Failure, Job, Surroundings, Values
from srhx.experiments.plugins import registry_of
from srhx.experiments.usage import Usage
from srhx.exporting import export
from srhx.files.formats import check_output
from srhx.findings import Answer
from srhx.models.preparation import GRACE_SECONDS, after_stage
from srhx.problem import Problem
from srhx.registry import Registry
from srhx.result import Progress, Result
from srhx.run import Outcome, Run

INTERRUPTED = Failure("interrupted before there was a result", Exit.INTERRUPTED)
_PATIENCE_SECONDS = 0.9
"""After a request to stop, a plugin has this long to return. Then its run is reported as it stands."""
_KILL_SECONDS = 1.3
"""A process that has not answered this long after a request to stop is killed."""


class Request(NamedTuple):
    """A method of `_Steps` to call. What a plugin logs to MLflow by itself goes to the folder `scratch`."""

    step: str
    job: Job
    scratch: str
    result: Result | None = None


class Solved(NamedTuple):
    """A result, the options of the strategy that in the end produced it, and the figures of `Usage`."""

    result: Result
    strategy_options: dict[str, str]
    usage: dict[str, float]


Reply = Facts | Solved | Answer | Failure | None
"""What the steps `load`, `solve` and `explain` give, or why a step failed. `export` gives None."""


class Worker:
    """The parent's end. The process serves one job after another, and is replaced when it dies."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._surroundings: Surroundings | None = None

    def ask(
        self, request: Request, stopped: Callable[[], bool], show: Callable[[Progress | None], None]
    ) -> Reply:
        """The answer to `request`, or a `Failure`. `show` is called while waiting."""
        child = self._child_for(request.job)
        hydra = hydra_private.current_config() if request.step == "load" else None
        try:
            # Plain pickle refuses a launcher's settings, as Hydra runs its plugins' modules twice.
            child.send((request, hydra), cloudpickle.dumps)
            return self._reply(child, stopped, show)
        except ChildEnded as ending:
            self.close()
            return INTERRUPTED if stopped() else Failure(f"the solving process {ending}")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the process."""
        if self._child is not None:
            self._child.kill()
            self._child = None

    def _child_for(self, job: Job) -> Child:
        # A new process inherits the variables and the log files that Hydra has set up for this job.
        if self._child is None or not self._child.is_alive() or job.surroundings != self._surroundings:
            self.close()
            self._child = ForkedChild(_serve)
            self._surroundings = job.surroundings
        return self._child

    def _reply(
        self, child: Child, stopped: Callable[[], bool], show: Callable[[Progress | None], None]
    ) -> Reply:
        """Wait for the reply. Once `stopped`, ask for what there is so far, and then end the process."""
        with suppress(NoMessage):
            return _wait_for_reply(child, stopped, show)
        child.ask_to_stop()
        deadline = time.monotonic() + _KILL_SECONDS
        try:
            return _wait_for_reply(child, lambda: time.monotonic() >= deadline, show)
        except NoMessage:
            return INTERRUPTED
        finally:
            self.close()


def _wait_for_reply(
    child: Child, gives_up: Callable[[], bool], show: Callable[[Progress | None], None]
) -> Reply:
    """Show the child's progress until it replies. Raise `NoMessage` if `gives_up` comes first."""
    while not gives_up():
        try:
            message = child.receive()
        except NoMessage:
            show(None)
            continue
        if not isinstance(message, Progress):
            return cast(Reply, message)
        show(message)
    raise NoMessage


class _Steps:
    """The worker's end: `load` a job's problem, then `export`, `solve` and `explain` it."""

    def __init__(self, parent: Parent) -> None:
        self._parent = parent
        self._run: Run | None = None

    def load(self, job: Job) -> Facts:
        os.chdir(job.origin.folder)
        self._registry = registry_of(job.plugins)
        problem = self._generate(job)
        self._problem = problem
        answers.check_request(problem, **job.questions)
        if job.output is not None:
            check_output(problem, job.output)
        os.chdir(job.surroundings.working)
        variables = getattr(problem.variables, "fingerprint", problem.variables)
        names = versions.digest((variables, problem.ratios, problem.constraint_names))
        return Facts(
            problem.name, problem.m, problem.n, problem.sense, problem.digest, names, problem.context.notes
        )

    def _generate(self, job: Job) -> Problem:
        """The job's problem. The time to translate a model is part of the solve's."""
        limit = job.settings.time_limit
        try:
            with translations_within(math.inf if limit is None else limit + GRACE_SECONDS) as budget:
                problem = pipeline.generate(job.parts["instance"].choice, plugins=self._registry)
        except OutOfTime:
            raise ProblemError(
                f"time_limit={limit:g} ended while the model was being translated; give it more time"
            ) from None
        self._translation_seconds = budget.spent
        return problem

    def export(self, job: Job) -> None:
        assert job.export is not None
        export(
            self._problem,
            job.export,
            formulation=job.parts["formulation"].choice,
            bounds=job.parts["bounds"].choice,
            plugins=self._registry,
        )

    def solve(self, job: Job) -> Solved:
        registry = self._watched(self._registry, job.parts["strategy"].name)
        self._usage = Usage()
        options = _options(job)
        if job.settings.time_limit is not None:
            options["time_limit"] = max(job.settings.time_limit - self._translation_seconds, 0.0)
        result = pipeline.solve(self._problem, **options, progress=self._progress, plugins=registry)
        if self._translation_seconds:
            result = after_stage(result, "translation", self._translation_seconds)
        return self._solved(result)

    def explain(self, job: Job, result: Result) -> Answer:
        options = _options(job)
        options.update(plugins=self._registry, solver_log=False)
        return answers.for_command(self._problem, result, **job.questions, output=job.output, **options)

    def answer(self, request: Request, hydra: HydraConf | None) -> None:
        """Send the outcome of one step, whatever a plugin does."""
        if hydra is not None:
            hydra_private.set_current_config(hydra)
        step = getattr(self, request.step)
        arguments = [request.job] if request.result is None else [request.job, request.result]
        try:
            with tracking.diverted(request.scratch), signals.raising(True):
                reply = step(*arguments)
        except KeyboardInterrupt:
            reply = self._so_far()
        except BaseException as error:
            reply = self._so_far() if signals.state.requested else _failure(error)
        self._run = None
        sys.stdout.flush()
        self._parent.send(reply)

    def stop(self) -> None:
        """From another thread, interrupt the step. Answer for it if it is stuck in native code."""
        try:
            signals.interrupt_main_thread()
            time.sleep(_PATIENCE_SECONDS)
            self._parent.send(self._so_far())
        finally:
            os._exit(Exit.INTERRUPTED)

    def _watched(self, registry: Registry, name: str) -> Registry:
        """A copy of `registry` whose strategy `name` lets this object see the run."""
        strategy = registry.components["strategy"][name]

        @functools.wraps(strategy.function)
        def function(run: Run, **options: object) -> Outcome:
            if run is not self._run:
                untimed = run.untimed
                run.untimed = lambda: self._usage.paused(untimed())  # type: ignore[method-assign]
            self._run = run
            return cast(Outcome, strategy.function(run, **options))

        watched = copy.copy(registry)
        strategies = registry.components["strategy"] | {name: replace(strategy, function=function)}
        watched.components = registry.components | {"strategy": strategies}
        return watched

    def _so_far(self) -> Solved | Failure:
        run = self._run
        return INTERRUPTED if run is None else self._solved(pipeline.interrupted(self._problem, run))

    def _solved(self, result: Result) -> Solved:
        options = self._run.components["strategy"].options if self._run else {}
        return Solved(
            result, {option: str(value) for option, value in options.items()}, self._usage.figures()
        )

    def _progress(self, state: Progress) -> None:
        self._usage.sample()
        self._parent.send(state)


def _options(job: Job) -> Values:
    """The job's keywords for `srhx.solve`."""
    options = vars(job.settings) | {kind: job.parts[kind].choice for kind in METHOD}
    if not options.pop("formulation_named"):
        options["formulation"] = None
    return options


def _serve(parent: Parent) -> None:
    signals.install_in_child()
    steps = _Steps(parent)
    for message in parent.messages(on_stop=steps.stop):
        request, hydra = cast(tuple[Request, HydraConf | None], message)
        steps.answer(request, hydra)


def _failure(error: BaseException) -> Failure:
    if isinstance(error, ProblemError):
        return Failure(str(error), Exit.BAD_INPUT, skipped=isinstance(error, NotApplicable))
    if isinstance(error, PluginError):
        return Failure(str(error))
    cause = f"sys.exit({error.code!r}) was called" if isinstance(error, SystemExit) else str(error)
    return Failure(f"{type(error).__name__}: {cause}", details="".join(traceback.format_exception(error)))
