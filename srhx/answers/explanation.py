"""All the answers to one problem together, for a page, a workbook or the terminal."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias, Unpack

from srhx.answers.choices import compare, evaluate
from srhx.answers.curves import curve_of, usual_rules
from srhx.answers.movable_limits import checked_limits, movable_limit
from srhx.answers.points import Selection
from srhx.answers.ranking import MOST_WITHIN, checked_share, ranked_from, within_from
from srhx.answers.resampling import USUAL_RESAMPLES, check_resamples, stability_of
from srhx.answers.series import Series, SolveOptions
from srhx.answers.subject import sites_of, subject_of
from srhx.base.arrays import as_integer
from srhx.base.deadline import OutOfTime, allowing, check_time
from srhx.base.stability import Stability
from srhx.errors import ProblemError
from srhx.findings import Answer, Curve, Subject
from srhx.models.algebra.model import Model
from srhx.models.inputs import reusable
from srhx.problem import Problem
from srhx.result import Result

Curves: TypeAlias = bool | str | Iterable[str] | Iterable[float] | Mapping[str, Iterable[float] | None]
"""Which curves to find: the usual ones or none, rules by name, limits on the number chosen, or by rule."""

_USUAL_RANKS = 4
"""By default an answer lists the best choice and three runners-up."""
_USUAL_SECONDS = 30.0
_USUAL_SOLVES = 10
"""Without a time limit, answers that nobody asked for get so many seconds, or times the solve if more."""
_CHECKING_SECONDS = 0.25
"""Checking the limits of curves may delay the solve by this much."""
_SHOWING_ALL = (".html", ".htm", ".xlsx")
"""The outputs that have room for every answer."""
_STOPS = ("time_limit", "node_limit", "interrupted")
_STOPPED_EARLY = "The search was stopped early, so there are no runners-up and no curve."


def explain(
    problem: Problem | Model,
    today: Selection | None = None,
    *,
    ranked: int | None = None,
    curve: Curves | None = None,
    within: float | None = None,
    stability: int | bool | None = None,
    **options: Unpack[SolveOptions],
) -> Answer:
    """Solve a problem, compare the optimum with today's choice, and find the runners-up and the curves.

    Parameters
    ----------
    problem
        A problem or a model.
    today
        A choice, as for `evaluate`. By default it is the problem's own, if it has one.
    ranked
        How many of the best choices to list, 1 or more: by default 4, or 1,000 with `within`.
    curve
        A rule's name, a list of names, a list of limits on the number chosen, ``{rule: limits}``, or False
        for none. By default there is a curve for the number chosen and for two capacities.
    within
        Lists instead all choices within this share of the best, from 0 to below 1: 0.01 is 1%.
    stability
        The number of resamples for the function of that name, or True for 20. By default there are none.
    **options
        Those of `solve`. `time_limit` is for everything.

    Returns
    -------
    Answer
        Its `notes` say what was left out. ``srhx.write(answer, "answer.html")`` saves it as a page.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6}, weights=[[1, 1]], max_items=1, today="tea")
    >>> answer = srhx.explain(problem, ranked=2)
    >>> [result.selected for result in answer.ranked], answer.comparison.gain
    ([('jam',), ('tea',)], 1.5)
    """
    series = Series(options, conflict=True)
    translated = series.translate(problem, "explain")
    if translated is None:
        return Answer(series.stopped(), notes=(_STOPPED_EARLY,), subject=Subject(problem.name))
    # The questions are read twice: to be checked, and to be answered.
    questions = _Questions(reusable(today), ranked, _reusable_curves(curve), within, stability)
    check_request(translated, *questions)
    result = series.solve(translated)
    return _FollowUp(translated, result, questions, options, series.seconds).answer()


def for_command(
    problem: Problem,
    result: Result,
    *,
    today: Selection | None = None,
    ranked: int | None = None,
    curve: Curves | None = None,
    within: float | None = None,
    stability: int | bool | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Unpack[SolveOptions],
) -> Answer:
    """The answers that a command asks for after its solve.

    Parameters
    ----------
    problem, result
        The problem, and what its solve has found.
    today, ranked, curve, within, stability
        As for `explain`.
    output
        The file that the answer is for. Only a page or a workbook gets runners-up and curves unasked.
    **options
        Those of `solve`. The seconds of `result` count against the `time_limit`.

    Examples
    --------
    >>> import srhx
    >>> problem = srhx.assortment({"tea": 3, "jam": 6}, weights=[[1, 1]], max_items=1)
    >>> len(srhx.answers.for_command(problem, srhx.solve(problem), output="answer.html").ranked)
    3
    """
    if output is None or Path(output).suffix.lower() not in _SHOWING_ALL:
        if ranked is None and within is None:
            ranked = 1
        if curve is None:
            curve = False
    limit = options.get("time_limit")
    seconds_left = math.inf if limit is None else limit - result.seconds
    questions = _Questions(today, ranked, curve, within, stability)
    return _FollowUp(problem, result, questions, options, seconds_left).answer()


def check_request(
    problem: Problem,
    today: Selection | None = None,
    ranked: int | None = None,
    curve: Curves | None = None,
    within: float | None = None,
    stability: int | bool | None = None,
) -> None:
    """Refuse a request that cannot be answered, before anything is solved.

    Parameters
    ----------
    problem
        The problem that is to be solved.
    today, ranked, curve, within, stability
        As for `explain`.

    Examples
    --------
    >>> import srhx
    >>> srhx.answers.check_request(srhx.generate("paper"), ranked=0)
    Traceback (most recent call last):
    srhx.errors.ProblemError: ranked must be a whole number, 1 or more, not 0
    """
    if today is not None:
        evaluate(problem, today)
    if ranked is not None:
        as_integer(ranked, "ranked", 1)
    if within is not None:
        checked_share(within)
    if stability is not None and stability is not False:
        check_resamples(problem, USUAL_RESAMPLES if stability is True else stability)
    _check_curves(problem, curve)


def _reusable_curves(curve: Curves | None) -> Curves | None:
    if isinstance(curve, Mapping):
        return {rule: reusable(limits) for rule, limits in curve.items()}
    return reusable(curve)


def _check_curves(problem: Problem, curve: Curves | None) -> None:
    steps = []
    for rule, limits in _wanted_curves(problem, curve).items():
        moved = movable_limit(problem, rule)
        if limits is not None:
            steps += [(moved, limit) for limit in checked_limits(limits)]
    # Each of these problems is made again when it is solved. A fault that is not found here is a note then.
    with suppress(OutOfTime), allowing(_CHECKING_SECONDS):
        for moved, limit in steps:
            check_time()
            moved.at(limit)


def _wanted_curves(problem: Problem, curve: Curves | None) -> Mapping[str | None, object]:
    """The unchecked limits of each curve, or None for the usual ones. The number chosen is under None."""
    if curve is False:
        return {}
    if curve is None:
        return dict.fromkeys(usual_rules(problem))
    if curve is True:
        return dict.fromkeys(usual_rules(problem) or [None])
    if isinstance(curve, Mapping):
        return {str(rule): limits for rule, limits in curve.items()}
    names = _rule_names(curve)
    return dict.fromkeys(names) if names else {None: curve}


def _rule_names(curve: object) -> list[str | None]:
    """The rules in one name or in a list of names; none in anything else."""
    if isinstance(curve, str):
        return [curve]
    if isinstance(curve, list | tuple) and all(isinstance(rule, str) for rule in curve):
        return list(curve)
    return []


class _Questions(NamedTuple):
    """The arguments of `explain` that say what is asked, in the order of `check_request`."""

    today: Selection | None
    ranked: int | None
    curve: Curves | None
    within: float | None
    stability: int | bool | None

    @property
    def ranks(self) -> int:
        """The most choices to list."""
        if self.ranked is not None:
            return int(self.ranked)
        return _USUAL_RANKS if self.within is None else MOST_WITHIN

    @property
    def resamples(self) -> int:
        """How many resamples to solve, which may be none."""
        return USUAL_RESAMPLES if self.stability is True else int(self.stability or 0)


class _FollowUp:
    """The further solves after a `result`, in parts: the runners-up, each curve, and the stability."""

    def __init__(
        self, problem: Problem, result: Result, questions: _Questions, options: SolveOptions, seconds: float
    ) -> None:
        self._problem = problem
        self._result = result
        self._questions = questions
        self._options = options
        self._deadline = time.monotonic() + seconds
        self._is_solved = result.status in ("optimal", "feasible")
        # A curve that is asked for can show which limit would make an infeasible problem feasible.
        has_curves = self._is_solved or (questions.curve is not None and result.status == "infeasible")
        self._wanted_curves = _wanted_curves(problem, questions.curve) if has_curves else {}
        self._part_count = 1 + len(self._wanted_curves) + bool(questions.resamples)
        self._started: list[Series] = []
        self._notes: list[str] = []

    def answer(self) -> Answer:
        """Solve all the parts, and put the answer together."""
        problem = self._problem
        result = self._result
        ranked = self._ranked()
        curves = self._curves()
        stability = self._stability()
        self._note_stops([*ranked, *(step.result for curve in curves for step in curve.steps)])
        knows_today = self._questions.today is not None or problem.context.today is not None
        comparison = compare(problem, self._questions.today, result) if knows_today else None
        today = comparison.today if comparison else None
        return Answer(
            result,
            comparison,
            tuple(ranked),
            tuple(curves),
            tuple(self._notes),
            subject=subject_of(problem, result, today),
            sites=sites_of(problem, result, today),
            stability=stability,
        )

    def _ranked(self) -> list[Result]:
        share = self._questions.within
        most = self._questions.ranks
        series = self._next_part(is_asked=self._questions.ranked is not None or share is not None)
        with self._noting("The runners-up"):
            if self._is_solved and share is not None:
                found = within_from(self._problem, self._result, share, most, series)
                self._notes.append(_about_within(found, share, most))
                return found
            if self._is_solved and most > 1:
                return ranked_from(self._problem, self._result, most, series)
        return []

    def _curves(self) -> list[Curve]:
        curves = []
        for rule, limits in self._wanted_curves.items():
            if self._is_interrupted:
                break
            series = self._next_part(is_asked=self._questions.curve is not None)
            with self._noting("A curve"):
                curves.append(curve_of(self._problem, rule, limits, self._result, series))
        return curves

    def _stability(self) -> Stability | None:
        resamples = self._questions.resamples
        if not resamples:
            return None
        if not self._is_solved or self._is_interrupted:
            self._notes.append(
                "The stability was not examined, since there is no proven choice or the run was stopped."
            )
            return None
        with self._noting("The stability"):
            return stability_of(self._problem, self._result, resamples, 0, self._next_part(is_asked=True))
        return None

    def _next_part(self, *, is_asked: bool) -> Series:
        """The solves of one more part, with an even share of the time that is left."""
        if is_asked or self._options.get("time_limit") is not None:
            parts_left = self._part_count - len(self._started)
            seconds = max(self._deadline - time.monotonic(), 0) / parts_left
        else:
            seconds = max(_USUAL_SECONDS, _USUAL_SOLVES * self._result.seconds) / self._part_count
        series = Series({**self._options, "time_limit": seconds, "conflict": False})
        self._started.append(series)
        return series

    @property
    def _is_interrupted(self) -> bool:
        return any(series.interrupted for series in self._started)

    @contextmanager
    def _noting(self, part: str) -> Iterator[None]:
        """A method may refuse a changed problem. That becomes a note, so that the result is not lost."""
        try:
            yield
        except ProblemError as error:
            self._notes.append(f"{part} could not be found: {error}")

    def _note_stops(self, further: list[Result]) -> None:
        wanted_more = self._questions.ranks > 1 or self._questions.curve is not False
        if any(result.status in _STOPS for result in further):
            self._notes.append(
                "Some runners-up or steps of a curve were stopped before their proof; raise the limit."
            )
        elif self._result.status in _STOPS and wanted_more:
            self._notes.append(_STOPPED_EARLY)


def _about_within(found: list[Result], share: float, most: int) -> str:
    """How many choices are near the best."""
    count = sum(result.x is not None for result in found)
    choices = "1 choice is" if count == 1 else f"{count:,} choices are"
    near = f"within {100 * share:.6g}% of the best"
    if len(found) == most:
        return f"At least {choices} {near}; a larger ranked lists any others."
    return f"{choices} {near}." if found[-1].status == "optimal" else f"At least {choices} {near}."
