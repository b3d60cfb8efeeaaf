"""How soon a solve of real size answers Ctrl-C. Run it on an otherwise idle machine.

    python benchmarks/stops.py [--match 'region*' ...] [--threads 2]

Each problem of real_size.py is solved several times, and this process sends itself SIGINT at another moment
each time. The output is a Markdown table of the longest time from the signal to the returned result.
"""

import argparse
import signal
import threading
import time

from compare import matching
from real_size import all_cases, print_row

import srhx

MOMENTS = (0.1, 0.4, 1.0, 2.5)
"""Seconds into the solve. They are early, since the longest steps are those that prepare a search."""


def seconds_to_stop(problem: srhx.Problem, moment: float, threads: int) -> float | None:
    """None if the solve ends before the moment."""
    main_thread = threading.get_ident()
    timer = threading.Timer(moment, signal.pthread_kill, (main_thread, signal.SIGINT))
    start = time.perf_counter()
    try:
        timer.start()
        result = srhx.solve(problem, threads=threads)
        timer.cancel()
    except KeyboardInterrupt:
        return None
    if result.status != "interrupted":
        return None
    return time.perf_counter() - start - moment


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN", help="as 'region*'")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job ignores the signal.
    srhx.solve(srhx.generate("region"), "native")  # loads the search
    print_row("problem", "stops", "longest, s")
    print("|---|--:|--:|")
    for case in matching(all_cases(), options.match):
        problem = case.make()
        times = [seconds_to_stop(problem, moment, options.threads) for moment in MOMENTS]
        stops = [seconds for seconds in times if seconds is not None]
        print_row(f"`{case.name}`", str(len(stops)), f"{max(stops):.2f}" if stops else "–")


if __name__ == "__main__":
    main()
