"""Time and peak memory of `srhx.read`, for each format at a usual size and at ten times that.

    python benchmarks/reading.py [--ratios 50] [--variables 500] [--repeats 3]

The larger problem has ten times the ratios, and then ten times the variables. Reading is proportional to the
file if the last two columns stay near 10 or below. The output is a Markdown table.
"""

import argparse
import csv
import tempfile
import timeit
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import srhx

Writer = Callable[[Path, int, int], None]


def write_problem(path: Path, m: int, n: int) -> None:
    rng = np.random.default_rng(0)
    a, b = rng.uniform(1, 100, (2, m, n)).round(4)
    srhx.write(srhx.Problem(np.zeros(m), a, np.ones(m), b), path)


def write_products(path: Path, m: int, n: int, *, european: bool = False) -> None:
    values = np.random.default_rng(0).uniform(0, 3, (n, m + 1)).round(4).tolist()
    with open(path, "w", newline="") as file:
        table = csv.writer(file, delimiter=";" if european else ",")
        table.writerow(["product", "revenue", *(f"weight: segment {i}" for i in range(m))])
        for j, row in enumerate(values):
            table.writerow([f"product {j}", *(str(v).replace(".", ",") if european else v for v in row)])


FILES: dict[str, Writer] = {
    "problem.json": write_problem,
    "problem.npz": write_problem,
    "problem.csv": write_problem,
    "problem.xlsx": write_problem,
    "products.csv": write_products,
    "products-decimal-comma.csv": partial(write_products, european=True),
}


def measure(path: Path, repeats: int) -> tuple[float, float]:
    """The least seconds of some readings, and the peak of allocated megabytes in one more."""
    seconds = min(timeit.repeat(lambda: srhx.read(path), number=1, repeat=repeats))
    tracemalloc.start()
    srhx.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ratios", type=int, default=50)
    parser.add_argument("--variables", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    m = options.ratios
    n = options.variables
    print("| file | ratios × variables | file MB | seconds | peak MB | time × | memory × |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in FILES.items():
            path = Path(folder, name)
            usual = None
            for size in ((m, n), (10 * m, n), (m, 10 * n)):
                write(path, *size)
                seconds, peak = measure(path, options.repeats)
                usual = usual or (seconds, peak)
                print(
                    f"| {name} | {size[0]} × {size[1]} | {path.stat().st_size / 1e6:.2f} | {seconds:.3f} "
                    f"| {peak:.1f} | {seconds / usual[0]:.1f} | {peak / usual[1]:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
