"""How an object shows itself in a notebook. `srhx.files` registers each kind."""

from functools import singledispatch
from html import escape


@singledispatch
def as_html(shown: object) -> str:
    """A piece of HTML in which users' text stays text."""
    return f"<pre>{escape(repr(shown))}</pre>"
