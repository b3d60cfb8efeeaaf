"""The rules of a product line that are stated by level, as rules on its profiles."""

import math
from collections.abc import Sequence

import numpy as np

from srhx.base.arrays import Ints
from srhx.base.constraints import ConstraintTable, as_parts
from srhx.base.context import part_name
from srhx.base.labelled import labels_of
from srhx.base.matrices import from_parts
from srhx.models.inputs import has_names
from srhx.models.profiles import Attributes
from srhx.models.rule_arguments import Rules
from srhx.models.rules import as_mapping, count_limit
from srhx.problem import Constraint

ONE_PRICE_EACH = "one_price"
"""The name of the rule that no product has two prices."""


def on_profiles(
    rules: Rules, attributes: Attributes, profiles: Ints, further: Sequence[Constraint | ConstraintTable]
) -> Rules:
    """`rules`, with fixed costs and limits by level restated for these profiles, and `further` rows."""
    restated = rules.copy()
    constraints = as_parts(rules.get("constraints"))
    if _is_by_level(rules.get("fixed_costs"), attributes, profiles):
        by_level = attributes.costs(rules["fixed_costs"], "fixed_costs")
        restated["fixed_costs"] = attributes.total(by_level, profiles)
    if "categories" not in rules:
        limits = as_mapping(restated.pop("category_limits", None), "category_limits", "{level: limit}")
        constraints += [_limit(levels, limit, attributes, profiles) for levels, limit in limits.items()]
    restated["constraints"] = [*constraints, *further]
    return restated


def _is_by_level(fixed_costs: object, attributes: Attributes, profiles: Ints) -> bool:
    """Whether these are labelled data, and their labels are not those of the profiles."""
    labels = labels_of(fixed_costs)
    if labels is None or not has_names(fixed_costs):
        return False
    if len(labels) == len(profiles) and set(labels) == set(attributes.label(profiles)):
        return False
    return not labels or any(_names_a_level(key, value) for key, value in fixed_costs.items())


def _names_a_level(key: object, value: object) -> bool:
    """Whether an entry is keyed by (attribute, level) or "attribute=level", or holds {level: cost}."""
    return isinstance(key, tuple) or "=" in str(key) or has_names(value)


def _limit(levels: object, limit: object, attributes: Attributes, profiles: Ints) -> Constraint:
    name = "=".join(map(str, levels)) if isinstance(levels, tuple) else str(levels)
    members = np.flatnonzero(attributes.matching(name, profiles, "category_limits"))
    return count_limit(members, len(profiles), limit, f"category {name}", f"the limit of {name!r}")


def one_price_each(attributes: Attributes, priced: int, profiles: Ints) -> ConstraintTable:
    """A row "at most one" for each set of profiles that differ only in the attribute `priced`."""
    stride = math.prod(attributes.shape[priced + 1 :])
    price_levels = profiles // stride % attributes.shape[priced]
    # A product goes by the position of its profile at the first price.
    products = profiles - price_levels * stride
    by_product = np.argsort(products, kind="stable")
    sizes = np.unique(products, return_counts=True)[1]
    members = by_product[np.repeat(sizes > 1, sizes)]
    starts = np.concatenate([[0], sizes[sizes > 1].cumsum()])
    count = len(starts) - 1
    matrix = from_parts(np.ones(len(members)), members, starts, len(profiles))
    names = tuple([part_name(ONE_PRICE_EACH, k) for k in range(1, count + 1)])
    return ConstraintTable(matrix, np.tile([-math.inf, 1.0], (count, 1)), names)
