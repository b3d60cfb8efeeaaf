"""Threads, memory, start-up and the response to a stop. Run it on an otherwise idle Linux machine.

    python benchmarks/resources.py

Each figure comes from a fresh process. The output is a Markdown table.
"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IMPORTS = """
import resource
import srhx
from srhx.plugins.instances.logit import assortment, capture
from srhx.plugins.instances.paper import paper
"""
SMALL = "import srhx; srhx.solve(srhx.Problem([1], [[4, 1, 3]], [2], [[1, 2, 1]]), 'native')"
LONG = [
    "paper(m=10, n=300, seed=1)",
    "paper(m=5, n=1000, seed=1)",
    "srhx.generate('mixed', m=500, n=200, k=20, spread=3)",
    "srhx.generate('sites', m=1000, n=100, k=20)",
]
LARGE = [
    "paper(m=100, n=1000)",
    *(f"capture(m={m}, n=60)" for m in (5_000, 50_000)),
    *(f"assortment(m={m}, n=60)" for m in (5_000, 50_000)),
]
ENDLESS = "paper(m=12, n=2400)"
REPEATS = 3


def python(code: str, **environment: str) -> tuple[float, list[str]]:
    """The seconds that a process takes, and the words it prints."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stdout.split()


def solve(problem: str, options: str = "time_limit=120") -> tuple[str, float, float]:
    """The status, the solve's seconds and the process's peak megabytes."""
    report = "print(r.status, r.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    status, seconds, peak = python(f"{IMPORTS}r = srhx.solve({problem}, {options}); {report}")[1]
    return status, float(seconds), int(peak) * 1024 / 1e6


def interrupt(after: float, threads: int) -> float:
    """The seconds from SIGINT to the end of a command that logs to MLflow."""
    words = ["instance.m=12", "instance.n=2400", f"threads={threads}", "output=result.json"]
    with tempfile.TemporaryDirectory() as folder:
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-m", "srhx", *words], cwd=folder, **pipes) as process:
            process.stderr.readline()  # the first line of progress
            time.sleep(after)
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
            process.communicate()
            seconds = time.perf_counter() - start
        assert Path(folder, "result.json").exists()
    return seconds


def row(what: str, figure: str) -> None:
    print(f"| {what} | {figure} |", flush=True)


def main() -> None:
    print("| measure | result |\n|---|---|")
    with tempfile.TemporaryDirectory() as cache:
        row("first answer, with compilation", f"{python(SMALL, SRHX_CACHE_DIR=cache)[0]:.1f} s")
        later = max(python(SMALL, SRHX_CACHE_DIR=cache)[0] for _ in range(REPEATS))
        row("from starting Python to a small answer afterwards", f"{later:.2f} s")
    for problem in LONG:
        one = solve(problem, "threads=1")[1]
        two = statistics.median(solve(problem, "threads=2")[1] for _ in range(REPEATS))
        row(f"`{problem}`, 1 and 2 threads", f"{one:.1f} s and {two:.1f} s: {one / two:.2f} times")
    for problem in LARGE:
        status, seconds, peak = solve(problem)
        row(f"`{problem}`", f"{status} in {seconds:.2f} s, peak {peak:.0f} MB")
    late = max(solve(ENDLESS, f"time_limit={limit}")[1] - limit for limit in (0.5, 1.5, 3))
    row(f"`{ENDLESS}`: longest overrun of `time_limit`", f"{late:.2f} s")
    slowest = max(interrupt(after, threads) for after in (0.3, 2) for threads in (1, 2))
    row("the same from the command line: longest time from Ctrl-C to exit", f"{slowest:.2f} s")


if __name__ == "__main__":
    main()
