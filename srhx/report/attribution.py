"""Which method a run belongs to, when it ended too early to log that exactly.

A run that fails logs the components asked for, used or not. One that ends before it needs a component logs
that as unused. Either would otherwise count as a method of its own, and the real method would look better
than it is.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace

from srhx.report.records import KINDS, SETTINGS, Choices, Record, owner_of


def attributed(records: list[Record]) -> list[Record]:
    """The records, oldest first, with each run that ended early given to the method it was to run."""
    answered = _AnsweredRuns([record for record in records if record.answered])
    return _with_resumed_marked([answered.attribute(record) for record in records])


class _AnsweredRuns:
    """What the runs with an answer show about the methods of the others."""

    def __init__(self, records: list[Record]) -> None:
        # The methods of each strategy and settings, by their number of choices.
        self._methods: dict[Hashable, dict[int, list[Choices]]] = defaultdict(lambda: defaultdict(list))
        self._kinds_of_strategy: dict[str, set[str]] = defaultdict(set)
        for method in {record.method for record in records}:
            self._methods[_strategy_and_settings(method)][len(method)].append(method)
            strategy = dict(method).get("strategy", "")
            self._kinds_of_strategy[strategy].update(owner_of(key) for key, _ in method)

        self._strategies_that_ran: dict[Choices, Counter[str]] = defaultdict(Counter)
        # By request, versions of plugins and instance, where None stands for any instance.
        self._by_request: dict[tuple[str, Choices, str | None], Record] = {}
        for record in records:
            self._strategies_that_ran[record.requested][record.strategy] += 1
            if record.request:
                self._by_request[record.request, record.plugins, record.data] = record
                self._by_request[record.request, record.plugins, None] = record
        self._inferred: dict[tuple[Choices, Choices, bool], Choices] = {}

    def attribute(self, record: Record) -> Record:
        """`record`, with the method that it would have logged had it run to its end."""
        if not record.answered and (other := self._with_same_request(record)):
            record = replace(record, method=other.method, repeat=other.repeat)
        key = (record.method, record.requested, record.answered)
        if key not in self._inferred:
            method = record.method
            if not record.answered:
                method = self._without_unused(method, record.requested)
            self._inferred[key] = self._with_missing(method, record.requested)
        method = self._inferred[key]
        return record if method == record.method else replace(record, method=method)

    def _with_same_request(self, record: Record) -> Record | None:
        on_same_instance = self._by_request.get((record.request, record.plugins, record.data))
        return on_same_instance or self._by_request.get((record.request, record.plugins, None))

    def _without_unused(self, method: Choices, requested: Choices) -> Choices:
        """`method` without the kinds of component that its strategy has never used."""
        values = dict(method)
        strategies = self._strategies_that_ran[requested]
        if values.get("strategy") == "auto" and requested and strategies:
            values["strategy"] = strategies.most_common(1)[0][0]
        kinds = self._kinds_of_strategy.get(values.get("strategy", ""), KINDS)
        return tuple(
            (key, value) for key, value in values.items() if key in SETTINGS or owner_of(key) in kinds
        )

    def _with_missing(self, method: Choices, requested: Choices) -> Choices:
        """The fullest known method that `method` is a part of, if there is exactly one; else `method`."""
        fuller = []
        for length, others in self._methods[_strategy_and_settings(method)].items():
            if length > len(method):
                fuller += [other for other in others if _extends(other, method, requested)]
        fullest = [other for other in fuller if not any(set(other) < set(third) for third in fuller)]
        return fullest[0] if len(fullest) == 1 else method


def _strategy_and_settings(method: Choices) -> Hashable:
    return dict(method).get("strategy"), tuple((key, value) for key, value in method if key in SETTINGS)


def _extends(other: Choices, method: Choices, requested: Choices) -> bool:
    """Whether `other` has all the choices of `method`, and more, of which none is against the request."""
    if not set(method) < set(other):
        return False
    asked = dict(requested)
    return all(asked.get(key, value) == value for key, value in set(other) - set(method))


def _with_resumed_marked(records: list[Record]) -> list[Record]:
    """The records, oldest first, with the status "resumed" for each stopped run that a later one finished."""
    finished: set[Hashable] = set()
    marked = []
    for record in reversed(records):
        by_method = (record.data, record.method, record.repeat)
        by_request = (record.data, record.request or record.id)
        with_any_seeds = (record.data, record.method, None)
        jobs: set[Hashable] = {by_method, by_request}
        # A run that was killed has logged no seeds, so without a request it matches a run with any.
        if record.answered or not (record.request or record.repeat):
            jobs.add(with_any_seeds)
        if record.answered:
            finished |= jobs
        is_resumed = record.stopped and not jobs.isdisjoint(finished)
        marked.append(replace(record, status="resumed") if is_resumed else record)
    return marked[::-1]
