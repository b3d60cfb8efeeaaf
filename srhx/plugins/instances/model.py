"""Problems written in Python."""

import contextlib
import runpy
import sys
import traceback
from collections.abc import Callable
from pathlib import Path

from srhx.errors import ProblemError, unknown
from srhx.hookspecs import hookimpl
from srhx.models.algebra.model import Model, as_problem
from srhx.problem import Problem


def model(*, path: str, variable: str | None = None) -> Problem:
    """Run a Python file and take the srhx.Model or Problem that it makes; `variable` picks one."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise ProblemError(f"cannot read {path}: there is no such file")
    made = {name: value for name, value in _run(file, path).items() if isinstance(value, Model | Problem)}
    problem = as_problem(_picked(made, variable, path), "instance=model")
    return problem if problem.name else problem.replace(name=file.stem)


def _run(file: Path, path: str) -> dict[str, object]:
    """What the file defines at its top level. It may import the modules that lie beside it."""
    folder = str(file.resolve().parent)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(str(file), run_name=file.stem + "_model")
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own_lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        place = f"{path}, line {own_lines[-1]}" if own_lines else path
        cause = str(error) if isinstance(error, ProblemError) else f"{type(error).__name__}: {error}"
        raise ProblemError(f"{place}: {cause}") from error
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)


def _picked(made: dict[str, Model | Problem], variable: str | None, path: str) -> Model | Problem:
    """The model in `variable`, or else the only one, which may have several names."""
    if variable is not None:
        if variable not in made:
            raise unknown(f"model in {path}:", variable, made)
        return made[variable]
    if not made:
        raise ProblemError(f"{path} makes no srhx.Model or srhx.Problem at its top level")
    if len(set(made.values())) > 1:
        raise ProblemError(f"{path} makes several models, {list(made)}; name one with the option variable")
    return next(iter(made.values()))


@hookimpl
def instance() -> dict[str, Callable[..., Problem]]:
    return {"model": model}
