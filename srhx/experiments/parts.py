"""The plugins that a job's options choose, each with its checked options and the version of its code."""

from collections.abc import Mapping
from typing import cast

from omegaconf import OmegaConf

from srhx import tracking
from srhx.base.component import Component
from srhx.errors import ProblemError
from srhx.experiments import versions
from srhx.experiments.config import defaults_of
from srhx.experiments.job import Part, Values
from srhx.experiments.plugins import Extras, registry_of
from srhx.hookspecs import HOOKS, KINDS
from srhx.tracking.secrets import MASK

_DEFAULT_FORMULATION = {"name": "lin3"}
"""The one kind that a configuration may leave unchosen. A strategy that asks for it then gets this."""


def parts_of(values: Values, plugins: Extras) -> dict[str, Part]:
    """The plugin of each kind, the solver, and the plugins that the strategy's options name."""
    parts = {kind: _part(plugins, kind, values.get(kind) or _DEFAULT_FORMULATION) for kind in KINDS}
    parts["solver"] = _part(plugins, "solver", {"name": values["solver"]})
    return parts | _named_by_strategy(plugins, parts["strategy"])


def _named_by_strategy(plugins: Extras, strategy: Part) -> dict[str, Part]:
    """The plugins that options such as ``strategy.branching`` choose. Contenders go by their names."""
    parts = {}
    for hook in HOOKS:
        if hook in strategy.given and hook not in (*KINDS, "solver"):
            parts[hook] = _part(plugins, hook, _as_node(strategy.given[hook]))
    for choice in _contenders(strategy):
        part = _part(plugins, "contender", _as_node(choice))
        parts[f"contender.{part.name}"] = part
    return parts


def _contenders(strategy: Part) -> list[object]:
    """The bound that the native search is told to use, and the bounds and heuristics added to it."""
    if strategy.name != "native":
        return []
    forced = [strategy.given["bound"]] if "bound" in strategy.given else []
    return [*forced, *(strategy.given.get("add") or ())]


def _as_node(choice: object) -> object:
    return choice if isinstance(choice, Mapping) else {"name": choice}


def _part(plugins: Extras, kind: str, node: object) -> Part:
    """The plugin that `node` names, with the options in it."""
    if not isinstance(node, Mapping):
        raise ProblemError(f"in a YAML file, choose the {kind} under defaults: '- override /{kind}: {node}'")
    registry = registry_of(plugins)
    defaults = _defaults(registry.components[kind].get(node.get("name", "")))
    # The plugin keeps its own defaults, some of which a configuration holds only as text.
    given = {option: value for option, value in node.items() if not _is_default(option, value, defaults)}
    _check_unmasked(kind, given)
    component = registry.find(kind, given)
    chosen = dict(component.chosen)
    return Part(
        name=component.name,
        given=chosen,
        options={str(option): str(value) for option, value in (defaults | chosen).items()},
        source=component.source,
        code=plugins.version_of(kind, component.name) or versions.code_of(component),
    )


def _defaults(component: Component | None) -> Values:
    """A plugin's defaults as they come out of a configuration."""
    if component is None:
        return {}
    return cast(Values, OmegaConf.to_container(OmegaConf.create(defaults_of(component)), resolve=True))


def _is_default(option: str, value: object, defaults: Values) -> bool:
    return option in defaults and repr(value) == repr(defaults[option])  # so that 1, 1.0 and True differ


def _check_unmasked(key: str, value: object) -> None:
    """Refuse the ``***`` that a saved configuration has in place of a secret, at any depth."""
    if isinstance(value, Mapping):
        for option, item in value.items():
            _check_unmasked(f"{key}.{option}", item)
    elif isinstance(value, str) and value == MASK:
        key_is_secret = tracking.without_secrets({key: "any"})[key] == MASK
        if key_is_secret:
            raise ProblemError(f"{key} is a secret, which was not saved; give it again")
