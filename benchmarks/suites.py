"""The benchmark's problems, by suite. Those from public files need the data folder."""

import csv
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import srhx
from srhx.plugins.instances.paper import paper

TABLE_SIZES = [
    *[(2, 100), (4, 50), (5, 10), (5, 20), (5, 30), (10, 10), (10, 20), (10, 30)],
    *[(20, 10), (20, 20), (20, 50), (30, 10), (30, 20), (30, 50)],
]
CAPACITIES = [(5, 2), (10, 4), (25, 10), (50, 20), (100, 40)]


class Case(NamedTuple):
    """A problem, made on demand, and its optimum if one is on record."""

    name: str
    make: Callable[[], srhx.Problem]
    optimum: float | None = None


def uniform(m: int, n: int, seed: int) -> srhx.Problem:
    """All coefficients are whole numbers, uniform on 1-100."""
    rng = np.random.default_rng(seed)
    return srhx.Problem(*(rng.integers(1, 101, shape) for shape in (m, (m, n), m, (m, n))))


def constrained(kind: str, m: int, n: int, seed: int) -> srhx.Problem:
    """A uniform problem under n/2 covering rows (minimised), n/4 partitioning rows, or an assignment."""
    rng = np.random.default_rng([seed, 1])
    if kind == "cover":
        rows = rng.random((n // 2, n)) < 0.08
        rows[np.arange(n // 2), rng.integers(n, size=n // 2)] = True
        return uniform(m, n, seed).replace(
            sense="min",
            linear=rng.uniform(0.5, 1.5, n) * m / 10,
            constraints=[srhx.Constraint(row, lower=1) for row in rows],
        )
    if kind == "partition":
        rows = rng.random((n // 4, n)) < 0.12
        # These columns make one feasible point.
        planted = rng.choice(n, n // 12, replace=False)
        rows[:, planted] = rng.integers(len(planted), size=(n // 4, 1)) == np.arange(len(planted))
    else:
        side = round(n**0.5)
        rows = np.vstack([part == np.arange(side)[:, None] for part in divmod(np.arange(n), side)])
    return uniform(m, n, seed).replace(constraints=[srhx.Constraint(row, 1, 1) for row in rows])


def paper_sizes(data: Path) -> Iterator[Case]:
    for m, n in TABLE_SIZES:
        for seed in range(5):
            yield _paper(m, n, seed)


def paper_optima(data: Path) -> Iterator[Case]:
    for row in _rows(data / "paper-optima.csv"):
        yield _paper(int(row["m"]), int(row["n"]), int(row["seed"]), float(row["optimum"]))


def large(data: Path) -> Iterator[Case]:
    for seed in range(3):
        for m, n in ((100, 1000), (10, 300), (5, 1000)):
            yield _paper(m, n, seed)
        for m, n in ((5, 100), (10, 100)):
            yield Case(f"uniform {m}x{n} seed {seed}", partial(uniform, m, n, seed))


def sen(data: Path) -> Iterator[Case]:
    folder = data / "assortment-sen"
    for row in _rows(folder / "optima.csv"):
        v0, most = float(row["v0"]), int(row["max_items"])
        make = partial(srhx.read, folder / row["file"], format="sen", v0=v0, max_items=most)
        yield Case(f"sen {row['file'].split('_set')[0]} v0={v0:g} k={most}", make, float(row["optimum"]))


def sen_capacity(data: Path) -> Iterator[Case]:
    path = data / "assortment-sen" / "generalized_capacity_set1.dat"
    for v0 in (10, 20):
        for size, most in CAPACITIES:
            make = partial(srhx.read, path, format="sen", v0=v0, capacity=size, block_limit=most)
            yield Case(f"capacity v0={v0} k={size},{most}", make)


def guo(data: Path) -> Iterator[Case]:
    path = data / "assortment-hard" / "mmnl_unconstrained_RS2_data.json"
    for group, entry in json.loads(path.read_text()).items():
        for index, optimum in enumerate(entry["max_rev"]):
            make = partial(srhx.read, path, format="guo", group=group, index=index)
            yield Case(f"guo {group} #{index}", make, optimum)


def capture(data: Path) -> Iterator[Case]:
    folder = data / "capture-hm14"
    for row in _rows(folder / "optima.csv"):
        beta, alpha, sites = float(row["beta"]), float(row["alpha"]), int(row["sites"])
        make = partial(srhx.read, folder / row["file"], format="hm14", beta=beta, alpha=alpha, sites=sites)
        size = row["file"].removesuffix(".data").removeprefix("HM14_")
        yield Case(f"capture {size} beta={beta:g} alpha={alpha:g} k={sites}", make, float(row["optimum"]))


def constraints(data: Path) -> Iterator[Case]:
    for kind, sizes in (
        ("cover", [(2, 60), (5, 60), (2, 200), (1, 300)]),
        ("partition", [(2, 120), (5, 120), (2, 240)]),
        ("assignment", [(2, 64), (5, 64), (2, 225)]),
    ):
        for m, n in sizes:
            yield Case(f"{kind} {m}x{n}", partial(constrained, kind, m, n, 0))


def _paper(m: int, n: int, seed: int, optimum: float | None = None) -> Case:
    return Case(f"paper {m}x{n} seed {seed}", partial(paper, m=m, n=n, seed=seed), optimum)


def _rows(path: Path) -> list[dict[str, str]]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


SUITES = {
    suite.__name__: suite
    for suite in (paper_sizes, paper_optima, large, sen, sen_capacity, guo, capture, constraints)
}
GENERATED = [suite.__name__ for suite in (paper_sizes, large, constraints)]
