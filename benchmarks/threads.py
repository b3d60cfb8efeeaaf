"""How many times as fast several threads are as one, on problems of real size. Use an idle Linux machine.

    python benchmarks/threads.py                                    # about half an hour
    python benchmarks/threads.py --match 'chain*' --threads 4 --repeats 5

Runs with one thread and with several take turns, each in a fresh process and with its columns shuffled. A
pair of runs is compared by the time to the proof, or else to the least gap that both reached. As in
real_size.py, that time includes building the problem. The table has the medians over the pairs.
"""

import argparse
import math
from statistics import median
from typing import NamedTuple

from compare import matching
from real_size import Case, Limits, Record, all_cases, measure, print_row

_SPARE_TIME = 1.3
"""Several threads get this many times their fair part of the time limit, so as to reach one thread's gap."""


class Pair(NamedTuple):
    """The seconds after which each of two runs had this relative `gap`, which is 0 for a proof."""

    gap: float
    alone: float
    together: float


def gaps_over_time(record: Record) -> list[tuple[float, float]]:
    """The seconds of each finding with the relative gap at that time, in their order."""
    value = -math.inf
    bound = math.inf
    gaps = [(0.0, math.inf)]
    for finding in sorted(record.findings):
        value = max(value, finding.value)
        bound = min(bound, finding.bound)
        if value > 0:
            gaps.append((finding.seconds, bound / value - 1))
    return gaps


def compare(alone: Record, together: Record) -> Pair:
    if alone.proven is not None and together.proven is not None:
        return Pair(0.0, alone.proven, together.proven)
    courses = [gaps_over_time(alone), gaps_over_time(together)]
    common_gap = max(course[-1][1] for course in courses)
    times = [next(seconds for seconds, gap in course if gap <= common_gap) for course in courses]
    return Pair(common_gap, *times)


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
    parser.add_argument("--time-limit", type=float, default=30, help="for one thread")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_row("problem", "goal", "one thread, s", f"{options.threads} threads, s", "times as fast")
    print("|---|---|--:|--:|--:|")
    for case in matching(all_cases(), options.match):
        pairs = [measure_pair(case, options.time_limit, options.threads) for _ in range(options.repeats)]
        print_row(f"`{case.name}`", *cells(pairs))


if __name__ == "__main__":
    main()
