"""The exceptions of srhx, and the wording their messages share."""

import difflib
from collections.abc import Iterable


class ProblemError(ValueError):
    """Bad input: a problem, a file, a name or an option. The message names the cause and the place."""


class TooLarge(ProblemError):
    """A count of ratios, variables, cells or bytes exceeds its limit."""


class NotApplicable(ProblemError):
    """Raised by a plugin that does not apply to the problem, with the reason as its message.

    A single solve ends with it, a sweep skips the run, and `srhx.testing` passes over the problem.
    `plugin` is filled in by srhx, as in "formulation=conic".
    """

    plugin: str | None = None


class PluginError(RuntimeError):
    """A plugin broke its contract. The message names the plugin."""


def unknown(what: str, given: object, valid: Iterable[str]) -> ProblemError:
    """The error for a name outside `valid`: it suggests the nearest name and lists them all."""
    names = sorted(valid)
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Valid: {', '.join(names)}." if names else "There are none."
    return ProblemError(f"unknown {what} {given!r}.{hint} {choices}")
