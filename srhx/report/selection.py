"""Choosing runs. Names are compared here, never in a query, so any text is safe in them."""

from collections.abc import Mapping, Sequence

from srhx.errors import ProblemError, unknown
from srhx.report.records import Record, spelling

LAST = "last"


def tagged(records: list[Record], tag: str, names: Sequence[str]) -> list[Record]:
    """The runs of the named sweeps or studies; all runs if none is named. "last" is the latest one."""
    known = [name for record in records if (name := getattr(record, tag))]
    wanted = set()
    for name in names:
        if name not in known and not (name == LAST and known):
            raise unknown(tag, name, list(dict.fromkeys(reversed(known)))[:20])
        wanted.add(name if name in known else known[-1])
    return [record for record in records if not names or getattr(record, tag) in wanted]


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
