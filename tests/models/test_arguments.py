"""The arguments that the models and the answers share are described once, and shown by each."""

import inspect
import math
import re
import typing

import pytest

import srhx
from srhx.answers.series import SolveOptions
from srhx.models.rule_arguments import Rules

MODELS = ["assortment", "capture", "pricing", "product_line", "location"]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_shows_every_rule_in_its_help(model):
    function = getattr(srhx, model)
    parameters = inspect.signature(function).parameters
    hints = typing.get_type_hints(function)
    for rule, hint in typing.get_type_hints(Rules).items():
        assert parameters[rule].kind is inspect.Parameter.KEYWORD_ONLY
        assert hints[rule] == hint
        assert re.search(rf"^{rule}\n    \S", function.__doc__, re.MULTILINE)
    assert "**rules" not in function.__doc__
    with pytest.raises(srhx.ProblemError, match=rf"{model}: .*Did you mean 'min_share'"):
        function(minshare=0.3)


@pytest.mark.parametrize("model", MODELS)
def test_a_signature_shows_short_names_of_types(model):
    signature = str(inspect.signature(getattr(srhx, model)))
    assert "fixed_costs: 'Numbers | None' = None" in signature
    assert "Any" not in signature and "srhx." not in signature


def test_the_answers_take_the_options_of_solve():
    options = typing.get_type_hints(srhx.solve)
    del options["problem"], options["return"]
    assert typing.get_type_hints(SolveOptions).keys() == options.keys()


def test_names_and_limits_may_come_from_iterators():
    problem = srhx.assortment({"tea": 3, "jam": 6}, weights=[[1, 1]], max_items=1)
    answer = srhx.explain(problem, iter(["tea"]), curve=iter([1, 2]))
    assert answer.comparison.today.selected == ("tea",)
    assert [step.limit for step in answer.curves[0].steps] == [1, 2]
    [curve] = srhx.explain(problem, curve={"slots": iter([1, 2])}).curves
    assert [step.limit for step in curve.steps] == [1, 2]
    priced = srhx.pricing({"tea": [2, 3]}, utilities=[[3], [2]], price_coefficients=-1, segments=iter("ab"))
    assert priced.ratios == ("a", "b")


@pytest.mark.parametrize("rows", [iter([[1, 2], [3, 4]]), {"young": [1, 2], "old": [3, 4]}.values()])
def test_rows_may_come_from_an_iterator_or_the_values_of_a_dict(rows):
    assert srhx.assortment([1, 1], weights=rows).b.tolist() == [[1, 2], [3, 4]]


def test_a_capacity_without_a_finite_limit_has_no_curve():
    problem = srhx.assortment([3, 6], weights=[[1, 1]], capacities={"shelf": ([2, 3], math.inf)})
    assert [curve.name for curve in srhx.explain(problem).curves] == ["products"]
    with pytest.raises(srhx.ProblemError, match="'shelf' has no finite limit"):
        srhx.curve(problem, "shelf")


def test_a_rule_without_a_name_takes_none_that_the_user_has_given():
    model = srhx.Model()
    p = model.binary("p")
    model.require(p <= 1, "constraint 2")
    model.require(p >= 0)
    model.maximise(p)
    assert list(srhx.solve(model).slacks) == ["constraint 2", "constraint 3"]
