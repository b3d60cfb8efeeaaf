"""The sentences that open a report: what it covers, and what limits the comparison."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator

from srhx.base.text import counted, some
from srhx.report import methods
from srhx.report.comparison import Comparison
from srhx.report.records import Record

_MOST_NAMES = 4


def overview(comparison: Comparison) -> Iterator[str]:
    """The runs, their common settings, the machines and the versions."""
    records = comparison.records
    yield _scope(comparison)
    if same := methods.shared(comparison.method_names):
        yield f"Common settings: {same}."
    yield from _machines([record for record in records if record in comparison.latest] or records)
    countable = [record for record in records if record.data and record.counted]
    if repeated := len(countable) - len(comparison.latest):
        yield f"Only the latest of identical runs counts, which sets aside {counted(repeated, 'run')}."
    yield from versions(comparison)


def _scope(comparison: Comparison) -> str:
    records = comparison.records
    instances = {record.data for record in records if record.data}
    statuses = Counter(record.status for record in records)
    listed = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    return (
        f"{counted(len(records), 'run')} of {counted(len(comparison.method_names), 'method')}"
        f" on {counted(len(instances), 'instance')}: {listed}."
    )


def versions(comparison: Comparison) -> Iterator[str]:
    """A sentence for srhx and for each outside plugin, if the runs come from several versions of it."""
    if (count := len({record.code for record in comparison.records})) > 1:
        yield f"The runs come from {count} versions of the code of srhx, which are not shown apart."
    first_runs: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for record in comparison.records:
        names = dict(record.method + record.family)
        for kind, code in record.plugins:
            if kind in names:
                first_runs[kind, names[kind]].setdefault(code, record.started)
    for (kind, name), codes in first_runs.items():
        if len(codes) > 1:
            listed = ", ".join(f"{name}@{code} (first run {_date(at)})" for code, at in codes.items())
            how = "pooled under one family" if kind == "instance" else "shown as separate methods"
            yield f"The {kind} plugin {name} has {len(codes)} versions, {how}: {listed}."


def _machines(records: list[Record]) -> Iterator[str]:
    by_hardware: dict[str, list[str]] = defaultdict(list)
    for record in records:
        by_hardware[record.machine.hardware].append(record.machine.name)
    if len(by_hardware.keys() - {""}) > 1:
        yield "The runs come from different kinds of machine, so their times may not be comparable."
    for hardware, hosts in by_hardware.items():
        names = sorted(set(hosts))
        which = f" of {counted(len(hosts), 'run')}" if len(by_hardware) > 1 else ""
        machine = f"{some(names, _MOST_NAMES)} ({hardware})" if hardware else "not recorded"
        noun = "Machines" if len(names) > 1 else "Machine"
        yield f"{noun}{which}: {machine}."


def _date(milliseconds: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(milliseconds / 1000))
