"""The problem of a product line.

With few profiles it is *listed*: an assortment, with a weight for each respondent and profile. With many it
is *unlisted*: it keeps the part-worths, from which a `ProductMatrix` computes each weight when it is needed.
"""

from collections import Counter
from dataclasses import dataclass
from typing import cast

import numpy as np

from srhx.base.arrays import Floats, Ints
from srhx.base.combinations import CombinedNames
from srhx.base.context import with_context
from srhx.base.labelled import Axis, Labels
from srhx.base.limits import MOST_VARIABLES, can_list
from srhx.base.products import ProductMatrix
from srhx.errors import ProblemError
from srhx.models.bands import in_bands
from srhx.models.logit import CERTAIN, WIDEST_EXPONENT, assortment
from srhx.models.market import Market
from srhx.models.profiles import Attributes
from srhx.models.rule_arguments import Rules
from srhx.problem import Problem

MOST_LISTED = 2_000_000
"""A line with more respondents × profiles is not listed. Listed, these take about 50 MB."""


@dataclass(frozen=True)
class Line:
    """The checked data of a product line."""

    attributes: Attributes

    profiles: Ints
    """Those that are variables, in rising order."""

    worths: list[Floats]
    """For each attribute, a row for each respondent and a column for each level."""

    no_purchase: Floats | None
    """Each respondent's utility of all that is not ours; None if everybody buys."""

    earnings: Floats
    respondents: Labels
    shares: Floats

    def problem(self, rules: Rules) -> Problem:
        """The problem under these `Rules`, which hold no floor on the share."""
        m = len(self.respondents)
        n = len(self.profiles)
        if m * n <= MOST_LISTED and can_list(m, n):
            return self._listed(rules)
        outside = self._outside()
        # By how much each respondent prefers the best profile to not buying from us.
        leads = sum(by_level.max(axis=1) for by_level in self.worths) - outside
        if (leads <= WIDEST_EXPONENT).all():
            return self._unlisted(outside, rules)
        if can_list(m, n):
            return self._listed(rules)
        i = int(np.argmin(leads <= WIDEST_EXPONENT))
        raise ProblemError(
            f"respondent {self.respondents[i]!r} has a utility that exceeds that of no purchase by "
            f"{leads[i]:g}; with {n:,} profiles the limit is {WIDEST_EXPONENT:g}. Scale the "
            "part-worths down with a lower exponent, or leave out some levels"
        )

    def _outside(self) -> Floats:
        """The utility of not buying from us. If everybody buys, it is far below that of any profile."""
        if self.no_purchase is not None:
            return self.no_purchase
        return np.sum([by_level.min(axis=1) for by_level in self.worths], axis=0) - CERTAIN

    def _listed(self, rules: Rules) -> Problem:
        utilities = self.attributes.utilities(self.worths, self.profiles)
        if self.no_purchase is None:
            # In huge utilities the lead of the worst profile would be lost to rounding.
            leads = utilities - utilities.min(axis=1, keepdims=True) + CERTAIN
            outside = utilities.min(axis=1) - CERTAIN
        else:
            leads = utilities - self.no_purchase[:, None]
            outside = self.no_purchase
        if leads.max() > 2 * WIDEST_EXPONENT:
            return self._banded(leads, rules)
        return assortment(
            self.earnings,
            utilities=utilities,
            no_purchase=outside,
            shares=self.shares,
            products=self.attributes.label(self.profiles),
            segments=self.respondents,
            **rules,
        )

    def _banded(self, leads: Floats, rules: Rules) -> Problem:
        """The problem for utilities too far apart for floats, with several ratios for a respondent."""
        bands, clipped = in_bands(leads)
        seen: Counter[str] = Counter()
        names = []
        for name in (self.respondents[i] for i in bands.owners.tolist()):
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} (band {seen[name]})")
        problem = assortment(
            bands.sales(self.earnings[None]),
            utilities=clipped,
            shares=self.shares[bands.owners] / bands.siblings,
            products=self.attributes.label(self.profiles),
            segments=names,
            **rules,
        )
        return with_context(problem, bands=bands)

    def _unlisted(self, outside: Floats, rules: Rules) -> Problem:
        weights = ProductMatrix.of_exponents(self.worths, -outside, self.profiles)
        combined = CombinedNames(self.attributes.levels, weights.combinations)
        # Wherever a problem can have so many variables in a list, programs may rely on a tuple of names.
        names = tuple(combined) if len(combined) <= MOST_VARIABLES else cast(Labels, combined)
        market = Market(
            items=Axis.named("product", names),
            groups=Axis.named("respondent", self.respondents),
            sizes=self.shares,
            weights=weights,
            outside=np.ones(len(self.respondents)),
            earnings=weights.scaled(columns=self.earnings),
        )
        return market.problem(rules)
