"""The value of a given choice, and how it differs from the best."""

from __future__ import annotations

from typing import Unpack

from srhx.answers.points import MOST_LISTED, Selection, point_of
from srhx.answers.series import Series, SolveOptions
from srhx.base.arrays import Bools
from srhx.base.text import some
from srhx.errors import ProblemError
from srhx.findings import Comparison
from srhx.models.accounts import Figures, account, broken_formulas, count_in_words, is_coded
from srhx.models.algebra.model import Model, as_problem
from srhx.models.preparation import NO_METHOD
from srhx.problem import Problem
from srhx.result import Result


def evaluate(problem: Problem | Model, choice: Selection | None = None) -> Result:
    """The result of a given choice, without any search.

    Parameters
    ----------
    problem
        A problem or a model.
    choice
        The names of what is chosen, a 0/1 vector, a `Result`, or ``{name: value}``. The values are those of a
        model's variables, the prices of `pricing`, or otherwise 0 and 1. By default it is today's choice,
        where the problem has one.

    Returns
    -------
    Result
        Its status is "feasible" or "infeasible", and its `message` names the rules that the choice breaks. It
        has an objective either way, unless a denominator is 0.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6}, weights=[[1, 1]], max_items=1)
    >>> both = srhx.evaluate(problem, ["tea", "jam"])
    >>> both.objective, both.status
    (3.0, 'infeasible')
    >>> both.message
    'It breaks the limit of at most 1 product (it has 2).'
    """
    problem = as_problem(problem, "evaluate")
    x = point_of(problem, choice)
    figures = account(problem, x)
    is_allowed = problem.is_feasible(x) and not broken_formulas(problem, figures["slacks"])
    return Result(
        status="feasible" if is_allowed else "infeasible",
        **figures,
        bound=None,
        gap=None,
        nodes=0,
        seconds=0.0,
        root_bound=None,
        message=_faults(problem, x, figures),
        method=NO_METHOD,
        stages={},
        trace=(),
    )


def _faults(problem: Problem, x: Bools, figures: Figures) -> str:
    """What is wrong with a choice, in words; empty if nothing is."""
    broken = [repr(name) for name, slack in figures["slacks"].items() if slack < 0]
    least, most = problem.cardinality or (0, problem.n)
    if not least <= x.sum() <= most:
        broken.insert(0, f"the limit of {count_in_words(problem)} (it has {x.sum() - problem.context.held})")
    sentences = []
    if broken:
        sentences.append(f"It breaks {some(broken, MOST_LISTED)}.")
    if figures["objective"] is None:
        sentences.append("A denominator is 0, so it has no objective.")
    return " ".join(sentences)


def compare(
    problem: Problem | Model,
    choice: Selection | None = None,
    best: Selection | None = None,
    **options: Unpack[SolveOptions],
) -> Comparison:
    """The gain of the best choice over a given one, and what to add and drop.

    Parameters
    ----------
    problem
        A problem or a model.
    choice
        The given choice, as for `evaluate`; by default today's.
    best
        A result, or a second choice, to compare it with. By default the problem is solved.
    **options
        Those of `solve`; not with `best`.

    Returns
    -------
    Comparison
        The gain and the differences, with the results of both choices.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6}, weights=[[1, 1]], max_items=1, today="tea")
    >>> change = srhx.compare(problem)
    >>> change.gain, change.add, change.drop
    (1.5, ('jam',), ('tea',))
    """
    if best is not None and options:
        raise ProblemError(f"with best given nothing is solved, so {', '.join(options)} has no use")
    series = Series(options, conflict=True)
    translated = series.translate(problem, "compare")
    if translated is None:
        stopped = series.stopped()
        return _undecided(stopped, stopped)
    today = evaluate(translated, choice)
    if best is None:
        best = series.solve(translated)
    elif not isinstance(best, Result):
        best = evaluate(translated, best)
    if best.x is None:
        return _undecided(today, best)
    point_of(translated, best)  # The result of an unrelated problem is refused.
    return _comparison(translated, today, best)


def _undecided(today: Result, best: Result) -> Comparison:
    """The comparison where `best` has no choice in it."""
    return Comparison(gain=None, relative_gain=None, add=(), drop=(), changes={}, today=today, best=best)


def _comparison(problem: Problem, today: Result, best: Result) -> Comparison:
    old = _on_offer(problem, today)
    new = _on_offer(problem, best)
    gain = improvement(problem, today.objective, best.objective)
    changes = {}
    for name, value in best.values.items():
        if name in old and name in new and today.values[name] != value:
            changes[name] = (today.values[name], value)
    return Comparison(
        gain=gain,
        relative_gain=gain / abs(today.objective) if gain is not None and today.objective else None,
        add=_missing(new, old),
        drop=_missing(old, new),
        changes=changes,
        today=today,
        best=best,
    )


def _on_offer(problem: Problem, result: Result) -> dict[str, None]:
    """The names of what is chosen, as an ordered set. A product at another price is the same product."""
    is_priced = problem.context.coding is not None and not is_coded(problem)
    return dict.fromkeys(result.values if is_priced else result.selected)


def _missing(names: dict[str, None], among: dict[str, None]) -> tuple[str, ...]:
    return tuple(name for name in names if name not in among)


def improvement(problem: Problem, old: float | None, new: float | None) -> float | None:
    """How much better the value `new` is than `old`."""
    if old is None or new is None:
        return None
    return new - old if problem.sense == "max" else old - new
