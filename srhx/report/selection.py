"""Choosing runs. Names are compared here, never in a query, so any text is safe in them."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Literal

from srhx.errors import ProblemError, unknown
from srhx.report.records import Record, spelling

LAST = "last"
_MOST_SUGGESTED = 20


def tagged(records: list[Record], tag: Literal["sweep", "study"], names: Sequence[str]) -> list[Record]:
    """The runs of the named sweeps or studies; all runs if none is named. "last" is the latest one."""
    if not names:
        return records
    latest_first = list(dict.fromkeys(filter(None, map(attrgetter(tag), reversed(records)))))
    wanted = set()
    for name in names:
        if name in latest_first:
            wanted.add(name)
        elif name == LAST and latest_first:
            wanted.add(latest_first[0])
        else:
            raise unknown(tag, name, latest_first[:_MOST_SUGGESTED])
    return [record for record in records if getattr(record, tag) in wanted]


def conditions(texts: Sequence[str], records: list[Record]) -> dict[str, set[str]]:
    """The values allowed for each param by conditions such as "n=10,20"."""
    keys = {key for record in records for key in record.params} if texts else set()
    allowed: dict[str, set[str]] = {}
    for text in texts:
        key, equals, values = text.partition("=")
        if not equals:
            raise ProblemError(
                f"--where needs PARAM=VALUE, such as n=20 or formulation=lin3,lin4, not {text!r}"
            )
        if key not in keys:
            raise unknown("param", key, keys)
        allowed.setdefault(key, set()).update(spelling(value) for value in (values, *values.split(",")))
    return allowed


def where(records: list[Record], allowed: Mapping[str, set[str]]) -> list[Record]:
    """The runs whose params all have an allowed value."""
    for key, values in allowed.items():
        present = {spelling(record.params[key]) for record in records if key in record.params}
        if not present & values:
            raise unknown(key, max(values, key=len), present)
        records = [r for r in records if key in r.params and spelling(r.params[key]) in values]
    return records
