"""The tables of other choices: the runners-up, and the best under other limits."""

from collections.abc import Sequence

from srhx.base.text import capital
from srhx.files.answer_tables.sheet import Column, Difference, Kind, Sheet, Value
from srhx.files.answer_tables.terms import STATUSES, difference, is_share_floor, rule_in_words
from srhx.findings import Answer, Curve
from srhx.result import Result


def curve(answer: Answer, traced: Curve) -> Sheet:
    """A row for each limit. Its change is from the step before, and the first is from today."""
    steps = traced.steps
    before = answer.comparison.today if answer.comparison else None
    changes = []
    for step in steps:
        changes.append(difference(before, step.result))
        if step.result.x is not None:
            before = step.result
    limits = [step.limit for step in steps]
    columns = [
        Column(capital(traced.name), limits, "count", media=("workbook", "terminal")),
        Column(
            capital(rule_in_words(answer, traced.name)), limits, limit_kind(answer, traced), media=("page",)
        ),
        *_objectives(answer, [step.objective for step in steps]),
        Column("Gain", [step.gain for step in steps], "gain"),
        Column("Change", changes, "list"),
        *_statuses([step.result for step in steps], STATUSES["optimal"]),
    ]
    present = (
        limits.index(traced.present) if traced.present is not None and traced.present in limits else None
    )
    return Sheet("curve", f"Curve of {traced.name}", columns, present)


def limit_kind(answer: Answer, traced: Curve) -> Kind:
    """How a reader is shown the limits of a curve."""
    return "percent" if is_share_floor(answer, traced.name) else "count"


def runners_up(answer: Answer) -> Sheet:
    """The best choice, and the next ones with their distance from it."""
    ranked = answer.ranked
    if not ranked:
        return Sheet("ranked", "Runners-up", [])
    best, *others = ranked
    behind = [None, *(_behind(result, best) for result in others)]
    shares = [_as_share(gap, best) for gap in behind]
    changes = [Difference(), *(difference(best, result) for result in others)]
    columns = [
        Column("Rank", range(1, len(ranked) + 1), "count"),
        *_objectives(answer, [result.objective for result in ranked]),
        Column("Against the best", behind, "gain", media=("page", "workbook")),
        Column("In percent", shares, "percent gain", media=("page", "workbook")),
        Column("Differs from the best", changes, "list", media=("page", "workbook")),
        Column("Choice", [_whole(result) for result in ranked], "list", media=("terminal",)),
        *_statuses(ranked, "proven"),
    ]
    return Sheet("ranked", "Runners-up", columns, marked=0)


def _behind(result: Result, best: Result) -> float | None:
    if result.objective is None or best.objective is None:
        return None
    return result.objective - best.objective


def _as_share(gap: float | None, best: Result) -> float | None:
    return gap / abs(best.objective) if gap is not None and best.objective else None


def _objectives(answer: Answer, values: Sequence[Value]) -> list[Column]:
    """The page, which is short of room, calls an objective less fixed costs "Net", as in its other tables."""
    heading = capital(answer.subject.objective)
    return [
        Column(heading, values, "amount", media=("workbook", "terminal")),
        Column("Net" if answer.subject.net else heading, values, "amount", media=("page",)),
    ]


def _whole(result: Result) -> Difference:
    """All of a choice, without a verb."""
    return Difference(tuple(("", names) for _, names in difference(None, result).parts))


def _statuses(results: Sequence[Result], proven: str) -> list[Column]:
    """The workbook has every status. A reader is only told of those that are not proven."""
    unproven: list[Value] = ["" if r.status == "optimal" else STATUSES[r.status] for r in results]
    return [
        Column("Status", [status or proven for status in unproven], media=("workbook",)),
        Column("Status", unproven, media=("page", "terminal")),
    ]
