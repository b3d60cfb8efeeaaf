"""Site tables: the capture problem that they state, from preferences, distances or coordinates.

`read` collects what both ways share in a `SiteCase`, and hands that to `by_preference` or to `by_distance`.
"""

import math

import numpy as np

from srhx.base.context import with_context
from srhx.base.network import MAX_CLOSED, NEW_SITES, ONE_FORMAT
from srhx.errors import ProblemError
from srhx.files.cells import keyword
from srhx.files.layouts.choices import Choices
from srhx.files.layouts.contents import named_rules, stated_rules, totals
from srhx.files.layouts.options import Options, check_options
from srhx.files.layouts.readers.sites import by_distance, by_preference, formats, owners
from srhx.files.layouts.readers.sites.case import DECAY_OPTIONS, SiteCase
from srhx.files.layouts.words.headings import PREFERENCES
from srhx.files.wording import counted, listed
from srhx.models.inputs import Numbers
from srhx.models.site_rules import STAY_OPEN
from srhx.problem import Problem

_OPTIONS = (
    *stated_rules.OPTIONS,
    *stated_rules.COLUMN_OPTIONS,
    *("demand", "sites", "own", "rivals", "max_closed", "sparse", "reach"),
)
_WITH_DISTANCES = (*DECAY_OPTIONS, "coordinates", "formats", "no_purchase")
_WITH_PREFERENCES = ("competitor", "threshold")


def read(choices: Choices) -> Problem:
    """Which sites to open."""
    options = choices.options
    table_of_formats = None
    also = ""
    if _goes_by_distance(choices, options):
        check_options(options, (*_OPTIONS, *_WITH_DISTANCES))
        table_of_formats = formats.find(choices.book)
        if "decay" not in options and "reach" not in options:
            also = f"The options must also say {by_distance.HOW_WEIGHTS_DECAY} "
    else:
        check_options(options, (*_OPTIONS, *_WITH_PREFERENCES))
    choices.gather(also)

    case = _case(choices)
    today = named_rules.today(choices.rules, choices.items, options)
    # The file's own [decay] counts too, now that it has been read.
    if _goes_by_distance(choices, case.settings):
        problem = by_distance.problem(case, table_of_formats)
    else:
        problem = by_preference.problem(case)
    if today is not None:
        problem = _with_today(problem, case, today)
    _note(case, problem)
    return problem


def _goes_by_distance(choices: Choices, options: Options) -> bool:
    """Whether the weights follow from distances: there are no preferences, or a decay is given as well."""
    scales = choices.main.scales
    return scales.isdisjoint(PREFERENCES) or ("distance" in scales and "decay" in options)


def _case(choices: Choices) -> SiteCase:
    settings = _settings(choices)
    whose = owners.read(choices)
    _check_totals(choices)
    return SiteCase(
        choices,
        settings,
        whose,
        demand=_demand(choices),
        rules=choices.side_rules(~whose.rivals, exempt=np.flatnonzero(~whose.candidates).tolist()),
        counts=choices.rules.counts(settings),
    )


def _settings(choices: Choices) -> Options:
    """The options, and the file's statements about distances and closures where no option replaces them."""
    settings = choices.options.copy()
    rules = choices.rules
    if "decay" not in settings and (spot := rules.value("decay")):
        settings["decay"] = keyword(spot.cell)
    if "beta" not in settings and (spot := rules.value("beta")):
        settings["beta"] = spot.number()
    if "min_distance" not in settings and (spot := rules.value("min distance")):
        settings["min_distance"] = spot.number()
    if "reach" not in settings and (spot := rules.value("reach")):
        settings["reach"] = spot.number()
    return _with_max_closed(settings, rules)


def _with_max_closed(settings: Options, rules: stated_rules.StatedRules) -> Options:
    if "max_closed" in settings:
        return settings
    count = rules.count("max closed")
    return settings if count is None else {**settings, "max_closed": count}


def _demand(choices: Choices) -> Numbers:
    stated = choices.groups.numbers("demand", least=0)
    demand = choices.options.get("demand", stated)
    if demand is None:
        choices.book.notes.assumed.append("demand 1 for each customer")
        return 1
    return demand


def _check_totals(choices: Choices) -> None:
    if not choices.pairs:
        return
    scale, values = next(iter(choices.pairs.items()))
    # Along one road, distances add up by themselves, so only a name can show a total.
    are_distances = scale == "distance"
    choices.items.check_totals(values.T, math.inf if are_distances else totals.SOME_EVIDENCE)
    choices.groups.check_totals(values, math.inf if are_distances else totals.STRONG_EVIDENCE)


def _with_today(problem: Problem, case: SiteCase, today: list[str]) -> Problem:
    """The problem with these sites, and the own ones, as today's choice."""
    known = {*problem.variables, *case.rival_names}
    for name in today:
        if name not in known:
            raise ProblemError(f"today: there is no site {name!r} among {listed(problem.variables)}")
    present = {*today, *case.own_names}
    return with_context(problem, today=tuple(name for name in problem.variables if name in present))


def _note(case: SiteCase, problem: Problem) -> None:
    kinds = {"own site": case.own_names, "rival": case.rival_names}
    already = [counted(len(names), noun, names) for noun, names in kinds.items() if names]
    remarks = [f"open already: {', '.join(already)}"] if already else []
    implied = [STAY_OPEN]
    if case.max_closed is not None:
        remarks.append(f"close at most {case.max_closed}")
        implied += [NEW_SITES, MAX_CLOSED]
    names = [
        name for name in problem.constraint_names if name not in implied and not name.startswith(ONE_FORMAT)
    ]
    case.choices.note(int(case.owners.candidates.sum()), case.counts, names, *remarks)
