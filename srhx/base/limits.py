"""How large a problem or a file may be. Each limit is checked before the memory it guards is taken."""

from collections.abc import Iterator
from contextlib import contextmanager

from srhx.errors import NotApplicable, OutOfMemory, TooLarge

MOST_RATIOS = 5_000_000
MOST_VARIABLES = 1_000_000
MOST_CONSTRAINTS = 1_000_000
MOST_COEFFICIENTS = 100_000_000
"""The limit on the nonzeros of a sparse problem, and on the cells of a dense table."""
MOST_PROFILES = 20_000_000
MOST_UNLISTED_COEFFICIENTS = 20_000_000_000
"""The limits on a product line. It takes some numbers for each profile, and a bound takes a pass over all
its respondents × profiles."""

MOST_BYTES = 2 << 30
"""The limit on a file, and on what an archive (xlsx, npz) unpacks to."""
MOST_VALUES = 250_000_000
"""The limit on the cells of a table and the values of a JSON file."""
MOST_NESTING = 32
"""The limit on JSON lists and objects inside one another. A problem needs four."""
MOST_EXPANSION = 200
FREE_EXPANSION_BYTES = 64 << 20
"""A workbook that unpacks to more than this may be at most `MOST_EXPANSION` times its packed size."""


def check_size(m: int, n: int, constraints: int = 0, *, nonzeros: int | None = None) -> None:
    """Refuse a problem of `m` ratios and `n` variables that exceeds a limit.

    Without a count of its `nonzeros`, it is taken to be held as a dense table.
    """
    check_count(m, MOST_RATIOS, "ratios")
    check_count(n, MOST_VARIABLES, "variables")
    check_count(constraints, MOST_CONSTRAINTS, "constraints")
    if nonzeros is not None:
        check_count(nonzeros, MOST_COEFFICIENTS, "nonzero coefficients")
        return
    rows = f"({m:,} ratios + {constraints:,} constraints)" if constraints else f"{m:,} ratios"
    check_count((m + constraints) * n, MOST_COEFFICIENTS, f"coefficients ({rows} × {n:,} variables)")


def can_list(m: int, n: int) -> bool:
    """Whether a problem of `m` ratios and `n` variables is within the limits as a dense table."""
    return m * n <= MOST_COEFFICIENTS and n <= MOST_VARIABLES


def check_dense(rows: int, columns: int, name: str) -> None:
    """Refuse to write out a sparse or unlisted matrix called `name`, if it has too many cells."""
    if rows * columns > MOST_COEFFICIENTS:
        raise NotApplicable(
            f"too large: {name} is needed as a dense table of {rows:,} × {columns:,} numbers; "
            f"the limit is {MOST_COEFFICIENTS:,}. Use a method that does without it, such as strategy=auto"
        )


@contextmanager
def within_memory(task: str) -> Iterator[None]:
    """Turn running out of memory into `OutOfMemory`. `task` completes "not enough memory to ..."."""
    try:
        yield
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        raise OutOfMemory(
            f"too large: there is not enough memory to {task}{detail}. The data take 16 bytes for each ratio "
            "× variable, or 24 for each nonzero if sparse, and srhx needs several times that; use fewer, or "
            "more memory"
        ) from None


def check_count(count: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of something."""
    if count > limit:
        raise TooLarge(f"too large: {count:,} {what}; the limit is {limit:,}")
