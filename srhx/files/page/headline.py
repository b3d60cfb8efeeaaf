"""The top of the page: what was asked, the main figures with their units, and what to beware of."""

from typing import NamedTuple

from srhx.base.text import capital, counted, some
from srhx.files.answer_tables.rules import limit_in_words
from srhx.files.answer_tables.sheet import Kind, total
from srhx.files.answer_tables.terms import is_model, is_per_customer, items_of, market, rule_in_words
from srhx.files.page.figures import decimals_for, shown
from srhx.files.page.text import prose
from srhx.findings import Answer, Comparison

_MOST_NAMED = 4


class Card(NamedTuple):
    """One of the figures at the top."""

    label: str
    figure: str
    remark: str
    tone: str = ""


def title(answer: Answer) -> str:
    """The problem's name, or else what is chosen."""
    if answer.subject.name:
        return answer.subject.name
    if answer.subject.is_priced:
        return "Prices"
    titles = {"product": "Product range", "profile": "Product line", "site": "Sites"}
    return titles.get(answer.subject.item, "The best choice")


def question(answer: Answer) -> str:
    """What was asked, in a sentence; empty for a result that does not know its problem."""
    subject = answer.subject
    if not subject.candidates:
        return ""
    if subject.item == "variable":
        goal = "greatest" if subject.sense == "max" else "least"
        return (
            f"Which values of {counted(subject.candidates, 'variable')} give the {goal} {subject.objective}?"
        )
    if subject.is_priced:
        choice = f"Which prices for {counted(subject.candidates, 'product')}"
    elif subject.owned:
        candidates = counted(subject.candidates, "candidate site")
        choice = f"Which of {candidates}, beside {subject.owned:,} open already,"
    else:
        choice = f"Which of {counted(subject.candidates, subject.item)}"
    groups = 0 if subject.weights is None else len(subject.weights)
    among = f", among {counted(groups, subject.group)}" if groups > 1 else ""
    goal = "most" if subject.sense == "max" else "least"
    return f"{choice} bring the {goal} {subject.objective}{among}?"


def objective_kind(answer: Answer) -> Kind:
    """A share of the market is shown in percent."""
    subject = answer.subject
    return (
        "percent" if subject.measure == "share" and is_per_customer(answer) and not subject.net else "amount"
    )


def _unit(answer: Answer) -> str:
    """What the objective is counted over; empty for a general problem."""
    whole = market(answer)
    if whole is None:
        return ""
    if answer.subject.item == "site":
        return f"from a total demand of {shown(whole, 'count')}"
    if objective_kind(answer) == "percent":
        return "of all potential customers"
    if is_per_customer(answer):
        return "for each potential customer"
    return f"from {shown(whole, 'count')} potential customers"


def basis(answer: Answer) -> str:
    """The unit of the items' figures, in a sentence; empty for a general problem."""
    whole = market(answer)
    if whole is None:
        return ""
    if answer.subject.item == "site":
        return f"Shares are of a total demand of {shown(whole, 'count')}."
    if is_per_customer(answer):
        return "Shares are of all potential customers, and amounts are for each potential customer."
    return f"Shares are of {shown(whole, 'count')} potential customers."


def decimals(answer: Answer) -> int:
    """The decimals of the objective, which the tables have at least."""
    today = answer.comparison.today.objective if answer.comparison else None
    values = [answer.result.objective, today]
    is_whole = is_model(answer.result) and all(value is None or value % 1 == 0 for value in values)
    return 0 if is_whole else decimals_for(values, objective_kind(answer))


def cards(answer: Answer) -> list[Card]:
    """The objective, the gain over today, the number chosen and the share, as far as they are known."""
    made = [_objective(answer), _today(answer), _number_chosen(answer), _share(answer)]
    return [card for card in made if card is not None]


def _amount(answer: Answer, value: float | None) -> str:
    return shown(value, objective_kind(answer), decimals(answer))


def _objective(answer: Answer) -> Card | None:
    result = answer.result
    if result.objective is None:
        return None if result.bound is None else Card("Bound", shown(result.bound), "no choice can pass this")
    remarks = [_unit(answer)]
    if answer.stability and (spread := answer.stability.value_spread):
        remarks.append(f"{_amount(answer, spread.low)} to {_amount(answer, spread.high)} in 90% of resamples")
    if result.status != "optimal":
        bound = result.bound
        remarks.append("no bound is known" if bound is None else f"none can pass {_amount(answer, bound)}")
    remark = "; ".join(filter(None, remarks)) or "the best within the rules"
    return Card(capital(answer.subject.objective), _amount(answer, result.objective), remark)


def _today(answer: Answer) -> Card | None:
    comparison = answer.comparison
    if comparison is None:
        if answer.result.objective is None:
            return None
        return Card("Gain over today", "–", "today's choice was not given", "unknown")
    if comparison.today.objective is None:
        return None
    today = _amount(answer, comparison.today.objective)
    gain = comparison.gain
    if gain is None:
        return Card("Today", today, f"the {answer.subject.objective} of today's choice")
    return _gain(answer, gain, comparison.relative_gain, today)


def _gain(answer: Answer, gain: float, relative_gain: float | None, today: str) -> Card:
    """The gain over the figure of `today`. A gain in share is in percentage points."""
    remark = f"from {today}"
    if objective_kind(answer) == "percent":
        figure = shown(100 * gain, "gain", decimals(answer))
        remark = f"points, {remark}"
    else:
        would_vanish = gain and not round(gain, decimals(answer))
        figure = shown(gain, "gain", None if would_vanish else decimals(answer))
        if relative_gain is not None:
            remark = f"{shown(relative_gain, 'percent gain')}, {remark}"
    return Card("Gain over today", figure, remark, _tone(gain))


def _tone(gain: float) -> str:
    if gain > 0:
        return "up"
    return "down" if gain < 0 else ""


def _number_chosen(answer: Answer) -> Card | None:
    result = answer.result
    subject = answer.subject
    if result.x is None or is_model(result):
        return None
    if result.values and answer.comparison:
        return Card("Prices changed", f"{len(answer.comparison.changes):,}", f"of {len(result.values):,}")
    if subject.owned:
        label = f"New {subject.item}s"
        among = counted(subject.candidates, "candidate")
    else:
        label = f"{capital(subject.item)}s chosen"
        among = f"{subject.candidates or len(result.values) or len(result.x):,}"
    number = len(result.selected) if subject.number_chosen is None else subject.number_chosen.used
    return Card(label, f"{number:,.0f}", "; ".join([f"of {among}", *_remarks_on_the_number(answer)]))


def _remarks_on_the_number(answer: Answer) -> list[str]:
    remarks = []
    usage = answer.subject.number_chosen
    if usage is not None and (limit := limit_in_words(usage)):
        remarks.append(f"the rule is {limit}")
    if closed := sum(site.status == "closed" for site in answer.sites):
        remarks.append(f"{closed:,} closed")
    return remarks


def _share(answer: Answer) -> Card | None:
    whole = market(answer)
    if not whole or not answer.result.shares or objective_kind(answer) == "percent":
        return None
    remark = "of all demand" if answer.subject.item == "site" else "of potential customers buy"
    if answer.comparison and answer.comparison.today.objective is not None:
        remark += f"; today {shown(total(answer.comparison.today.shares.values()) / whole, 'percent')}"
    return Card("Total share", shown(total(answer.result.shares.values()) / whole, "percent"), remark)


def sureness(answer: Answer) -> str:
    """What the resamples were, and how the choice fared in them; empty if there were none."""
    found = answer.stability
    if found is None or not found.resamples:
        return ""
    words = (
        f"The {answer.subject.group}s were drawn again with replacement, and the problem was solved "
        f"for each resample. This choice was the best in {found.same:,} of {found.resamples:,}."
    )
    if found.broken:
        words += f" It broke a rule in {found.broken:,}."
    if found.unproven:
        words += f" In {found.unproven:,} the best is not proven, so the loss may be larger."
    return words


def cautions(answer: Answer) -> list[str]:
    """What a reader should know before acting on the figures."""
    sentences = [prose(answer.result.message)]
    if answer.comparison and answer.comparison.caveat:
        sentences.append(f"Today's choice is outside the rules. {_broken(answer, answer.comparison)}")
    items = answer.subject.items
    for edge, beyond in (("highest", "higher"), ("lowest", "lower")):
        chosen = items_of(answer.result).items()
        names = [
            f"“{name}”" for name, variable in chosen if variable in items and items[variable].edge == edge
        ]
        if names:
            sentences.append(
                f"The price is the {edge} that was tried for {some(names, _MOST_NAMED)}. "
                f"A {beyond} one might do better."
            )
    return list(filter(None, sentences))


def _broken(answer: Answer, comparison: Comparison) -> str:
    """The rules that today's choice breaks, or the first of many."""
    broken = [rule for rule, slack in comparison.today.slacks.items() if slack < 0]
    if len(broken) > _MOST_NAMED:
        return f"It breaks {counted(len(broken), 'rule')}, such as “{rule_in_words(answer, broken[0])}”."
    sentence = prose(comparison.caveat)
    for rule in broken:
        sentence = sentence.replace(f"“{rule}”", f"“{rule_in_words(answer, rule)}”")
    return sentence
