"""The installed plugins and their options, as ``--plugins`` prints them."""

import textwrap
from collections.abc import Iterator

from srhx.base.component import REQUIRED, Component
from srhx.registry import Registry

_OPTIONS_WIDTH = 90  # so that with their indent the options fit a wide terminal


def lines(registry: Registry) -> Iterator[str]:
    """Each kind with its plugins, then the broken ones."""
    for kind, components in registry.components.items():
        yield f"{kind}="
        name_width = max(map(len, components), default=0) + 2
        for name in sorted(components):
            yield from _described(components[name], name_width)
        yield ""
    if registry.faults:
        yield "broken:"
        yield from (f"  {fault}" for fault in registry.faults)


def _described(component: Component, name_width: int) -> Iterator[str]:
    """The plugin's name and summary, and below them its options with their defaults."""
    source = "" if component.source == "srhx" else f" [from {component.source}]"
    yield f"  {component.name:<{name_width}}{component.summary}{source}"
    options = [f"{component.kind}.{name}={_as_typed(value)}" for name, value in component.defaults.items()]
    for line in textwrap.wrap("  ".join(options), _OPTIONS_WIDTH, break_long_words=False):
        yield f"  {'':<{name_width}}  {line}"


def _as_typed(default: object) -> str:
    if default is REQUIRED:
        return "<required>"
    if default is None:
        return "null"
    return str(default).lower() if isinstance(default, bool) else str(default)
