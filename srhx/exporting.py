"""`export`: choose the plugins as `solve` does, and write their linear model to a file."""

import os
import sys
import warnings
from collections.abc import Iterable

from srhx import milp
from srhx.base.component import Choice
from srhx.errors import ProblemError
from srhx.files.atomic import check_writable, write_atomically
from srhx.milp.model_files import advice, document_of, writer_for
from srhx.milp.solver import check_size
from srhx.models.algebra.model import Model, as_problem
from srhx.problem import Problem
from srhx.registry import Registry, registry_for
from srhx.run import Run, Settings
from srhx.standard import StandardForm

__all__ = ["advice", "export"]


def export(
    problem: Problem | Model,
    path: str | os.PathLike[str],
    *,
    formulation: Choice = "lin3",
    bounds: Choice = "isbell_marlow",
    plugins: Iterable[object] | Registry = (),
) -> None:
    """Write the mixed 0/1 linear model of `problem` to `path`, for any other solver.

    Its optimum is the problem's, in the problem's sense. The first columns, x1 to xn, are the problem's
    variables; each carries as much of its own name as the formats allow. No file can hold a model's cuts or
    lazy constraints: a warning and a comment say so.

    Parameters
    ----------
    problem
        What to write.
    path
        A name that ends in .lp or .mps. One that ends in .min.mps gets a minimisation, negated if need be,
        for readers such as GLPK that have no OBJSENSE.
    formulation
        The plugin that writes the model, chosen as in `solve`. By default "lin3".
    bounds
        The plugin that bounds each ratio and denominator for it. By default "isbell_marlow".
    plugins
        Modules or paths of Python files, to use beside the installed plugins.

    Examples
    --------
    >>> import pathlib, srhx
    >>> srhx.export(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), "model.lp")
    >>> pathlib.Path("model.lp").read_text().splitlines()[1]
    'Maximize'
    """
    problem = as_problem(problem, "export")
    check_writable(path)
    write_lines = writer_for(path)
    form = StandardForm.of(problem)
    registry = registry_for(plugins)
    check_size(form, "export")
    choices = {"formulation": formulation, "bounds": bounds, "heuristic": "local_search"}
    components = {kind: registry.find(kind, choice) for kind, choice in choices.items()}
    run = Run(form, Settings(), components, registry)
    root_bounds = run.bounds() if form.least <= form.most else None
    if root_bounds is None:
        raise ProblemError("the problem has no feasible point, so there is no model to export")
    document = document_of(problem, run, root_bounds, path)
    write_atomically(path, "".join(f"{line}\n" for line in write_lines(document)).encode("ascii"))
    if document.left_out:
        warnings.warn(f"{path}: {document.left_out}", stacklevel=2)


# The first two releases had this module at srhx.milp.export. A file there would have to import from the
# layers above it, so this module takes that name too, in the way that posixpath is also os.path.
sys.modules["srhx.milp.export"] = vars(milp)["export"] = sys.modules[__name__]
