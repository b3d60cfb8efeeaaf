"""`srhx.sweep`: the command line's sweep, from Python."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence

import pandas as pd

from srhx.base.text import and_more
from srhx.experiments import hydra_private, rows, saved, signals
from srhx.experiments.config import Composer
from srhx.experiments.execute import one_command
from srhx.experiments.job import Origin, Report
from srhx.experiments.keywords import Keywords
from srhx.experiments.sweeps import Sweep

_CALLERS_LEVEL = 3  # a warning names the line that called srhx.sweep


def sweep(overrides: Sequence[str], options: Mapping[str, object], config_dir: str | None) -> pd.DataFrame:
    """What `srhx.sweep` returns."""
    with signals.handled(exiting=False), hydra_private.state_restored(), one_command():
        given = Keywords(overrides, options)
        composer = Composer(saved.of_flags(None, None, config_dir), given.extras)
        composer.offer_for(given.lines)
        origin = Origin(tuple(sys.orig_argv), os.getcwd(), given.extras)
        planned = Sweep(composer, given.lines, origin, given.axes)
        planned.skip_finished()
        reports = planned.run()
        if signals.state.requested:
            warnings.warn(f"the sweep was interrupted after {len(reports)} runs", stacklevel=_CALLERS_LEVEL)
    if complaint := _first_complaint(reports, planned.fault):
        warnings.warn(complaint, RuntimeWarning, stacklevel=_CALLERS_LEVEL)
    return rows.frame(rows.row(report, planned.name) for report in reports)


def _first_complaint(reports: Sequence[Report], sweepers_fault: str | None) -> str | None:
    """The first thing that went wrong, if any did, and where to find the others."""
    complaints = [f"{report.name}: {cause}" for report in reports for cause in report.complaints]
    if sweepers_fault:
        complaints.append(sweepers_fault)
    if not complaints:
        return None
    others = and_more(len(complaints), 1)
    return f"{complaints[0]} ({others}; see the column 'error')" if others else complaints[0]
