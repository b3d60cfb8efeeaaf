"""The arguments that the models and the answers share are described once, and shown by each."""

import inspect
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
