"""A document as plain text, CSV, Markdown or LaTeX. In each, what a user named stays text."""

import csv
import io
import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from functools import partial

from srhx.report.document import Cell, Document, Table, text_of

_PROSE_WIDTH = 100
_WIDEST_PADDING = 70  # so that one long message does not widen every row on a terminal
_GUTTER = "  "
_ROWS_ON_A_PAGE = 36  # what fits in a LaTeX float
_WIDE_TEXT = 50  # a LaTeX column with longer text is wrapped
# An underscore between letters or digits is no emphasis, and an ampersand matters only in an entity.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|$~]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")
_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {c: f"{{{c}}}" for c in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "×": r"$\times$",
        "†": r"\dag{}",
        "‡": r"\ddag{}",
        "–": r"\textendash{}",
    }
)


def groups(table: Table) -> list[tuple[str, int]]:
    """The upper headings, each with the number of columns it spans; empty if there are none."""
    spans = [(name, len(list(run))) for name, run in itertools.groupby(c.group for c in table.columns)]
    return spans if any(name for name, _ in spans) else []


def as_text(document: Document, *, bold: bool = False) -> str:
    """Aligned columns. `bold` is for a terminal, which can show the best figures so."""
    lines = [text_of(document.title), *_wrapped(document.lead)]
    for table in document.tables:
        lines += ["", table.title.upper() if table.alarm else table.title, "", *_text_table(table, bold)]
        if table.notes:
            lines += ["", *_wrapped(table.notes)]
    return "\n".join(line.rstrip() for line in lines) + "\n"


def as_csv(document: Document) -> str:
    """The tables as one, unrounded. If there are several, a first column says which each row is from."""
    tables = document.tables
    headings = list(dict.fromkeys(column.heading for table in tables for column in table.columns))
    text = io.StringIO()
    if len(tables) > 1:
        headings.insert(0, "table")
    writer = csv.DictWriter(text, headings, extrasaction="ignore")
    writer.writeheader()
    for table in tables:
        for row in table.rows:
            cells = {column.heading: _csv_cell(cell) for column, cell in zip(table.columns, row, strict=True)}
            writer.writerow({"table": table.title.partition(":")[0], **cells})
    return text.getvalue()


def as_markdown(document: Document) -> str:
    """GitHub's Markdown."""
    parts = [f"## {_markdown(document.title)}", " ".join(map(_markdown, document.lead))]
    for table in document.tables:
        rows = [
            [column.heading for column in table.columns],
            *itertools.chain.from_iterable(_without_repeats(block, table) for block in table.blocks),
        ]
        lines = ["| " + " | ".join(map(_markdown, row)) + " |" for row in rows]
        lines.insert(1, "|" + "|".join("--:" if right else "---" for right in table.numeric) + "|")
        notes = [_markdown(note) for note in table.notes]
        parts += [f"### {_markdown(table.title)}", "\n".join(lines), *notes[:1]]
        parts.append("\n".join(f"- {note}" for note in notes[1:]))
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(document: Document) -> str:
    """Tables to ``\\input`` into a paper."""
    comments = [document.title, *document.lead, r"Needs \usepackage{booktabs,graphicx}."]
    parts = ["\n".join(f"% {text_of(line)}" for line in comments)]
    return "\n\n".join(parts + ["\n".join(_latex_table(table)) for table in document.tables]) + "\n"


def _without_repeats(block: Sequence[Sequence[Cell]], table: Table) -> list[Sequence[Cell]]:
    """A block's rows, with the first column given once."""
    return [["", *row[1:]] if k and not table.alarm else row for k, row in enumerate(block)]


def _is_best(cell: Cell) -> bool:
    return not isinstance(cell, str) and cell.best


def _wrapped(paragraphs: Sequence[str]) -> list[str]:
    return [line for paragraph in paragraphs for line in textwrap.wrap(text_of(paragraph), _PROSE_WIDTH)]


def _width(text: str) -> int:
    """The columns that `text` takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _text_table(table: Table, bold: bool) -> Iterator[str]:
    names = [column.name for column in table.columns]
    blocks = [_without_repeats(block, table) for block in table.blocks]
    widths = _widths([names, *itertools.chain(*blocks)])
    if upper_headings := _widen_for_groups(table, widths):
        yield _GUTTER.join(upper_headings)
    line = partial(_text_line, widths=widths, numeric=table.numeric, bold=bold)
    yield line(names)
    yield _GUTTER.join("-" * width for width in widths)
    is_spaced = any(len(block) > 2 for block in blocks)
    for number, block in enumerate(blocks):
        if number > 0 and is_spaced:
            yield ""
        yield from map(line, block)


def _widths(rows: Sequence[Sequence[Cell]]) -> list[int]:
    columns = zip(*rows, strict=True)
    return [min(max(_width(text_of(cell)) for cell in column), _WIDEST_PADDING) for column in columns]


def _widen_for_groups(table: Table, widths: list[int]) -> list[str]:
    """Widen the first column of each group so that its heading fits, and return the aligned headings."""
    headings = []
    first = 0
    for name, span in groups(table):
        room = sum(widths[first : first + span]) + len(_GUTTER) * (span - 1)
        margin = 1 if name else 0
        needed = max(room, len(name)) + margin
        widths[first] += needed - room
        headings.append(name.rjust(needed))
        first += span
    return headings


def _text_line(cells: Sequence[Cell], widths: list[int], numeric: list[bool], bold: bool) -> str:
    padded = []
    for cell, width, is_numeric in zip(cells, widths, numeric, strict=True):
        text = text_of(cell)
        padding = " " * (width - _width(text))
        if bold and _is_best(cell):
            text = f"\x1b[1m{text}\x1b[22m"
        padded.append(padding + text if is_numeric else text + padding)
    return _GUTTER.join(padded)


def _csv_cell(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell.value is None else repr(float(cell.value)).removesuffix(".0")
    text = text_of(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _markdown(cell: Cell) -> str:
    text = _MARKDOWN.sub(lambda match: f"\\{match[0]}", text_of(cell))
    return f"**{text}**" if _is_best(cell) else text


def _latex(cell: Cell) -> str:
    # LaTeX would join two hyphens, quotes or commas into one sign.
    text = re.sub(r"([-',])(?=\1)", r"\1{}", text_of(cell).translate(_LATEX))
    return f"\\textbf{{{text}}}" if _is_best(cell) else text


def _latex_table(table: Table) -> Iterator[str]:
    """One float for each page of rows, shrunk if it is wider than the text."""
    layout = "".join(_latex_alignments(table))
    pages = _pages(table)
    for number, blocks in enumerate(pages, start=1):
        is_last = number == len(pages)
        title = table.title if len(pages) == 1 else f"{table.title} ({number} of {len(pages)})"
        yield r"\begin{table}[htbp]"
        yield r"\centering\small"
        yield f"\\caption{{{_latex(title)}}}"
        yield r"\smallskip"
        yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        yield f"\\begin{{tabular}}{{{layout}}}"
        yield from _latex_rows(table, blocks)
        yield r"\end{tabular}}"
        if is_last:
            notes = " ".join(map(_latex, table.notes))
            yield f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\footnotesize {notes}}}"
        yield r"\end{table}" if is_last else r"\end{table}\clearpage"


def _latex_alignments(table: Table) -> Iterator[str]:
    rows = table.rows
    for column, is_numeric in enumerate(table.numeric):
        if is_numeric:
            yield "r"
        elif any(len(text_of(row[column])) > _WIDE_TEXT for row in rows):
            yield "p{7cm}"
        else:
            yield "l"


def _latex_rows(table: Table, blocks: Sequence[Sequence[Sequence[Cell]]]) -> Iterator[str]:
    yield r"\toprule"
    yield from _latex_groups(table)
    yield _latex_row([column.name for column in table.columns])
    for number, block in enumerate(blocks):
        yield r"\addlinespace" if number > 0 else r"\midrule"
        yield from map(_latex_row, _without_repeats(block, table))
    yield r"\bottomrule"


def _pages(table: Table) -> list[list[Sequence[Sequence[Cell]]]]:
    """The table's blocks, page by page. Only a block longer than a page is cut."""
    pages: list[list[Sequence[Sequence[Cell]]]] = [[]]
    for block in table.blocks:
        for start in range(0, len(block), _ROWS_ON_A_PAGE):
            part = block[start : start + _ROWS_ON_A_PAGE]
            if sum(map(len, pages[-1])) + len(part) > _ROWS_ON_A_PAGE:
                pages.append([])
            pages[-1].append(part)
    return pages


def _latex_row(cells: Sequence[Cell]) -> str:
    return " & ".join(map(_latex, cells)) + r" \\"


def _latex_groups(table: Table) -> list[str]:
    cells = []
    rules = ""
    end = 0
    for name, span in groups(table):
        cells.append(f"\\multicolumn{{{span}}}{{c}}{{{_latex(name)}}}")
        if name:
            rules += f"\\cmidrule(lr){{{end + 1}-{end + span}}}"
        end += span
    return [" & ".join(cells) + r" \\", rules] if cells else []
