"""Where the customers and the sites are: their coordinates, their distances, or both."""

from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.errors import ProblemError, unknown
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents.members import Members
from srhx.files.layouts.contents.totals import LARGEST
from srhx.files.layouts.words.headings import COORDINATES

_FAR_APART = 50
"""No study has its customers this many times their own extent away from every site."""
_POINTS_FOR_AN_EXTENT = 3
_MOST_DEGREES = (180, 90)
_DECIMALS_ON_A_PLANE = 2
"""Kilometres or metres are seldom given more exactly, and degrees nearly always are."""
_FAR_FROM_THE_ORIGIN = 10
"""A plane's origin is near its points. A region lies so many degrees, and twice its extent, from 0."""


class Frame:
    """A matrix with named rows and columns, in the form in which the models take a DataFrame."""

    def __init__(self, values: Floats, index: list[str], columns: list[str]) -> None:
        self.values = values
        self.index = index
        self.columns = columns
        self.shape = values.shape

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return self.values


class Geometry(NamedTuple):
    """`location`'s arguments of these names."""

    customers: Frame | None
    places: Frame | None
    coordinates: str | None
    distances: Frame | None


def read(choices: Choices) -> Geometry:
    """The coordinates that both customers and sites have, and the distances that the tables give."""
    items = choices.items
    groups = choices.groups
    distances = None
    if "distance" in choices.pairs:
        distances = Frame(choices.pairs["distance"], groups.names, items.names)
    axes = next((axes for axes in COORDINATES if _has(items, axes) and _has(groups, axes)), None)
    if axes is None:
        if distances is None:
            raise ProblemError("customers and sites must both have x and y, or both latitude and longitude")
        return Geometry(None, None, None, distances)

    customers = _points(groups, axes)
    places = _points(items, axes)
    headed = "xy" if axes == ("x", "y") else "latlon"
    coordinates = choices.options.get("coordinates", headed)
    if coordinates not in ("xy", "latlon"):
        raise unknown("coordinates", coordinates, ["xy", "latlon"])
    if "coordinates" not in choices.options:
        _check_plausible(choices, customers, places, headed)
    columns = list(axes) if coordinates == headed else _renamed_axes(coordinates)
    return Geometry(
        Frame(customers, groups.names, columns), Frame(places, items.names, columns), coordinates, distances
    )


def _renamed_axes(coordinates: str) -> list[str]:
    """The headings where the option says that the points are of the other kind. x is the longitude."""
    return ["y", "x"] if coordinates == "xy" else ["longitude", "latitude"]


def _has(members: Members, axes: tuple[str, str]) -> bool:
    return {heading.word for heading in members.fields} >= set(axes)


def _points(members: Members, axes: tuple[str, str]) -> Floats:
    return np.array([members.numbers(axis) for axis in axes]).T


def _check_plausible(choices: Choices, customers: Floats, places: Floats, headed: str) -> None:
    """Refuse points that seem not to be what their headings say."""
    may_be_degrees = headed == "xy" and not choices.units.length and "distance" not in choices.pairs
    if may_be_degrees and _look_like_degrees(np.vstack([customers, places])):
        raise ProblemError(
            "x and y look like degrees. Set the option coordinates to latlon if x is the longitude and y "
            "the latitude, or to xy if they lie on a plane"
        )
    if _lie_apart(customers, places):
        raise ProblemError(
            "the sites lie far from all the customers, as they would in another unit or with the axes "
            f"swapped. Correct that; or if it is so, set the option coordinates to {headed}"
        )


def _lie_apart(customers: Floats, places: Floats) -> bool:
    """Whether the gap between the two sets of points is many times the extent of the smaller set."""
    if min(len(customers), len(places)) < _POINTS_FOR_AN_EXTENT:
        return False
    if np.abs(np.vstack([customers, places])).max() > LARGEST:
        return False
    gaps = np.maximum(customers.min(axis=0) - places.max(axis=0), places.min(axis=0) - customers.max(axis=0))
    extent = min(np.ptp(customers, axis=0).max(), np.ptp(places, axis=0).max())
    return bool(gaps.max() > _FAR_APART * extent > 0)


def _look_like_degrees(points: Floats) -> bool:
    """Whether points have many decimals, and lie close together far from the origin, as a region does."""
    if (np.abs(points) > _MOST_DEGREES).any() or (points == points.round(_DECIMALS_ON_A_PLANE)).all():
        return False
    nearest = np.abs(points).min(axis=0)
    return bool((nearest > _FAR_FROM_THE_ORIGIN + 2 * np.ptp(points, axis=0)).any())
