"""The rules that name items, and today's choice, from a file's statements and columns and from the options.

Where the `items` are None, as for the profiles of a product line, it is for the model to check the names.
"""

import re
from typing import TypedDict, cast

from srhx.files.cells import keyword, text
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.contents.stated_rules import BY_NAME, StatedRules
from srhx.files.layouts.contents.statements import Statement
from srhx.files.layouts.options import Options, as_names
from srhx.files.table import Spot
from srhx.models.inputs import Names
from srhx.models.rules import as_groups, as_pairs

_SEPARATOR = re.compile(r"[,;]\s*(?:and |or )?|\s(?:and|or)\s")
_FORCE = {"": None, "in": "include", "out": "exclude"}


class NamedRules(TypedDict):
    """The models' arguments."""

    if_then: list[Names]
    not_both: list[Names]
    one_of: list[Names]
    include: list[str]
    exclude: list[str]


def read(rules: StatedRules, items: Members | None, options: Options) -> NamedRules:
    """The options add to the file's rules, but outrank them on what is in or out."""
    stated = {word: [_names(statement.values, items) for statement in rules.naming[word]] for word in BY_NAME}
    _check_relations(rules, stated, items)
    pairs = [(first, needed) for first, *rest in stated["if then"] for needed in rest]
    if_then: list[Names] = [*pairs, *cast(list[Names], as_pairs(options.get("if_then")))]
    not_both: list[Names] = [*stated["not both"], *_given_groups(options, "not_both")]
    one_of: list[Names] = [*stated["one of"], *_given_groups(options, "one_of")]

    include = as_names(options.get("include"), "include")
    exclude = as_names(options.get("exclude"), "exclude")
    overruled = {*include, *exclude}

    def in_the_file(side: str) -> list[str]:
        by_column = _forced(items, side) if items else []
        by_statement = [name for names in stated[side] for name in names]
        return [name for name in by_column + by_statement if name not in overruled]

    return NamedRules(
        if_then=if_then,
        not_both=not_both,
        one_of=one_of,
        include=in_the_file("include") + include,
        exclude=in_the_file("exclude") + exclude,
    )


def today(rules: StatedRules, items: Members, options: Options) -> list[str] | None:
    """Today's choice, if anything marks it."""
    if "today" in options:
        return as_names(options["today"], "today")
    marked = items.flagged("today")
    if not rules.naming["today"]:
        return marked
    stated = [name for statement in rules.naming["today"] for name in _names(statement.values, items)]
    return (marked or []) + stated


def price_orders(rules: StatedRules, items: Members, options: Options) -> list[Names]:
    """The products of each [price order], from cheap to dear, and then the option's."""
    orders: list[Names] = []
    for statement in rules.naming["price order"]:
        if any(value.column < statement.spot.column for value in statement.values):
            raise statement.spot.fault("write the names to the right of this cell, from cheap to dear")
        names = _names(statement.values, items)
        _check_several(statement, names)
        orders.append(names)
    return orders + _given_groups(options, "price_order")


def _given_groups(options: Options, option: str) -> list[Names]:
    """The lists of names in an option. The model checks the names."""
    return cast(list[Names], as_groups(options.get(option), option))


def _names(spots: list[Spot], items: Members | None) -> list[str]:
    """The items that these cells name. A cell that is not one name may list several."""
    if items is None:
        return [spot.name() for spot in spots]
    names = []
    for spot in spots:
        is_one_name = items.position(spot.name()) is not None
        for name in [spot.name()] if is_one_name else _SEPARATOR.split(spot.name()):
            names.append(items.names[items.find(spot, name)])
    return names


def _check_relations(rules: StatedRules, stated: dict[str, list[list[str]]], items: Members | None) -> None:
    """Check the rules between several items. `stated` has the names in each statement."""
    for word in ("if then", "not both", "one of"):
        for statement, names in zip(rules.naming[word], stated[word], strict=True):
            _check_several(statement, names)
    for statement in rules.naming["if then"]:
        _check_if_then(statement, items)


def _check_several(statement: Statement, names: list[str]) -> None:
    if len(names) < 2 or len(set(names)) < len(names):
        raise statement.spot.fault("this rule needs two or more different names, a cell for each")


def _check_if_then(statement: Statement, items: Members | None) -> None:
    """Refuse "if A and B" and "then A or B", which a list of names would state wrongly."""
    lists = [value.name() for value in statement.values if items and items.position(value.name()) is None]
    has_several_conditions = len(_names(statement.values[:1], items)) > 1
    if has_several_conditions or any(" or " in names for names in lists):
        raise statement.spot.fault("write one name after 'if', and after 'then' the names that it all needs")


def _forced(items: Members, side: str) -> list[str]:
    """The items that a column "force" includes, or excludes."""
    field = items.take_one("force")
    if field is None:
        return []
    sides = items.values(field, _side, items.for_each(None))
    return [name for name, stated in zip(items.names, sides, strict=True) if stated == side]


def _side(spot: Spot) -> str | None:
    word = keyword(spot.cell)
    if word not in _FORCE:
        raise spot.fault(f"write in, out or nothing, not {text(spot.cell)!r}")
    return _FORCE[word]
