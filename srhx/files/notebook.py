"""Problems, results and answers in a notebook: the tables of the page, cut short."""

from srhx.base.text import capital, counted, in_list, some
from srhx.files import page
from srhx.files.answer_tables.sheet import Column, Sheet, Value
from srhx.files.answer_tables.terms import STATUSES
from srhx.files.page import headline, tables
from srhx.files.page.templates import render
from srhx.files.page.text import prose
from srhx.findings import Answer, Comparison
from srhx.models.accounts import count_in_words, is_coded, rules_of
from srhx.problem import Problem
from srhx.result import Result

_MOST_ROWS = 20
_MOST_NAMES = 6


def as_html(shown: Problem | Result | Comparison | Answer) -> str:
    """A piece of HTML in which users' text stays text."""
    if isinstance(shown, Problem):
        return _problem(shown)
    if isinstance(shown, Result):
        return _answer(Answer(shown), ("choice", "conflict", "rules"))
    if isinstance(shown, Comparison):
        return _answer(Answer(shown.best, shown), ("changes", "conflict"))
    return _answer(shown, None)


def _problem(problem: Problem) -> str:
    context = problem.context
    variables = context.coding.quantities() if context.coding else problem.variables
    rules = [rule for rule in rules_of(problem) if rule is not None]
    facts: dict[str, Value] = {
        "Goal": f"{problem.sense}imise the {context.measure}",
        counted(len(variables), context.item): some(variables, _MOST_NAMES, in_list),
        counted(problem.m, context.group): some(problem.ratios, _MOST_NAMES, in_list),
        "Choose": "" if is_coded(problem) else count_in_words(problem),
        counted(len(rules), "rule"): some(rules, _MOST_NAMES, in_list),
        "Today": some(context.today or (), _MOST_NAMES, in_list),
    }
    stated = {label: words for label, words in facts.items() if words}
    columns = [Column("", list(stated)), Column("", list(stated.values()))]
    table = tables.printed(Sheet("problem", problem.name or "Problem", columns))
    return render("notebook.html", lines=[prose(note) for note in context.notes], tables=[table])


def _answer(answer: Answer, keys: tuple[str, ...] | None) -> str:
    """The headline, and the tables with these keys, or all."""
    cards = [card for card in headline.cards(answer) if card.tone != "unknown"]
    lines = [
        f"{capital(STATUSES[answer.result.status])}. {headline.question(answer)}".strip(),
        " · ".join(f"{card.label}: {card.figure} ({card.remark})" for card in cards),
        *headline.cautions(answer),
        *map(prose, answer.notes),
    ]
    shown = [table for key, table in page.printed_tables(answer, _MOST_ROWS) if keys is None or key in keys]
    return render("notebook.html", lines=lines, tables=shown)
