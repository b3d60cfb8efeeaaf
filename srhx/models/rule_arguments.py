"""The rules that all the logit models take as keywords, with their types and meanings described once.

To add a rule, give `Rules` a field and an entry in its docstring, and apply it in `market.py`. The five
models and the instance plugin `file` then accept it and show it in their help.
"""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import ParamSpec, TypedDict, get_type_hints

from srhx.base.constraints import ConstraintTable, LinearConstraint
from srhx.errors import ProblemError, unknown
from srhx.models.inputs import ByName, Capacity, Labelling, Limit, Names, Numbers
from srhx.problem import Constraint, Problem

Arguments = ParamSpec("Arguments")


class Rules(TypedDict, total=False):
    """The keyword arguments that every logit model takes. One that is None or left out has no effect.

    Parameters
    ----------
    fixed_costs
        Subtracted from the objective for each chosen item, in the objective's unit; 0 by default.
    min_items
        The least number of items to choose, 0 or more.
    max_items
        The most items to choose, 0 or more.
    capacities
        ``{name: (uses, limit)}``: the chosen items' uses add up to within the limit, which is a maximum or
        (least, most).
    categories
        Each item's category.
    category_limits
        ``{category: limit}``: how many items of a category are chosen, as a maximum or (least, most).
    include
        Items that must be chosen.
    exclude
        Items that must not be chosen.
    if_then
        ``{A: B}`` or ``[(A, B)]``: A is chosen only with B, or with all of a list.
    not_both
        ``[(A, B)]``: at most one of each group is chosen.
    one_of
        ``[(A, B, C)]``: exactly one of each group is chosen.
    constraints
        Further linear constraints on the items.
    min_share
        The least fraction, from 0 to 1, of all customers who buy one of our items. ``{name: floor}`` sets
        floors for segments, customers or districts, and the name None stands for all of them together.
    districts
        Each segment's or customer's district, for `min_share`.
    name
        The problem's name.

    Examples
    --------
    >>> import srhx
    >>> revenues = {"tea": 3, "jam": 5, "bun": 4}
    >>> problem = srhx.assortment(revenues, weights=[[1, 1, 1]], max_items=2, not_both=[("jam", "bun")])
    >>> srhx.solve(problem).selected
    ('tea', 'jam')
    """

    fixed_costs: Numbers | None
    min_items: int | None
    max_items: int | None
    capacities: Mapping[str, Capacity] | None
    categories: Labelling | None
    category_limits: ByName[Limit] | None
    include: Names | None
    exclude: Names | None
    if_then: ByName[Names] | Iterable[Names] | None
    not_both: Iterable[Names] | None
    one_of: Iterable[Names] | None
    constraints: Iterable[Constraint | LinearConstraint | ConstraintTable] | None
    min_share: float | ByName[float] | None
    districts: Labelling | None
    name: str | None


_TYPES = get_type_hints(Rules)
_PLACEHOLDER = "**rules"
"""The entry of a model's docstring that `takes_rules` replaces with an entry for each rule."""


def without_floors(rules: Rules) -> Rules:
    """The rules on the items alone, without those on the share."""
    on_items = rules.copy()
    on_items.pop("min_share", None)
    on_items.pop("districts", None)
    return on_items


def takes_rules(
    *, without: Collection[str] = ()
) -> Callable[[Callable[Arguments, Problem]], Callable[Arguments, Problem]]:
    """A decorator for a function with ``**rules: Unpack[Rules]``, which leaves out the rules `without`.

    Editors read the rules from that annotation. For `help` and for the command line, this names each rule in
    the function's signature and docstring. The function then refuses any other keyword, and is not passed the
    rules that are None.
    """

    def decorate(model: Callable[Arguments, Problem]) -> Callable[Arguments, Problem]:
        own = inspect.signature(model)
        rules = [rule for rule in _TYPES if rule not in without]
        signature = _with_rules(own, rules)

        @functools.wraps(model)
        def checked(*data: Arguments.args, **keywords: Arguments.kwargs) -> Problem:
            for key, value in list(keywords.items()):
                if key not in signature.parameters:
                    cause = unknown("argument or rule", key, signature.parameters)
                    raise ProblemError(f"{model.__name__}: {cause}")
                if key in _TYPES and value is None:
                    del keywords[key]
            return model(*data, **keywords)

        vars(checked)["__signature__"] = signature
        checked.__annotations__ = model.__annotations__ | {rule: _TYPES[rule] for rule in rules}
        del checked.__annotations__["rules"]
        checked.__doc__ = _with_rules_described(inspect.getdoc(model) or "", rules)
        return checked

    return decorate


def _with_rules(signature: inspect.Signature, rules: list[str]) -> inspect.Signature:
    """The signature with these rules in place of ``**rules``."""
    parameters = [own for own in signature.parameters.values() if own.kind is not own.VAR_KEYWORD]
    for rule in rules:
        # The type as it is written above: evaluated, an alias such as Numbers fills lines of the help.
        written = Rules.__annotations__[rule].__forward_arg__
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(rule, keyword, default=None, annotation=written))
    return signature.replace(parameters=parameters)


def _with_rules_described(docstring: str, rules: list[str]) -> str:
    """The docstring with the entries of these rules in place of that of ``**rules``."""
    placeholder = _entry(docstring, _PLACEHOLDER)
    if not placeholder:
        return docstring
    described = inspect.getdoc(Rules) or ""
    return docstring.replace(placeholder, "".join(_entry(described, rule) for rule in rules))


def _entry(docstring: str, parameter: str) -> str:
    """A parameter's line in a NumPy-style docstring, with the indented lines below it; else empty."""
    found = re.search(rf"^{re.escape(parameter)}\n(    .*\n)*", docstring, re.MULTILINE)
    return found[0] if found else ""
