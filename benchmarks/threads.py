"""How many times as fast several threads are as one, on problems of real size. Use an idle Linux machine.

    python benchmarks/threads.py                                    # about half an hour
    python benchmarks/threads.py --match 'chain*' --threads 4 --repeats 5

Each problem is solved with one thread, with several, and with one again while as many copies of that solve
run at once. Each run has a fresh process, and shuffled columns. They are compared by the time to the proof,
or else to the least gap that all reached. As in real_size.py, that time includes building the problem.

The copies show the machine's own limit: cores that share a cache, memory or an execution unit slow each other
even when their work is independent. With --repeats, the table has medians.
"""

import argparse
import math
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import NamedTuple

import numpy as np
from compare import matching
from real_size import Case, Limits, Record, all_cases, measure, print_row

_SPARE_TIME = 1.4
"""Several threads get this many times their fair part of the time limit, so as to reach one thread's gap."""


class Times(NamedTuple):
    """The seconds after which each of three runs had this relative `gap`, which is 0 for a proof."""

    gap: float
    alone: float
    threaded: float
    among_copies: float


def falling_gaps(record: Record) -> dict[float, float]:
    """The relative gap after each fall of the bound, and the seconds at which that came."""
    value = -math.inf
    bound = math.inf
    seconds_to = {}
    for finding in sorted(record.findings):
        value = max(value, finding.value)
        if 0 < value < finding.bound < bound:
            bound = finding.bound
            seconds_to[bound / value - 1] = finding.seconds
    return seconds_to


def seconds_until(gap: float, seconds_to: dict[float, float]) -> float:
    """A bound can fall in steps that are seconds apart, so the time is interpolated by log(gap)."""
    gaps = sorted(seconds_to)
    return float(np.interp(math.log(gap), np.log(gaps), [seconds_to[each] for each in gaps]))


def compare(*records: Record) -> Times:
    proofs = [record.proven for record in records]
    if None not in proofs:
        return Times(0.0, *proofs)
    courses = [falling_gaps(record) for record in records]
    if not all(courses):
        return Times(math.inf, math.nan, math.nan, math.nan)
    common_gap = max(min(course) for course in courses)
    return Times(common_gap, *(seconds_until(common_gap, course) for course in courses))


def measure_times(case: Case, seconds: float, threads: int) -> Times:
    one_thread = Limits(seconds, shuffle=True)
    alone = measure("srhx", case, one_thread)
    threaded = measure("srhx", case, Limits(_SPARE_TIME * seconds / threads, threads=threads, shuffle=True))
    with ThreadPoolExecutor(threads) as starters:
        copies = [starters.submit(measure, "srhx", case, one_thread) for _ in range(threads)]
    return compare(alone, threaded, copies[0].result())


def cells(repeats: list[Times], threads: int) -> list[str]:
    gap = median(times.gap for times in repeats)
    if gap == math.inf:
        return ["no bound", "–", "–", "–", "–"]
    return [
        f"gap {100 * gap:.3g}%" if gap else "proof",
        f"{median(times.alone for times in repeats):.3g}",
        f"{median(times.threaded for times in repeats):.3g}",
        f"{median(times.alone / times.threaded for times in repeats):.2f}",
        f"{median(threads * times.alone / times.among_copies for times in repeats):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN", help="as 'region*'")
    parser.add_argument("--time-limit", type=float, default=60, help="for one thread")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    threads = options.threads
    print_row(
        "problem", "goal", "one thread, s", f"{threads} threads, s", "times as fast", "the machine's limit"
    )
    print("|---|---|--:|--:|--:|--:|")
    for case in matching(all_cases(), options.match):
        repeats = [measure_times(case, options.time_limit, threads) for _ in range(options.repeats)]
        print_row(f"`{case.name}`", *cells(repeats, threads))


if __name__ == "__main__":
    main()
