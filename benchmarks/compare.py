"""Run srhx beside CBC, HiGHS and SCIP, and check the answers against each other and the optima on record.

    python benchmarks/compare.py [DATA] [--suites ...] [--match PATTERN ...] [--peers ...] [--time-limit 60]

srhx solves every problem of the suites. The peers run on a fixed sample, or on those that --match names.
The output is Markdown. The exit status is 1 if any answer contradicts one of srhx's.
"""

import argparse
import math
import sys
from fnmatch import fnmatchcase

from peers import PEERS, Answer, Limits, isolated, native
from suites import Case, add_arguments, chosen, uniform

SAMPLE = [
    *[f"paper {size} seed 0" for size in ("10x20", "30x50", "2x100")],
    "uniform 5x100 seed 0",
    "sen 200_20 v0=5 k=20",
    "guo 100_10 #0",
    "capture 800_25 beta=1 alpha=0.1 k=5",
    *["cover 2x60", "cover 1x300", "partition 5x120", "assignment 2x64"],
    *["ladder(5,30,10,2,0)", "ladder(50,10,10,2,0)", "shelf(100,100,2,0)", "teams(10,60,0)"],
    *["mixed(100,300,30,2,0)", "line(100,(3,3,3,4),3,0)", "sites(1000,100,20,0.5,0)", "uniform(20,100,20,0)"],
    *["pricing 2x20 budget 8", "pricing 2x100 budget 40", "pricing 10x50 budget 20"],
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_arguments(parser)
    parser.add_argument("--match", nargs="+", metavar="PATTERN", help="only these problems, as 'paper 10x*'")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--only-beside", action="store_true", help="skip the table of srhx alone")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    limits = Limits(options.time_limit, options.gap, options.threads)
    suites = chosen(parser, options)
    if options.match:
        suites = {name: matching(cases, options.match) for name, cases in suites.items()}
    cases = [case for cases in suites.values() for case in cases]
    if not cases:
        parser.error("no problem of these suites has a name that --match gives")

    native(uniform(3, 30, 0), limits)  # compiles or loads the search
    faults = [] if options.only_beside else alone(suites, limits)
    if options.peers:
        faults += beside(matching(cases, options.match or SAMPLE), options.peers, limits)
    print("", *(f"- {fault}" for fault in faults or ["No answers contradict each other."]), sep="\n")
    return 1 if faults else 0


def matching(cases: list[Case], patterns: list[str]) -> list[Case]:
    return list({c.name: c for c in cases if any(fnmatchcase(c.name, p) for p in patterns)}.values())


def alone(suites: dict[str, list[Case]], limits: Limits) -> list[str]:
    """Print srhx's times on each suite, and return its conflicts with the optima on record."""
    faults = []
    print("| suite | proven | seconds in all | slowest | its seconds |\n|---|--:|--:|---|--:|")
    for suite, cases in suites.items():
        answers = {}
        for case in cases:
            problem = case.make()
            ours = native(problem, limits)
            answers[case.name] = ours
            if case.optimum is not None:
                record = Answer(True, 0, case.optimum, case.optimum)
                faults += conflicts(case.name, problem.sense, ours, "the record", record, limits.gap)
        if answers:
            slowest = max(answers, key=lambda name: answers[name].seconds)
            proven = sum(answer.proven for answer in answers.values())
            seconds = sum(answer.seconds for answer in answers.values())
            row(suite, f"{proven}/{len(answers)}", f"{seconds:.3g}", slowest, cell(answers[slowest]))
    return faults


def beside(cases: list[Case], peers: list[str], limits: Limits) -> list[str]:
    """Print each solver's time on each problem, and return the conflicts between srhx and a peer."""
    faults = []
    print()
    row("problem", "srhx", *peers, "fastest peer / srhx", "better answer", "formulation")
    print("|---|" + "--:|" * (len(peers) + 2) + "---|---|")
    for case in cases:
        problem = case.make()
        ours = native(problem, limits)
        theirs = {peer: isolated(peer, problem, limits) for peer in peers}
        for peer, answer in theirs.items():
            faults += conflicts(case.name, problem.sense, ours, peer, answer, limits.gap)
        cells = [*map(cell, [ours, *theirs.values()]), speed_up(ours, [*theirs.values()], limits)]
        models = dict.fromkeys(
            answer.model for answer in theirs.values() if answer.model not in ("", "bilinear")
        )
        row(case.name, *cells, better_answer(problem.sense, ours, theirs, limits.gap), ", ".join(models))
    return faults


def conflicts(name: str, sense: str, ours: Answer, other: str, theirs: Answer, gap: float) -> list[str]:
    """Each side's solutions that beat the other's bound, and a peer's proof that rests on a worse point."""
    sign = 1 if sense == "max" else -1
    faults = []
    sides = {"srhx": ours, other: theirs}
    for (finder, found), (claimant, claim) in (sides.items(), reversed(sides.items())):
        limit = claim.objective if claim.proven and claim.objective is not None else claim.bound
        if found.objective is None or limit is None:
            continue
        if sign * (found.objective - limit) > 2 * gap * abs(found.objective) + 1e-9:
            faults.append(f"{name}: {finder} has {found.objective:.9g}, beyond {claimant}'s {limit:.9g}")
    return faults


def better_answer(sense: str, ours: Answer, theirs: dict[str, Answer], gap: float) -> str:
    """Who ends with a better solution: srhx, by how much, or a peer. It is empty for a tie."""
    sign = 1 if sense == "max" else -1
    answers = {"srhx": ours} | theirs
    values = {name: sign * a.objective for name, a in answers.items() if a.objective is not None}
    own = values.pop("srhx", -math.inf)
    if not values:
        return "srhx" if own > -math.inf else ""
    peer = max(values, key=values.__getitem__)
    lead = (own - values[peer]) / (abs(values[peer]) or 1)
    if abs(lead) <= 2 * gap:
        return ""
    winner = "srhx" if lead > 0 else peer
    return f"{winner}, {rounded(100 * abs(lead))}%"


def cell(answer: Answer) -> str:
    """Seconds to the proof, or the gap that was left."""
    if answer.proven:
        return f"{answer.seconds:.3g}"
    if answer.failure:
        return answer.failure.split(":")[0]
    if not answer.objective or answer.bound is None or not math.isfinite(answer.bound):
        return "open"
    return f"gap {rounded(100 * abs(answer.bound / answer.objective - 1))}%"


def speed_up(ours: Answer, theirs: list[Answer], limits: Limits) -> str:
    proofs = [answer.seconds for answer in theirs if answer.proven]
    if not ours.proven:
        return "srhx loses" if proofs else "–"
    factor = min(proofs, default=limits.time_limit) / ours.seconds
    return ("" if proofs else "> ") + rounded(factor)


def rounded(number: float) -> str:
    """Two significant digits, without an exponent for large numbers."""
    return f"{float(f'{number:.2g}'):,.0f}" if number >= 10 else f"{number:.2g}"


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    sys.exit(main())
