"""Fixed costs, and the limits on capacities, categories and levels, from a file and from the options."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypedDict

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.errors import unknown
from srhx.files.cells import folded
from srhx.files.layouts.contents.members import Members, first_cell, simplified
from srhx.files.layouts.contents.stated_rules import COUNTS, StatedRules
from srhx.files.layouts.options import Options
from srhx.files.table import Spot
from srhx.models.rules import as_mapping, as_range

Range = tuple[float | None, float | None]
"""The least and the most. None is an open side."""
UNLIMITED: Range = (None, None)


class ColumnRules(TypedDict):
    """The models' arguments that come from columns beside the items."""

    fixed_costs: Floats | float
    capacities: dict[str, tuple[Floats, Range]]
    categories: list[str] | None
    category_limits: dict[Hashable, Range]


def of_columns(rules: StatedRules, items: Members, options: Options, exempt: list[int]) -> ColumnRules:
    """The rules in the items' columns. The `exempt` items, such as rivals', may leave their cells empty."""
    costs = items.numbers("fixed cost", defaults=dict.fromkeys(exempt, 0.0))
    on_capacities = as_mapping(options.get("capacities"), "capacities", "{name: limit}")
    on_categories = as_mapping(options.get("category_limits"), "category_limits", "{category: limit}")
    capacities = _capacities(rules, items, on_capacities, exempt)
    categories = _categories(items, exempt)
    return ColumnRules(
        fixed_costs=0 if costs is None else costs,
        capacities=capacities,
        categories=categories,
        category_limits=_category_limits(rules, categories or [], on_categories),
    )


def only_for(rules: ColumnRules, ours: Bools) -> ColumnRules:
    """The same rules without the items that are not `ours`."""
    if ours.all():
        return rules
    categories = rules["categories"]
    return ColumnRules(
        fixed_costs=np.broadcast_to(rules["fixed_costs"], len(ours))[ours],
        capacities={name: (uses[ours], limit) for name, (uses, limit) in rules["capacities"].items()},
        categories=None if categories is None else [categories[k] for k in np.flatnonzero(ours)],
        category_limits=rules["category_limits"],
    )


def by_level(rules: StatedRules, options: Options) -> dict[Hashable, Range]:
    """The limits on the profiles with some level. A line's table has no capacities or categories."""
    spelt: dict[str, str] = {}
    limits: dict[Hashable, Range] = {}
    for (word, key), setting in rules.settings.items():
        if not key:
            continue
        if word not in COUNTS:
            raise setting.spot.fault("this layout has no capacities")
        limits[spelt.setdefault(key, setting.name)] = _stated_counts(rules, key)
    given = as_mapping(options.get("category_limits"), "category_limits", "{level: limit}")
    for level, limit in given.items():
        name = spelt.get(simplified(str(level)), level)
        limits[name] = overlaid(limits.get(name, UNLIMITED), limit, f"the limit of {name!r}")
    return limits


def overlaid(stated: Range, option: object, place: str) -> Range:
    """The file's limits, with the sides that an option gives in their place."""
    if option is None:
        return stated
    least, most = as_range(option, place)
    return (stated[0] if least is None else least, stated[1] if most is None else most)


def _capacities(
    rules: StatedRules, items: Members, option: Mapping[Hashable, object], exempt: list[int]
) -> dict[str, tuple[Floats, Range]]:
    fields = {heading.label or "capacity": field for heading, field in items.take("capacity").items()}
    given = {folded(str(name)): limit for name, limit in option.items()}
    _check_capacities_exist(rules, given, list(fields))
    capacities = {}
    for name, field in fields.items():
        key = folded(name)
        stated = (rules.number("min", key), rules.number("max", key))
        limit = overlaid(stated, given.get(key), f"the limit of capacity {name!r}")
        if limit == UNLIMITED:
            cause = "this capacity has no limit; put it in a row [max] or [min], or in the option capacities"
            raise first_cell(field).above().fault(cause)
        uses = np.array(items.values(field, Spot.number, dict.fromkeys(exempt, 0.0)))
        capacities[name] = (uses, limit)
    return capacities


def _check_capacities_exist(rules: StatedRules, given: Iterable[str], names: list[str]) -> None:
    """Refuse a limit, stated or `given` as an option, on a capacity that has no column."""
    known = set(map(folded, names))
    for key in sorted(given):
        if key not in known:
            raise unknown("capacity", key, names)
    for (word, key), setting in rules.settings.items():
        if word in ("min", "max") and key not in known:
            raise setting.spot.fault(f"there is no column 'capacity: {key}' for this limit")


def _categories(items: Members, exempt: list[int]) -> list[str] | None:
    """Each item's category, in the spelling that comes first."""
    field = items.take_one("category")
    if field is None:
        return None
    spelt: dict[str, str] = {}

    def category(spot: Spot) -> str:
        name = spot.name()
        if not name:
            raise spot.fault("the cell is empty; write the category, or one such as 'other'")
        return spelt.setdefault(simplified(name), name)

    return items.values(field, category, dict.fromkeys(exempt, ""))


def _category_limits(
    rules: StatedRules, categories: list[str], option: Mapping[Hashable, object]
) -> dict[Hashable, Range]:
    spelt = {simplified(name): name for name in set(categories) if name}
    limits: dict[Hashable, Range] = {}
    for key, spot in _limited_categories(rules).items():
        if key not in spelt:
            raise spot.fault(str(unknown("category", key, spelt.values())))
        limits[spelt[key]] = _stated_counts(rules, key)
    for category, limit in option.items():
        name = spelt.get(simplified(str(category)), category)
        limits[name] = overlaid(limits.get(name, UNLIMITED), limit, f"the limit of category {name!r}")
    return limits


def _limited_categories(rules: StatedRules) -> dict[str, Spot]:
    """The key of each category that a statement limits, with its cell. Those with a least come first."""
    return {
        key: setting.spot
        for side in COUNTS
        for (word, key), setting in rules.settings.items()
        if word == side and key
    }


def _stated_counts(rules: StatedRules, key: str) -> Range:
    return (rules.count("min items", key), rules.count("max items", key))
