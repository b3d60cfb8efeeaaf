"""The only code that knows MLflow, for writing and for reading. MLflow itself is imported on first use.

A `Tracker` turns an `Entry` and an `Outcome` into `batches` by the names in `layout`, and sends them over a
`connection`. Those that it cannot send wait in the `outbox`. Reports get the runs back through `reading`.
"""

import os

from srhx.tracking.address import Destination, destination
from srhx.tracking.diversion import diverted
from srhx.tracking.entries import Entry, Outcome
from srhx.tracking.recalling import Recalled, recall
from srhx.tracking.secrets import without_secrets
from srhx.tracking.trackers import Tracker, tracker

# Set here, because a plugin may import MLflow before srhx does.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

__all__ = [
    "Destination",
    "Entry",
    "Outcome",
    "Recalled",
    "Tracker",
    "destination",
    "diverted",
    "recall",
    "tracker",
    "without_secrets",
]
