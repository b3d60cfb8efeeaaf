"""The rules of a site problem in which some sites are one's own: what is counted, and what may close."""

from collections.abc import Mapping, Sized
from typing import NamedTuple, cast

import numpy as np

from srhx.base.arrays import Bools, as_integer
from srhx.base.constraints import as_parts
from srhx.base.labelled import Axis, labels_of
from srhx.base.network import MAX_CLOSED, NEW_SITES
from srhx.errors import ProblemError
from srhx.models.inputs import has_names
from srhx.models.logit import marked_names
from srhx.models.rule_arguments import Rules
from srhx.models.rules import size_range
from srhx.problem import Constraint

STAY_OPEN = "own sites stay open"
_COUNTS = ("sites", "min_items", "max_items")


class CaptureRules(Rules, total=False):
    """The rules, with the exact number of sites that `capture` also takes."""

    sites: int | None


def for_our_sites(rules: Mapping[str, object], places: Axis, own: Bools, theirs: Bools) -> dict[str, object]:
    """The rules with their data for our sites.

    Data may also cover every place, only the candidates or, if they have labels, only the own sites.
    """
    sites = _Sites(places, own, theirs)
    fitted = dict(rules)
    if "fixed_costs" in rules:
        fitted["fixed_costs"] = sites.fitted(rules["fixed_costs"], "fixed_costs", blank=0)
    if "categories" in rules:
        fitted["categories"] = sites.fitted(rules["categories"], "categories", blank=None)
    capacities = rules.get("capacities")
    if has_names(capacities):
        fitted["capacities"] = {
            name: sites.fitted_capacity(name, entry) for name, entry in capacities.items()
        }
    return fitted


class _Sites(NamedTuple):
    """All the places, with those marked that are one's `own` and those that are `theirs`, the rivals'."""

    places: Axis
    own: Bools
    theirs: Bools

    def fitted(self, values: object, place: str, blank: object) -> object:
        """The values by name for our sites, with `blank` for those that they leave out.

        Values that cover no such set of places stay as they are, for `capture` to take or to refuse.
        """
        if not isinstance(values, Sized) or isinstance(values, str):
            return values
        labels = labels_of(values)
        coverings = [np.ones(len(self.places), bool), ~self.theirs & ~self.own]
        if labels:
            coverings.append(self.own)
        for covered in coverings:
            names = marked_names(self.places, covered)
            if len(values) == len(names) and set(labels or names) == set(names):
                listed = Axis("site", len(names), names).entries(values, place)
                by_name = dict(zip(names, listed, strict=True))
                return {name: by_name.get(name, blank) for name in marked_names(self.places, ~self.theirs)}
        return values

    def fitted_capacity(self, name: object, entry: object) -> object:
        """(uses, limit) with its uses `fitted`."""
        if not isinstance(entry, list | tuple) or not entry:
            return entry
        uses, *limit = entry
        return self.fitted(uses, f"capacity {name!r}", blank=0), *limit


def counting_new(rules: Mapping[str, object], own: Bools, max_closed: int | None) -> CaptureRules:
    """`capture`'s rules for these, in which `sites`, `min_items` and `max_items` count only new sites.

    `own` marks the own sites among ours. They stay open, but for `max_closed` of them.
    """
    counts = {key: as_integer(rules[key], key) for key in _COUNTS if rules.get(key) is not None}
    others = {key: value for key, value in rules.items() if key not in _COUNTS}
    owned = int(own.sum())
    _check_counts(counts, candidates=len(own) - owned)
    constraints = [*as_parts(rules.get("constraints"))]
    if max_closed is None:
        others |= {key: count + owned for key, count in counts.items()}
        if owned:
            constraints.append(Constraint(own, lower=owned, name=STAY_OPEN))
    elif not owned:
        raise ProblemError("max_closed needs own, the sites that may be closed")
    else:
        least_open = owned - as_integer(max_closed, MAX_CLOSED)
        constraints += [Constraint(own, lower=least_open, name=MAX_CLOSED), _new_sites(counts, ~own)]
    return cast(CaptureRules, others | {"constraints": constraints})


def _check_counts(counts: Mapping[str, int], candidates: int) -> None:
    """Refuse counts that contradict each other, while they are still the user's own numbers."""
    if "sites" in counts and len(counts) > 1:
        raise ProblemError("give either sites, the exact number to open, or min_items and max_items")
    size_range(counts.get("min_items"), counts.get("max_items"))
    for key in ("sites", "min_items"):
        if counts.get(key, 0) > candidates:
            raise ProblemError(f"{key} ({counts[key]}) exceeds the number of candidates ({candidates})")


def _new_sites(counts: Mapping[str, int], candidates: Bools) -> Constraint:
    """The limits on the number of new sites. Without a most, all the candidates are the most."""
    if "sites" in counts:
        return Constraint(candidates, counts["sites"], counts["sites"], NEW_SITES)
    least = counts.get("min_items") or None
    most = counts.get("max_items", int(candidates.sum()))
    return Constraint(candidates, least, most, NEW_SITES)
