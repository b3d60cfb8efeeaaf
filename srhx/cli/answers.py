"""The lines of the summary that follow the optimum."""

from srhx.base.text import aligned, and_more, in_list
from srhx.cli.summary import MOST_NAMES, WHERE_ALL_ARE, first, number, section
from srhx.files.answer_tables import alternatives, choice
from srhx.files.answer_tables.sheet import WORDS, Difference, Kind, Sheet, Value
from srhx.findings import Answer, Comparison
from srhx.result import Result

# What a reader takes in on a terminal. `output` has the rest.
_MOST_ITEMS = 30
_MOST_ROWS = 100


def lines(answer: Answer) -> list[str]:
    """The labelled lines for all that `answer` has beside the result's main figures."""
    result = answer.result
    sections = {
        "values": _values(result),
        "shares": _shares(answer),
        "conflict": list(result.conflict),
        **(_today(answer.comparison) if answer.comparison else {}),
        "ranked": _table(alternatives.runners_up(answer), _MOST_ROWS),
        "curve": _curves(answer),
        "stability": answer.stability.lines() if answer.stability else [],
        "note": list(answer.notes),
    }
    return [line for label, texts in sections.items() for line in section(label, texts)]


def _values(result: Result) -> list[str]:
    values = [f"{name} = {value:.12g}" for name, value in result.values.items()]
    return [first(values, MOST_NAMES)] if values else []


def _shares(answer: Answer) -> list[str]:
    has_customers = answer.subject.item != "variable" and bool(answer.result.shares)
    return _table(choice.choice(answer, "terminal"), _MOST_ITEMS) if has_customers else []


def _curves(answer: Answer) -> list[str]:
    sheets = [alternatives.curve(answer, curve) for curve in answer.curves]
    return [line for sheet in sheets for line in _table(sheet, len(sheet))]


def _today(comparison: Comparison) -> dict[str, list[str]]:
    today = comparison.today
    sections = {"today": [f"{number(today.objective)}  {comparison.caveat}".rstrip()]}
    if today.shares:
        shares = [f"{in_list(name)} {number(share)}" for name, share in today.shares.items()]
        sections["today"].append(f"shares: {first(shares, _MOST_ITEMS)}")
    if comparison.gain is not None:
        relative = "" if comparison.relative_gain is None else f" ({comparison.relative_gain:+.1%})"
        sections["gain"] = [number(comparison.gain) + relative]
    moves = comparison.changes.items()
    lists = {
        "add": [in_list(name) for name in comparison.add],
        "drop": [in_list(name) for name in comparison.drop],
        "change": [f"{in_list(name)} from {old:.12g} to {new:.12g}" for name, (old, new) in moves],
    }
    return sections | {label: [first(names, MOST_NAMES)] for label, names in lists.items() if names}


def _table(sheet: Sheet, most: int) -> list[str]:
    """The headings and the first `most` rows."""
    if not len(sheet):
        return []
    columns = sheet.on("terminal").columns
    cells = [[column.heading[:1].lower() + column.heading[1:] for column in columns]]
    for k in range(min(len(sheet), most)):
        cells.append([_cell(column.values[k], column.kind) for column in columns])
    table = aligned(cells, left=[j for j, column in enumerate(columns) if column.kind in WORDS])
    if rest := and_more(len(sheet), most):
        table.append(f"{rest} {WHERE_ALL_ARE}")
    return table


def _cell(value: Value, kind: Kind) -> str:
    if isinstance(value, Difference):
        return value.in_words(_MOST_ITEMS)
    if isinstance(value, str):
        return value
    return f"{value:.12g}" if kind == "count" and value is not None else number(value)
