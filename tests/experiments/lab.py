"""Plugins that misbehave on request, loaded by the tests with ``plugins=[lab.py]``."""

import faulthandler
import os
import signal
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np

import srhx

NAMES = ["=SUM(A1)", "<b>, c", "${x}", "two\nlines\x1b[31m"]


def ones(run, *, sizes: tuple = (1, 2), rule=max, label: str = "${x}"):
    """Choose every variable."""
    assert (sizes, rule, label) == ((1, 2), max, "${x}") or label == "given"
    return np.ones(run.problem.n)


def faulty(run, *, how: str = "not"):
    """Fail in the way named. "node" loses the whole job, as a cluster may; use it only under submitit."""
    if how == "abort":
        faulthandler.disable()
        os.abort()
    if how == "node":
        os.kill(os.getppid(), signal.SIGKILL)
        os._exit(1)
    if how == "exit":
        sys.exit(0)
    if how == "raise":
        raise ZeroDivisionError("out of luck")
    if how == "folder":
        os.rmdir("results")
    if how.endswith(".db"):
        with closing(sqlite3.connect(how)) as store:
            store.execute("DROP TABLE latest_metrics")
    return run.delegate("enumerate")


def endless(run, *, deaf: bool = False):
    """Find a solution and never return; if `deaf`, ignore signals as native code does."""
    run.start()
    if deaf:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    for nodes in range(3000):
        run.report(nodes=nodes)
        time.sleep(0.05)
        if nodes == 30:
            Path(f"running-{os.getpid()}").touch()
    return srhx.Outcome("feasible")


def awkward():
    """A problem whose names mean something to a spreadsheet, a browser, Hydra or a terminal."""
    return srhx.Problem([0], [[1, 1, 1, 1]], [1], [[0, 0, 0, 0]], variables=NAMES, name="${y}\x07")


@srhx.hookimpl
def heuristic():
    return {"ones": ones}


@srhx.hookimpl
def strategy():
    return {"faulty": faulty, "endless": endless}


@srhx.hookimpl
def instance():
    return {"awkward": awkward}
