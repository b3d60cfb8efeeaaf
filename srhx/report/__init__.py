"""Comparisons of the runs logged in MLflow: ``python -m srhx.report``, and `runs`."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def runs(
    *,
    study: str | Sequence[str] = (),
    sweep: str | Sequence[str] = (),
    experiment: str | None = None,
    uri: str | os.PathLike[str] | None = None,
) -> "pd.DataFrame":
    """The runs logged in MLflow, oldest first, with a row for each. The store is only read.

    Parameters
    ----------
    study
        Only the runs of this study, or of these. "last" is the latest. By default, those of all studies.
    sweep
        Only the runs of this sweep, or of these. "last" is the latest. By default, those of all sweeps.
    experiment
        The MLflow experiment. By default ``MLFLOW_EXPERIMENT_NAME``, else "srhx".
    uri
        The store: a ``.db`` file or an address. By default ``MLFLOW_TRACKING_URI``, else ``mlflow.db`` here.

    Returns
    -------
    pandas.DataFrame
        The columns of `sweep`, and three more. ``best_known`` is the best objective on the run's instance, in
        the whole experiment or on record. ``data_hash`` is the same for runs on the same instance, and
        ``started`` is the run's time. Failed and repeated runs have rows too.

    Examples
    --------
    >>> import srhx
    >>> swept = srhx.sweep(strategy="enumerate", instance=dict(m=2, n=[4, 5]), study="small")
    >>> frame = srhx.runs(study="small")
    >>> frame.n.tolist(), frame.objective.equals(frame.best_known)
    ([4, 5], True)
    """
    from srhx.report import frame

    return frame.runs(_listed(study), _listed(sweep), experiment, None if uri is None else os.fspath(uri))


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
