"""The words and units in which the tables speak of a result."""

from collections.abc import Mapping

from srhx.base.network import MAX_CLOSED
from srhx.files.answer_tables.sheet import Difference
from srhx.findings import Answer
from srhx.models.shares import MIN_SHARE
from srhx.result import Result

STATUSES = {
    "optimal": "proven best",
    "feasible": "not proven",
    "relaxed": "a bound only",
    "infeasible": "the rules cannot be met",
    "time_limit": "not proven: out of time",
    "node_limit": "not proven: node limit",
    "interrupted": "not proven: interrupted",
}
_RULES = {
    MIN_SHARE: "least share",
    MAX_CLOSED: "closures",
    "max_changes": "price changes",
    "price_index": "price index",
    "price_order": "order of prices",
    "one_price": "one price for each product",
}
_ONE_WHOLE = 1e-9
"""Weights that add up to 1 within this are fractions of a market, and not head counts."""


def market(answer: Answer) -> float | None:
    """What the shares are parts of, for a model of choice: all the segments, or all the demand."""
    subject = answer.subject
    if subject.weights is None or subject.item == "variable":
        return None
    return float(subject.weights.sum()) or None


def is_per_customer(answer: Answer) -> bool:
    """Whether the figures are those of one potential customer."""
    whole = market(answer)
    return whole is not None and abs(whole - 1) <= _ONE_WHOLE and answer.subject.item != "site"


def is_model(result: Result) -> bool:
    """Whether the result is that of a `Model`, which has values and sells nothing."""
    return bool(result.values) and not result.shares


def items_of(result: Result) -> dict[str, str]:
    """Each chosen item and its name in the result. The two differ for a product at a price."""
    is_priced = result.values and result.shares
    return dict(zip(result.values if is_priced else result.selected, result.selected, strict=True))


def rule_in_words(answer: Answer, rule: str) -> str:
    """A reader's name for a rule that is named after an argument of a model."""
    if answer.subject.item == "variable":
        return rule
    argument, _, rest = rule.removesuffix(" at least").partition(" ")
    return f"{_RULES[argument]} {rest}".strip() if argument in _RULES else rule


def is_share_floor(answer: Answer, rule: str) -> bool:
    """Whether the rule's limit is a fraction of the customers."""
    return answer.subject.item != "variable" and rule.partition(" ")[0] == MIN_SHARE


def verbs(answer: Answer) -> dict[str, str]:
    """A reader's words for "add" and "drop", where there are better ones."""
    return {"add": "open", "drop": "close"} if answer.subject.item == "site" else {}


def difference(old: Result | None, new: Result) -> Difference:
    """What `new` sets to another value than `old` does, adds to it, and drops from it."""
    if new.x is None:
        return Difference()
    earlier = old.values if old else {}
    has_whole_numbers = not {*new.values.values(), *earlier.values()} <= {0, 1}
    if is_model(new) and has_whole_numbers:
        lists = _changed_values(earlier, new.values)
    else:
        lists = _changed_items(items_of(old) if old else {}, items_of(new))
    return Difference(tuple((verb, tuple(names)) for verb, names in lists.items() if names))


def _changed_values(before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, list[str]]:
    return {"set": [f"{name} = {value}" for name, value in after.items() if value != before.get(name, 0)]}


def _changed_items(before: dict[str, str], after: dict[str, str]) -> dict[str, list[str]]:
    """The names after each verb, from two results' `items_of`."""
    return {
        "set": [label for name, label in after.items() if before.get(name, label) != label],
        "add": [label for name, label in after.items() if name not in before],
        "drop": [name for name in before if name not in after],
    }
