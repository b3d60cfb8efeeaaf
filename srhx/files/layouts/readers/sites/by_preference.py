"""A site problem from a table of weights or utilities, or from a survey's scores and a threshold."""

from typing import NamedTuple, cast

import numpy as np

from srhx.base.arrays import Floats, as_integer, as_number
from srhx.base.context import with_context
from srhx.base.network import Network
from srhx.errors import ProblemError
from srhx.files.layouts.choices import preferences
from srhx.files.layouts.contents.pairs import ABSENT
from srhx.files.layouts.readers import outside
from srhx.files.layouts.readers.sites.case import DECAY_OPTIONS, SiteCase, refuse_field
from srhx.files.layouts.words.headings import OUTSIDE, PREFERENCES
from srhx.files.wording import as_options
from srhx.models.inputs import Numbers
from srhx.models.location import parts_of
from srhx.models.logit import capture
from srhx.models.pairs import Pairs
from srhx.models.site_rules import CaptureRules, counting_new
from srhx.problem import Problem


class _Market(NamedTuple):
    """The `values` of all sites and of the `competitor`, as weights or utilities. The `scale` says which."""

    scale: str
    values: Floats
    competitor: Numbers


def problem(case: SiteCase) -> Problem:
    """The problem of a case whose main table has the preferences."""
    (scale,) = case.choices.main.scales & set(PREFERENCES)
    _refuse_decay(case, scale)
    values = _within_reach(case, scale)
    is_survey = "threshold" in case.settings
    market = _of_survey(case, scale, values) if is_survey else _with_rivals(case, scale, values)
    captured = _capture(case, market)
    if is_survey:
        captured = with_context(captured, item="item", group="respondent", measure="respondents reached")
    may_close = case.max_closed is not None
    network = _naming_rivals(Network(captured.variables, (None,) * captured.n, may_close), case, market)
    return with_context(captured, held=0 if may_close else len(case.own_names), network=network)


def _refuse_decay(case: SiteCase, scale: str) -> None:
    for key in DECAY_OPTIONS:
        if key in case.settings:
            raise ProblemError(f"{key} has no use here: the table gives each {scale}")
    refuse_field(case.choices.groups, "beta", f"beta has no use here: the table gives each {scale}")


def _within_reach(case: SiteCase, scale: str) -> Floats:
    """The preferences, without those for sites beyond the reach."""
    pairs = case.choices.pairs
    if "reach" not in case.settings:
        if "distance" in pairs:
            case.choices.book.notes.unused.append(f"the distances, since each {scale} is given")
        return pairs[scale]
    if "distance" not in pairs:
        raise ProblemError("reach needs distances or coordinates")
    is_too_far = pairs["distance"] > as_number(case.settings["reach"], "reach")
    return np.where(is_too_far, ABSENT[scale], pairs[scale])


def _of_survey(case: SiteCase, scale: str, values: Floats) -> _Market:
    """Each item that reaches a respondent has the weight 1, and there is no competitor."""
    stated = outside.columns(case.choices.groups, scale, *OUTSIDE)
    if stated or case.rival_names or "competitor" in case.settings:
        raise ProblemError("with a threshold an item reaches a respondent or does not; rivals play no part")
    threshold = as_number(case.settings["threshold"], "threshold")
    case.choices.book.notes.read.append(f"reached at a {scale} of {threshold:g} or more")
    return _Market("weight", (values >= threshold).astype(float), competitor=0)


def _with_rivals(case: SiteCase, scale: str, values: Floats) -> _Market:
    """The competitor has a column from the option or from each row for it, and then one for each rival."""
    groups = case.choices.groups
    stated = outside.columns(groups, scale, *OUTSIDE)
    given = case.settings.get("competitor")
    parts = stated if given is None else []
    parts += list(values.T[case.owners.rivals])
    if parts:
        return _Market(scale, values, outside.joined(groups, scale, given, "competitor", parts))
    if given is None:
        raise ProblemError(
            "a site table needs a row [competitor], with a value under each customer, or the option "
            "rivals, which names rivals' sites. For a survey, the option threshold counts those who are "
            "reached. If there is no rival, so that a site in reach wins a customer whole, add"
            + as_options({"competitor": 0 if scale == "weight" else ABSENT[scale]})
        )
    return _Market(scale, values, given)


def _capture(case: SiteCase, market: _Market) -> Problem:
    """The model, in which the own sites are variables too."""
    ours = ~case.owners.rivals
    return capture(
        **preferences(market.scale, market.values[:, ours]),
        competitor=market.competitor,
        demand=case.demand,
        candidates=case.choices.items.named(ours),
        customers=case.choices.groups.names,
        today=case.own_names or None,
        **_rules(case),
    )


def _rules(case: SiteCase) -> CaptureRules:
    """The rules for all our sites, from a case whose counts are of the new ones."""
    counts = {key: count for key, count in case.counts._asdict().items() if count is not None}
    if case.max_closed is not None:
        own_among_ours = case.owners.own[~case.owners.rivals]
        return counting_new({**case.rules, **counts}, own_among_ours, case.max_closed)
    own = case.own_names
    if own:
        counts = {key: as_integer(count, key) + len(own) for key, count in counts.items()}
    return cast(CaptureRules, {**case.rules, **counts, "include": case.rules["include"] + own})


def _naming_rivals(network: Network, case: SiteCase, market: _Market) -> Network:
    """The network with the rivals' sites, and each one's part of the whole competitor."""
    rivals = case.rival_names
    if not rivals:
        return network
    columns = np.asarray(market.competitor)
    utilities = outside.converted(columns, to="utility") if market.scale == "weight" else columns
    together = np.logaddexp.reduce(utilities, axis=1)
    parts = parts_of(Pairs.of_table(utilities[:, -len(rivals) :]), together)
    return network._replace(rivals=tuple(rivals), rival_parts=parts)
