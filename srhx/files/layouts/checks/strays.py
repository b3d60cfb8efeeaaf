"""Columns and rows that would become items or groups, but are named as a cost, a mean or an error is."""

import re
from collections.abc import Iterator
from itertools import chain

from srhx.base import numerals
from srhx.base.arrays import Floats
from srhx.errors import ProblemError
from srhx.files.cells import keyword, text
from srhx.files.layouts import questions
from srhx.files.layouts.book import Book
from srhx.files.layouts.checks import outliers
from srhx.files.layouts.checks.outliers import Doubt
from srhx.files.layouts.contents import totals
from srhx.files.layouts.contents.columns import Columns
from srhx.files.layouts.contents.members import Facts, Members
from srhx.files.layouts.words.headings import is_descriptive, word_of

_FIGURES = (
    "costs?|price|margin|profit|rent|sales|revenue|turnover|spend|spending|share|shelf space"
    "|quantity|qty|count|rank|rating|score|likelihood|demand|population|dwellings"
    r"|\w*kosten|\w*preis|umsatz|einwohner|haushalte|coût|prix|coste|costo|precio|prezzo"
)
_A_FIGURE = re.compile(rf"(?!low|high|mid)(.+ )?({_FIGURES})( (of|per|in) .+| \d{{4}})?|(no|number) of .+")
"""A name that ends in a word for a figure, as "Purchase price" does. "High spend" is a segment."""
_ONLY_A_COLUMN = re.compile(
    r"(min|max)(imum)?( .+)?|(nearest|closest)( .+)?|rlh|age|gender|sex|income|year|index|wt|wgt|weights?"
    r"|weighting|segment|cluster|region|group|(model )?fit( .+)?|stock|volume|space"
)
"""Names that a customer or a respondent could have, but hardly an item."""
_HEAD_COUNT = re.compile(
    r"(total )?(households|residents|inhabitants|people|persons|pop|customers|visitors|orders)( \d{4})?"
)
"""Beside a customer's distances these count people. Above products they can be segments."""
_STATISTIC = re.compile(
    r"s\.?[ed]\.?|std\.?( ?(dev|err|error))?|standard (error|deviation)|variance"
    r"|[tpz] (value|stat)|(lower|upper) ci"
)
_ESTIMATES = ("mean", "estimate", "est", "coefficient", "value")
_EVERYBODY = re.compile(
    r"overall|all|pooled|aggregate|combined|everyone|(whole|all|full) (market|sample|segments|respondents)"
)
_MOST_NAMES = 5000
"""A longer list was written by a program, and adds no summaries."""
_MOST_WORDS = 12
"""How many words of a name are searched for that of a statistic."""


def check(facts: Facts, main: Columns) -> None:
    """Refuse an item or a group of the `main` table that is unlike the rest."""
    if not main.scales:
        return
    values = facts.pairs[min(main.scales)]
    _check_members(facts.book, main, facts.items, values)
    _check_members(facts.book, main, facts.groups, values.T)


def _check_members(book: Book, main: Columns, members: Members, values: Floats) -> None:
    """`values` has a column for each of the `members`."""
    if len(members) > _MOST_NAMES:
        return
    for doubt in chain(_by_name(main, members), _by_numbers(main, members, values)):
        spots = (spot for field in members.fields.values() for spot in field.get(doubt.position, ()))
        is_listed_elsewhere = any(spot.table is not main.table for spot in spots)
        if not is_listed_elsewhere and not members.is_confirmed(doubt.position):
            raise _refusal(book, main, members, doubt)


def _refusal(book: Book, main: Columns, members: Members, doubt: Doubt) -> ProblemError:
    spot = members.spots[doubt.position]
    written = members.as_written(doubt.position)
    cause = (
        f"{written!r} would be a {members.kind}, but {doubt.cause}. If it is one, name it in the option keep."
    )
    if spot.is_heading:
        return spot.fault(f"{cause}\n{questions.what_they_hold(book, [written], main.vocabulary.headings)}")
    return spot.fault(
        f"{cause} If it describes the others, write its meaning in brackets, as in [size]. If it is no part "
        "of the problem, name it in the option ignore."
    )


def _by_name(main: Columns, members: Members) -> Iterator[Doubt]:
    names = [keyword(re.sub(r"[(\[].*", "", name) or name) for name in members.names]  # Without any unit.
    are_columns = members.spots[0].is_heading
    are_groups = members.kind == main.vocabulary.group
    if are_columns:
        yield from _columns_of_figures(main, members, names)
    elif main.table.bare and main.is_transposed:
        yield from _rows_of_figures(names)
    if are_groups:  # "Phone SE" beside "Phone" is a product.
        for k in statistics(members.names):
            yield Doubt(k, "it is named as the error of an estimate")
    if len(names) > 2:
        yield from _named_for_all(names, are_columns=are_columns, are_groups=are_groups)


def _named_for_all(names: list[str], *, are_columns: bool, are_groups: bool) -> Iterator[Doubt]:
    for k, name in enumerate(names):
        if _names_a_mean(name, are_columns) or (are_groups and _EVERYBODY.fullmatch(name)):
            yield Doubt(k, "its name stands for all the others together")


def _columns_of_figures(main: Columns, members: Members, names: list[str]) -> Iterator[Doubt]:
    for k, name in enumerate(names):
        is_bare = members.spots[k].column in main.table.bare
        if is_bare and (_A_FIGURE.fullmatch(name) or _heads_other_data(name, names, main)):
            yield Doubt(k, "its heading names another kind of figure")


def _rows_of_figures(names: list[str]) -> Iterator[Doubt]:
    for k, name in enumerate(names):
        if re.fullmatch(f"{_FIGURES}|size", name):
            yield Doubt(k, "its name is that of a figure")


def _heads_other_data(name: str, names: list[str], main: Columns) -> bool:
    if name in ("x", "y"):  # Beside other letters, these are names too.
        return {other for other in names if len(other) == 1} == {"x", "y"}
    if main.is_transposed and _HEAD_COUNT.fullmatch(name):
        return True
    is_coordinate = word_of(name) in ("latitude", "longitude")
    return is_coordinate or is_descriptive(name) or bool(_ONLY_A_COLUMN.fullmatch(name))


def _names_a_mean(name: str, is_column: bool) -> bool:
    """A row, or a plain total, is left to the check of totals, which every layout has."""
    return name == "median" or (is_column and totals.says_total(name) and "total" not in name)


def statistics(written: list[str]) -> Iterator[int]:
    """Names such as "young SE" beside "young", and "SD" beside "mean". Alone, SE can be the south-east."""
    names = list(map(keyword, written))
    known = set(names)
    beside_an_estimate = not known.isdisjoint(_ESTIMATES)
    for k, name in enumerate(names):
        words = re.sub(r"[()\[\]]", " ", name).split()[:_MOST_WORDS]
        is_a_statistic = _STATISTIC.fullmatch(name) and (beside_an_estimate or len(words) > 1)
        if is_a_statistic or _is_statistic_of_another(words, known):
            yield k


def _is_statistic_of_another(words: list[str], known: set[str]) -> bool:
    """Whether the words are one of the `known` names, with a statistic before or after it."""
    for cut in range(1, len(words)):
        start = " ".join(words[:cut])
        end = " ".join(words[cut:])
        if (start in known and _STATISTIC.fullmatch(end)) or (end in known and _STATISTIC.fullmatch(start)):
            return True
    return False


def _by_numbers(main: Columns, members: Members, values: Floats) -> Iterator[Doubt]:
    table = main.table
    yield from outliers.mean_by_share(values, members.numbers("share", least=0))
    if not table.bare:
        return
    yield from outliers.summaries(values)
    if not members.spots[0].is_heading:
        return
    units = [numerals.unit_of(text(table.rows[0].at(spot.column))) for spot in members.spots]
    with_a_unit = [k for k, unit in enumerate(units) if unit]
    if len(units) > 2 and len(with_a_unit) == 1:
        yield Doubt(with_a_unit[0], "only its numbers have a unit")
    for doubt in outliers.unlike_the_rest(values, min(main.scales)):
        if members.spots[doubt.position].column in table.bare:
            yield doubt
