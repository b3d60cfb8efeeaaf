"""The five tables of Billionnet and Djebali: their methods, and the figures they print.

The paper's times are for CPLEX 6.0 on a 300 MHz Pentium II, with a limit of 10,000 s.
"""

from typing import Literal, NamedTuple

Measure = Literal["value", "nodes", "seconds", "solved", "optimal"]


class Method(NamedTuple):
    """A heading of a table, and what is measured under it. A component is None where it is not used."""

    name: str
    measures: tuple[Measure, ...]
    strategy: str
    formulation: str | None
    bounds: str | None = "isbell_marlow"


class Published(NamedTuple):
    """Each row is m, n and the methods' measures in turn, with None where the paper prints none.

    `pairs` are the methods, by position, that the paper's conclusions compare. `by_instance` tables print
    three rows for a size; the others print means over the solved ones of five instances.
    """

    title: str
    methods: tuple[Method, ...]
    pairs: tuple[tuple[int, int], ...]
    by_instance: bool
    rows: tuple[tuple[float | None, ...], ...]


_SEARCH: tuple[Measure, ...] = ("nodes", "seconds", "solved")

TABLES = {
    1: Published(
        "LP relaxations of the four linearisations",
        tuple(Method(f"LIN{k}", ("value", "seconds"), "relaxation", f"lin{k}") for k in (1, 2, 3, 4)),
        pairs=((2, 0), (2, 1), (2, 3)),
        by_instance=True,
        rows=(
            (10, 30, 13.2, 0.3, 12.8, 0.2, 12.3, 0.28, 12.8, 0.254),
            (10, 30, 12.7, 0.28, 12.5, 0.196, 11.9, 0.3, 12.3, 0.22),
            (10, 30, 12.8, 0.2, 12.4, 0.23, 11.9, 0.27, 12.3, 0.21),
            (20, 50, 27.5, 3.43, 26.8, 2.19, 25.6, 3.91, 26.7, 1.95),
            (20, 50, 27.9, 3.72, 27.3, 1.76, 26.1, 3.53, 27.2, 1.72),
            (20, 50, 27.3, 2.49, 26.7, 1.96, 25.6, 3.36, 26.6, 2.73),
            (30, 50, 41.8, 12.52, 40.9, 3.91, 39.0, 6.86, 40.8, 4.5),
            (30, 50, 40.6, 7.34, 39.6, 4.01, 37.2, 9.4, 39.5, 4.59),
            (30, 50, 41.0, 4.45, 40.0, 3.8, 37.9, 8.24, 39.9, 4.42),
        ),
    ),
    2: Published(
        "exact solution by the four linearisations",
        tuple(Method(f"LIN{k}", ("seconds", "solved"), "direct", f"lin{k}") for k in (1, 2, 3, 4)),
        pairs=((2, 0), (2, 1), (2, 3)),
        by_instance=False,
        rows=(
            (10, 10, 0.963, 5, 0.684, 5, 0.512, 5, 0.74, 5),
            (10, 20, 101.1, 5, 687.4, 5, 39.09, 5, 400.1, 5),
            (10, 30, 4322.6, 1, None, 0, 5223.3, 3, None, 0),
            (20, 10, 2.8, 5, 2.49, 5, 1.61, 5, 2.26, 5),
            (20, 20, 1343.4, 5, None, 0, 774.7, 5, 2463, 2),
            (30, 10, 5.11, 5, 4.42, 5, 3.59, 5, 4.04, 5),
            (30, 20, 3755.1, 4, None, 0, 3232.5, 5, None, 0),
        ),
    ),
    3: Published(
        "LIN3, the heuristic, and LIN3 started from the heuristic's solution",
        (
            Method("No start", _SEARCH, "direct", "lin3"),
            Method("Heuristic", ("seconds", "optimal"), "heuristic", None, None),
            Method("Start", _SEARCH, "warm_start", "lin3"),
        ),
        pairs=((2, 0),),
        by_instance=False,
        rows=(
            (5, 10, 41.2, 0.1, 5, 0.0003, 5, 31.8, 0.082, 5),
            (5, 20, 1087.8, 3.87, 5, 0.0005, 5, 920.6, 3.1, 5),
            (5, 30, 67177, 324.5, 5, 0.0009, 5, 56631, 236.2, 5),
            (10, 10, 141.2, 0.646, 5, 0.0009, 5, 131.2, 0.58, 5),
            (10, 20, 20574, 147.2, 5, 0.0019, 5, 18302, 127, 5),
            (10, 30, 340451, 4379.1, 3, 0.0016, 4, 400511, 4374, 4),
            (20, 10, 95.2, 1.39, 5, 0.0017, 5, 91, 1.4, 5),
            (20, 20, 37281, 880.6, 5, 0.0048, 5, 33851, 762.2, 5),
        ),
    ),
    4: Published(
        "LIN3 with a start, without and with refined bounds",
        (
            Method("Unrefined", _SEARCH, "warm_start", "lin3"),
            Method("Refined", _SEARCH, "warm_start", "lin3", "refined"),
        ),
        pairs=((1, 0),),
        by_instance=False,
        rows=(
            (5, 10, 31.8, 0.082, 5, 23.4, 0.07, 5),
            (5, 20, 920.6, 3.1, 5, 490.4, 1.89, 5),
            (5, 30, 56631, 236.2, 5, 31823, 137.2, 5),
            (10, 10, 131.2, 0.58, 5, 111.3, 0.49, 5),
            (10, 20, 18302, 127, 5, 14490.8, 98.6, 5),
            (10, 30, 400511, 4374, 4, 210677.5, 2463.9, 4),
            (20, 10, 91, 1.4, 5, 57.25, 1.12, 5),
            (20, 20, 33851, 762.2, 5, 25626, 697.5, 5),
            (4, 50, 216832, 1171.5, 5, 73694.7, 401, 5),
            (2, 100, 288901.3, 1252.9, 4, 181902, 404.8, 5),
        ),
    ),
    5: Published(
        "the solver's branch-and-bound (MIP) and the one that readjusts coefficients (B&B)",
        (
            Method("MIP LIN3", _SEARCH, "warm_start", "lin3", "refined"),
            Method("MIP LIN4", _SEARCH, "warm_start", "lin4", "refined"),
            Method("B&B LIN3", _SEARCH, "custom_bb", "lin3", "refined"),
            Method("B&B LIN4", _SEARCH, "custom_bb", "lin4", "refined"),
        ),
        pairs=((2, 0), (3, 1), (3, 2)),
        by_instance=True,
        rows=(
            (10, 20, 5736, 46, 1, 35142, 170, 1, 2089, 64, 1, 2311, 29, 1),
            (10, 20, 5797, 49, 1, 29806, 153, 1, 1843, 57, 1, 2709, 24, 1),
            (10, 20, 2106, 18, 1, 27296, 166, 1, 1421, 38, 1, 1179, 14, 1),
            (20, 20, 24894, 705, 1, 81460, 1088, 1, 4045, 497, 1, 5337, 185, 1),
            (20, 20, 24715, 616, 1, 76610, 1021, 1, 3199, 399, 1, 4161, 142, 1),
            (20, 20, 40956, 1034, 1, 99610, 1440, 1, 4627, 522, 1, 6917, 228, 1),
            (30, 20, 35315, 1869, 1, 95160, 3628, 1, 4143, 961, 1, 5267, 356, 1),
            (30, 20, 17559, 1019, 1, 79321, 2063, 1, 3609, 836, 1, 4613, 310, 1),
            (30, 20, 15058, 972, 1, 26838, 876, 1, 3001, 748, 1, 3183, 270, 1),
        ),
    ),
}
