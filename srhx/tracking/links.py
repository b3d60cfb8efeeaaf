"""The commands and links that show logged runs."""

import json
import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from srhx.tracking.address import DEFAULT_FILE, is_database, sqlite_path
from srhx.tracking.secrets import without_secrets

_LOCAL_UI = "http://127.0.0.1:5000"
_VIEW = "workflowType=machine_learning"
_NAME_COLUMN = "attributes.`Run Name`"
_COLUMNS = ["tags.`status`", *(f"metrics.`{key}`" for key in ("seconds", "gap", "nodes", "objective"))]
_OBJECTIVE_WIDTH = 200  # for all its digits and its exponent, which a narrower column would cut off

# The width of the column of names, in pixels. It does not scroll, so the others need room.
_NAME_MARGIN = 50
_CHARACTER_WIDTH = 6
_NARROWEST_NAMES = 240
_WIDEST_NAMES = 520
_USUAL_NAME_LENGTH = 45


class View(NamedTuple):
    """A table of runs: the experiment's `tag` that saves it, that tag's value `state`, and its `link`."""

    tag: str
    state: str
    link: str


def ui_command(uri: str) -> str | None:
    """The command that serves the MLflow UI; None if the store is a server."""
    if not is_database(uri):
        return None
    option = "" if _is_here(uri) else f" --backend-store-uri {_argument(uri)}"
    return f"MLFLOW_DISABLE_TELEMETRY=true mlflow ui{option}"


def report_command(uri: str, experiment: str, sweep: str | None) -> str:
    """The command that compares the runs of `sweep`, or all runs."""
    option = "" if _is_here(uri) and "MLFLOW_TRACKING_URI" not in os.environ else f" --uri {_argument(uri)}"
    words = [f"--experiment={experiment}"]
    if sweep:
        words += ["--sweep", sweep]
    return f"python -m srhx.report{option} {shlex.join(words)}"


def run_link(uri: str, experiment: str, run_id: str) -> str:
    """The page of one run."""
    return f"{_runs_page(uri, experiment)}/{run_id}?{_VIEW}"


def view(uri: str, experiment: str, sweep: str | None, names: Iterable[str]) -> View:
    """The table of the runs of `sweep`, or of all runs, with room for `names`."""
    key = sweep or "all"
    longest = max(map(len, names), default=_USUAL_NAME_LENGTH)
    width = min(max(_NAME_MARGIN + _CHARACTER_WIDTH * longest, _NARROWEST_NAMES), _WIDEST_NAMES)
    state = {
        "searchFilter": f"tags.sweep = '{sweep}'" if sweep else "",
        "selectedColumns": _COLUMNS,
        "columnOrder": [_NAME_COLUMN, "runDateAndNestInfo", *_COLUMNS],
        "columnWidths": {_NAME_COLUMN: width, "metrics.`objective`": _OBJECTIVE_WIDTH},
    }
    link = f"{_runs_page(uri, experiment)}?{_VIEW}&viewStateShareKey={key}"
    return View(f"mlflow.sharedViewState.{key}", json.dumps(state), link)


def _runs_page(uri: str, experiment: str) -> str:
    if uri.startswith("http"):
        site = re.sub(r"//[^/]*@", "//", without_secrets(uri)).partition("?")[0].rstrip("/")
    else:
        site = _LOCAL_UI if is_database(uri) else "<your MLflow UI>"
    return f"{site}/#/experiments/{experiment}/runs"


def _argument(uri: str) -> str:
    """The address as a word of a command. One with a password is left to the variable that holds it."""
    shown = without_secrets(uri)
    if shown != uri and uri == os.environ.get("MLFLOW_TRACKING_URI"):
        return '"$MLFLOW_TRACKING_URI"'
    return shlex.quote(shown)


def _is_here(uri: str) -> bool:
    """Whether this is the store that commands in the working folder use by default."""
    return sqlite_path(uri) == Path(DEFAULT_FILE).absolute()
