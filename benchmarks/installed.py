"""An installed srhx: how soon it answers, and what the wheel's machine code costs beside this machine's.

    python benchmarks/installed.py [--match PATTERN ...] [--time-limit 10] [--repeats 2]

It installs this checkout into a temporary folder, with the packages at hand. Code that the cache lacks is
compiled first, for both kinds of processor. The output is two Markdown tables. Each time is the least of the
repeats, and the two kinds of code take turns.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from compare import row

ROOT = Path(__file__).parents[1]
SMALL = "import srhx; srhx.solve(srhx.Problem([1], [[4, 1, 3]], [2], [[1, 2, 1]]), 'native')"
SOLVE = """
import srhx
srhx.solve(srhx.generate("paper", m=3, n=30))
result = srhx.solve(srhx.generate({name!r}, **dict({options})), time_limit={time_limit})
print(result.seconds, result.nodes, result.status)
"""
PROBLEMS = [
    ("paper", "m=5, n=200"),
    ("uniform", "m=10, n=100"),
    ("signs", "m=10, n=80"),
    ("teams", "m=10, people=60"),
    ("mixed", "m=100, n=300, k=30"),
    ("shelf", "m=300, n=150"),
    ("ladder", "m=1000, products=20, levels=8"),
    ("sites", "m=1000, n=200, k=30, beta=0.2"),
    ("aisles", "categories=50, m=10, n=100"),
]


class Solve(NamedTuple):
    seconds: float
    nodes: int
    proven: bool

    def cells(self) -> list[str]:
        return [f"{self.seconds:.3g}" if self.proven else "not proven", f"{self.nodes:,}"]


class Installation:
    """This checkout, installed as pip would: with machine code, and with Python's bytecode."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        source = folder / "source"
        shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "clones"))
        options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", folder / "site"]
        subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)

    def python(self, code: str, **settings: str) -> str:
        """Run code in a new process outside the checkout, and return what it prints."""
        environment = os.environ | {"PYTHONPATH": str(self.folder / "site"), "SRHX_PROCESSOR": ""} | settings
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, cwd=self.folder, env=environment, text=True)

    def seconds(self, code: str) -> float:
        """How long a process takes whose cache is empty."""
        start = time.perf_counter()
        self.python(code, SRHX_CACHE_DIR=str(self.folder / "empty"), PYTHONDONTWRITEBYTECODE="1")
        return time.perf_counter() - start

    def solve(self, code: str, processor: str) -> Solve:
        seconds, nodes, status = self.python(code, SRHX_PROCESSOR=processor).split()
        return Solve(float(seconds), int(nodes), status == "optimal")

    def remove_bytecode(self) -> None:
        for folder in list((self.folder / "site").rglob("__pycache__")):
            shutil.rmtree(folder)


def compare_processors(installation: Installation, arguments: argparse.Namespace) -> None:
    installation.python(SMALL, SRHX_PROCESSOR="host")
    print("| problem | this machine's code, s | nodes | the wheel's, s | nodes | times as long |")
    print("|---|--:|--:|--:|--:|--:|")
    ratios = []
    for name, options in PROBLEMS:
        title = f"{name}({options})"
        if not any(fnmatch(title, pattern) for pattern in arguments.match):
            continue
        code = SOLVE.format(name=name, options=options, time_limit=arguments.time_limit)
        solves: dict[str, list[Solve]] = {"host": [], "common": []}
        for _ in range(arguments.repeats):
            for processor, done in solves.items():
                done.append(installation.solve(code, processor))
        host = min(solves["host"])
        common = min(solves["common"])
        ratio = ""
        if host.proven and common.proven:
            ratios.append(common.seconds / host.seconds)
            ratio = f"{ratios[-1]:.2f}"
        row(f"`{title}`", *host.cells(), *common.cells(), ratio)
    if ratios:
        row("geometric mean", "", "", "", "", f"{statistics.geometric_mean(ratios):.2f}")


def measure_start(installation: Installation, repeats: int) -> None:
    def measure(what: str, code: str) -> None:
        row(what, f"{min(installation.seconds(code) for _ in range(repeats)):.2f}")

    print("| from starting Python to | seconds |\n|---|--:|")
    measure("`import numpy`", "import numpy")
    measure("`import srhx`", "import srhx")
    measure("a small answer of the native search, with an empty cache", SMALL)
    installation.remove_bytecode()
    measure("the same without srhx's bytecode, as in a checkout under `PYTHONDONTWRITEBYTECODE`", SMALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--match", nargs="+", default=["*"], metavar="PATTERN", help="as 'ladder*'")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(Path(folder))
        compare_processors(installation, arguments)
        print()
        measure_start(installation, arguments.repeats)


if __name__ == "__main__":
    main()
