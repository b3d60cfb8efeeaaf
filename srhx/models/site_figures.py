"""Each site's demand today and after a choice, and what a new site takes from one's own."""

import numpy as np

from srhx.base.arrays import Bools, Floats
from srhx.base.network import Network, Site
from srhx.problem import Problem


def site_figures(problem: Problem, x: Bools, today: Bools) -> tuple[Site, ...]:
    """A row for each site that is open in `x` or `today`, for each other plot, and for each named rival."""
    network = problem.context.network or Network(problem.variables, (None,) * problem.n)
    return (*_our_sites(problem, network, x, today), *_rival_sites(problem, network, x, today))


def _total_weights(problem: Problem, is_open: Bools) -> Floats:
    """Each customer's weight of all the open places and of staying at home."""
    return problem.b0 + problem.stored_b @ is_open.astype(float)


def _captured(problem: Problem, is_open: Bools) -> Floats:
    """The demand that each of our sites captures."""
    demand_per_weight = problem.weights / _total_weights(problem, is_open)
    return np.where(is_open, demand_per_weight @ problem.stored_b, 0.0)


def _status(is_chosen: bool, is_open_today: bool) -> str:
    """The status of a site that is open at one of the two times."""
    if not is_chosen:
        return "closed"
    return "kept" if is_open_today else "new"


def _our_sites(problem: Problem, network: Network, x: Bools, today: Bools) -> list[Site]:
    points = problem.context.points
    before = _captured(problem, today)
    after = _captured(problem, x)
    from_own = _from_own(problem, x, today)
    is_ever_open = x | today
    listed_plots = {network.plots[j] for j in np.flatnonzero(is_ever_open)}
    sites = []
    for j, plot in enumerate(network.plots):
        point = None if points is None else tuple(points.sites[j].tolist())
        if is_ever_open[j]:
            status = _status(x[j], today[j])
            site = Site(
                name=plot,
                status=status,
                format=network.formats[j],
                fixed_cost=0.0 - float(problem.linear[j]),
                before=float(before[j]),
                after=float(after[j]),
                from_own=float(from_own[j]) if status == "new" else None,
                point=point,
            )
            sites.append(site)
        elif plot not in listed_plots:
            listed_plots.add(plot)
            sites.append(Site(plot, "candidate", point=point))
    return sites


def _rival_sites(problem: Problem, network: Network, x: Bools, today: Bools) -> list[Site]:
    if network.rival_parts is None:
        return []
    points = problem.context.points
    before = (problem.weights * problem.b0 / _total_weights(problem, today)) @ network.rival_parts
    after = (problem.weights * problem.b0 / _total_weights(problem, x)) @ network.rival_parts
    sites = []
    for k, name in enumerate(network.rivals):
        point = None if points is None else points.rivals[name]
        sites.append(Site(name, "rival", before=float(before[k]), after=float(after[k]), point=point))
    return sites


def _from_own(problem: Problem, x: Bools, today: Bools) -> Floats:
    """For each new site, the part of its demand that goes to one's own sites today.

    Under a logit each person has a random liking for every place, and goes to the best one that is open.
    Write B for a customer's total weight today, A for that afterwards, and U for that of all the places that
    are open at either time. A person goes to the new site j afterwards with the chance v_j / A. To have come
    from a rival or from home, j must be the best of all, and that alternative the best of today's, which has
    the chance v_j / U * b0 / B. The rest come from one's own sites:

        v_j / A - v_j / U * b0 / B  =  v_j / U * (closed / A + own / B)

    `closed` is the weight of the sites that close, and `own` that of today's. In this form nothing cancels.
    """
    weights = problem.stored_b
    own = weights @ today.astype(float)
    closed = weights @ (today & ~x).astype(float)
    total_after = _total_weights(problem, x)
    by_customer = (closed / total_after + own / (problem.b0 + own)) / (total_after + closed)
    return np.asarray((problem.weights * by_customer) @ weights)
