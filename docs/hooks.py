"""What MkDocs adds to the plain Markdown pages when it builds the site."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mkdocs.config.defaults import MkDocsConfig

_INDEX = Path(__file__).with_name("index.md")


def sections() -> dict[str, dict[str, str]]:
    """The list of pages that ends index.md: under each heading, the file of each title."""
    _, _, listing = _INDEX.read_text("utf-8").partition("\n## Pages\n")
    found = {}
    for section in listing.split("\n### ")[1:]:
        heading, _, table = section.partition("\n")
        found[heading] = dict(re.findall(r"^\| \[(.+?)\]\((.+?)\) \|", table, re.MULTILINE))
    return found


def on_config(config: "MkDocsConfig") -> None:
    """Make the site's menu from the list of pages."""
    menu = {"Start": {"Overview": _INDEX.name}, **sections()}
    config.nav = [
        {heading: [{title: file} for title, file in pages.items()]} for heading, pages in menu.items()
    ]
