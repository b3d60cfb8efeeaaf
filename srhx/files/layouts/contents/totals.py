"""Rows and columns that hold the sum or the mean of the others, in any language.

Small numbers add up by chance, as 1 + 2 = 3 does. So the evidence for a total is counted in the digits that
agree, and the less its name says, the more of them are needed.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Bools, Floats, Ints
from srhx.files.cells import SUMS, keyword

_ONLY_TOTALS = """
    gesamt insgesamt gesamtsumme gesamtergebnis summe zwischensumme durchschnitt mittelwert totale totali
    subtotale totaux totales totais moyenne promedio totaal subtotaal eindtotaal gemiddelde totalt
    yhteensä kokku razem ogółem celkem součet spolu összesen ukupno skupaj kopā toplam ortalama jumlah итого
    итог всего сумма среднее разом всього общо σύνολο المجموع الإجمالي مجموع סה"כ कुल รวม 合計 小計 総計
    合计 小计 总计 總計 总和 平均 합계 소계 총계 평균 avg
"""
_ALSO_NAMES = """
    all alle tous todos tutti suma summa somme soma som media média σ tot ttl alt tổng viso योग
    ergebnis result combined overall
"""
_SURE = frozenset(map(keyword, (*SUMS, "sub total", "i alt", *_ONLY_TOTALS.split())))
_WORDS = _SURE | set(map(keyword, _ALSO_NAMES.split()))
_PARTS = re.compile("total|summe|gesamt|итог|合計|小計|総計|合计|小计|总计|總計|平均|합계|소계|총계|รวม")

SOME_EVIDENCE = 1.3
"""Digits that must agree before an item without a telling name is taken for a total."""
STRONG_EVIDENCE = 3
"""The same for a group, whose preferences are more often simple sums of others' by chance."""
_EVIDENCE_IF_NAMED_TOTAL = 0.9
_EVIDENCE_IF_SOME_COLUMNS_DIFFER = 1.8
_FURTHER_EVIDENCE_IN_A_SERIES = 3
"""p3 after p1 and p2 is named as their equal, not as their total."""

_LONGEST_RUN = 200
_MOST_TRIED = 300
_MOST_COLUMNS = 60
_MOST_CELLS = 1_000_000
"""These four keep the search quick on a large table."""
LARGEST = 1e100
"""Beyond this, sums and squares could overflow."""
_MOST_DECIMALS = 6
_FLOAT_ERROR = 1e-9
"""A relative difference that is due to floating point alone."""
_SMALLEST_UNIT = 1e-200
"""Keeps the division by a column's unit finite."""
_LEAST_ROUNDED = 100
"""A figure of three or more digits may have been rounded. A shorter one must agree exactly."""
_EXACT = 0.01
"""Exact agreement, in units of the last decimal place."""
_SHORT_RUN = 4
"""The mean of so few numbers is often one of them, which then proves nothing."""


class Total(NamedTuple):
    """A `row` that may be the sum or the mean of a `run` of others."""

    row: int
    run: range


class _Agreement(NamedTuple):
    """How many `columns` agree, how many of them as `sums`, and in about how many telling `digits`."""

    columns: int
    sums: int
    digits: float


def says_total(name: str) -> bool:
    """Whether a name is nothing but a word for a total."""
    return keyword(name.strip(":.*= ")) in _SURE


def find(names: Sequence[str], values: Floats, evidence: float = SOME_EVIDENCE) -> Iterator[Total]:
    """Each row of `values` that sums or averages a run of others.

    Every row is compared with all above it, and the first with each run below. A row whose name holds a word
    for a total is compared with every run next to it, and needs less `evidence`.
    """
    if len(names) < 3:
        return
    values = values[:, np.isfinite(values).all(axis=0) & values.any(axis=0)]
    width = max(2, min(_MOST_COLUMNS, _MOST_CELLS // len(names)))
    values = values[:, :width]
    if not values.size or np.abs(values).max() > LARGEST:
        return
    numbers = _Numbers(values)
    hinted = [k for k, name in enumerate(names) if _hints_at_a_total(name)][:_MOST_TRIED]
    for k in hinted:
        total = _of_hinted_row(numbers, k, names)
        if total is not None:
            yield total
    yield from (total for total in _by_numbers_alone(numbers, names, evidence) if total.row not in hinted)


def _of_hinted_row(numbers: "_Numbers", row: int, names: Sequence[str]) -> Total | None:
    starts = {0, *range(max(row - _LONGEST_RUN, 0), row)}
    stops = {len(names), *range(row + 1, min(row + _LONGEST_RUN, len(names)))}
    above = [Total(row, range(start, row)) for start in starts]
    below = [Total(row, range(row + 1, stop)) for stop in stops]
    for total in numbers.likely(above + below, means=True):
        agreement = numbers.agreement(total)
        needed = _evidence_needed(names[row], all_agree=agreement.columns == numbers.width)
        sums_every_column = agreement.digits > 0 and agreement.sums == numbers.width
        if agreement.digits >= needed or sums_every_column:
            return total
    return None


def _evidence_needed(name: str, *, all_agree: bool) -> float:
    if says_total(name):
        return _EVIDENCE_IF_NAMED_TOTAL
    return SOME_EVIDENCE if all_agree else _EVIDENCE_IF_SOME_COLUMNS_DIFFER


def _by_numbers_alone(numbers: "_Numbers", names: Sequence[str], evidence: float) -> Iterator[Total]:
    of_all_above = [Total(row, range(row)) for row in range(2, len(names))]
    on_top = [Total(0, range(1, stop)) for stop in range(3, len(names) + 1)]
    for total in numbers.likely(of_all_above + on_top, means=False):
        agreement = numbers.agreement(total)
        is_in_a_series = _stem(names[total.row]) == _stem(names[total.run.start])
        needed = evidence + _FURTHER_EVIDENCE_IN_A_SERIES if is_in_a_series else evidence
        if numbers.width > 1 and agreement.columns == numbers.width and agreement.digits >= needed:
            yield total


class _Numbers:
    """A matrix, ready for comparing rows with the sums and means of runs of rows."""

    def __init__(self, values: Floats) -> None:
        self.width = values.shape[1]
        self._values = values
        self._running_sums = np.vstack([np.zeros(self.width), values.cumsum(axis=0)])
        self._units = _last_places(values)

    def likely(self, candidates: list[Total], *, means: bool) -> list[Total]:
        """Those with a run of two or more that agree in half of the columns, the best first."""
        rows, starts, stops = np.array([(row, run.start, run.stop) for row, run in candidates]).T
        is_sum, is_mean = self._agree(rows, starts, stops)
        agrees = is_sum | is_mean if means else is_sum
        counts = np.where(stops - starts > 1, agrees.sum(axis=1), 0)
        best = np.argsort(-counts, kind="stable")[:_MOST_TRIED]
        return [candidates[k] for k in best if counts[k] >= math.ceil(self.width / 2)]

    def agreement(self, total: Total) -> _Agreement:
        """How well a row agrees with its run."""
        row, run = total
        (is_sum,), (is_mean,) = self._agree(np.array([row]), np.array([run.start]), np.array([run.stop]))
        agrees = is_sum | is_mean
        own = self._values[row]
        others = self._values[run.start : run.stop]
        digits = np.log10(1 + np.abs(own) / self._units)
        # Columns that are multiples of one another agree together, and count once.
        telling = np.flatnonzero(agrees & _is_telling(own, others))
        by_proportion = {round(others[-1, j] / own[j], _MOST_DECIMALS): digits[j] for j in telling}
        return _Agreement(int(agrees.sum()), int(is_sum.sum()), sum(by_proportion.values()))

    def _agree(self, rows: Ints, starts: Ints, stops: Ints) -> tuple[Bools, Bools]:
        """Where the rows equal the runs' sums, and where their means, allowing for rounded figures."""
        own = self._values[rows]
        sums = self._running_sums[stops] - self._running_sums[starts]
        sizes = np.maximum(stops - starts, 1)[:, None]
        may_be_rounded = np.abs(own) >= _LEAST_ROUNDED * self._units
        # Errors of up to half a unit each add up to about the root of their number.
        rounding_of_sum = np.ceil(np.sqrt(sizes) / 2) + _EXACT
        is_sum = np.abs(own - sums) <= self._units * np.where(may_be_rounded, rounding_of_sum, _EXACT)
        is_mean = np.abs(own - sums / sizes) <= self._units * np.where(may_be_rounded, 1, _EXACT)
        return is_sum, is_mean


def _last_places(values: Floats) -> Floats:
    """The last decimal place that each column shows, such as 0.01."""
    units = np.maximum(np.abs(values).max(axis=0) * _FLOAT_ERROR, _SMALLEST_UNIT)
    for places in range(_MOST_DECIMALS, -1, -1):
        scaled = values * 10.0**places
        is_whole = np.abs(scaled - scaled.round()) <= _FLOAT_ERROR * np.abs(scaled)
        units[is_whole.all(axis=0)] = 10.0**-places
    return units


def _is_telling(own: Floats, others: Floats) -> Bools:
    """The columns in which agreement is more than the repetition of a number."""
    differs = others != own
    is_no_repeat = differs.any(axis=0) if len(others) > _SHORT_RUN else differs.all(axis=0)
    has_two_terms = np.count_nonzero(others, axis=0) > 1
    return is_no_repeat & has_two_terms & (own != 0)


def _hints_at_a_total(name: str) -> bool:
    word = keyword(name)
    parts = re.split(r"[\s:.,()*=]+", word)
    return word in _WORDS or bool(_PARTS.search(word)) or not _WORDS.isdisjoint(parts)


def _stem(name: str) -> str:
    """What numbered or lettered names, such as p1 and p2 or Site A and Site B, have in common."""
    return re.sub(r"\d+|\b[A-Za-z]\b", "", name)
