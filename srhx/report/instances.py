"""Names that tell the instances of one size apart."""

from collections import Counter, defaultdict
from dataclasses import replace

from srhx.report.records import Record, Size


def named(records: list[Record]) -> list[Record]:
    """The records, with more words for instances that share a name, as one file under two limits does."""
    namesakes: dict[tuple[Size, str], dict[str, Record]] = defaultdict(dict)
    for record in records:
        if record.data:
            namesakes[record.size, record.instance].setdefault(record.data, record)
    new_names = {}
    for (size, old_name), by_data in namesakes.items():
        if len(by_data) > 1:
            names = _numbered(_with_differences(list(by_data.values())))
            for data, name in zip(by_data, names, strict=True):
                new_names[size, old_name, data] = name

    def renamed(record: Record) -> Record:
        name = new_names.get((record.size, record.instance, record.data))
        return replace(record, instance=name) if name else record

    return [renamed(record) for record in records]


def _with_differences(records: list[Record]) -> list[str]:
    """The instances' names, with the folders and the options in which they differ."""
    keys = sorted({key for record in records for key in record.params if key.startswith("instance.")})
    varied = [key for key in keys if len({record.params.get(key, "None") for record in records}) > 1]
    return [_name_with(record, varied) for record in records]


def _name_with(record: Record, keys: list[str]) -> str:
    options = {key.removeprefix("instance."): record.params.get(key, "None") for key in keys}
    words = [options.pop("path", record.instance)]
    words += [f"{option}={value}" for option, value in options.items() if value != "None"]
    return " ".join(words)


def _numbered(names: list[str]) -> list[str]:
    """Names that are still equal get a version: their file or their generator was edited between the runs."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if names.count(name) == 1 else f"{name} (version {seen[name]})")
    return numbered
