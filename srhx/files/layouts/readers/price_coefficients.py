"""The price coefficients of a table of ladders: by segment, by product, or for each pair."""

import numpy as np

from srhx.base.arrays import Floats
from srhx.errors import ProblemError
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents.members import Members, first_cell
from srhx.files.layouts.words.headings import SLOPE
from srhx.files.table import Spot
from srhx.files.wording import listed
from srhx.models.inputs import Matrix, Numbers


def read(choices: Choices) -> Numbers | Matrix:
    """The option, or else a table with a row for each segment and a column for each product."""
    if "price_coefficients" in choices.options:
        return choices.options["price_coefficients"]
    groups = choices.groups
    items = choices.items
    by_product = _beside(items, groups)
    stated = [choices.pairs.get(SLOPE), _beside(groups, items), None if by_product is None else by_product.T]
    tables = [table for table in stated if table is not None]
    if not tables:
        raise ProblemError(
            "price ladders need the change in each segment's utility for one unit of price: add a row [price "
            "coefficient], or a column of that name beside the segments or the products, or set the option "
            "price_coefficients"
        )
    if len(tables) > 1:
        raise ProblemError(
            "there are price coefficients both by segment and by product; keep one kind, or give the "
            "products a column 'price coefficient: SEGMENT' for each segment"
        )
    (slopes,) = tables
    rising = groups.named(slopes.max(axis=1) > 0)
    if rising:
        choices.book.notes.assumed.append(
            f"a higher price attracts {listed(rising)}, whose coefficient is above 0"
        )
    return slopes


def _beside(members: Members, others: Members) -> Floats | None:
    """The coefficients that describe `members`, with a column for each of the `others`; None without any."""
    fields = members.take(SLOPE)
    if not fields:
        return None
    coefficients = np.full((len(members), len(others)), np.nan)
    for heading, field in fields.items():
        above = first_cell(field).above()
        values = np.array(members.values(field, Spot.number))
        if heading.name:
            coefficients[:, others.find(above, heading.label)] = values
        elif len(fields) == 1:
            coefficients[:] = values[:, None]
        else:
            raise above.table.header_fault(
                f"give one column '{SLOPE}', or a column '{SLOPE}: NAME' for each {others.kind}, not both"
            )
    lacking = others.named(np.isnan(coefficients).any(axis=0))
    if lacking:
        raise above.table.header_fault(f"there is no column '{SLOPE}: {lacking[0]}'")
    return coefficients
