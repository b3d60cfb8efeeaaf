"""Floors on the share: those who buy one of our items, as a fraction of all or of a district."""

import math
import numbers
import reprlib
from collections.abc import Mapping

import numpy as np

from srhx.base.arrays import Ints, as_number
from srhx.base.labelled import Axis
from srhx.base.ratio_sums import RatioRule, RatioSum
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import ByName, Labelling
from srhx.models.rules import as_mapping, category_text
from srhx.problem import Problem

MIN_SHARE = "min_share"
"""The name of the floor on the whole share. A floor for a part is named like "min_share north"."""


def share_of(problem: Problem, members: Ints, place: str = MIN_SHARE) -> RatioSum:
    """The share among these groups of a logit problem: one less their weighted mean of ``b0 / D``."""
    bands = problem.context.bands
    if bands:
        members = np.flatnonzero(np.isin(bands.owners, members))
    weights = problem.weights[members]
    if not weights.sum() > 0:
        raise ProblemError(f"{place}: its customers' weights add up to 0, so it has no share")
    if bands:
        sales = bands.sales(problem.b)[members]
        return RatioSum(members, np.zeros(len(members)), sales * (weights / weights.sum())[:, None])
    return RatioSum(members, -weights / weights.sum() * problem.b0[members], constant=1.0)


def with_min_share(
    problem: Problem,
    min_share: float | ByName[float] | None = None,
    districts: Labelling | None = None,
    groups: Axis | None = None,
) -> Problem:
    """A logit problem with floors on its share.

    `min_share` is one floor for all groups together, or ``{name: floor}`` for groups and districts, where the
    name None stands for all. `districts` has a district for each of the `groups`, by default the ratios.
    """
    groups = groups or Axis.named(problem.context.group, problem.ratios)
    in_district = _in_districts(groups, districts)
    floors = {None: min_share} if isinstance(min_share, numbers.Number) else min_share
    rules = []
    for key, floor in as_mapping(floors, MIN_SHARE, "{name: share}, or one number").items():
        if key is None:
            rules.append(_floor(problem, MIN_SHARE, np.arange(len(groups)), floor))
        else:
            name = category_text(key)
            rules.append(_floor(problem, f"{MIN_SHARE} {name}", _members(groups, in_district, name), floor))
    return problem.replace(ratio_rules=(*problem.ratio_rules, *rules)) if rules else problem


def _floor(problem: Problem, name: str, members: Ints, floor: object) -> RatioRule:
    share = as_number(floor, name)
    if not 0 <= share <= 1:
        raise ProblemError(f"{name} must be a fraction from 0 to 1 (0.35 is 35%), not {reprlib.repr(floor)}")
    return RatioRule(name, share_of(problem, members, name), lower=share)


def _in_districts(groups: Axis, districts: Labelling | None) -> dict[str, list[int]]:
    """The groups in each district. One whose district is missing is in none."""
    if districts is None:
        return {}
    members: dict[str, list[int]] = {}
    for i, district in enumerate(groups.entries(districts, "districts")):
        is_missing = district is None or (isinstance(district, float) and math.isnan(district))
        if not is_missing:
            members.setdefault(category_text(district), []).append(i)
    return members


def _members(groups: Axis, in_district: Mapping[str, list[int]], name: str) -> Ints:
    """The group of this name, or the groups of the district."""
    alone = [groups.position[name]] if name in groups.position else None
    together = in_district.get(name)
    if alone and together and alone != together:
        raise ProblemError(f"{MIN_SHARE}: {name!r} is both a {groups.per} and a district; rename one")
    if not (alone or together):
        kinds = f"{groups.per} or district" if in_district else groups.per
        raise ProblemError(f"{MIN_SHARE}: {unknown(kinds, name, [*in_district, *groups.names])}")
    return np.array(alone or together)
