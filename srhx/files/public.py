"""The formats of four public benchmark sets."""

import math
import reprlib

import numpy as np

from srhx.base.arrays import Floats, as_integer, as_matrix, as_number, as_vector
from srhx.base.context import with_context
from srhx.base.limits import check_size
from srhx.errors import ProblemError, unknown
from srhx.files import strict_json
from srhx.files.source import Source
from srhx.models.logit import assortment, capture
from srhx.problem import Constraint, Problem


def read_sen(
    source: Source,
    *,
    v0: float,
    max_items: int | None = None,
    capacity: float | None = None,
    block_limit: int | None = None,
    blocks: int = 5,
    shares: str = "auto",
) -> Problem:
    """Şen, Atamtürk and Kaminsky's assortment data: n; m; m rows of weights; m rows of revenues; more rows.

    The first trailing row holds the sizes that `capacity` limits. `block_limit` caps each of `blocks` runs
    of consecutive products. `shares` is "equal" (1/m each), "trailing" (the first m trailing values) or
    "auto": trailing for a file with two trailing rows, as the hard set has, and equal otherwise.
    """
    lines = _Lines(source.text())
    n = as_integer(lines.take(1, "the number of products")[0], "products", 1)
    m = as_integer(lines.take(1, "the number of segments")[0], "segments", 1)
    check_size(m, n)
    weights = lines.matrix(m, n, "weights")
    revenues = lines.matrix(m, n, "revenues")
    if shares not in ("auto", "equal", "trailing"):
        raise unknown("shares", shares, ["auto", "equal", "trailing"])
    has_shares = shares == "trailing" or (shares == "auto" and lines.left == 2)
    segment_shares = lines.take(None, "segment shares")[:m] if has_shares else np.full(m, 1 / m)
    constraints = []
    if capacity is not None:
        constraints.append(Constraint(lines.take(n, "sizes"), upper=capacity, name="capacity"))
    if block_limit is not None:
        constraints += _block_limits(
            m, n, as_integer(blocks, "blocks", 1), as_integer(block_limit, "block_limit")
        )
    problem = assortment(
        revenues,
        weights=weights,
        no_purchase=as_number(v0, "v0"),
        shares=segment_shares,
        max_items=max_items,
        constraints=constraints,
        name=source.path.stem,
    )
    assumed = () if has_shares else ("Assumed: equal shares.",)
    return with_context(problem, notes=(*assumed, *lines.unused()))


def read_hm14(source: Source, *, beta: float, alpha: float, sites: int) -> Problem:
    """Haase and Müller's capture data: sizes; demands; competitor values k; a line of values c for each site.

    A site's utility is ``beta * c``, the competitor's is ``alpha * beta * k``, and `sites` sites are opened.
    """
    lines = _Lines(source.text())
    sizes = lines.take(3, "the numbers of customers and sites, and 1")
    m = as_integer(sizes[0], "the number of customers", 1)
    n = as_integer(sizes[1], "the number of sites", 1)
    check_size(m, n)
    demands = lines.take(m, "demands")
    rival = lines.take(m, "competitor values")
    values = lines.matrix(n, m, "site values").T
    beta = as_number(beta, "beta")
    alpha = as_number(alpha, "alpha")
    with np.errstate(over="ignore", invalid="ignore"):
        utilities = beta * values
        competitor = alpha * beta * rival
    problem = capture(
        utilities=utilities, competitor=competitor, demand=demands, sites=sites, name=source.path.stem
    )
    return with_context(problem, notes=lines.unused())


def read_guo(source: Source, *, group: str, index: int = 0, max_items: int | None = None) -> Problem:
    """Guo et al.'s assortment data: instance `index`, counted from 0, of a `group` such as "50_5"."""
    groups = strict_json.parse(source.text())
    # An unquoted 50_5 reaches here from the command line as the number 505.
    matches = [key for key in groups if group in (key, _as_digits(key))]
    if len(matches) != 1:
        raise unknown("group", group, groups)
    key = matches[0]
    contents = groups[key]
    instances = contents.get("data") if isinstance(contents, dict) else None
    if not isinstance(instances, list):
        raise ProblemError(f"group {key!r} has no list of instances under 'data'")
    if as_integer(index, "index") >= len(instances):
        raise ProblemError(f"index must be below {len(instances)}, the size of group {key!r}, not {index}")
    entry = instances[int(index)]
    place = f"group {key!r}, instance {index}"
    if not isinstance(entry, dict) or not entry.keys() >= {"u", "price", "v0", "omega"}:
        raise ProblemError(f"{place} must be an object with u, price, v0 and omega")
    weights = as_matrix(entry["u"], f"{place}: u")
    m, n = weights.shape
    return assortment(
        as_vector(_flat(entry["price"]), f"{place}: price", n, "product"),
        weights=weights,
        no_purchase=as_vector(_flat(entry["v0"]), f"{place}: v0", m, "segment"),
        shares=as_vector(_flat(entry["omega"]), f"{place}: omega", m, "segment"),
        max_items=max_items,
        name=f"{source.path.stem} {key} #{index}",
    )


def read_bcso(source: Source, *, levels: int = 26, max_items: int | None = None) -> Problem:
    """Joint assortment and pricing data: m, n and a budget; then a pair of numbers on each line.

    The pairs are each segment's (a0, b0), each segment's (slope, intercept) for each product, and each
    product's (lowest, highest) price. A product has `levels` evenly spaced prices p, of weight
    ``exp(slope * p + intercept)``, and takes at most one. The chosen prices add up to at most the budget.
    `max_items` defaults to a third of the products.
    """
    lines = _Lines(source.text())
    sizes = lines.take(3, "the numbers of segments and products, and the budget")
    m = as_integer(sizes[0], "the number of segments", 1)
    n = as_integer(sizes[1], "the number of products", 1)
    levels = as_integer(levels, "levels", 2)
    check_size(m, n * levels, n + 1)
    a0, b0 = lines.matrix(m, 2, "constants").T
    slopes, intercepts = lines.matrix(m * n, 2, "slopes and intercepts").T.reshape(2, m, n, 1)
    lowest, highest = lines.matrix(n, 2, "price ranges").T
    if lines.left:
        raise ProblemError(f"{lines.left} more lines follow the price ranges of the {n} products")
    with np.errstate(over="ignore", invalid="ignore"):
        prices = np.linspace(lowest, highest, levels, axis=1)
        weights = np.exp(slopes * prices + intercepts)
        earnings = weights * prices
    product = np.repeat(np.arange(n), levels)
    return Problem(
        a0,
        earnings.reshape(m, -1),
        b0,
        weights.reshape(m, -1),
        cardinality=(0, n // 3 if max_items is None else as_integer(max_items, "max_items")),
        constraints=[
            *(Constraint(product == j, upper=1, name=f"one price for product {j + 1}") for j in range(n)),
            Constraint(prices.ravel(), upper=sizes[2], name="budget"),
        ],
        variables=[f"product {j + 1}, price {k + 1}" for j in range(n) for k in range(levels)],
        name=source.path.stem,
    )


def _block_limits(m: int, n: int, blocks: int, limit: int) -> list[Constraint]:
    if n % blocks:
        raise ProblemError(f"{n} products do not divide into {blocks} equal blocks; set the option blocks")
    check_size(m, n, blocks)
    block = np.arange(n) // (n // blocks)
    return [Constraint(block == k, upper=limit, name=f"block {k + 1}") for k in range(blocks)]


def _as_digits(key: str) -> int | str:
    digits = key.replace("_", "")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else key


def _flat(values: object) -> object:
    """A row that may be wrapped in a second list."""
    if isinstance(values, list) and len(values) == 1 and isinstance(values[0], list):
        return values[0]
    return values


class _Lines:
    """The lines of numbers in a text, taken one after another."""

    def __init__(self, text: str) -> None:
        self._lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip()][::-1]
        """Each with its number. The next is the last."""

    @property
    def left(self) -> int:
        return len(self._lines)

    def unused(self) -> tuple[str, ...]:
        """A note on the lines that are left, if any are."""
        return (f"Not used: the lines from {self._lines[-1][0]} on.",) if self._lines else ()

    def take(self, size: int | None, what: str) -> Floats:
        if not self._lines:
            raise ProblemError(f"the file ends before {what}")
        k, line = self._lines.pop()
        words = line.split()
        if size is not None and len(words) != size:
            raise ProblemError(f"line {k} ({what}) has {len(words)} values but needs {size}")
        return np.array([_finite(word, k, j) for j, word in enumerate(words, 1)])

    def matrix(self, rows: int, columns: int, what: str) -> Floats:
        return np.array([self.take(columns, f"row {i + 1} of {rows} of the {what}") for i in range(rows)])


def _finite(word: str, line: int, position: int) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or "_" in word:
        raise ProblemError(f"line {line}, value {position}: {reprlib.repr(word)} is not a finite number")
    return number
