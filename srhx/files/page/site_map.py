"""Where the marks of the map go. The page's template draws them."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from srhx.base import network
from srhx.base.arrays import Floats
from srhx.base.context import Points
from srhx.files.page.figures import round_step, shown
from srhx.files.page.labels import Box, Label, Room
from srhx.findings import Answer

KINDS = {
    "new": "open",
    "closed": "close",
    "kept": "keep",
    "candidate": "not chosen",
    "rival": "rival",
}
"""The kinds of site with their words in the legend. The first lie on top, and are named first."""
_CHANGES = ("new", "closed")
_MARGIN = 22
_SCALE_BAR_HEIGHT = 26
_TALLEST = 640
_MOST_CUSTOMERS = 5000
_MOST_LESSER_SITES = 3000
"""Of each kind that does not change, at most this many are drawn."""
_MOST_NAMED = 40
_FEW = 15
"""So few sites of a kind have symbols of full size, and names even if they do not change."""
_SYMBOL_RADIUS = 7
_MAP_TO_SYMBOLS = 50
"""The map has about so many times the area of all the symbols of one kind."""
_SMALLEST_CHANGE = 0.7
_SMALLEST_SYMBOL = 0.25
"""As fractions of the full size."""
_KM_PER_DEGREE = 111.195


class Customer(NamedTuple):
    """A circle, whose `depth` of colour tells the share that is won."""

    x: float
    y: float
    radius: float
    depth: float
    title: str


class Site(NamedTuple):
    """A symbol of one of the `KINDS`, at `size` times its full size."""

    name: str
    kind: str
    x: float
    y: float
    size: float


class Map(NamedTuple):
    """All that is drawn. `unnamed` counts the openings and closures whose names have no room."""

    width: int
    height: int
    customers: list[Customer]
    sites: list[Site]
    labels: list[Label]
    bar_length: float
    bar_label: str
    unnamed: int


def site_map(answer: Answer, width: int) -> Map | None:
    """Customers, shaded by the share of them that is won, under the sites; None without coordinates."""
    points = answer.subject.points
    demand = answer.subject.weights
    if points is None or demand is None:
        return None
    places = _flattened(points)
    extent = np.ptp(places, axis=0)
    extent = np.maximum(extent, extent.max() / 10 or 1.0)
    frame = np.array([width, min(_TALLEST, 1.5 * width)]) - 2 * _MARGIN
    zoom = float((frame / extent).min())
    height = round(extent[1] * zoom + 2 * _MARGIN)
    centred = places - (places.min(axis=0) + places.max(axis=0)) / 2
    at = np.round(centred * [zoom, -zoom] + [width / 2, height / 2], 1)

    crowding = math.sqrt(float(extent.prod())) * zoom
    customers = _customers(answer, demand, at[: len(points.customers)], crowding)
    sites = _sites(answer, points, at[len(points.customers) :], crowding)
    labels = _labels(sites, Room(width, height))
    unnamed = sum(site.kind in _CHANGES for site in sites) - sum(label.style in _CHANGES for label in labels)
    length = round_step(width / zoom, 8)
    bar_label = f"{shown(length, 'count')} {_unit(points, answer.subject.unit)}"
    height += _SCALE_BAR_HEIGHT
    return Map(width, height, customers, sites, labels, round(length * zoom, 1), bar_label, unnamed)


def _unit(points: Points, stated: str) -> str:
    if points.geographic:
        return "km"
    return stated or "in units of x and y"


def _site_points(points: Points) -> Floats:
    return np.vstack([points.sites, np.reshape(list(points.rivals.values()), (-1, 2))])


def _flattened(points: Points) -> Floats:
    """The customers, the sites and the rivals on a plane: in km, if they were given in degrees."""
    places = np.vstack([points.customers, _site_points(points)])
    if not points.geographic:
        return places
    east = (places[:, 0] - places[0, 0] + 180) % 360 - 180
    middle = math.radians((places[:, 1].min() + places[:, 1].max()) / 2)
    return _KM_PER_DEGREE * np.column_stack([east * math.cos(middle), places[:, 1]])


def _customers(answer: Answer, demand: Floats, at: Floats, side: float) -> list[Customer]:
    """The largest first, so that small ones lie on top. `side` is the square root of the map's area."""
    won = list(answer.result.contributions.items())
    largest_radius = min(16.0, max(2.5, side / 4 / math.sqrt(len(demand))))
    largest_demand = demand.max() or 1.0
    circles = []
    for i in np.argsort(-demand, kind="stable")[:_MOST_CUSTOMERS].tolist():
        share = min(max(won[i][1] / demand[i], 0), 1) if won and demand[i] else 0.0
        title = f"{won[i][0]}: {shown(share, 'percent')} of {shown(demand[i], 'count')}" if won else ""
        radius = max(1.2, largest_radius * math.sqrt(demand[i] / largest_demand))
        x, y = at[i].tolist()
        circles.append(Customer(x, y, round(radius, 1), round(0.08 + 0.62 * share, 2), title))
    return circles


def _sites(answer: Answer, points: Points, at: Floats, side: float) -> list[Site]:
    """The symbols, those that matter least first. The more there are of a kind, the smaller they are."""
    named = answer.sites or _without_figures(answer, points)
    positions = {
        tuple(point): drawn for point, drawn in zip(_site_points(points).tolist(), at.tolist(), strict=True)
    }
    places = [(_with_format(site), site.status, positions[site.point]) for site in named if site.point]
    sites = []
    for kind in reversed(KINDS):
        alike = [(name, point) for name, its_kind, point in places if its_kind == kind]
        sites += _symbols(kind, alike, side)
    return sites


def _symbols(kind: str, places: list[tuple[str, list[float]]], side: float) -> list[Site]:
    """The symbols of one kind, from each site's name and position. Changes are never hard to see."""
    if not places:
        return []
    is_change = kind in _CHANGES
    if not is_change:
        places = places[:: math.ceil(len(places) / _MOST_LESSER_SITES)]
    fitting = side / math.sqrt(_MAP_TO_SYMBOLS * len(places)) / (2 * _SYMBOL_RADIUS)
    size = min(1.0, max(fitting, _SMALLEST_CHANGE if is_change else _SMALLEST_SYMBOL))
    return [Site(name, kind, x, y, round(size, 2)) for name, (x, y) in places]


def _without_figures(answer: Answer, points: Points) -> list[network.Site]:
    """The sites of an answer that has no figures for them, such as one that has no choice."""
    chosen = set(answer.result.selected)
    today = set(answer.comparison.today.selected) if answer.comparison else set()
    sites = [network.Site(name, "rival", point=point) for name, point in points.rivals.items()]
    for name, (east, north) in zip(answer.subject.variables, points.sites.tolist(), strict=True):
        status = "new" if name in chosen else "candidate"
        if name in today:
            status = "kept"
        sites.append(network.Site(name, status, point=(east, north)))
    return sites


def _with_format(site: network.Site) -> str:
    return site.name if site.format is None else f"{site.name} ({site.format})"


def _labels(sites: list[Site], room: Room) -> list[Label]:
    counts = Counter(site.kind for site in sites)
    prominent = [site for site in reversed(sites) if site.kind in _CHANGES or counts[site.kind] <= _FEW]
    for site in prominent:
        radius = _SYMBOL_RADIUS * site.size
        room.take(Box.around(site.x, site.y, radius, radius))
    labels = [
        room.place(site.name, site.x, site.y, site.kind, may_lead=site.kind in (*_CHANGES, "kept"))
        for site in prominent[:_MOST_NAMED]
    ]
    return [label for label in labels if label is not None]
