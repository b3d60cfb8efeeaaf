"""The exceptions of srhx, and the wording their messages share."""

import difflib
from collections.abc import Iterable


class ProblemError(ValueError):
    """Bad input: a problem, a file, a name or an option. The message names the cause and the place.

    Examples
    --------
    >>> import srhx
    >>> try:
    ...     srhx.Problem(a0=[1], a=[[1]], b0=[0], b=[[1]])
    ... except srhx.ProblemError as error:
    ...     print(error)
    ratio 1 has denominator 0 when no variable is chosen
    """


class TooLarge(ProblemError):
    """A count of ratios, variables, cells or bytes exceeds its limit."""


class OutOfMemory(TooLarge):
    """A problem within the limits needs more memory than the machine has."""


class NotApplicable(ProblemError):
    """Raised by a plugin that does not apply to the problem, with the reason as its message.

    A single solve ends with it, a sweep skips the run, and `srhx.testing` passes over the problem.

    Attributes
    ----------
    plugin
        The plugin that raised it, as in "formulation=conic". srhx fills it in.

    Examples
    --------
    >>> import srhx
    >>> def for_many_ratios(run):
    ...     raise srhx.NotApplicable("it needs two ratios")
    >>> try:
    ...     srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), for_many_ratios)
    ... except srhx.NotApplicable as error:
    ...     print(error)
    strategy=for_many_ratios does not apply: it needs two ratios
    """

    plugin: str | None = None


class PluginError(RuntimeError):
    """A plugin broke its contract. The message names the plugin.

    Examples
    --------
    >>> import srhx
    >>> def boastful(run):
    ...     return srhx.Outcome("optimal")
    >>> try:
    ...     srhx.solve(srhx.Problem([0], [[1, 3]], [1], [[1, 1]]), boastful)
    ... except srhx.PluginError as error:
    ...     print(error)
    strategy 'boastful' (from ...) claimed an optimum without offering a feasible point
    """


def unknown(what: str, given: object, valid: Iterable[str]) -> ProblemError:
    """The error for a name outside `valid`: it suggests the nearest name and lists them all."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Valid: {', '.join(names)}." if names else "There are none."
    return ProblemError(f"unknown {what} {given!r}.{hint} {choices}")
