"""A site problem whose weights follow from distances, which are given or computed from coordinates."""

from collections.abc import Iterable

import numpy as np

from srhx.base.context import with_context
from srhx.errors import ProblemError
from srhx.files.layouts.contents.members import Members, all_cells, first_cell
from srhx.files.layouts.readers import outside
from srhx.files.layouts.readers.sites import formats, geometry
from srhx.files.layouts.readers.sites.case import SiteCase, refuse_field
from srhx.files.layouts.words.headings import PREFERENCES
from srhx.files.table import Table
from srhx.models.inputs import Numbers
from srhx.models.location import location
from srhx.problem import Problem

HOW_WEIGHTS_DECAY = (
    "how a site's weight falls with the distance d: decay=power with beta for size / d^beta, or "
    "decay=exponential with beta for size * exp(-beta * d)."
)


def problem(case: SiteCase, table_of_formats: Table | None) -> Problem:
    """The problem of a case with distances or coordinates."""
    choices = case.choices
    settings = case.settings
    sizes = formats.sizes(case, table_of_formats)
    _refuse_misplaced(case)
    _drop_if_empty(choices.groups, ("beta", "no purchase"))
    beta = _beta(case)
    no_purchase = _no_purchase(case)
    is_contested = bool(case.rival_names) or no_purchase is not None
    if is_contested and "decay" not in settings:
        raise ProblemError(f"The options must say {HOW_WEIGHTS_DECAY}")
    where = geometry.read(choices)
    _note_assumptions(case, sizes, where, is_contested)
    located = location(
        where.customers,
        where.places,
        coordinates=where.coordinates,
        distances=where.distances,
        size=1 if sizes.size is None else sizes.size,
        formats=sizes.formats,
        own=case.own_names,
        rivals=case.rival_names,
        demand=case.demand,
        no_purchase=no_purchase,
        decay=settings.get("decay"),
        beta=beta,
        min_distance=settings.get("min_distance"),
        reach=settings.get("reach"),
        max_closed=case.max_closed,
        sites=case.counts.sites,
        min_items=case.counts.min_items,
        max_items=case.counts.max_items,
        **case.rules,
    )
    network = located.context.network
    if network and not network.unit:
        return with_context(located, network=network._replace(unit=choices.units.length))
    return located


def _refuse_misplaced(case: SiteCase) -> None:
    competitor = case.choices.groups.take_one("competitor")
    if competitor is not None:
        raise first_cell(competitor).fault("with distances, list each rival as a site, with the role rival")
    refuse_field(case.choices.items, "beta", "beta belongs to a customer, not to a site")


def _drop_if_empty(members: Members, words: Iterable[str]) -> None:
    """Forget the optional columns under these words that have no filled cell, as a template's may."""
    for heading, field in list(members.fields.items()):
        if heading.word in words and all(spot.cell == "" for spot in all_cells(field)):
            del members.fields[heading]


def _beta(case: SiteCase) -> Numbers | None:
    """The option outranks the file. There, a row [beta] is for the customers whose own cell is empty."""
    if "beta" in case.choices.options:
        return case.choices.options["beta"]
    groups = case.choices.groups
    common = case.choices.rules.number("beta")
    by_customer = groups.numbers(
        "beta", least=0, defaults=None if common is None else groups.for_each(common)
    )
    return common if by_customer is None else by_customer


def _no_purchase(case: SiteCase) -> Numbers | None:
    """Each customer's weight for staying at home."""
    if "no_purchase" in case.settings:
        return case.settings["no_purchase"]
    weights = outside.columns(case.choices.groups, "weight", "no purchase")
    return np.sum(weights, axis=0) if weights else None


def _note_assumptions(
    case: SiteCase, sizes: formats.Sizes, where: geometry.Geometry, is_contested: bool
) -> None:
    notes = case.choices.book.notes
    if not is_contested:
        notes.assumed.append("no rival, so a site in reach wins a customer whole")
    elif sizes.size is None and sizes.formats is None:
        notes.assumed.append("sites of equal size")
    if where.distances is None:
        is_plane = where.coordinates == "xy"
        notes.assumed.append("straight-line distances" if is_plane else "great-circle distances in km")
    for scale in case.choices.main.scales & set(PREFERENCES):
        notes.unused.append(f"the {scale} of each pair, since a decay is given")
