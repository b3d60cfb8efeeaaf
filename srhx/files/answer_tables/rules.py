"""The table of the rules: which of them bind, or which clash."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from srhx.base.network import NEW_SITES, ONE_FORMAT
from srhx.base.text import counted
from srhx.files.answer_tables.sheet import Column, Kind, Medium, Sheet
from srhx.files.answer_tables.terms import is_share_floor, rule_in_words
from srhx.findings import Answer, Usage
from srhx.models.pricing import ON_THE_LADDERS, ONE_PRICE
from srhx.models.site_rules import STAY_OPEN

_FAMILIES = ("at most one of ", "not both ", "one of ", "if ", "constraint ")
"""How the names begin of rules that come by the hundred."""
_MOST_OF_A_FAMILY = 5


class Standing(NamedTuple):
    """One row: a rule, its limit in words, and how the best choice stands with it."""

    name: str
    limit: str = ""
    used: float | None = None
    room: float | None = None
    remark: str = ""
    kind: Kind = "count"


def rules(answer: Answer, medium: Medium) -> Sheet:
    """The workbook lists every rule. The page puts first those that bind, and sums up large families."""
    result = answer.result
    if result.conflict:
        return Sheet("conflict", "Rules that clash", [*_names(answer, result.conflict)])
    stated = [name for name in result.slacks if not _is_implied(answer, name)]
    rows = _every_rule(answer, stated) if medium == "workbook" else _for_a_reader(answer, stated)
    kinds = [row.kind for row in rows]
    columns = [
        *_names(answer, [row.name for row in rows]),
        Column("Limit", [row.limit for row in rows], appended=True),
        Column("This choice", [row.used for row in rows], "count", appended=True, kinds=kinds),
        Column("Room left", [row.room for row in rows], "count", kinds=kinds),
        Column("State", [row.remark for row in rows], "tag", appended=True),
    ]
    return Sheet("rules", "Rules", columns)


def _every_rule(answer: Answer, names: list[str]) -> list[Standing]:
    return [*(_standing(answer, name) for name in names), *_number_chosen(answer)]


def _for_a_reader(answer: Answer, names: list[str]) -> list[Standing]:
    of_interest = [name for name in names if name not in (STAY_OPEN, ON_THE_LADDERS)]
    single, families = _summed_up(answer, of_interest)
    rows = [*_number_chosen(answer), *(_standing(answer, name) for name in single)]
    binding_first = sorted(rows, key=lambda row: not row.remark)
    return binding_first + families


def _names(answer: Answer, names: Sequence[str]) -> list[Column]:
    in_words = [rule_in_words(answer, name) for name in names]
    return [Column("Rule", names, media=("workbook",)), Column("Rule", in_words, media=("page",))]


def _is_implied(answer: Answer, rule: str) -> bool:
    """Whether a rule goes without saying, or has the row of the number chosen."""
    if answer.subject.item == "site":
        is_the_number = rule == NEW_SITES and answer.subject.usage.get(rule) == answer.subject.number_chosen
        return is_the_number or rule.startswith(ONE_FORMAT)
    return bool(answer.result.values) and rule.startswith(ONE_PRICE)


def _standing(answer: Answer, name: str) -> Standing:
    room = answer.result.slacks[name]
    usage = answer.subject.usage.get(name)
    if usage is None:
        return Standing(name, room=room, remark=_remark(room))
    if is_share_floor(answer, name) and usage.upper == math.inf:
        return Standing(
            name, f"at least {100 * usage.lower:.6g}%", usage.used, room, _remark(room), "percent"
        )
    used = None if math.isnan(usage.used) else usage.used
    return Standing(name, limit_in_words(usage), used, room, _remark(room))


def _number_chosen(answer: Answer) -> list[Standing]:
    subject = answer.subject
    usage = subject.number_chosen
    if usage is None or not limit_in_words(usage):
        return []
    room = min(usage.used - usage.lower, usage.upper - usage.used)
    name = f"number of {'new ' if subject.owned else ''}{subject.item}s"
    return [Standing(name, limit_in_words(usage), usage.used, room, _remark(room))]


def _summed_up(answer: Answer, names: list[str]) -> tuple[list[str], list[Standing]]:
    """The rules that get a row each, and a row for each large family."""
    rows = []
    for family in _FAMILIES:
        members = [name for name in names if name.startswith(family)]
        if len(members) > _MOST_OF_A_FAMILY:
            names = [name for name in names if not name.startswith(family)]
            slacks = [answer.result.slacks[name] for name in members]
            remark = "broken" if min(slacks) < 0 else f"{slacks.count(0):,} at the limit"
            rows.append(Standing(f"{counted(len(members), 'rule')} “{family}…”", remark=remark))
    return names, rows


def _remark(room: float) -> str:
    if room < 0:
        return "broken"
    return "at the limit" if room == 0 else ""


def limit_in_words(usage: Usage) -> str:
    """Such as "at most 3" or "2 to 5"."""
    lower = f"{usage.lower:,.12g}"
    upper = f"{usage.upper:,.12g}"
    if usage.lower == usage.upper:
        return f"exactly {upper}"
    if usage.lower == -math.inf:
        return "" if usage.upper == math.inf else f"at most {upper}"
    return f"at least {lower}" if usage.upper == math.inf else f"{lower} to {upper}"
