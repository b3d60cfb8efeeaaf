"""The kernels of the bound for sites, as one unit for the compiler."""

import numpy as np

from srhx.native.compiler.kernels import Unit
from srhx.native.compiler.structs import Struct
from srhx.native.layout.entries import Entries, run_nothing
from srhx.native.layout.strips import strips_of
from srhx.native.sites import levels, point, rounds, tables
from srhx.native.sites.memory import LOW_SITES, new_arrays, new_part


def _example() -> tuple[Struct, ...]:
    matrix = Entries.of(np.ones((1, 1)))
    strips = strips_of(matrix, None, np.zeros(1, np.int64), run_nothing)
    arrays = new_arrays(strips, np.arange(2), np.zeros(1), matrix, np.zeros(1), 1)
    return arrays, new_part(0, np.arange(2), 1, LOW_SITES)


UNIT = Unit(
    "sites",
    (
        levels.add_open_sites,
        levels.price_sites,
        levels.measure_bends,
        levels.measure_covers,
        levels.move_levels,
        tables.select_sites,
        tables.evaluate_clusters,
        point.move_point,
        rounds.take_rounds,
    ),
    _example,
)
