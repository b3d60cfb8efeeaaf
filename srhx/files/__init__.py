"""Reading and writing problems and results."""

from collections.abc import Callable
from typing import Any

from srhx.errors import unknown
from srhx.files import problem_json, public, results
from srhx.files.atomic import write_atomically
from srhx.files.source import AnyPath, opened
from srhx.problem import Problem
from srhx.result import Result

__all__ = ["read", "read_result", "write"]

_PUBLIC: dict[str, Callable[..., Problem]] = {
    "sen": public.read_sen,
    "hm14": public.read_hm14,
    "guo": public.read_guo,
}


def read(path: AnyPath, *, format: str | None = None, **options: Any) -> Problem:
    """The problem in a file."""
    with opened(path) as source:
        if format is not None and format not in _PUBLIC:
            raise unknown("format", format, _PUBLIC)
        return (_PUBLIC[format] if format else problem_json.read)(source, **options)


def read_result(path: AnyPath) -> Result:
    """The result in a JSON file."""
    with opened(path) as source:
        return results.read(source)


def write(what: Problem | Result, path: AnyPath) -> None:
    """Save a problem or a result."""
    write_atomically(path, results.dump(what) if isinstance(what, Result) else problem_json.dump(what))
