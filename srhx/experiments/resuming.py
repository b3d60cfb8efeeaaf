"""The key under which ``resume=true`` recognises a finished run."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from srhx.experiments import versions
from srhx.experiments.job import Facts, Job
from srhx.hookspecs import KINDS
from srhx.result import UNUSED, Result
from srhx.run import PLAIN_HEURISTICS
from srhx.tracking import without_secrets

_OPTIONAL = ("formulation", "bounds", "heuristic", "solver", "delegation")
"""What a run may or may not use. "delegation" is a strategy's choice of another to do the work."""


def key(job: Job, facts: Facts, result: Result) -> str:
    """A hash of all that decided `result`. Components that the strategy never asked for are left out."""
    used = {kind for kind, name in result.method.items() if name != UNUSED}
    strategy = job.parts["strategy"]
    # An outside strategy may have read settings.formulation_named, as auto does before it delegates.
    if result.method["strategy"] != strategy.name or strategy.source != "srhx":
        used.add("delegation")
    return _key(job, facts, [kind for kind in _OPTIONAL if kind in used])


def possible_keys(job: Job, facts: Facts) -> Iterator[str]:
    """The keys that `job` could end with: which components it uses is known only once it has run."""
    for size in range(len(_OPTIONAL) + 1):
        for used in itertools.combinations(_OPTIONAL, size):
            yield _key(job, facts, used)


def _key(job: Job, facts: Facts, used: Iterable[str]) -> str:
    """The key of a run of `job` that has used these of the optional components."""
    named_by_options = [kind for kind in job.parts if kind not in (*KINDS, "solver")]
    method = [(kind, _choice(job, kind)) for kind in ("strategy", *named_by_options, *used)]
    # A strategy may leave a plain heuristic unused, and yet run any other.
    method.append(("plain heuristic", job.parts["heuristic"].name in PLAIN_HEURISTICS))
    limits = replace(job.settings, solver="", solver_log=False, solver_parameters={}, formulation_named=False)
    libraries = [versions.packages().get(name) for name in versions.NUMERICAL]
    variables = without_secrets(job.surroundings.variables)
    code = versions.code_version()
    return versions.digest((facts.digest, facts.names, code, libraries, limits, method, variables))


def _choice(job: Job, kind: str) -> object:
    """All that `job` says about one component."""
    if kind == "delegation":
        return job.settings.formulation_named
    part = job.parts[kind]
    plugin = (part.name, part.options, part.code)
    if kind == "solver":
        return plugin, sorted(job.settings.solver_parameters.items())
    return plugin
