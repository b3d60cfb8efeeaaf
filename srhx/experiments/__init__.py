"""From options to logged runs. The only code that knows Hydra, which is imported on first use.

A command goes through these modules in turn:

1. `command` takes a command line, and `frame` and `keywords` the arguments of `sweep`. `overrides` reads the
   ``key=value`` options, and `saved` the configuration to start from.
2. `config` has Hydra compose configurations. `grid` lists the jobs, and `plan` makes a checked `Job` of each.
3. `sweeps` runs many jobs, and `launch` hands them to Hydra: to `sweeper`, and to `launchers` or `cluster`.
   For a sweeper that tunes options, see `trials`.
4. The launcher calls `tasks` for each job. `execute` takes the job through its steps, and `worker` runs the
   plugins in a separate process. The report comes back through a `status_folder`.

What Hydra does not document is used only in `hydra_private`.
"""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    *overrides: str, config_dir: str | os.PathLike[str] | None = None, **options: object
) -> "pd.DataFrame":
    """Run every combination of the options, log the runs to MLflow, and return a row for each.

    Parameters
    ----------
    *overrides : str
        Options as on the command line, such as ``"hydra/launcher=joblib"`` or ``"+experiment=table1"``.
    config_dir : str or path, optional
        A folder with your own ``experiment/NAME.yaml``, as for ``--config-dir``.
    **options
        The command line's options, such as ``time_limit=60``. A list, a range or an array is an axis of the
        sweep, and a tuple is one value that is a list. A plugin is a name, a plain function, or a dict of its
        options, with ``name`` unless it is the default plugin. `instance` may also be a `Problem` or a
        `Model`. ``tracking=None`` logs nothing.

    Returns
    -------
    pandas.DataFrame
        A row for each run. The columns are the options, as in ``formulation`` and ``instance.seed``, and the
        fields of `Result`. A run that fails has the status "failed" and its cause under ``error``. After
        Ctrl-C the rows are those of the runs so far.

    Raises
    ------
    ProblemError
        If an option is bad, before anything runs.

    Examples
    --------
    >>> import srhx
    >>> frame = srhx.sweep(strategy="enumerate", instance=dict(m=2, n=4, seed=range(2)), tracking=None)
    >>> frame[["seed", "status"]]
       seed   status
    0     0  optimal
    1     1  optimal
    """
    from srhx.experiments import frame

    return frame.sweep(overrides, options, None if config_dir is None else os.fspath(config_dir))
