"""Short names that tell methods apart, and families of instances."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping

from srhx.errors import ProblemError, unknown
from srhx.report.records import KINDS, SETTINGS, VERSION, Choices, owner_of

_PLUGINS = ("instance", *KINDS)
"""The keys whose values are names of plugins, in the order in which a name gives them."""

_ALWAYS_SHOWN = ("instance", "strategy", "formulation")


def labels(all_choices: Iterable[Choices]) -> dict[Choices, str]:
    """A different name for each method, or each family of instances, that leaves out what they share."""
    everything = sorted(set(all_choices), key=_in_order)
    values = _values_among_peers(everything)

    def short_name(choices: Choices) -> str:
        shown = [
            (key, value)
            for key, value in choices
            if key in _ALWAYS_SHOWN or len(values[key, _peers(key, choices)]) > 1
        ]
        return _words(shown, choices)

    names = {choices: short_name(choices) for choices in everything}
    counts = Counter(names.values())
    return {
        choices: name if counts[name] == 1 else _words(choices, choices) for choices, name in names.items()
    }


def _values_among_peers(everything: list[Choices]) -> dict[tuple[str, Hashable], set[str | None]]:
    """The values of each key within each group of `_peers`. An absent option is None, and so a difference."""
    keys = {key for choices in everything for key, _ in choices}
    values: dict[tuple[str, Hashable], set[str | None]] = defaultdict(set)
    for choices in everything:
        own = dict(choices)
        for key in keys:
            is_unused_plugin = key in _PLUGINS and key not in own
            if not is_unused_plugin:
                values[key, _peers(key, choices)].add(own.get(key))
    return values


def picked(names: Mapping[Choices, str], given: str, flag: str) -> Choices:
    """The one of `names` that is `given`, or else the only one that has all of its words."""
    found = [choices for choices, name in names.items() if name == given]
    words = set(given.split())
    if words and not found:
        found = [choices for choices, name in names.items() if words <= set(name.split())]
    if not found:
        raise ProblemError(f"{flag}: {unknown('name', given, names.values())}")
    if len(found) > 1:
        listed = "; ".join(names[choices] for choices in found)
        raise ProblemError(f"{flag}: {given!r} fits several: {listed}")
    return found[0]


def shared(methods: Iterable[Choices]) -> str:
    """The components and settings that are the same wherever they apply."""
    methods = list(methods)
    same = []
    for key in ("bounds", "heuristic", "solver", *SETTINGS):
        values = {dict(method).get(key) for method in methods}
        if key in KINDS:
            values.discard(None)
        if len(values) == 1 and None not in values:
            same.append(f"{key}={values.pop()}")
    return ", ".join(same)


def _peers(key: str, choices: Choices) -> Hashable:
    """A key is shown only if it varies among the methods for which this is equal.

    A time limit is compared among methods of the same plugins, and an option among those of its plugin.
    """
    if key == "time_limit":
        return tuple((kind, name) for kind, name in choices if kind in KINDS)
    is_option = "." in key
    return dict(choices).get(owner_of(key)) if is_option else None


def _in_order(choices: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """The plugins first, and then the options and settings by name."""
    values = dict(choices)
    plugins = [(kind, values.pop(kind)) for kind in _PLUGINS if kind in values]
    return plugins + sorted(values.items())


def _words(shown: Iterable[tuple[str, str]], choices: Choices) -> str:
    """Such as "warm_start lin3 mine@3f2a9c depth=2", where the hash is the version of the plugin."""
    values = {}
    versions = {}
    for key, value in shown:
        if key.endswith(VERSION):
            versions[owner_of(key)] = f"@{value}"
        else:
            values[key] = value
    # A plugin whose version is shown is named, even if all the methods use it.
    values |= {kind: name for kind, name in choices if kind in versions}
    return " ".join(_word(key, value) + versions.get(key, "") for key, value in _in_order(values.items()))


def _word(key: str, value: str) -> str:
    if key in _PLUGINS and value != "none":
        return value
    return f"{key.removeprefix('strategy.').removeprefix('instance.')}={value}"
