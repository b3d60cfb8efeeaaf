"""The rules on which products or sites may be chosen together, as named linear constraints."""

import numbers
import reprlib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar, overload

import numpy as np

from srhx.base.arrays import Ints, as_integer, as_list
from srhx.base.constraints import ConstraintTable, LinearConstraint, SparseRow, in_order, sparse_row
from srhx.base.context import with_context
from srhx.base.labelled import Axis, labels_of
from srhx.base.limits import MOST_COEFFICIENTS, check_count
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import ByName, has_names
from srhx.models.rule_arguments import Rules
from srhx.problem import Constraint, Problem

Value = TypeVar("Value")


def size_range(min_items: object, max_items: object) -> tuple[int | None, int | None] | None:
    """`Problem`'s cardinality for these limits."""
    least = None if min_items is None else as_integer(min_items, "min_items")
    most = None if max_items is None else as_integer(max_items, "max_items")
    if least is not None and most is not None and least > most:
        raise ProblemError(f"min_items ({least}) exceeds max_items ({most})")
    return None if least is None and most is None else (least, most)


def resized(problem: Problem, limits: Mapping[str, object]) -> Problem:
    """`problem` with the "min_items" and "max_items" of `limits` in place of its own."""
    if not limits:
        return problem
    least, most = problem.cardinality or (None, None)
    cardinality = size_range(limits.get("min_items", least), limits.get("max_items", most))
    # The limits are a part of what is read, so the notes need not call them a change.
    return with_context(problem.replace(cardinality=cardinality), notes=problem.context.notes)


def side_constraints(items: Axis, rules: Rules) -> list[Constraint | LinearConstraint | ConstraintTable]:
    """A named constraint for each capacity, limited category and rule on names; then the user's own."""
    capacities = as_mapping(rules.get("capacities"), "capacities", "{name: (uses, limit)}")
    category_limits = as_mapping(rules.get("category_limits"), "category_limits", "{category: limit}")
    further = in_order(rules.get("constraints"), items)
    check_count(len(items) * len(capacities), MOST_COEFFICIENTS, "coefficients in the capacities")
    return [
        *(_capacity(items, str(name), entry) for name, entry in capacities.items()),
        *_category_limits(items, rules.get("categories"), category_limits),
        *_forced(items, rules.get("include"), rules.get("exclude")),
        *_logical_rules(items, rules),
        *further,
    ]


def _logical_rules(items: Axis, rules: Rules) -> list[Constraint]:
    """A constraint for each rule of `if_then`, `not_both` and `one_of`, named like "if tea then milk"."""
    pairs = as_pairs(rules.get("if_then"))
    exclusive = as_groups(rules.get("not_both"), "not_both")
    alternatives = as_groups(rules.get("one_of"), "one_of")
    constraints = [_if_then(items, first, second) for first, second in pairs]
    constraints += [_at_most_one(items, group) for group in exclusive]
    constraints += [_exactly_one(items, group) for group in alternatives]
    return _distinct(constraints)


def _if_then(items: Axis, first: object, second: object) -> Constraint:
    columns = [items.find(first, "if_then"), items.find(second, "if_then")]
    if columns[0] == columns[1]:
        raise ProblemError(f"if_then: {first!r} stands on both sides of one rule")
    row = SparseRow.of(columns, [1, -1], len(items))
    return Constraint(row, upper=0, name=f"if {first} then {second}")


def _at_most_one(items: Axis, group: Sequence[object]) -> Constraint:
    row = SparseRow.of(different_positions(items, group, "not_both"), 1, len(items))
    if len(group) == 2:
        return Constraint(row, upper=1, name=f"not both {group[0]} and {group[1]}")
    return Constraint(row, upper=1, name=f"at most one of {', '.join(map(str, group))}")


def _exactly_one(items: Axis, group: Sequence[object]) -> Constraint:
    row = SparseRow.of(different_positions(items, group, "one_of"), 1, len(items))
    return Constraint(row, lower=1, upper=1, name=f"one of {', '.join(map(str, group))}")


def different_positions(items: Axis, group: Sequence[object], place: str) -> list[int]:
    """The positions of the names in a rule, which must be two or more and all different."""
    positions = [items.find(member, place) for member in group]
    if len(positions) < 2 or len(set(positions)) < len(positions):
        raise ProblemError(f"{place} needs two or more different names, not {reprlib.repr(group)}")
    return positions


def as_pairs(if_then: object) -> list[tuple[object, object]]:
    """The pairs (A, B) in ``{A: B}``, in ``{A: [B, C]}`` (A needs both), in one pair or in a list of them."""
    if hasattr(if_then, "columns"):
        raise ProblemError("if_then must be {A: B} or a list of pairs, not a table; zip its two columns")
    pairs = []
    for entry in _if_then_entries(if_then):
        sides = as_list(entry, "each rule in if_then", "two names, (A, B)")
        if len(sides) != 2:
            raise ProblemError(f"each rule in if_then must be (A, B), not {reprlib.repr(entry)}")
        first, needed = sides
        pairs += [(first, second) for second in _members(needed, "if_then")]
    return pairs


def _if_then_entries(if_then: object) -> Sequence[object]:
    if if_then is None:
        return []
    if has_names(if_then):
        return list(if_then.items())
    listed = as_list(if_then, "if_then", "pairs (A, B)")
    is_one_pair = bool(listed) and _is_name(listed[0])
    return [listed] if is_one_pair else listed


def as_groups(groups: object, place: str) -> list[list[object]]:
    """Lists of names, from one list or from several."""
    listed = [] if groups is None else _members(groups, place)
    if listed and all(map(_is_name, listed)):
        return [listed]
    return [_members(group, place) for group in listed]


def _members(names: object, place: str) -> list[object]:
    if isinstance(names, set | frozenset):
        return sorted(names, key=str)
    return [names] if _is_name(names) else as_list(names, place, "names")


def _is_name(value: object) -> bool:
    return isinstance(value, str | numbers.Number)


def _distinct(rules: list[Constraint]) -> list[Constraint]:
    """The rules without repeats. Different rules that read alike are numbered."""
    kept: dict[str, Constraint] = {}
    for k, rule in enumerate(rules, 1):
        first = kept.setdefault(str(rule.name), rule)
        if first is not rule and not _same_row(first, rule):
            name = f"{rule.name} (rule {k})"
            kept[name] = Constraint(sparse_row(rule), rule.lower, rule.upper, name)
    return list(kept.values())


def _same_row(first: Constraint, second: Constraint) -> bool:
    one = sparse_row(first)
    other = sparse_row(second)
    return np.array_equal(one.columns, other.columns) and np.array_equal(one.entries, other.entries)


@overload
def as_mapping(value: ByName[Value] | None, place: str, form: str) -> dict[Hashable, Value]: ...
@overload
def as_mapping(value: object, place: str, form: str) -> dict[Hashable, object]: ...
def as_mapping(value: object, place: str, form: str) -> Mapping[Hashable, object]:
    """The entries of a dict or a Series; none for None. `form` shows in a message what is expected."""
    if value is None:
        return {}
    if not has_names(value):
        raise ProblemError(f"{place} must be a mapping, {form}, not {reprlib.repr(value)}")
    entries = list(value.items())
    for key, count in Counter(str(key) for key, _ in entries).most_common(1):
        if count > 1:
            raise ProblemError(f"{place}: duplicate label {key!r}")
    return dict(entries)


def as_range(limit: object, place: str) -> tuple[float | None, float | None]:
    """(least, most), from an upper limit alone or from such a pair. The caller checks the two numbers."""
    sides = (None, limit) if isinstance(limit, numbers.Number) else limit
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise ProblemError(f"{place} must be a number or (least, most), not {reprlib.repr(limit)}")
    return sides[0], sides[1]


def count_limit(
    members: Sequence[int] | Ints, width: int, limit: object, name: str, place: str
) -> Constraint:
    """The constraint on how many of the `members`, among `width` variables, are chosen."""
    least, most = as_range(limit, place)
    return Constraint(
        SparseRow.of(members, 1, width),
        lower=None if least is None else as_integer(least, place),
        upper=None if most is None else as_integer(most, place),
        name=name,
    )


def _capacity(items: Axis, name: str, entry: object) -> Constraint:
    place = f"capacity {name!r}"
    parts = as_list(entry, place, "two things, (uses, limit)")
    # A Series of two uses, by product, must not be mistaken for (uses, limit).
    if len(parts) != 2 or labels_of(entry) not in (None, ("0", "1"), ("uses", "limit")):
        raise ProblemError(f"{place} must be (uses, limit), not {reprlib.repr(entry)}")
    uses = items.vector(parts[0], place)
    least, most = as_range(parts[1], f"the limit of {place}")
    return Constraint(uses, least, most, name)


def _category_limits(items: Axis, categories: object, limits: Mapping[Hashable, object]) -> list[Constraint]:
    if categories is None:
        if limits:
            raise ProblemError(f"limits by category need categories, one for each {items.per}")
        return []
    members: dict[str, list[int]] = {}
    for j, category in enumerate(items.entries(categories, "categories")):
        members.setdefault(category_text(category), []).append(j)
    constraints = []
    for key, limit in limits.items():
        category = category_text(key)
        if category not in members:
            raise unknown("category", category, members)
        place = f"the limit of category {category!r}"
        constraints.append(count_limit(members[category], len(items), limit, f"category {category}", place))
    return constraints


def category_text(category: object) -> str:
    """A category as text. pandas turns the codes 1 and 2 into 1.0 and 2.0 when one is missing."""
    return str(int(category) if isinstance(category, float) and category.is_integer() else category)


def _forced(items: Axis, include: object, exclude: object) -> list[Constraint]:
    included = items.mask(include, "include")
    excluded = items.mask(exclude, "exclude")
    for j in np.flatnonzero(included & excluded):
        raise ProblemError(f"{items.per} {items.names[j]!r} is forced both in and out")
    constraints = []
    if included.any():
        constraints.append(Constraint(included, lower=included.sum(), name="forced in"))
    if excluded.any():
        constraints.append(Constraint(excluded, upper=0, name="forced out"))
    return constraints
