"""The covering bound's arrays, and a node as a smaller covering problem.

A ratio is a *customer* here, and a variable a *site*.
"""

from dataclasses import dataclass

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.matrices import Sparse
from srhx.native.bounds.history import History, new_history
from srhx.native.compiler.kernels import kernel
from srhx.native.compiler.lanes import WIDTH
from srhx.native.compiler.records import Record
from srhx.native.compiler.structs import Struct, floats
from srhx.native.memory import Memory
from srhx.native.structure.covers import Cover, common_step, cover_of
from srhx.native.structure.data import Survey
from srhx.native.structure.lists import Lists

_UNSEEN = -1
_COVERED = -2


class Figures(Record):
    """The covering bound's numbers."""

    base: float
    step: float
    """The cover's values are `base` plus multiples of this, within `miss`. It is 0 if they have no step."""
    miss: float

    open_count: int
    """The node's *open* customers: those that no fixed site covers, and that a free one could."""
    won: float
    """The weight that its fixed sites cover."""
    open_weight: float

    bound: float
    """The least bound of the last descent, before it is rounded down."""
    constant: float
    """The constant of the linear function that gave it."""

    exchanging: float
    """The work spent on exchanges of sites so far."""


@dataclass(frozen=True)
class Covering(Struct):
    """The whole problem, the node in hand, and the arrays of a descent and of the exchanges."""

    figures: Figures
    history: History
    all_customers: Lists
    """For each site."""
    all_weights: Floats

    number: Ints
    """For each customer, its place among the open ones."""
    open_customers: Ints
    customers: Lists
    """For each free site, the places of its open customers."""
    weights: Floats
    largest_site: Floats
    """For each open customer, the most open weight that one of its sites covers."""

    prices: Floats
    best_prices: Floats
    """What each open customer pays to every chosen site that covers it."""
    surplus: Floats
    mean_surplus: Floats
    """How many chosen sites cover each open customer, less one."""
    direction: Floats

    row_prices: Floats
    best_row_prices: Floats
    mean_excess: Floats
    row_direction: Floats

    incomes: Floats
    best_incomes: Floats
    """What each free site takes in at the prices."""
    mean: Floats
    """How often the recent steps chose each free site."""

    sites: Lists
    """For each open customer, its free sites."""
    cover_counts: Ints
    gains: Floats
    """The uncovered weight that each free site would cover."""


def _lists(matrix: Sparse) -> Lists:
    """The matrix's rows. An unsigned index spares the kernels a test for a negative one."""
    return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32))


def found_cover(survey: Survey) -> Cover | None:
    """The cover of the survey's form, for `Survey.once`."""
    return cover_of(survey.form)


def new_covering(survey: Survey) -> Covering:
    """One thread's arrays."""
    cover = survey.once(found_cover)
    assert cover is not None
    m, n = cover.pattern.shape
    row_count = len(survey.data.limit)
    step, miss = common_step(np.append(cover.weights, survey.form.linear))
    by_site = cover.pattern.T.tocsr()
    return Covering(
        figures=Figures(base=cover.base, step=step, miss=miss),
        history=new_history(survey.form.n),
        all_customers=_lists(by_site),
        all_weights=cover.weights,
        number=np.zeros(m, np.int64),
        open_customers=np.zeros(m, np.int64),
        customers=_lists(by_site),
        weights=floats(m),
        largest_site=floats(m),
        prices=floats(m),
        best_prices=floats(m),
        surplus=floats(m),
        mean_surplus=floats(m),
        direction=floats(m),
        row_prices=floats(row_count),
        best_row_prices=floats(row_count),
        mean_excess=floats(row_count),
        row_direction=floats(row_count),
        incomes=floats(n),
        best_incomes=floats(n),
        mean=floats(n),
        sites=_lists(cover.pattern),
        cover_counts=np.zeros(m, np.int64),
        gains=floats(n),
    )


@kernel
def gather_customers(memory: Memory, own: Covering) -> None:
    """Number the node's open customers, and list those of each free site."""
    view = memory.reduced
    figures = own.figures
    whole = own.all_customers
    for i in range(len(own.number)):
        own.number[i] = _UNSEEN
    figures.won = 0.0
    for k in range(view.size.ones):
        j = view.ones[k]
        for entry in range(whole.starts[j], whole.starts[j + 1]):
            i = whole.items[entry]
            if own.number[i] == _UNSEEN:
                own.number[i] = _COVERED
                figures.won += own.all_weights[i]
    count = 0
    filled = 0
    figures.open_weight = 0.0
    for k in range(view.size.free):
        j = view.index[k]
        own.customers.starts[k] = filled
        for entry in range(whole.starts[j], whole.starts[j + 1]):
            i = whole.items[entry]
            if own.number[i] == _UNSEEN:
                own.number[i] = count
                own.open_customers[count] = i
                own.weights[count] = own.all_weights[i]
                figures.open_weight += own.all_weights[i]
                count += 1
            if own.number[i] >= 0:
                own.customers.items[filled] = own.number[i]
                filled += 1
    own.customers.starts[view.size.free] = filled
    figures.open_count = count
    # A customer of no weight has no price and no direction, so the padding takes no part in sums.
    for i in range(count, count + -count % WIDTH):
        own.weights[i] = 0.0
    memory.best.tally.work += 2.0 * len(own.number) + 4.0 * len(whole.items)
