"""``python -m srhx.report``: reads the runs, has the report made, and writes it."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from srhx.base.text import counted
from srhx.errors import ProblemError
from srhx.files.atomic import check_writable, write_atomically
from srhx.report import formats, instances, methods, overview, progress, selection
from srhx.report.attribution import attributed
from srhx.report.comparison import Comparison, Shifts
from srhx.report.document import Document, Table, text_of
from srhx.report.options import Options, parse
from srhx.report.outline import Outline
from srhx.report.records import Choices, Record, read_records
from srhx.tracking import without_secrets
from srhx.tracking.reading import Store, default_experiment, open_store

_WRITERS = {
    "csv": formats.as_csv,
    "markdown": formats.as_markdown,
    "latex": formats.as_latex,
}
_PLOT_FORMATS = ("pdf", "png", "svg")


def main(arguments: Sequence[str] | None = None) -> int:
    """Write the report and return the exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **more: _tell(f"warning: {message}")
            _run(parse(arguments))
    except ProblemError as error:
        _tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has closed the pipe. Python flushes once more when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _run(options: Options) -> None:
    store = open_store(options.uri)
    experiment = options.experiment or default_experiment(store)
    records = instances.named(attributed(read_records(store, experiment)))
    allowed = selection.conditions(options.where, records)
    of_any_study = selection.where(selection.tagged(records, "sweep", options.sweep), allowed)
    chosen = selection.tagged(of_any_study, "study", options.study)
    if options.pack is not None:
        _pack(options, store, experiment, chosen)
        return

    comparison = Comparison(chosen, Shifts(options.time_shift, options.node_shift), known=records)
    unlabelled = dict(comparison.method_names)
    comparison.label(options.label)
    baseline = _baseline(options.baseline, comparison.method_names, unlabelled)
    traced = progress.instances(comparison, options.progress)
    if options.plots:
        _make_folder(options.plots)
    outline = Outline(options, comparison, store, of_any_study, baseline)
    document = outline.document(experiment)

    if options.plots:
        _save_plots(
            options.plots, comparison, store, traced if options.progress else progress.slowest(traced)
        )
    if options.chosen_format == "html":
        text = _as_page(document, options, comparison, store, traced)
    else:
        text = _as_tables(document, options)
    _write(text, options)
    _warn(options, comparison, outline.alarms)


def _baseline(
    name: str | None, labelled: dict[Choices, str], unlabelled: dict[Choices, str]
) -> Choices | None:
    """The method that ``--baseline`` names, by its label or by its own name."""
    if name is None:
        return None
    return methods.picked(labelled if name in labelled.values() else unlabelled, name, "--baseline")


def _pack(options: Options, store: Store, experiment: str, records: list[Record]) -> None:
    from srhx.report import pack

    assert options.pack is not None
    if options.output or options.plots or options.format:
        raise ProblemError("--pack writes no report, so it takes no --output, --format or --plots")
    for sentence in pack.write(store, experiment, records, options.pack):
        _tell(f"warning: {sentence}")
    _tell(f"Packed {counted(len(records), 'run')} in {options.pack}; its README.txt has the commands")


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProblemError(f"cannot make the folder {folder} for the plots: {error.strerror}") from None
    check_writable(folder / "profile.pdf")


def _save_plots(folder: Path, comparison: Comparison, store: Store, traced: list[progress.Instance]) -> None:
    from srhx.report import plots

    drawn = plots.performance(comparison)
    drawn += plots.over_time(comparison, progress.read(comparison, store, traced))
    for plot in drawn:
        for suffix in _PLOT_FORMATS:
            write_atomically(folder / f"{plot.name}.{suffix}", plot.render(suffix))
    _tell(f"Saved {counted(len(drawn), 'plot')} in {folder}")


def _as_page(
    document: Document,
    options: Options,
    comparison: Comparison,
    store: Store,
    traced: list[progress.Instance],
) -> str:
    from srhx.report import page, plots

    offered = traced if options.progress else progress.for_page(traced)
    return page.as_html(
        document,
        plots=plots.performance(comparison),
        progress=progress.read(comparison, store, offered),
        names=comparison.method_names,
        left_out=len(traced) - len(offered),
    )


def _as_tables(document: Document, options: Options) -> str:
    if options.chosen_format != "text":
        return _WRITERS[options.chosen_format](document)
    shows_bold = options.output is None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return formats.as_text(document, bold=shows_bold)


def _write(text: str, options: Options) -> None:
    if options.output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            encoding = None if options.chosen_format == "text" else "utf-8"
            sys.stdout.reconfigure(encoding=encoding, errors="replace")
        print(text, end="", flush=True)
        return
    # Excel takes a CSV file for UTF-8 only if it starts with a byte-order mark.
    needs_mark = options.chosen_format == "csv" and not text.isascii()
    write_atomically(options.output, text.encode("utf-8-sig" if needs_mark else "utf-8"))
    _tell(f"Wrote {options.output}")


def _warn(options: Options, comparison: Comparison, alarms: list[Table]) -> None:
    """Repeat on standard error what the user would otherwise not see."""
    format = options.chosen_format
    is_on_terminal = options.output is None and format == "text"
    if not is_on_terminal:
        where = "any format but CSV lists them" if format == "csv" else "the report lists them"
        for table in alarms:
            _tell(f"warning: there are {table.title.lower()}; {where}")
    if format in ("csv", "latex"):
        for sentence in overview.versions(comparison):
            _tell(f"warning: {sentence}")


def _tell(message: str) -> None:
    print(text_of(without_secrets(message)), file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
