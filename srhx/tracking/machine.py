"""The machine that a run is on, and whether the process of a run is still there."""

import getpass
import os
import platform
import re
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from srhx.tracking.tags import HEARTBEAT, PROCESS

HEARTBEAT_SECONDS = 60.0
LONGEST_SILENCE = 15 * HEARTBEAT_SECONDS
"""After this a run on another machine counts as dead. It allows for outages, and for clocks that differ."""

_PROCESS = re.compile(r"(?P<pid>\d+) (?P<start>\d+) (?P<system>.*)")
_START_TOLERANCE_SECONDS = 2  # the time of boot is known only to the second, and moves when the clock is set


def tags() -> dict[str, str]:
    """What a run records of where it ran."""
    process = f"{os.getpid()} {_start(psutil.Process())} {_system()}"
    return _hardware() | {"machine.slurm_job": os.environ.get("SLURM_JOB_ID", ""), PROCESS: process}


def is_abandoned(tags: Mapping[str, str]) -> bool:
    """Whether the process of an unfinished run is gone: seen directly here, and by its silence elsewhere."""
    found = _PROCESS.fullmatch(tags.get(PROCESS, ""))
    if found is None:
        return False
    if found["system"] != _system():
        heartbeat = tags.get(HEARTBEAT, "")
        return heartbeat.isdigit() and time.time() - int(heartbeat) > LONGEST_SILENCE
    try:
        process = psutil.Process(int(found["pid"]))
        is_another = abs(_start(process) - int(found["start"])) > _START_TOLERANCE_SECONDS
        return is_another or process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def _start(process: psutil.Process) -> int:
    """Seconds from boot to the start of `process`, which tell it from a later one with the same number."""
    return max(0, round(process.create_time() - psutil.boot_time()))


@cache
def _system() -> str:
    """What process numbers are valid in: containers may share a host's name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        return f"{platform.node()} {boot} {os.stat('/proc/self/ns/pid').st_ino}"
    return platform.node()


@cache
def _hardware() -> dict[str, str]:
    found = {
        "machine": platform.node(),
        "machine.processor": _processor(),
        "machine.cores": str(os.cpu_count() or ""),
        "machine.memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "machine.system": f"{platform.system()} {platform.release()} {platform.machine()}",
    }
    with suppress(OSError, KeyError):
        found["mlflow.user"] = getpass.getuser()
    return found


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return " ".join(found[1].split())
    return platform.processor() or platform.machine()
