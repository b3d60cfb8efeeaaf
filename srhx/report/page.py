"""A document and its plots as one HTML page that needs no other file and contacts no host."""

import base64
from collections.abc import Sequence
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from srhx.report.document import Document, text_of
from srhx.report.formats import groups

if TYPE_CHECKING:
    from srhx.report.plots import Plot


def as_html(document: Document, plots: Sequence["Plot"] = ()) -> str:
    """The page. Plots are images, so that no text in them can act on it."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"text": text_of, "groups": groups}
    template = environment.from_string((resources.files("srhx.report") / "page.html").read_text("utf-8"))
    sections: dict[str, list[tuple[str, str]]] = {}
    for plot in plots:
        sections.setdefault(plot.section, []).append(
            (plot.caption, base64.b64encode(plot.render("svg")).decode())
        )
    return template.render(document=document, sections=sections)
