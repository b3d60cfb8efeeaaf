"""Problems read from files."""

from collections.abc import Callable

from srhx.files import read
from srhx.hookspecs import hookimpl
from srhx.problem import Problem


def file(*, path: str) -> Problem:
    """A problem file."""
    return read(path)


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"file": file}
