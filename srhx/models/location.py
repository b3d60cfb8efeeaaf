"""Sites from coordinates or distances: maximum capture with weights from size and distance."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack, cast

import numpy as np

from srhx.base.arrays import Bools, Floats, as_list
from srhx.base.context import Points, with_context
from srhx.base.labelled import Axis, is_series
from srhx.base.matrices import Stored
from srhx.base.network import Network
from srhx.errors import ProblemError
from srhx.models.distances import between, locate
from srhx.models.geography import check_same_system
from srhx.models.input_matrix import InputMatrix, names_as_labels
from srhx.models.inputs import ByName, Matrix, Names, Numbers, Table
from srhx.models.logit import capture, marked_names
from srhx.models.pairs import Pairs
from srhx.models.rule_arguments import Rules, takes_rules
from srhx.models.site_formats import SiteVariables, checked_formats, smallest_sizes, with_formats
from srhx.models.site_rules import counting_new, for_our_sites
from srhx.models.site_weights import Attraction, Region
from srhx.problem import Problem


@takes_rules()
def location(
    customers: Matrix | None = None,
    places: Matrix | None = None,
    *,
    coordinates: str | None = None,
    distances: Matrix | None = None,
    decay: str | None = None,
    beta: Numbers | None = None,
    reach: float | None = None,
    min_distance: float | None = None,
    size: Numbers = 1,
    demand: Numbers = 1,
    no_purchase: Numbers | None = None,
    own: Names | None = (),
    rivals: Names | None = (),
    sites: int | None = None,
    max_closed: int | None = None,
    formats: ByName[ByName[object]] | Table | None = None,
    **rules: Unpack[Rules],
) -> Problem:
    """Which sites to open and close, for the most demand, when customers prefer large and near ones.

    Customers divide their demand among the open places in proportion to the weights. The objective is the
    demand that our sites capture, less their fixed costs. Data with labels are matched by label.

    Parameters
    ----------
    customers, places
        Named points: pairs, the columns x and y or latitude and longitude, or a GeoDataFrame or GeoSeries of
        points. The places are all the sites: candidates, own and rivals'. Both may be left out if `distances`
        are given.
    coordinates
        "xy" or "latlon", for points whose headings or coordinate system do not say.
    distances
        A row for each customer and a column for each place. `inf` is out of reach, as is a pair that a sparse
        matrix omits. By default distances are straight lines in the plane's unit, or great circles in km.
    decay
        A place at distance d has the weight ``size / d**beta`` if this is "power", ``size * exp(-beta * d)``
        if it is "exponential", and `size` if it is "none". It is needed with `rivals` or `no_purchase`.
    beta
        How fast the weight falls, above 0: one number, or one for each customer.
    reach
        A place that is further away, in the distances' unit, has no weight. By default there is no limit.
    min_distance
        Shorter distances count as this, which is 0 or more.
    size
        Each place's size, 0 or more; 1 by default. That of a plot with formats is not used, and may be left
        out.
    demand
        Each customer's demand, 0 or more; 1 by default.
    no_purchase
        The weight of staying at home, on the scale of the places' weights: one number, or one for each
        customer. Without it, a customer with no rival in reach is won whole by any open site in reach.
    own, rivals
        The places that are open already: names, or a Series of true and false. The own ones are today's
        choice. The other places are candidates.
    sites
        Opens exactly this many new sites. `min_items` and `max_items` also count new sites.
    max_closed
        At most this many own sites are closed, which saves their fixed costs. By default all stay open.
    formats
        ``{name: dict(size=..., fixed_cost=...)}``: a candidate is opened in one of them, and is then named
        like "Hill (large)". The fixed cost adds to the plot's own. A format may also have
        ``uses={capacity: amount}``, and ``plots``, the candidates that can take it. The counts and the rules
        are about plots, whatever their format.
    **rules
        The `Rules` that every model takes, such as `fixed_costs`, `capacities` and `min_share`.

    Returns
    -------
    Problem
        It has a variable for each own site, and for each candidate in each of its formats.

    Examples
    --------
    >>> import srhx
    >>> zones = {"North": (0, 4), "South": (0, 0)}
    >>> shops = {"Ours": (1, 0), "Theirs": (1, 2), "Hill": (1, 4)}
    >>> problem = srhx.location(
    ...     zones, shops, coordinates="xy", decay="power", beta=2, own="Ours", rivals="Theirs", sites=1
    ... )
    >>> srhx.solve(problem).selected
    ('Ours', 'Hill')
    """
    own_names = _listed(own, "own")
    rival_names = _listed(rivals, "rivals")
    attraction = Attraction.checked(decay, beta, reach, min_distance)
    given = _Geography(customers, places, coordinates, distances, size, demand)
    region = given.region([*own_names, *rival_names], attraction.reach)
    is_own, is_rival = _owners(region.places, own_names, rival_names)
    is_ours = ~is_rival
    offered = checked_formats(formats, region.places, is_ours & ~is_own, rules.get("capacities"))
    at_home = region.customers.vector(0 if no_purchase is None else no_purchase, "no_purchase", 0)

    is_contested = bool(is_rival.any() or at_home.any())
    if not is_contested:
        attraction = _for_covering(attraction, region)
    utilities = attraction.utilities(region, smallest_sizes(size, region.places, offered))
    of_rivals = utilities.in_columns(is_rival)
    with np.errstate(divide="ignore"):
        outside = np.logaddexp(of_rivals.by_row(np.logaddexp, -math.inf), np.log(at_home))

    # The problem is made with a variable for each plot, which `with_formats` then splits by format.
    plots = marked_names(region.places, is_ours)
    stated = for_our_sites({**rules, "sites": sites}, region.places, is_own, is_rival)
    problem = capture(
        utilities=cast(Matrix, utilities.in_columns(is_ours)),
        competitor=outside,
        demand=region.customers.vector(demand, "demand", 0),
        candidates=plots,
        customers=region.customers.names,
        **counting_new(stated, is_own[is_ours], max_closed),
    )
    variables = SiteVariables.on(plots, offered)
    if offered:
        problem = with_formats(problem, variables)
    network = Network(
        plots=tuple(plots[j] for j in variables.plots),
        formats=variables.format_names,
        may_close=max_closed is not None,
        rivals=marked_names(region.places, is_rival),
        rival_parts=parts_of(of_rivals, outside) if is_rival.any() else None,
        unit=region.unit,
    )
    return with_context(
        problem,
        item="site",
        group="customer",
        measure="captured demand" if is_contested else "demand reached",
        today=marked_names(region.places, is_own) or None,
        points=_points(region, is_rival, variables),
        held=0 if network.may_close else int(is_own.sum()),
        network=network,
    )


def parts_of(rivals: Pairs, outside: Floats) -> Stored:
    """Each rival's part of a customer's outside weight, from the utilities of both."""
    finite = np.where(outside > -math.inf, outside, 0)
    with np.errstate(under="ignore"):
        return rivals.holding(np.exp(rivals.values - finite[rivals.rows])).stored()


def _owners(places: Axis, own: Sequence[object], rivals: Sequence[object]) -> tuple[Bools, Bools]:
    """Which places are one's own, and which are rivals'."""
    is_own = places.mask(own, "own")
    is_rival = places.mask(rivals, "rivals")
    for j in np.flatnonzero(is_own & is_rival):
        raise ProblemError(f"site {places.names[j]!r} is named in both own and rivals")
    if is_rival.all():
        raise ProblemError("every site is a rival's; there is nothing to choose")
    return is_own, is_rival


def _for_covering(attraction: Attraction, region: Region) -> Attraction:
    """The attraction where customers have nowhere else to go. It needs a reach, and no decay."""
    pair_count = len(region.customers) * len(region.places)
    if attraction.reach is None and np.isfinite(region.distances.values).sum() == pair_count:
        raise ProblemError(
            "with no rival and no reach, any one site wins every customer; give rivals or reach"
        )
    if attraction.decay is None and attraction.beta is None:
        return attraction._replace(decay="none")
    return attraction


def _points(region: Region, is_rival: Bools, variables: SiteVariables) -> Points | None:
    """The region's points, with a row for each variable and the rivals apart."""
    if region.points is None:
        return None
    of_places = region.points.sites
    rivals = {region.places.names[j]: tuple(of_places[j].tolist()) for j in np.flatnonzero(is_rival)}
    return region.points._replace(sites=of_places[~is_rival][variables.plots], rivals=rivals)


class _Geography(NamedTuple):
    """The arguments that say where customers and places lie. `size` and `demand` may tell their names."""

    customers: Matrix | None
    places: Matrix | None
    coordinates: str | None
    distances: Matrix | None
    size: Numbers
    demand: Numbers

    def region(self, open_already: Sequence[object], reach: float | None) -> Region:
        """The checked region. `open_already` names some places, and pairs beyond `reach` may be left out."""
        if self.customers is not None and self.places is not None:
            return self._from_points(reach)
        if self.customers is None and self.places is None and self.distances is not None:
            return self._from_distances(set(map(str, open_already)))
        raise ProblemError("give the coordinates of both customers and places, or a table of distances")

    def _from_points(self, reach: float | None) -> Region:
        check_same_system(self.customers, self.places)
        customers = locate(self.customers, "customers", "customer", self.coordinates, self.demand)
        places = locate(self.places, "places", "site", self.coordinates, self.size)
        if customers.degrees is not None and places.degrees is not None:
            points = Points(customers.degrees, places.degrees, rivals={}, geographic=True)
        else:
            points = Points(customers.points, places.points, rivals={}, geographic=customers.geographic)
        if self.distances is None:
            lengths = between(customers, places, reach)
            return Region(customers.axis, places.axis, lengths, points, customers.unit or places.unit)
        table = InputMatrix(self.distances, "distances", sparse=True)
        lengths = _checked_distances(table, customers.axis, places.axis)
        return Region(customers.axis, places.axis, lengths, points)

    def _from_distances(self, open_already: set[str]) -> Region:
        table = InputMatrix(self.distances, "distances", sparse=True)
        rows_are_places = open_already <= set(table.rows or ()) and not open_already <= set(
            table.columns or ()
        )
        per_place = names_as_labels(table.rows) if rows_are_places else self.size
        table.turn_towards(per_place, per_row=[self.demand], item="site")
        m, n = table.shape
        customers = Axis("customer", m, None, table.rows, self.demand)
        places = Axis("site", n, None, table.columns, self.size)
        return Region(customers, places, _checked_distances(table, customers, places))


def _checked_distances(table: InputMatrix, customers: Axis, places: Axis) -> Pairs:
    """An `InputMatrix` admits no infinite number, so the pairs out of reach are checked as 0 and put back."""
    is_infinite = np.equal(table.values, math.inf).astype(bool)
    lengths = table.holding(np.where(is_infinite, 0, table.values)).pairs(customers, places, 0)
    if table.listed:  # Pairs keep their order.
        return table.listed
    out_of_reach = table.holding(is_infinite).matrix(customers, places) > 0
    return lengths.holding(np.where(out_of_reach, math.inf, lengths.values))


def _listed(names: object, place: str) -> Sequence[object]:
    """The names in the argument `own` or `rivals`."""
    if names is None:
        return []
    if isinstance(names, str | numbers.Integral):
        return [names]
    if is_series(names) and names.dtype.kind == "b" and not names.isna().any():
        return list(names.index[names])
    if hasattr(names, "columns") or isinstance(names, Mapping):
        raise ProblemError(f"{place} takes only names; put the coordinates of these sites among the places")
    return list(names) if isinstance(names, set) else as_list(names, place, "names")
