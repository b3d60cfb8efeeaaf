"""The paper's tables, filled from logged runs and set beside its own figures."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, geometric_mean

from srhx.base.text import counted
from srhx.report.comparison import SHORTEST_TIME, best_objectives, final_gap, reaches
from srhx.report.document import (
    DISPUTED,
    MISSING,
    Cell,
    Column,
    Number,
    Table,
    figure,
    percent,
    share,
    whole,
)
from srhx.report.published import TABLES, Measure, Method, Published
from srhx.report.records import SETTINGS, Choices, Record

ByInstance = dict[str, Record]
"""One run for each instance, by the hash of its data."""

_HEADINGS = {"value": "value", "nodes": "nodes", "seconds": "s", "solved": "#", "optimal": "opt."}
_FAMILY = (("instance", "paper"),)
_INSTANCES_IN_A_MEAN = 5
"""How many instances of each size the paper solved, in the tables that print means."""
_USUAL_SETTINGS = {"gap": "1e-06", "threads": "1", "node_limit": "none"}
"""The note under a table leaves these out."""


def studied(records: list[Record]) -> list[int]:
    """The tables whose experiments these runs were made for."""
    studies = {record.study for record in records}
    return [number for number in TABLES if f"table{number}" in studies]


def paper_table(number: int, records: list[Record], *, by_instance: bool = False) -> Table | None:
    """Table `number`, from the runs with its sizes and methods, whatever they were run for; None if none."""
    published = TABLES[number]
    records = _of_its_sizes(published, records)
    runs = _chosen(published.methods, records, f"table{number}")
    if not any(runs):
        return None
    optima = _optima(records)
    blocks = [
        _block(published, list(printed), runs, optima, by_instance)
        for _, printed in itertools.groupby(published.rows, key=lambda row: row[:2])
    ]
    columns = [Column("m × n"), Column("Source")]
    for method in published.methods:
        columns += [Column(_HEADINGS[measure], method.name) for measure in method.measures]
    notes = [_conditions(published, runs, by_instance), *_findings(published, runs, optima)]
    return Table(f"Paper's table {number}: {published.title}", columns, blocks, notes)


def _of_its_sizes(published: Published, records: list[Record]) -> list[Record]:
    sizes = {row[:2] for row in published.rows}
    of_family = [record for record in records if record.data and record.family == _FAMILY]
    return [record for record in of_family if (record.m, record.n) in sizes]


def _optima(records: list[Record]) -> dict[str, float]:
    best = best_objectives(records)
    proven = {record.data for record in records if record.status == "optimal"}
    return {data: best[data] for data in proven & best.keys()}


def _block(
    published: Published,
    printed: Sequence[Sequence[float | None]],
    runs: list[ByInstance],
    optima: Mapping[str, float],
    by_instance: bool,
) -> list[list[Cell]]:
    """The rows for one size: srhx's, and below them the paper's, which are made from its `printed` rows."""
    m, n = printed[0][:2]
    figures = [row[2:] for row in printed]
    names = {record.data: record.instance for record in _each_run(runs) if (record.m, record.n) == (m, n)}
    if by_instance and published.by_instance:
        in_order = sorted(names, key=lambda data: (len(names[data]), names[data]))
        rows = [[names[data], *_our_cells(published, runs, optima, {data})] for data in in_order]
        rows += [_printed(published, [row]) for row in figures]
    else:
        rows = [["srhx", *_our_cells(published, runs, optima, set(names))], _printed(published, figures)]
    return [[f"{m} × {n}", *cells] for cells in rows]


def _our_cells(
    published: Published, runs: list[ByInstance], optima: Mapping[str, float], instances: set[str]
) -> list[Cell]:
    cells: list[Cell] = []
    for method, of_method in zip(published.methods, runs, strict=True):
        records = [of_method[data] for data in instances & of_method.keys()]
        cells += [_measured(measure, records, optima) for measure in method.measures]
    return cells


def _each_run(runs: list[ByInstance]) -> list[Record]:
    return [record for of_method in runs for record in of_method.values()]


def _chosen(methods: Sequence[Method], records: list[Record], study: str) -> list[ByInstance]:
    """The runs of each column. A column never mixes options, and columns share their settings if they can."""
    countable = [record for record in records if record.counted]
    candidates = [[record for record in countable if _is_of(method, record.method)] for method in methods]
    usual = _most_common_setting(list(itertools.chain(*candidates)), study)
    return [_best_variant(of_method, usual, study) for of_method in candidates]


def _most_common_setting(records: list[Record], study: str) -> Choices | None:
    """Among the runs made for this table, if there are any. The latest wins a tie."""
    latest_first = sorted(records, key=lambda record: -record.started)
    leading = [record for record in latest_first if record.study == study] or latest_first
    counts = Counter(_setting(record.method) for record in leading if record.strategy != "heuristic")
    return max(counts, key=counts.__getitem__, default=None)


def _best_variant(records: list[Record], usual: Choices | None, study: str) -> ByInstance:
    """The runs of one choice of options and settings.

    Those with the `usual` setting are preferred, then those made for this table, then the most numerous,
    and then the latest.
    """
    variants: dict[Choices, ByInstance] = defaultdict(dict)
    for record in records:
        variants[record.method][record.data] = record
    made_for_table = {record.method for record in records if record.study == study}

    def merit(runs: ByInstance) -> tuple[bool, bool, int, int]:
        latest = max(runs.values(), key=lambda run: run.started)
        return _setting(latest.method) == usual, latest.method in made_for_table, len(runs), latest.started

    return max(variants.values(), key=merit, default={})


def _is_of(method: Method, choices: Choices) -> bool:
    values = dict(choices)
    wanted = (method.strategy, method.formulation, method.bounds)
    same = tuple(map(values.get, ("strategy", "formulation", "bounds"))) == wanted
    return same and values.get("heuristic", "local_search") == "local_search"


def _setting(method: Choices) -> Choices:
    return tuple(pair for pair in method if pair[0] in ("solver", *SETTINGS))


def _completed(record: Record) -> bool:
    """Whether the run did all that its strategy sets out to do."""
    ends = {"relaxation": "relaxed", "heuristic": "feasible"}
    return record.solved or record.status == ends.get(record.strategy)


def _measured(measure: Measure, records: list[Record], optima: Mapping[str, float]) -> Number:
    if measure == "solved":
        return _count_solved(records)
    if measure == "optimal":
        return _count_optimal(records, optima)
    field = "bound" if measure == "value" else measure
    values = [getattr(record, field) for record in records if _completed(record)]
    known = [value for value in values if value is not None]
    return _shown(measure, fmean(known) if known else None)


def _count_solved(records: list[Record]) -> Number:
    cell = share(sum(record.solved for record in records), len(records))
    is_disputed = any(record.is_disputed for record in records)
    return cell._replace(text=cell.text + DISPUTED) if is_disputed else cell


def _count_optimal(records: list[Record], optima: Mapping[str, float]) -> Number:
    known = [record for record in records if record.data in optima]
    return share(sum(reaches(record, optima[record.data]) for record in known), len(known))


def _shown(measure: Measure, value: float | None) -> Number:
    return whole(value) if measure == "nodes" else figure(value, 4 if measure == "value" else 3)


def _printed(published: Published, rows: Sequence[Sequence[float | None]]) -> list[Cell]:
    """One of the paper's rows as it stands, or the mean of several."""
    cells: list[Cell] = ["paper"]
    measures = [measure for method in published.methods for measure in method.measures]
    for measure, column in zip(measures, zip(*rows, strict=True), strict=True):
        if measure in ("solved", "optimal"):
            cells.append(share(sum(column), len(rows) if published.by_instance else _INSTANCES_IN_A_MEAN))
        elif len(rows) > 1:
            cells.append(_shown(measure, fmean(column)))
        else:
            cells.append(Number(column[0], MISSING if column[0] is None else f"{column[0]:,}"))
    return cells


def _conditions(published: Published, runs: list[ByInstance], by_instance: bool) -> str:
    """The first note under a table: how its figures were obtained."""
    methods = _methods_that_ran(runs)
    settings = ", ".join([*_settings(methods), *_options(methods)])
    text = f"srhx: {settings}. Paper: CPLEX 6.0 at 300 MHz, on other instances of the same sizes."
    if any("solved" in method.measures for method in published.methods):
        text += " Means are over the solved instances (#); ratios are geometric means."
    if published.by_instance and not by_instance:
        text += " The paper's row is the mean of the three that it prints."
    records = _each_run(runs)
    if failed := sum(not record.answered for record in records):
        text += f" {counted(failed, 'run')} failed."
    if disputed := sum(record.is_disputed for record in records):
        text += f" {DISPUTED} In {counted(disputed, 'run')} the solver's claim differs from srhx's verdict."
    return text


def _methods_that_ran(runs: list[ByInstance]) -> list[dict[str, str]]:
    """The method of each column. The heuristic has no solver, and is left out unless it is the only one."""
    methods = [dict(next(iter(of_method.values())).method) for of_method in runs if of_method]
    return [method for method in methods if method["strategy"] != "heuristic"] or methods


def _settings(methods: list[dict[str, str]]) -> Iterator[str]:
    for key in ("solver", *SETTINGS):
        values = list(dict.fromkeys(method.get(key, "none") for method in methods))
        if values != [_USUAL_SETTINGS.get(key)]:
            yield f"{key}={' or '.join(values)}"


def _options(methods: list[dict[str, str]]) -> list[str]:
    """The plugins' options, each once, as ``plugin.option=value``."""
    options = []
    for method in methods:
        for key, value in method.items():
            kind, dot, option = key.partition(".")
            if dot:
                options.append(f"{method[kind]}.{option}={value}")
    return list(dict.fromkeys(options))


def _findings(published: Published, runs: list[ByInstance], optima: Mapping[str, float]) -> Iterator[str]:
    """The comparisons behind the paper's conclusions, each on the same instances for both sides."""
    for method, own in zip(published.methods, runs, strict=True):
        if "optimal" in method.measures and own.keys() & optima.keys():
            count = _count_optimal(list(own.values()), optima).text
            yield f"The heuristic is optimal (opt.) on {count} of the instances whose optimum is known."
    for first, second in published.pairs:
        pairs = [(record, runs[second][data]) for data, record in runs[first].items() if data in runs[second]]
        relaxed = published.methods[first].strategy == "relaxation"
        if pairs and (finding := _tighter(pairs) if relaxed else _faster(pairs)):
            yield f"{published.methods[first].name} against {published.methods[second].name}: {finding}."


def _tighter(pairs: list[tuple[Record, Record]]) -> str:
    bounds = [(a.bound, b.bound) for a, b in pairs if _completed(a) and _completed(b) and a.bound and b.bound]
    if not bounds:
        return ""
    change = f"{fmean(a / b - 1 for a, b in bounds):+.2%}"
    return f"tighter on {sum(a < b for a, b in bounds)} of {len(bounds)} instances; bound {change} on average"


def _faster(pairs: list[tuple[Record, Record]]) -> str:
    solved_by_first = sum(first.solved for first, _ in pairs)
    solved_by_second = sum(second.solved for _, second in pairs)
    parts = [f"{solved_by_first} solved against {solved_by_second}, of {len(pairs)}"]
    by_proofs: dict[int, list[tuple[Record, Record]]] = defaultdict(list)
    for first, second in pairs:
        by_proofs[first.solved + second.solved].append((first, second))
    if both := by_proofs[2]:
        parts.append(_where_both_solve(both))
    if neither := by_proofs[0]:
        parts.append(_where_neither_solves(neither))
    return ". ".join(parts)


def _where_both_solve(pairs: list[tuple[Record, Record]]) -> str:
    times = [_ratio(first.seconds, second.seconds, least=SHORTEST_TIME) for first, second in pairs]
    nodes = [_ratio(first.nodes, second.nodes, least=1) for first, second in pairs]
    return (
        f"Where both solve: faster on {sum(ratio < 1 for ratio in times)} of {len(pairs)},"
        f" time × {figure(geometric_mean(times), 2).text},"
        f" nodes × {figure(geometric_mean(nodes), 2).text}"
    )


def _where_neither_solves(pairs: list[tuple[Record, Record]]) -> str:
    first_gap = percent(fmean(final_gap(first) for first, _ in pairs))
    second_gap = percent(fmean(final_gap(second) for _, second in pairs))
    return f"Where neither does: final gap {first_gap.text} against {second_gap.text}"


def _ratio(first: float | None, second: float | None, least: float) -> float:
    return max(first or 0, least) / max(second or 0, least)
