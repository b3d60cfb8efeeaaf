"""The points of a GeoDataFrame or a GeoSeries, by their coordinate system. GeoPandas is never imported."""

from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.labelled import SideLabels
from srhx.errors import ProblemError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj import CRS

_LONGITUDE_LATITUDE = "EPSG:4326"
_UNITS = {"metre": "m", "kilometre": "km", "foot": "ft", "US survey foot": "ft"}
_MOST_DISTORTION = 0.1
"""Grids made for measuring are true to a few percent over a continent. Web Mercator passes this at 25°."""


class Geometry(NamedTuple):
    """Labelled points as (east, north), and their kind of `coordinates`: "xy" or "latlon".

    `degrees` are the longitudes and latitudes of points on a plane, and `unit` is that of the plane.
    """

    labels: SideLabels
    points: Floats
    coordinates: str
    degrees: Floats | None = None
    unit: str = ""


def has_geometry(values: object) -> "TypeGuard[GeoDataFrame | GeoSeries]":
    """Whether `values` is a GeoSeries, or a GeoDataFrame with a column of geometry."""
    return hasattr(type(values), "to_crs") and hasattr(values, "geometry")


def check_same_system(customers: object, places: object) -> None:
    """Refuse two coordinate systems, unless both are geographic and so give distances in km."""
    if not (has_geometry(customers) and has_geometry(places)):
        return
    first = customers.crs
    second = places.crs
    if first is None or second is None:
        if first is not second:
            lacking = "customers" if first is None else "places"
            raise ProblemError(f"{lacking} has no coordinate system, but the other has; state it by set_crs")
    elif not (first.is_geographic and second.is_geographic) and not first.equals(
        second, ignore_axis_order=True
    ):
        raise ProblemError(
            f"customers are in {first.name!r} and places in {second.name!r}, so a distance has no one unit; "
            "convert one, as with places.to_crs(customers.crs)"
        )


def geometry_of(
    values: "GeoDataFrame | GeoSeries", place: str, per: str, coordinates: str | None
) -> Geometry:
    """The points in `values`. `coordinates` says what they are if they have no coordinate system."""
    shapes = values.geometry
    labels = SideLabels.of(shapes.index)
    _check_points(shapes, labels, place, per)
    system = shapes.crs
    if system is None:
        if coordinates is None:
            raise ProblemError(
                f"{place} has no coordinate system; state it by set_crs, or pass coordinates='xy' for a "
                "plane or coordinates='latlon' for longitude and latitude"
            )
        return Geometry(labels, _points(shapes), coordinates)
    kind = "latlon" if system.is_geographic else "xy"
    if coordinates not in (None, kind):
        raise ProblemError(f"coordinates={coordinates!r} contradicts the system of {place}, {system.name!r}")
    if not (system.is_geographic or system.is_projected):
        raise ProblemError(f"the system of {place}, {system.name!r}, is neither geographic nor projected")
    degrees = _points(shapes.to_crs(_LONGITUDE_LATITUDE))
    for k in np.flatnonzero(~np.isfinite(degrees).all(axis=1)):
        raise ProblemError(f"{place}, {per} {labels[k]!r}, lies outside its system, {system.name!r}")
    if system.is_geographic:
        return Geometry(labels, degrees, kind)
    if coordinates is None:
        _check_distortion(system, degrees, place)
    unit = system.axis_info[0].unit_name
    return Geometry(labels, _points(shapes), kind, degrees, _UNITS.get(unit, unit))


def _check_points(shapes: "GeoSeries", labels: SideLabels, place: str, per: str) -> None:
    """Refuse any shape that is not a point."""
    if not labels:
        raise ProblemError(f"{place} is empty")
    for k in np.flatnonzero(shapes.isna() | shapes.is_empty):
        raise ProblemError(f"{place}, {per} {labels[k]!r}, has no geometry")
    for k in np.flatnonzero(shapes.geom_type != "Point"):
        raise ProblemError(
            f"{place}, {per} {labels[k]!r}, is a {shapes.geom_type.iloc[k]}, and distances need a point; "
            f"pass {place}.centroid or {place}.representative_point()"
        )


def _points(shapes: "GeoSeries") -> Floats:
    return np.column_stack([shapes.x, shapes.y])


def _check_distortion(system: "CRS", degrees: Floats, place: str) -> None:
    """Refuse a projection whose lengths are far from those on the ground, as a web map's are."""
    from pyproj import Proj

    factors = Proj(system).get_factors(degrees[:, 0], degrees[:, 1])
    scales = np.concatenate([np.ravel(factors.tissot_semimajor), np.ravel(factors.tissot_semiminor)])
    distortion = np.abs(scales[np.isfinite(scales)] - 1).max(initial=0)
    if distortion > _MOST_DISTORTION:
        raise ProblemError(
            f"lengths in the system of {place}, {system.name!r}, are off by up to {distortion:.0%} there; "
            "convert with to_crs(4326) for great circles in km, or pass coordinates='xy' to use them anyway"
        )
