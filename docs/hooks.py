"""What MkDocs adds to the plain Markdown pages when it builds the site."""

import re
import runpy
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mkdocs.config.defaults import MkDocsConfig
    from mkdocs.structure.pages import Page

_INDEX = Path(__file__).with_name("index.md")
# MkDocs loads this file by its path, so the file beside it cannot be imported.
_API_ENTRY: re.Pattern[str] = runpy.run_path(str(_INDEX.with_name("api_page.py")))["ENTRY"]
# The keys of a TypedDict are in no signature, so mkdocstrings would warn of each.
_RULES = """::: srhx.models.rule_arguments.Rules
    options: {members: false, docstring_options: {warnings: false}}
"""
_SHOWN_AFTER = {
    "srhx.location": _RULES,
    "srhx.Model": "::: srhx.models.algebra.expressions.Expression\n",
}
"""Classes that users do not name, but whose docstrings describe the models' rules and a model's formulas."""


def sections() -> dict[str, dict[str, str]]:
    """The list of pages that ends index.md: under each heading, the file of each title."""
    _, _, listing = _INDEX.read_text("utf-8").partition("\n## Pages\n")
    found = {}
    for section in listing.split("\n### ")[1:]:
        heading, _, table = section.partition("\n")
        found[heading] = dict(re.findall(r"^\| \[(.+?)\]\((.+?)\) \|", table, re.MULTILINE))
    return found


def on_page_markdown(markdown: str, page: "Page", **unused: object) -> str:
    """On the API page, have mkdocstrings show the whole docstring in place of each short entry."""
    if page.file.src_uri != "api.md":
        return markdown
    return _API_ENTRY.sub(_directives, markdown)


def _directives(entry: re.Match[str]) -> str:
    name = entry[1]
    return f"::: {name}\n\n{_SHOWN_AFTER.get(name, '')}\n"


def on_config(config: "MkDocsConfig") -> None:
    """Make the site's menu from the list of pages."""
    menu = {"Start": {"Overview": _INDEX.name}, **sections()}
    config.nav = [
        {heading: [{title: file} for title, file in pages.items()]} for heading, pages in menu.items()
    ]
