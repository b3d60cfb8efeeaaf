"""srhx beside its peers on problems of real size. Run it on an otherwise idle Linux machine.

    python benchmarks/real_size.py                                  # everything: about an hour
    python benchmarks/real_size.py --peers --time-limit 10          # srhx alone
    python benchmarks/real_size.py --match 'chain*' 'cover*' --peers greedy highs --shuffle --threads 2

Each solver gets a fresh process under limits on time and memory. Its clock starts after the imports, and
covers building the problem and any model of it. The output is a Markdown table. `short` is how far the best
answer so far lies below the best value on record, and `end` is the time to the proof or else the gap left.

The peers are a greedy-and-exchange search in NumPy (peer_greedy.py), and HiGHS and SCIP with their default
settings on a sparse linear model (peer_sparse.py). SCIP and the greedy search use one thread.
"""

import argparse
import math
import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peer_greedy
from peer_sparse import sparse_model

import srhx
from srhx.base.arrays import Bools
from srhx.base.matrices import is_unlisted
from srhx.errors import OutOfMemory
from srhx.milp.messages import SolverReport, SolverTask
from srhx.milp.solvers import library
from srhx.problem import table_of
from srhx.suites import cases

DATA = Path(__file__).parent / "data"
EARLY_SECONDS = 3
GAP = 1e-6
_GRACE_SECONDS = 5
_STARTING_SECONDS = 600
"""For imports, and for compiling the search if that is still to do."""
_SOLVERS_OWN_DEFAULTS = {
    "highs": {
        "presolve": "choose",
        "mip_feasibility_tolerance": "1e-6",
        "primal_feasibility_tolerance": "1e-7",
        "dual_feasibility_tolerance": "1e-7",
    },
    "scip": {"numerics/feastol": "1e-6"},
}


class Case(NamedTuple):
    """A maximisation, and the best value on record if there is one."""

    name: str
    make: Callable[[], srhx.Problem]
    best_known: float | None = None


class Limits(NamedTuple):
    seconds: float = 60
    gigabytes: float = 4
    threads: int = 1
    shuffle: bool = False
    until_first_answer: bool = False


class Finding(NamedTuple):
    """What a solver knows after so many seconds."""

    seconds: float
    value: float = -math.inf
    bound: float = math.inf


class Record:
    """All that is heard from one solver's process."""

    def __init__(self) -> None:
        self.built: float | None = None
        self.nonzeros: int | None = None
        self.findings: list[Finding] = []
        self.proven: float | None = None
        self.failure = ""
        self.megabytes = 0.0

    def first_answer(self) -> float | None:
        """When a point of positive value was first known. Choosing nothing is no answer."""
        return min((found.seconds for found in self.findings if found.value > 0), default=None)

    def value(self, seconds: float = math.inf) -> float:
        return max((found.value for found in self.findings if found.seconds <= seconds), default=-math.inf)

    def bound(self) -> float:
        return min((found.bound for found in self.findings), default=math.inf)


class Reporter:
    """A solver's clock, and its line to the `Record`."""

    def __init__(self, sender: Connection, limits: Limits) -> None:
        self.limits = limits
        self._sender = sender
        self.start = time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self.start

    def left(self) -> float:
        return max(self.limits.seconds - self.seconds(), 0.0)

    def tell(self, field: str, news: object) -> None:
        self._sender.send((field, news))

    def found(self, seconds: float, value: float | None = None, bound: float | None = None) -> None:
        finding = Finding(
            seconds, -math.inf if value is None else value, math.inf if bound is None else bound
        )
        self.tell("finding", finding)


def many_products() -> srhx.Problem:
    """Put 10 machines and 210 parts in 3 cells for the best grouping efficacy: 6,300 products of binaries."""
    visits = (DATA / "many-products.txt").read_text().split()
    cells = range(3)
    model = srhx.Model()
    machines = [[model.binary(f"m{i}c{k}") for k in cells] for i in range(len(visits))]
    parts = [[model.binary(f"p{j}c{k}") for k in cells] for j in range(len(visits[0]))]
    for choices in machines + parts:
        model.require(sum(choices) == 1)
    model.require(machines[0][0] == 1)

    def inside(mark: str) -> object:
        pairs = [(i, j) for i, row in enumerate(visits) for j, visit in enumerate(row) if visit == mark]
        return sum(machines[i][k] * parts[j][k] for i, j in pairs for k in cells)

    model.maximise(inside("1") / ("".join(visits).count("1") + inside("0")))
    return model.to_problem()


def all_cases() -> list[Case]:
    line = partial(srhx.read, DATA / "big-line.csv", objective="revenue", max_items=2)
    return [
        *(Case(case.name, case.make, case.best_known) for case in cases("large")),
        Case("big-line.csv", line, 96.029700),
        Case("cover.csv", partial(srhx.read, DATA / "cover.csv", reach=100.5, sites=45), 411),
        Case("many-products", many_products, 0.492147),
    ]


def shuffled(problem: srhx.Problem) -> srhx.Problem:
    """The same problem with its columns in a random order, unless it is a line that does not list them."""
    if is_unlisted(problem.stored_a):
        return problem
    order = np.random.default_rng(0).permutation(problem.n)
    rules = table_of(problem)
    return problem.replace(
        a=problem.stored_a[:, order],
        b=problem.stored_b[:, order],
        linear=problem.linear[order],
        constraints=rules._replace(matrix=rules.matrix[:, order]),
    )


def run_srhx(problem: srhx.Problem, reporter: Reporter) -> None:
    def progress(now: srhx.Progress) -> None:
        reporter.found(reporter.seconds(), now.objective, now.bound)
        if reporter.limits.until_first_answer and (now.objective or 0) > 0:
            raise KeyboardInterrupt

    limits = reporter.limits
    result = srhx.solve(
        problem, time_limit=reporter.left(), gap=GAP, threads=limits.threads, progress=progress
    )
    end = reporter.seconds()
    for point in result.trace:
        reporter.found(end - (result.seconds - point.seconds), point.objective, point.bound)
    if result.status == "optimal":
        reporter.tell("proven", end)


def run_greedy(problem: srhx.Problem, reporter: Reporter) -> None:
    form = srhx.StandardForm.of(problem)
    told = -math.inf
    latest: list[tuple[float, Bools]] = []

    def check_latest() -> None:
        # Checking a point is not the search's work, so it is done only now and then.
        nonlocal told
        if latest:
            seconds, x = latest.pop()
            reporter.found(seconds, form.value(x) if form.is_feasible(x) else None)
            told = seconds

    def offer(x: Bools) -> None:
        seconds = reporter.seconds()
        if seconds > 1.2 * told or told < EARLY_SECONDS < seconds:
            check_latest()
        latest[:] = [(seconds, x.copy())]
        if told == -math.inf:
            check_latest()

    peer_greedy.search(form, lambda: reporter.left() > 0, offer)
    check_latest()


def run_mip(solver: str, problem: srhx.Problem, reporter: Reporter) -> None:
    form = srhx.StandardForm.of(problem)

    def take(report: SolverReport) -> bool:
        value = None
        if report.point is not None and form.is_feasible(x := report.point[: form.n] > 0.5):
            value = form.value(x)
        reporter.found(reporter.seconds(), value, report.bound)
        return not reporter.left()

    model = sparse_model(form)
    reporter.tell("built", reporter.seconds())
    settings = {"threads": reporter.limits.threads, "parameters": _SOLVERS_OWN_DEFAULTS[solver]}
    end = library(solver).search(model, SolverTask(seconds=reporter.left(), gap=GAP, tell=take, **settings))
    take(end)
    if end.status == "optimal":
        reporter.tell("proven", reporter.seconds())
    elif end.status in ("failed", "infeasible"):
        reporter.tell("failure", end.status)


SOLVERS: dict[str, Callable[[srhx.Problem, Reporter], None]] = {
    "srhx": run_srhx,
    "greedy": run_greedy,
    "highs": partial(run_mip, "highs"),
    "scip": partial(run_mip, "scip"),
}


def _serve(solver: str, case: Case, limits: Limits, sender: Connection) -> None:
    """Build and solve in this process, telling of each step."""
    small = srhx.generate("region")  # loads the plugins
    srhx.read(DATA.parents[1] / "examples" / "products.csv")  # loads the reader of tables
    if solver == "srhx":
        srhx.solve(small, "native")  # loads the search
    elif solver != "greedy":
        library(solver)
    most = int(limits.gigabytes * 2**30)
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
    reporter = Reporter(sender, limits)
    reporter.tell("started", True)
    try:
        problem = case.make()
        built = reporter.seconds()
        if limits.shuffle:
            problem = shuffled(problem)
        if not is_unlisted(problem.stored_a):
            reporter.tell("nonzeros", srhx.StandardForm.of(problem).nonzeros)
        reporter.start = time.perf_counter() - built
        if solver not in _SOLVERS_OWN_DEFAULTS:
            reporter.tell("built", built)
        SOLVERS[solver](problem, reporter)
    except MemoryError:
        reporter.tell("failure", "out of memory")
    except srhx.ProblemError as error:
        reporter.tell("failure", "out of memory" if isinstance(error, OutOfMemory) else "refused")
    reporter.tell("ended", True)
    sender.recv()  # stays, for its peak memory to be read


def _peak_megabytes(process: int | None) -> float:
    """0 for a process that has died."""
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM")), 0.0)


def measure(solver: str, case: Case, limits: Limits) -> Record:
    """Run one solver in a new process, which is killed if it outlasts its time."""
    os.environ["OPENBLAS_NUM_THREADS"] = str(limits.threads)
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe()
    process = context.Process(target=_serve, args=(solver, case, limits, sender))
    process.start()
    sender.close()
    record = Record()
    deadline = time.perf_counter() + _STARTING_SECONDS
    field = ""
    try:
        while field != "ended" and time.perf_counter() < deadline:
            field, news = receiver.recv() if receiver.poll(0.5) else ("", None)
            if field in ("", "ended"):
                record.megabytes = max(record.megabytes, _peak_megabytes(process.pid))
            elif field == "started":
                deadline = time.perf_counter() + limits.seconds + _GRACE_SECONDS
            elif field == "finding":
                record.findings.append(news)
            else:
                setattr(record, field, news)
        if field != "ended":
            record.megabytes = max(record.megabytes, _peak_megabytes(process.pid))
            record.failure = "not built in time" if record.built is None else "ignored the limit"
    except EOFError:
        record.failure = "crashed"
    finally:
        process.kill()
        process.join()
    return record


def cells(record: Record, best_known: float) -> list[str]:
    """The figures of one solver's row."""

    def seconds(time: float | None) -> str:
        return "–" if time is None else f"{time:.3g}"

    def short(value: float) -> str:
        return "–" if value == -math.inf else f"{round(100 * (1 - value / best_known), 3) + 0.0:g}%"

    value = record.value()
    ending = [record.failure]
    if record.proven is not None:
        ending.append(f"proven, {record.proven:.3g} s")
    elif value and math.isfinite(record.bound() - value):
        ending.append(f"gap {100 * (record.bound() - value) / abs(value):,.3g}%")
    elif math.isfinite(record.bound()):
        ending.append(f"bound {100 * (record.bound() / best_known - 1):.3g}% above the record")
    if record.bound() < best_known - 1e-5 * abs(best_known):
        ending.append("**bound below the record**")
    return [
        seconds(record.built),
        seconds(record.first_answer()),
        short(record.value(EARLY_SECONDS)),
        short(value),
        ", ".join(filter(None, ending)) or "no bound",
        f"{record.megabytes:.0f}",
    ]


def print_row(*texts: str) -> None:
    print(f"| {' | '.join(texts)} |", flush=True)


def main() -> None:
    from compare import matching

    peers = list(SOLVERS)[1:]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN", help="as 'region*'")
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--no-srhx", action="store_true", help="run the peers alone")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--memory", type=float, default=4, help="the limit on each process, in GiB")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--shuffle", action="store_true", help="put the columns in a random order")
    options = parser.parse_args()
    limits = Limits(options.time_limit, options.memory, options.threads, options.shuffle)
    shorts = (f"short at {EARLY_SECONDS} s", "short at the end")
    print_row("problem", "solver", "built, s", "first answer, s", *shorts, "end", "peak MB")
    print("|---|---|--:|--:|--:|--:|---|--:|")
    for case in matching(all_cases(), options.match):
        for solver in ([] if options.no_srhx else ["srhx"]) + options.peers:
            print_row(f"`{case.name}`", solver, *cells(measure(solver, case, limits), case.best_known))


if __name__ == "__main__":
    main()
