"""Each public function and class has real types, documents each argument, and has an example.

The methods of a public class need the types and the arguments, and may leave the example to their class.
"""

import doctest
import inspect
import re
import typing
from pathlib import Path

import pytest
from numpy.typing import ArrayLike

import srhx
from srhx import hookspecs, testing
from srhx.native import api

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module, names in (
        (srhx, srhx.__all__),
        (hookspecs, hookspecs.HOOKS),
        (testing, testing.__all__),
        (api, api.__all__),
    )
    for name in names
    if name != "hookimpl"  # It is an object of pluggy's.
}


def methods_of(path, owner):
    for name, member in vars(owner).items():
        function = member.fget if isinstance(member, property) else inspect.unwrap(member)
        is_method = inspect.isfunction(function) and function.__name__ == name
        if is_method and not name.startswith("_"):
            yield f"{path}.{name}", function


WITH_METHODS = dict(PUBLIC)
for path, public in PUBLIC.items():
    if inspect.isclass(public):
        WITH_METHODS.update(methods_of(path, public))


def signature_of(public):
    try:
        return inspect.signature(public)
    except ValueError:  # an exception, which takes only its message
        return inspect.Signature()


def arguments_of(public):
    if typing.Protocol in getattr(public, "__bases__", ()):
        return []
    return [
        parameter
        for parameter in signature_of(public).parameters.values()
        if parameter.name not in ("self", "cls")
    ]


def has_any(hint):
    """Whether `Any` is in a type, through srhx's aliases. NumPy's own types count as real ones."""
    if isinstance(hint, typing.ForwardRef):
        hint = hint.__forward_arg__
    if isinstance(hint, str):
        return re.search(r"\bAny\b", hint) is not None
    origin = typing.get_origin(hint)
    if hint in typing.get_args(ArrayLike) or getattr(origin, "__module__", "").startswith("numpy"):
        return False
    if typing.is_typeddict(hint):
        return any(map(has_any, inspect.get_annotations(hint).values()))
    parts = hint if isinstance(hint, list) else typing.get_args(hint)
    return hint is typing.Any or any(map(has_any, parts))


def documented(public):
    """The names in the docstring's sections on parameters and attributes."""
    section = r"^(?:(?:Other )?Parameters|Attributes)\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)"
    sections = re.findall(section, inspect.getdoc(public) or "", re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^(\S[^:\n]*).*\n +\S", "\n".join(sections), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(headings)))


def test_every_argument_and_result_has_a_real_type():
    faults = []
    for path, public in WITH_METHODS.items():
        hints = {parameter.name: parameter.annotation for parameter in arguments_of(public)}
        if inspect.isfunction(public):
            hints["return"] = signature_of(public).return_annotation
        for name, hint in hints.items():
            if hint is inspect.Parameter.empty or has_any(hint):
                faults.append(f"{path}: {name}")
    assert not faults, "\n".join(faults)


def test_every_argument_is_documented():
    faults = []
    for path, public in WITH_METHODS.items():
        known = documented(public)
        if missing := [parameter.name for parameter in arguments_of(public) if parameter.name not in known]:
            faults.append(f"{path}: {', '.join(missing)}")
    assert not faults, "\n".join(faults)


def test_every_function_and_class_has_an_example_that_runs():
    faults = []
    for path, public in PUBLIC.items():
        examples = doctest.DocTestParser().get_examples(public.__doc__ or "")
        is_run = any(not example.options.get(doctest.SKIP) for example in examples[1:])
        if not (is_run and "Examples\n--------" in inspect.getdoc(public)):
            faults.append(path)
    assert not faults, "\n".join(faults)


def test_the_example_of_hookimpl_runs():
    """It stands under an assignment, where pytest does not look."""
    source = Path(hookspecs.__file__).read_text()
    text = re.search(r'^hookimpl = .*\n"""(?s:(.*?))"""', source, re.MULTILINE)[1]
    example = doctest.DocTestParser().get_doctest(text, {}, "hookimpl", None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize(
    "hint", [typing.Any, list[typing.Any] | None, "dict[str, Any]", typing.Callable[[typing.Any], int]]
)
def test_any_is_found_however_deep_it_lies(hint):
    assert has_any(hint)
