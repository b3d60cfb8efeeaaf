"""Points on a plane or on the globe, and the distances between them."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.labelled import Axis
from srhx.base.limits import MOST_COEFFICIENTS, check_size
from srhx.errors import ProblemError, unknown
from srhx.models.geography import geometry_of, has_geometry
from srhx.models.input_matrix import InputMatrix
from srhx.models.pairs import Pairs

EARTH_RADIUS = 6371.0
"""In km."""
_FEW_PAIRS = 1 << 18
"""Up to this many pairs, the whole table is made sooner than SciPy's k-d tree is imported."""
_ORIGINS_AT_ONCE = 4096
"""Pairs are found for so many customers at a time, which limits the size of the tree's raw output."""
_SAMPLE_STEP = 31
"""The number of pairs is estimated from every 31st customer: a prime, to be out of step with any grid."""
_MARGIN = 1e-9
"""The tree looks this much further, as a share, since it rounds differently from the formula."""
_MOST_COORDINATE = 1e150
"""The tree squares its coordinates, so larger ones overflow."""
_HEADINGS = {"xy": ("x|easting", "y|northing"), "latlon": ("lat|latitude", "lon|lng|long|longitude")}
"""For each kind of coordinates, the patterns of the headings of its first and its second."""


class _System(NamedTuple):
    """A `kind` of coordinates, and the positions of the `columns` that hold its first and its second."""

    kind: str
    columns: list[int]


class Located(NamedTuple):
    """Named points, each as (east, north), and the `unit` of the distances between them if it is known.

    `degrees` are their longitudes and latitudes, where the plane is a projection of the globe.
    """

    axis: Axis
    points: Floats
    geographic: bool
    unit: str = ""
    degrees: Floats | None = None


def locate(values: object, place: str, per: str, coordinates: str | None, labelled: object) -> Located:
    """The points in a GeoDataFrame or in two columns. The headings or `coordinates` say what those are.

    `per` is the word for one point. Points without names take the labels of the data `labelled`, if any.
    """
    if coordinates not in (None, *_HEADINGS):
        raise unknown("coordinates", coordinates, _HEADINGS)
    if has_geometry(values):
        found = geometry_of(values, place, per, coordinates)
        axis = Axis(per, len(found.points), None, found.labels, labelled)
        points = InputMatrix(found.points, place).matrix(axis, Axis.named("coordinate", ("x", "y")))
        if found.coordinates == "xy":
            return Located(axis, points, geographic=False, unit=found.unit, degrees=found.degrees)
        return _on_globe(axis, points[:, ::-1], place)

    table = InputMatrix(values, place)
    if _named_system(table.columns) is None and _named_system(table.rows) is not None:
        table.transpose()
    _check_two_columns(table)
    system = _system_of(table, coordinates)
    axis = Axis(per, table.shape[0], None, table.rows, labelled)
    points = table.matrix(axis, Axis("coordinate", 2, None, table.columns))[:, system.columns]
    if system.kind == "xy":
        return Located(axis, points, geographic=False)
    return _on_globe(axis, points, place)


def _check_two_columns(table: InputMatrix) -> None:
    """Refuse all but two columns whose headings, if they have any, name coordinates."""
    width = table.shape[1]
    has_no_headings = table.columns in (None, ("0", "1"))
    if width != 2 or not (has_no_headings or _named_system(table.columns)):
        has = f"the columns {list(table.columns)}" if table.columns else f"{width} columns"
        raise ProblemError(
            f"{table.place} needs two columns, x and y or latitude and longitude, but has {has}"
        )


def _system_of(table: InputMatrix, coordinates: str | None) -> _System:
    """What two columns hold, by their headings and by the argument `coordinates`."""
    named = _named_system(table.columns)
    if named is None:
        if coordinates is None:
            raise ProblemError(
                f"say what the pairs in {table.place} are: coordinates='xy' for a plane, or "
                "coordinates='latlon' for latitude and longitude"
            )
        return _System(coordinates, [0, 1])
    if named.kind == "xy" and coordinates == "latlon":
        # x is the longitude and y the latitude, as in GeoPandas.
        return _System("latlon", named.columns[::-1])
    if coordinates not in (None, named.kind):
        headings = list(table.columns or ())
        raise ProblemError(
            f"coordinates={coordinates!r} contradicts the headings of {table.place}, {headings}"
        )
    return named


def _on_globe(axis: Axis, points: Floats, place: str) -> Located:
    """The places at these (latitude, longitude)."""
    for i, k in np.argwhere(np.abs(points) > (90, 360)):
        what = ("latitude", "longitude")[k]
        where = f"{place}, {axis.per} {axis.names[i]!r}"
        raise ProblemError(f"{where}: {points[i, k]:g} is not a {what} in degrees")
    return Located(axis, points[:, ::-1], geographic=True, unit="km")


def between(origins: Located, ends: Located, reach: float | None = None) -> Pairs:
    """The distances, with a row for each origin: straight on a plane, or in km along a great circle.

    Pairs beyond the `reach` may be left out, and are if there are many.
    """
    if origins.geographic != ends.geographic:
        raise ProblemError("customers and places must both have x and y, or both latitude and longitude")
    m = len(origins.points)
    n = len(ends.points)
    largest = max(np.abs(origins.points).max(), np.abs(ends.points).max())
    if reach is not None and m * n > _FEW_PAIRS and largest < _MOST_COORDINATE:
        return _within(origins, ends, reach)
    check_size(m, n)
    return Pairs.of_table(_lengths(origins.points[:, None], ends.points, origins.geographic))


def _lengths(origins: Floats, ends: Floats, geographic: bool) -> Floats:
    """The distances between points, whose last axis holds east and north."""
    if not geographic:
        return np.hypot(ends[..., 0] - origins[..., 0], ends[..., 1] - origins[..., 1])
    x0, y0 = np.moveaxis(np.radians(origins), -1, 0)
    x1, y1 = np.moveaxis(np.radians(ends), -1, 0)
    haversine = np.sin((y1 - y0) / 2) ** 2 + np.cos(y0) * np.cos(y1) * np.sin((x1 - x0) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _within(origins: Located, ends: Located, reach: float) -> Pairs:
    """The pairs within `reach`, and perhaps a few just beyond it, found by k-d trees."""
    radius = min(reach, 4 * _MOST_COORDINATE) * (1 + _MARGIN)
    if origins.geographic:
        # A great circle's chord through a globe of radius 1.
        radius = 2 * math.sin(min(radius / EARTH_RADIUS, math.pi) / 2) + _MARGIN

    def lengths(i: Ints, j: Ints, _straight: Floats) -> Floats:
        return _lengths(origins.points[i], ends.points[j], origins.geographic)

    return near_pairs(_in_space(origins), _in_space(ends), radius, lengths)


def near_pairs(
    sources: Floats, targets: Floats, radius: float, value_of: Callable[[Ints, Ints, Floats], Floats]
) -> Pairs:
    """The pairs of points within `radius`, each with ``value_of(source, target, straight distance)``."""
    from scipy.spatial import KDTree

    m = len(sources)
    n = len(targets)
    tree = KDTree(targets)
    if m * n > MOST_COEFFICIENTS:
        # Counting takes as long as finding, so it is done only if a sample comes near the limit.
        sampled = KDTree(sources[::_SAMPLE_STEP]).count_neighbors(tree, radius)
        if 2 * _SAMPLE_STEP * sampled > MOST_COEFFICIENTS:
            check_size(m, n, nonzeros=int(KDTree(sources).count_neighbors(tree, radius)))
    rows = []
    columns = []
    values = []
    for first in range(0, m, _ORIGINS_AT_ONCE):
        some = KDTree(sources[first : first + _ORIGINS_AT_ONCE])
        found = some.sparse_distance_matrix(tree, radius, output_type="ndarray")
        order = np.argsort(found["i"] * n + found["j"])
        rows.append((found["i"][order] + first).astype(np.int32))
        columns.append(found["j"][order].astype(np.int32))
        values.append(value_of(rows[-1], columns[-1], found["v"][order]))
        check_size(m, n, nonzeros=sum(map(len, values)))
    return Pairs(np.concatenate(rows), np.concatenate(columns), np.concatenate(values), (m, n))


def _in_space(located: Located) -> Floats:
    """Points whose straight distances rank the pairs: on the plane, or on a globe of radius 1."""
    if not located.geographic:
        return located.points
    east, north = np.radians(located.points).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _named_system(labels: Sequence[str] | None) -> _System | None:
    """The coordinates that two headings name, if they name any."""
    if labels is None or len(labels) != 2:
        return None
    headings = [label.strip().lower() for label in labels]
    for kind, (first_pattern, second_pattern) in _HEADINGS.items():
        for first, second in ((0, 1), (1, 0)):
            if re.fullmatch(first_pattern, headings[first]) and re.fullmatch(
                second_pattern, headings[second]
            ):
                return _System(kind, [first, second])
    return None
