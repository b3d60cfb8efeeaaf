"""How many times as fast several threads are as one, on problems of real size. Use an idle Linux machine.

    python benchmarks/threads.py                                    # about a quarter of an hour
    python benchmarks/threads.py --match 'chain*' --threads 4 --repeats 5

Runs with one thread and with several take turns, each in a fresh process and with its columns shuffled. A
pair of runs is compared by the time to the proof, or else to the least gap that both reached. As in
real_size.py, that time includes building the problem. With --repeats, the table has medians.
"""

import argparse
import math
from statistics import median
from typing import NamedTuple

import numpy as np
from compare import matching
from real_size import Case, Limits, Record, all_cases, measure, print_row

_SPARE_TIME = 1.3
"""Several threads get this many times their fair part of the time limit, so as to reach one thread's gap."""


class Pair(NamedTuple):
    """The seconds after which each of two runs had this relative `gap`, which is 0 for a proof."""

    gap: float
    alone: float
    together: float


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


def compare(alone: Record, together: Record) -> Pair:
    if alone.proven is not None and together.proven is not None:
        return Pair(0.0, alone.proven, together.proven)
    courses = [falling_gaps(alone), falling_gaps(together)]
    if not all(courses):
        return Pair(math.inf, math.nan, math.nan)
    common_gap = max(min(course) for course in courses)
    return Pair(common_gap, *(seconds_until(common_gap, course) for course in courses))


def measure_pair(case: Case, seconds: float, threads: int) -> Pair:
    alone = measure("srhx", case, Limits(seconds, shuffle=True))
    together = measure("srhx", case, Limits(_SPARE_TIME * seconds / threads, threads=threads, shuffle=True))
    return compare(alone, together)


def cells(pairs: list[Pair]) -> list[str]:
    gap = median(pair.gap for pair in pairs)
    if gap == math.inf:
        return ["no bound", "–", "–", "–"]
    return [
        f"gap {100 * gap:.3g}%" if gap else "proof",
        f"{median(pair.alone for pair in pairs):.3g}",
        f"{median(pair.together for pair in pairs):.3g}",
        f"{median(pair.alone / pair.together for pair in pairs):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN", help="as 'region*'")
    parser.add_argument("--time-limit", type=float, default=60, help="for one thread")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    print_row("problem", "goal", "one thread, s", f"{options.threads} threads, s", "times as fast")
    print("|---|---|--:|--:|--:|")
    for case in matching(all_cases(), options.match):
        pairs = [measure_pair(case, options.time_limit, options.threads) for _ in range(options.repeats)]
        print_row(f"`{case.name}`", *cells(pairs))


if __name__ == "__main__":
    main()
