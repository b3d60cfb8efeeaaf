"""This srhx beside another version of it, problem by problem in one run.

    python benchmarks/versions.py PYTHON [DATA] [--suites ...] [--time-limit 60]

PYTHON is an interpreter that has the other version installed. This version makes each problem and hands it
over as a file, so the other needs no suites. Each side's time for a problem is the least of up to five
solves. The output is a Markdown table of each suite's total.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from compare import row
from suites import add_arguments, chosen, uniform

import srhx

SOLVER = """
import sys, time, srhx
for line in sys.stdin:
    problem = srhx.read(line.strip())
    times = []
    while len(times) < 5 and sum(times) < 0.1:
        start = time.perf_counter()
        result = srhx.solve(problem, time_limit=float(sys.argv[1]))
        times.append(time.perf_counter() - start)
    print(min(times), result.status, flush=True)
"""


class Timing(NamedTuple):
    seconds: float
    proven: bool


class Side:
    """One version, in a process of its own."""

    def __init__(self, python: Path, time_limit: float, folder: str) -> None:
        command = [python, "-c", SOLVER, str(time_limit)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=folder, text=True, **pipes)

    def solve(self, path: Path) -> Timing:
        print(path, file=self.process.stdin, flush=True)
        seconds, status = self.process.stdout.readline().split()
        return Timing(float(seconds), status == "optimal")


def totals(timings: list[Timing]) -> list[str]:
    """The cells for one side."""
    proven = sum(timing.proven for timing in timings)
    seconds = sum(timing.seconds for timing in timings)
    return [f"{proven}/{len(timings)}", f"{seconds:.3g}"]


def ratio(ours: list[Timing], theirs: list[Timing]) -> float:
    """Our time over theirs, on the problems that both prove."""
    both = [(our, their) for our, their in zip(ours, theirs, strict=True) if our.proven and their.proven]
    if not both:
        return math.nan
    return sum(our.seconds for our, _ in both) / sum(their.seconds for _, their in both)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", type=Path, help="the other version's interpreter")
    add_arguments(parser)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    suites = chosen(parser, options)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.npz")
        this = Side(Path(sys.executable), options.time_limit, folder)
        other = Side(options.python.absolute(), options.time_limit, folder)
        srhx.write(uniform(3, 30, 0), path)
        this.solve(path)  # compiles or loads the search
        other.solve(path)
        row("suite", "proven", "seconds", "other: proven", "other: seconds", "this / other, where both prove")
        print("|---|" + "--:|" * 5)
        for suite, cases in suites.items():
            ours = []
            theirs = []
            for case in cases:
                srhx.write(case.make(), path)
                ours.append(this.solve(path))
                theirs.append(other.solve(path))
            row(suite, *totals(ours), *totals(theirs), f"{ratio(ours, theirs):.2f}")
        this.process.communicate()
        other.process.communicate()


if __name__ == "__main__":
    main()
