"""A logit market in checked numbers, and the `Problem` that it makes under the rules."""

from typing import NamedTuple

import numpy as np

from srhx.base.arrays import Floats
from srhx.base.labelled import Axis
from srhx.base.matrices import Stored
from srhx.models.rule_arguments import Rules
from srhx.models.rules import side_constraints, size_range
from srhx.models.shares import with_min_share
from srhx.problem import Problem


class Market(NamedTuple):
    """The objective ``sum_i sizes[i] * (earnings[i]·x) / (outside[i] + weights[i]·x)``.

    The matrices have a row for each of the `groups` of customers, and a column for each of the `items`.
    """

    items: Axis
    groups: Axis
    sizes: Floats
    weights: Stored
    outside: Floats
    earnings: Stored

    def problem(self, rules: Rules) -> Problem:
        """The problem of maximising the objective, less the fixed costs, under the rules."""
        constraints = side_constraints(self.items, rules)
        fixed_costs = self.items.vector(rules.get("fixed_costs", 0), "fixed_costs")
        problem = Problem(
            np.zeros(len(self.groups)),
            self.earnings,
            self.outside,
            self.weights,
            weights=self.sizes,
            linear=0.0 - fixed_costs,  # A bare minus would turn 0 into -0.
            cardinality=size_range(rules.get("min_items"), rules.get("max_items")),
            constraints=constraints,
            variables=self.items.names,
            ratios=self.groups.names,
            name=rules.get("name"),
        )
        return with_min_share(problem, rules.get("min_share"), rules.get("districts"), self.groups)
